"""The DICOM upper layer (PS3.8). Only this package touches pynetdicom's internals."""
