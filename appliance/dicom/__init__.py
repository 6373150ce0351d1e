"""DICOM's text, values, files and encodings. This package knows no exam and no device."""
