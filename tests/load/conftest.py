import pytest

SMALL = {"rows": 128, "columns": 128}


@pytest.fixture
def bench(bench):
    """With small pictures."""
    kinds = {"cs1": "cr", "generic": "cr", "maxxvue": "dx", "mx1": "us"}
    bench.site["devices"] = {name: {"pixels": {kind: SMALL}} for name, kind in kinds.items()}
    bench.site["devices"]["ecg-gateway"] = {"pixels": {"ecg": {"pixels_per_mm": 4}}}
    return bench
