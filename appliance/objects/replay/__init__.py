"""Replay: sends the user's own DICOM objects as part of an exam, under its patient."""
