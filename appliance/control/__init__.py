"""The control socket: what clients may ask, what the daemon tells them, and how it travels."""
