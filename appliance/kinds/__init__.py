"""The kinds of object that a device can make, such as a radiograph or an ECG waveform."""
