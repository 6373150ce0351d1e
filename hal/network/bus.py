"""Connects to NetworkManager on the system bus, and puts its refusals into plain words."""

from collections.abc import Iterator
from contextlib import contextmanager

from hal import dbus
from hal.dbus import BusService, open_connection
from hal.dbus import Objects as Objects
from hal.errors import HardwareError

SERVICE = "org.freedesktop.NetworkManager"
ROOT = "/org/freedesktop/NetworkManager"
TIMEOUT = 10.0
POLKIT_ACTIONS = tuple(
    f"{SERVICE}.{action}"
    for action in ("checkpoint-rollback", "network-control", "settings.modify.system")
)


class NetworkManagerError(HardwareError):
    """NetworkManager is running, and refused a call for a reason other than permission."""


class NotAllowed(HardwareError):
    """polkit or the bus denied this user permission for a call."""


def _refusal(kind: str, detail: str) -> HardwareError:
    if kind in ("PermissionDenied", "AccessDenied"):
        return NotAllowed(
            "This user is not allowed to change the network. Use sudo, or add a polkit rule "
            f"that grants it {', '.join(POLKIT_ACTIONS)}."
        )
    return NetworkManagerError(
        f"NetworkManager refused: {detail.rstrip('.') or kind}. See: journalctl -u NetworkManager"
    )


_NETWORK_MANAGER = BusService(
    name=SERVICE,
    manager="/org/freedesktop",
    # Asking for the settings must not start a NetworkManager that somebody stopped.
    on_demand=False,
    when_absent=(
        "NetworkManager is not running, so the network's settings cannot be read or changed here. "
        "Start it with: sudo systemctl start NetworkManager"
    ),
    when_silent=(
        "NetworkManager does not answer. Try again, or see: systemctl status NetworkManager"
    ),
    refusal=_refusal,
)


class Bus(dbus.Bus):
    """A connection to the system bus whose calls go to NetworkManager."""

    def __init__(self, connection: dbus.Connection, service: BusService = _NETWORK_MANAGER) -> None:
        super().__init__(connection, service)


@contextmanager
def connect() -> Iterator[Bus]:
    """Open a `Bus` to NetworkManager for the length of the `with` block."""
    with open_connection(_NETWORK_MANAGER, TIMEOUT) as connection:
        yield Bus(connection)
