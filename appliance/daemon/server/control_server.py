"""Listens on the control socket, which only the daemon's user and group may open."""

import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from appliance import __version__
from appliance.control import wire
from appliance.daemon.server.session import Handler, Session, error_line
from appliance.errors import StandinError

MOST_CLIENTS = 64
_STOP_GRACE = 2.0


class ControlServer:
    """Accepts clients, and serves each in a Session on its own thread."""

    def __init__(
        self, state: Path, site_file: Path, handle: Handler, on_gone: Callable[[Session], None]
    ) -> None:
        """Opens the socket. Clients are accepted once `thread` is started.

        The caller must hold the state folder's lock, so any existing socket is stale and is
        replaced.
        """
        self._state, self._handle, self._on_gone = state, handle, on_gone
        self._path = state / wire.SOCKET_NAME
        hello = {"protocol": wire.PROTOCOL, "version": __version__, "site_file": str(site_file)}
        self._hello = wire.to_line({"type": "hello"} | hello)
        self._sessions: dict[Session, threading.Thread] = {}
        self._closing = threading.Event()
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)
            with wire.socket_address(state) as address:
                self._socket.bind(address)
            # Nobody can connect before listen().
            self._path.chmod(0o660)
            self._socket.listen(MOST_CLIENTS)
        except OSError as error:
            self._socket.close()
            raise StandinError(f"Cannot open {self._path}: {error.strerror}.") from error
        self.thread = threading.Thread(target=self._accept, name="control socket", daemon=True)

    def close(self) -> None:
        """Removes the socket, disconnects every client, and waits briefly for their threads."""
        self._closing.set()
        self._path.unlink(missing_ok=True)
        self._socket.shutdown(socket.SHUT_RDWR)
        if self.thread.is_alive():
            self.thread.join()
        self._socket.close()
        deadline, sessions = time.monotonic() + _STOP_GRACE, dict(self._sessions)
        for session in sessions:
            session.hang_up()
        for thread in sessions.values():
            thread.join(max(0, deadline - time.monotonic()))

    def _accept(self) -> None:
        while not self._closing.is_set():
            try:
                connection = self._socket.accept()[0]
            except OSError:
                # The socket was closed, or the process is out of file descriptors for now.
                self._closing.wait(0.1)
                continue
            if len(self._sessions) >= MOST_CLIENTS and not self._drop_silent_client():
                full = StandinError(f"The daemon already has {MOST_CLIENTS} clients, its limit.")
                with connection, suppress(OSError):
                    connection.sendall(error_line(None, full))
                continue
            session = Session(connection, self._state, self._handle)
            session.outbox.send(self._hello)
            thread = threading.Thread(target=self._serve, args=(session,), daemon=True)
            self._sessions[session] = thread
            thread.start()

    def _drop_silent_client(self) -> bool:
        """Disconnects the oldest client that has sent no request. Returns False if there is none.

        That way, idle connections cannot keep other clients out.
        """
        for session, thread in dict(self._sessions).items():
            if not session.has_asked:
                session.hang_up()
                thread.join(_STOP_GRACE)
                return True
        return False

    def _serve(self, session: Session) -> None:
        try:
            session.serve()
            self._on_gone(session)
        finally:
            del self._sessions[session]
