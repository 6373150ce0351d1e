import ctypes
import os
from contextlib import contextmanager
from pathlib import Path

from tests.support.programs import give_up, run

_NEW_NETWORK = 0x4000_0000


@contextmanager
def new_network():
    """A network with only loopback, for this thread and all that it starts meanwhile."""
    libc = ctypes.CDLL(None, use_errno=True)
    with Path("/proc/thread-self/ns/net").open() as before:
        if libc.unshare(_NEW_NETWORK):
            give_up(f"These tests need root: {os.strerror(ctypes.get_errno())}.")
        try:
            run("ip", "link", "set", "lo", "up")
            yield
        finally:
            assert libc.setns(before.fileno(), _NEW_NETWORK) == 0
