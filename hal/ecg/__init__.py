"""ECG front ends on a serial port, and a built-in heart."""
