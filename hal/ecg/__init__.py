"""Sources of ECG samples: front ends on a serial port, and a built-in synthetic heart.

The serial formats belong here, and so does a player that sends a signal as a front end would.
"""
