import ctypes
import os
from pathlib import Path

import pytest

from tests.support.programs import run

_NEW_NETWORK = 0x4000_0000


@pytest.fixture(scope="module")
def own_network():
    """A network with only loopback, for this thread and all it starts: no guest can leave it."""
    libc = ctypes.CDLL(None, use_errno=True)
    with Path("/proc/thread-self/ns/net").open() as before:
        if libc.unshare(_NEW_NETWORK):
            pytest.fail(f"These tests need root: {os.strerror(ctypes.get_errno())}.")
        try:
            run("ip", "link", "set", "lo", "up")
            yield
        finally:
            assert libc.setns(before.fileno(), _NEW_NETWORK) == 0
