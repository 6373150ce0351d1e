"""Calls to a service over the system bus, each with a time-out and a plain error."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from jeepney import DBusAddress, DBusErrorResponse, new_method_call
from jeepney.bus import get_bus
from jeepney.io.blocking import DBusConnection, prep_socket
from jeepney.low_level import HeaderFields, Message, MessageFlag, MessageType

from hal.errors import HardwareError

# Path, then interface without the service's name before it, then property.
Objects = dict[str, dict[str, dict[str, Any]]]


@dataclass(frozen=True)
class BusService:
    name: str
    # The path of its object manager.
    manager: str
    # Whether a call may make the bus start it.
    on_demand: bool
    when_absent: str
    when_silent: str
    # From the last part of the error's name, and the service's own words.
    refusal: Callable[[str, str], HardwareError]


class Connection(DBusConnection):  # type: ignore[misc]
    def __init__(self, sock: Any, timeout: float) -> None:
        self._timeout = timeout
        super().__init__(sock)

    def send_and_get_reply(self, message: Message, *, timeout: float | None = None) -> Message:
        # Also for jeepney's greeting, which otherwise waits for ever.
        self.sock.settimeout(self._timeout)
        return super().send_and_get_reply(message, timeout=timeout or self._timeout)


class Bus:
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
        """`method` has its interface before it, as in "Settings.AddConnection2"."""
        interface, _, name = f"{self._service.name}.{method}".rpartition(".")
        address = DBusAddress(path, self._service.name, interface)
        return self._send(new_method_call(address, name, signature or None, arguments), timeout)

    def objects(self) -> Objects:
        """All that the service has, at one instant."""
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
    with open_connection(service, timeout) as connection:
        yield Bus(connection, service)


@contextmanager
def open_connection(service: BusService, timeout: float) -> Iterator[Connection]:
    """One for each operation, so that threads share nothing and a restarted bus is found."""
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
