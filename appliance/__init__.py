"""Standin, a DICOM modality emulator."""

__version__ = "0.1.0"
