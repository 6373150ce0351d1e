"""Errors meant for the operator. Each says what happened, with whom, and what to try."""


class StandinError(Exception):
    exit_status = 1


class InputError(StandinError):
    """The command line, the site file or an input file is wrong."""

    exit_status = 2


class SpoolError(StandinError):
    """The state folder cannot take or give what was asked."""


class PeerError(StandinError):
    """A peer refused or could not be reached.

    `lasting` marks a refusal that waiting will not cure: someone has to change a setting.
    """

    def __init__(self, message: str, *, lasting: bool = False) -> None:
        super().__init__(message)
        self.lasting = lasting


class NoAssociation(PeerError):
    """No association came about, so nothing was asked of the peer."""


class NotReady(PeerError):
    """A printer or a stick can take nothing until someone has seen to it."""

    def __init__(self, message: str) -> None:
        super().__init__(message, lasting=True)


class CannotEncode(PeerError):
    """One object's pixels do not fit the transfer syntax that the peer accepted."""

    def __init__(self, message: str) -> None:
        super().__init__(message, lasting=True)


class ConnectionLost(PeerError):
    """The peer closed or aborted an association that was in use."""


class CallerRejected(StandinError):
    """The listener does not admit a caller. The message says why."""
