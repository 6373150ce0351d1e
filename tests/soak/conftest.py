import random

import pytest

from tests.soak.ward import SEED, Ward


@pytest.fixture
def dice(request):
    return random.Random(f"{SEED} {request.node.name}")


@pytest.fixture
def counts(request):
    """What a test did, for the table at the end."""
    counted = {}
    yield counted
    request.node.user_properties.append(("counts", counted))


@pytest.fixture
def ward(bench, second_hospital):
    return Ward(bench, second_hospital)
