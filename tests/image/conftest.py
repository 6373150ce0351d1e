import pytest

from tests.support.own_network import new_network


@pytest.fixture(scope="module")
def own_network():
    """No guest can leave it."""
    with new_network():
        yield
