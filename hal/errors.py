"""What goes wrong with the board, in words for the operator."""


class HardwareError(Exception):
    """Says which part failed, why, and what to try."""


class ImpossibleSetting(HardwareError):
    """Refused before anything was changed."""
