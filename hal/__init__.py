"""The board that Standin runs on. Nothing here knows DICOM."""
