"""MFER's numeric codes for tags, units and sample types."""

from enum import IntEnum
from typing import Any, Literal

import numpy as np

ByteOrder = Literal["big", "little"]

HERTZ, SECONDS = 0, 1
VOLTS = 0
# MFER has no item to say that a scale is nominal, so this text is stored as a comment.
NOMINAL_NOTE = "The scale is nominal"


class Tag(IntEnum):
    """The tags of the MFER items that Standin knows."""

    FILLER = 0x00
    BYTE_ORDER = 0x01
    ENCODING = 0x03
    BLOCK = 0x04
    CHANNELS = 0x05
    SEQUENCES = 0x06
    POINTER = 0x07
    CLASS = 0x08
    LEAD = 0x09
    SAMPLE_TYPE = 0x0A
    INTERVAL = 0x0B
    SENSITIVITY = 0x0C
    OFFSET = 0x0D
    COMPRESSION = 0x0E
    NULL = 0x12
    NOTE = 0x16
    DEVICE = 0x17
    WAVE = 0x1E
    ATTRIBUTES = 0x3F
    PREAMBLE = 0x40
    GROUP = 0x67
    END = 0x80
    PATIENT_NAME = 0x81
    PATIENT_ID = 0x82
    AGE = 0x83
    SEX = 0x84
    TIME = 0x85


class SampleType(IntEnum):
    """The data types that MFER stores samples in."""

    INT16 = 0
    UINT16 = 1
    INT32 = 2
    UINT8 = 3
    STATUS = 4
    INT8 = 5
    UINT32 = 6
    FLOAT32 = 7
    FLOAT64 = 8

    def dtype(self, order: ByteOrder) -> np.dtype[Any]:
        return np.dtype(("<" if order == "little" else ">") + _NUMPY_TYPES[self])


_NUMPY_TYPES = ("i2", "u2", "i4", "u1", "u2", "i1", "u4", "f4", "f8")
