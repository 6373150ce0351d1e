"""Standin, a DICOM modality emulator. Programs start at `appliance.api`."""

from appliance._moved import _FINDER

__version__ = "0.1.0"

_FINDER.install()
