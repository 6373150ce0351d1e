"""ECG recordings: MFER files, beats, and the live monitor. No DICOM."""
