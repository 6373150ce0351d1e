"""DICOM's character sets, values, files and encodings, independent of any exam or device."""
