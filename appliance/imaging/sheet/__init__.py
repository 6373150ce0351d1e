"""An ECG as a cardiograph would print it."""
