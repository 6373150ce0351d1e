"""One function for each request of the control protocol that works with or without a daemon."""
