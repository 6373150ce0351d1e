"""Calls a service on the D-Bus system bus, with a time-out and with errors in plain words."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from jeepney import DBusAddress, DBusErrorResponse, new_method_call
from jeepney.bus import get_bus
from jeepney.io.blocking import DBusConnection, prep_socket
from jeepney.low_level import HeaderFields, Message, MessageFlag, MessageType

from hal.errors import HardwareError

# A service's properties, by object path, then interface, then property name. An interface's name is
# given without the service's name in front.
Objects = dict[str, dict[str, dict[str, Any]]]


@dataclass(frozen=True)
class BusService:
    """A service on the system bus, and the messages to give when a call to it fails."""

    name: str
    # The path of the service's object manager.
    manager: str
    # Whether a call may make the bus start the service.
    on_demand: bool
    # The messages for a service that is not there, and for a service that does not answer.
    when_absent: str
    when_silent: str
    # Builds the error for a refused call, from the last part of the D-Bus error's name and the
    # service's own message.
    refusal: Callable[[str, str], HardwareError]


class Connection(DBusConnection):  # type: ignore[misc]
    """A jeepney connection on which every call has a time-out."""

    def __init__(self, sock: Any, timeout: float) -> None:
        self._timeout = timeout
        super().__init__(sock)

    def send_and_get_reply(self, message: Message, *, timeout: float | None = None) -> Message:
        # The time-out also covers jeepney's opening Hello call, which otherwise waits for ever.
        self.sock.settimeout(self._timeout)
        return super().send_and_get_reply(message, timeout=timeout or self._timeout)


class Bus:
    """A connection whose calls all go to one service, and raise HardwareError when they fail."""

    def __init__(self, connection: Connection, service: BusService) -> None:
        self._connection = connection
        self._service = service

    def call(
        self,
        path: str,
        method: str,
        signature: str = "",
        *arguments: object,
        timeout: float | None = None,
    ) -> Any:
        """Call a method of the object at `path`, and return the body of the reply.

        `method` starts with its interface, as in "Settings.AddConnection2".
        """
        interface, _, name = f"{self._service.name}.{method}".rpartition(".")
        address = DBusAddress(path, self._service.name, interface)
        return self._send(new_method_call(address, name, signature or None, arguments), timeout)

    def objects(self) -> Objects:
        """Return all the service's objects with their properties, as they are at one instant."""
        name = self._service.name
        address = DBusAddress(self._service.manager, name, "org.freedesktop.DBus.ObjectManager")
        (tree,) = self._send(new_method_call(address, "GetManagedObjects"), None)
        return {
            path: {
                interface.removeprefix(f"{name}."): {k: v[1] for k, v in properties.items()}
                for interface, properties in interfaces.items()
            }
            for path, interfaces in tree.items()
        }

    def _send(self, message: Message, timeout: float | None) -> Any:
        if not self._service.on_demand:
            message.header.flags |= MessageFlag.no_auto_start
        try:
            reply = self._connection.send_and_get_reply(message, timeout=timeout)
        except OSError as error:
            raise HardwareError(self._service.when_silent) from error
        if reply.header.message_type is not MessageType.error:
            return reply.body
        kind = reply.header.fields[HeaderFields.error_name].rpartition(".")[2]
        if kind in ("ServiceUnknown", "NameHasNoOwner"):
            raise HardwareError(self._service.when_absent)
        if kind == "NoReply":
            raise HardwareError(self._service.when_silent)
        raise self._service.refusal(kind, str(reply.body[0]) if reply.body else "")


@contextmanager
def connect_to(service: BusService, timeout: float) -> Iterator[Bus]:
    """Open a `Bus` to the service for the length of the `with` block."""
    with open_connection(service, timeout) as connection:
        yield Bus(connection, service)


@contextmanager
def open_connection(service: BusService, timeout: float) -> Iterator[Connection]:
    """Connect to the system bus for the length of the `with` block.

    Open a new connection for each operation, so that threads share nothing and a restart of the bus
    does no harm.
    """
    try:
        sock = prep_socket(get_bus("SYSTEM"), timeout=timeout)
    except TimeoutError as error:
        raise HardwareError(service.when_silent) from error
    except (OSError, ValueError, RuntimeError) as error:
        raise HardwareError(
            f"{service.when_absent} (The system bus cannot be reached: {error})"
        ) from None
    with sock:
        try:
            connection = Connection(sock, timeout)
        except (OSError, DBusErrorResponse) as error:
            raise HardwareError(service.when_silent) from error
        with closing(connection):
            yield connection
