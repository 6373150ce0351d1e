from queue import Queue

import pytest


@pytest.fixture
def presses():
    return Queue()
