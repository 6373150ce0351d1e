"""The board that Standin runs on. Nothing here knows DICOM."""

from hal._moved import _FINDER

_FINDER.install()
