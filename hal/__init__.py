"""The hardware abstraction layer: the board that Standin runs on, and what is plugged into it.

Buttons, lights, removable media, the network port, ECG front ends and the board's health belong
here, each with a simulated counterpart. Nothing here knows DICOM.
"""

from hal._moved import _FINDER

_FINDER.install()
