"""Calls to NetworkManager over the system bus, each with a time-out and a plain error."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from jeepney import DBusAddress, DBusErrorResponse, new_method_call
from jeepney.bus import get_bus
from jeepney.io.blocking import DBusConnection, prep_socket
from jeepney.low_level import HeaderFields, Message, MessageFlag, MessageType

from hal.errors import HardwareError

SERVICE = "org.freedesktop.NetworkManager"
ROOT = "/org/freedesktop/NetworkManager"
TIMEOUT = 10.0
POLKIT_ACTIONS = tuple(
    f"{SERVICE}.{action}"
    for action in ("checkpoint-rollback", "network-control", "settings.modify.system")
)

_NOT_RUNNING = (
    "NetworkManager is not running, so the network's settings cannot be read or changed here. "
    "Start it with: sudo systemctl start NetworkManager"
)

# Path, then interface without the service's name before it, then property.
Objects = dict[str, dict[str, dict[str, Any]]]


class Refused(HardwareError):
    """NetworkManager is there, and said no for a reason other than permission."""


class NotAllowed(HardwareError):
    """polkit or the bus said no."""


class _Connection(DBusConnection):  # type: ignore[misc]
    def send_and_get_reply(self, message: Message, *, timeout: float | None = None) -> Message:
        # Also for jeepney's greeting, which otherwise waits for ever.
        self.sock.settimeout(TIMEOUT)
        return super().send_and_get_reply(message, timeout=TIMEOUT)


class Bus:
    def __init__(self, connection: _Connection) -> None:
        self._connection = connection

    def call(self, path: str, method: str, signature: str = "", *arguments: object) -> Any:
        """`method` has its interface before it, as in "Settings.AddConnection2"."""
        interface, _, name = f"{SERVICE}.{method}".rpartition(".")
        return self._send(path, interface, name, signature, arguments)

    def objects(self) -> Objects:
        """All that NetworkManager has, at one instant."""
        (tree,) = self._send(
            "/org/freedesktop", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects", "", ()
        )
        return {
            path: {
                interface.removeprefix(f"{SERVICE}."): {k: v[1] for k, v in properties.items()}
                for interface, properties in interfaces.items()
            }
            for path, interfaces in tree.items()
        }

    def _send(
        self, path: str, interface: str, name: str, signature: str, arguments: tuple[object, ...]
    ) -> Any:
        address = DBusAddress(path, SERVICE, interface)
        message = new_method_call(address, name, signature or None, arguments)
        # Asking for the settings must not start a NetworkManager that somebody stopped.
        message.header.flags |= MessageFlag.no_auto_start
        try:
            reply = self._connection.send_and_get_reply(message)
        except OSError as error:
            raise _silent() from error
        if reply.header.message_type is MessageType.error:
            detail = str(reply.body[0]) if reply.body else ""
            raise _explain(reply.header.fields[HeaderFields.error_name], detail)
        return reply.body


@contextmanager
def connect() -> Iterator[Bus]:
    """One for each operation, so that threads share nothing and a restarted bus is found."""
    try:
        sock = prep_socket(get_bus("SYSTEM"), timeout=TIMEOUT)
    except TimeoutError as error:
        raise _silent() from error
    except (OSError, ValueError, RuntimeError) as error:
        raise HardwareError(f"{_NOT_RUNNING} (The system bus cannot be reached: {error})") from None
    with sock:
        try:
            connection = _Connection(sock)
        except (OSError, DBusErrorResponse) as error:
            raise _silent() from error
        with closing(connection):
            yield Bus(connection)


def _silent() -> HardwareError:
    return HardwareError(
        "NetworkManager does not answer. Try again, or see: systemctl status NetworkManager"
    )


def _explain(name: str, detail: str) -> HardwareError:
    kind = name.rpartition(".")[2]
    if kind in ("ServiceUnknown", "NameHasNoOwner"):
        return HardwareError(_NOT_RUNNING)
    if kind == "NoReply":
        return _silent()
    if kind in ("PermissionDenied", "AccessDenied"):
        return NotAllowed(
            "This user is not allowed to change the network. Use sudo, or add a polkit rule "
            f"that grants it {', '.join(POLKIT_ACTIONS)}."
        )
    return Refused(
        f"NetworkManager refused: {detail.rstrip('.') or kind}. See: journalctl -u NetworkManager"
    )
