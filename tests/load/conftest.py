import pytest

from appliance.lab.hospital import Hospital
from tests.support.bench import Bench
from tests.support.programs import free_port

SMALL = {"rows": 128, "columns": 128}


def with_small_pictures(bench):
    kinds = {"cs1": "cr", "generic": "cr", "maxxvue": "dx", "mx1": "us"}
    bench.site["devices"] = {name: {"pixels": {kind: SMALL}} for name, kind in kinds.items()}
    bench.site["devices"]["ecg-gateway"] = {"pixels": {"ecg": {"pixels_per_mm": 4}}}
    return bench


@pytest.fixture
def bench(bench):
    return with_small_pictures(bench)


@pytest.fixture
def offline(tmp_path):
    """A bench whose hospital is never opened, which is quicker."""
    closed = Hospital(tmp_path / "pacs", ris_port=free_port(), pacs_port=free_port())
    return with_small_pictures(Bench(tmp_path, closed))
