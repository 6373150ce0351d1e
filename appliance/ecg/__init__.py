"""ECG recordings and their analysis: MFER files, beat detection and the live monitor.

Nothing here makes or reads DICOM objects. The sources of samples are in `hal.ecg`.
"""
