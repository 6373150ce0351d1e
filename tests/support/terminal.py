"""A program on a pseudo-terminal, with pyte as the terminal that shows it."""

import fcntl
import os
import re
import select
import struct
import subprocess
import termios
import time

import pyte


class Terminal:
    def __init__(self, command, term="xterm-256color", size=(80, 24), env=None):
        self.raw = b""
        self.screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self.screen)
        self._master, slave = os.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", size[1], size[0], 0, 0))
        environment = {"PATH": os.environ["PATH"], "LANG": "C.UTF-8", "TERM": term} | (env or {})
        # With no controlling terminal, so that closing this one sends no SIGHUP.
        self.process = subprocess.Popen(
            command,
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env=environment,
            start_new_session=True,
        )
        os.close(slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.unplug()

    @property
    def text(self):
        rows = (self.screen.buffer[y] for y in range(self.screen.lines))
        return "\n".join("".join(row[x].data for x in range(self.screen.columns)) for row in rows)

    def type(self, keys):
        os.write(self._master, keys.encode())

    def sees(self, *words, timeout=60):
        deadline = time.monotonic() + timeout
        while not all(word in self.text for word in words):
            assert self._read(deadline), f"never saw {words} in:\n{self.text}"

    def exit_status(self, timeout=60):
        deadline = time.monotonic() + timeout
        while self._read(deadline):
            pass
        return self.process.wait(timeout)

    def unplug(self):
        if self._master is not None:
            os.close(self._master)
            self._master = None

    def _read(self, deadline):
        if not select.select([self._master], [], [], max(0, deadline - time.monotonic()))[0]:
            return False
        try:
            data = os.read(self._master, 1 << 16)
        except OSError:
            return False
        self.raw += data
        # pyte does not know the keyboard protocol's sequences, and would print their ends.
        self._stream.feed(re.sub(rb"\x1b\[[<>=][0-9;]*u|\x1b\[\?[0-9]*\$p", b"", data))
        return bool(data)
