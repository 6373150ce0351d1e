"""The gateway, which watches a folder for ECG files and hands each to the station once.

The files are MFER or DICOM. `worker` drives the other modules.
"""
