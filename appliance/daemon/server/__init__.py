"""The daemon's end of the control socket, and the requests that only a daemon can handle."""
