"""DICOM over TLS (PS3.15 annex B). Imported only where the site file turns it on."""
