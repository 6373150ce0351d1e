"""The errors that the hardware layer raises, worded for the operator."""


class HardwareError(Exception):
    """A failure of the hardware. The message says which part failed, why, and what to try."""


class ImpossibleSetting(HardwareError):
    """A setting that cannot work. It was refused before anything was changed."""
