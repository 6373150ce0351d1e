"""The box and the hospital in two networks of their own, with a cable between them."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from appliance.lab.hospital import Hospital
from tests.soak.ward import Ward, times
from tests.support.bench import Bench, small_picture
from tests.support.own_network import new_network
from tests.support.programs import eventually, run

BOX, HOSPITAL = "192.0.2.2", "192.0.2.1"
_TEN_MBIT = "qdisc add dev box0 root tbf rate 10mbit burst 32k latency 200ms"


def ip(line):
    run("ip", *line.split())


@pytest.fixture
def cabled(tmp_path):
    """The ward, on a link of 10 Mbit/s, and a function that pulls or plugs the cable's far end."""
    with new_network(), ThreadPoolExecutor(1) as thread, ExitStack() as far_end:

        def there(action, *arguments):
            return thread.submit(action, *arguments).result()

        def plug(is_in):
            there(ip, f"link set lan0 {'up' if is_in else 'down'}")

        try:
            there(far_end.enter_context, new_network())
            far = there(threading.get_native_id)
            ip(f"link add name box0 type veth peer name lan0 netns {far}")
            ip(f"address add {BOX}/24 dev box0")
            ip("link set box0 up")
            there(ip, f"address add {HOSPITAL}/24 dev lan0")
            plug(True)
            run("tc", *_TEN_MBIT.split())
            bench = Bench(
                tmp_path, there(far_end.enter_context, Hospital(tmp_path / "pacs", HOSPITAL))
            )
            bench.hospital.commitment.addresses["STANDIN"] = (BOX, bench.port)
            yield Ward(bench), plug
        finally:
            there(far_end.close)


def test_a_link_of_10_mbit(cabled, counts):
    """A whole CR takes 8 s, and no time-out may fire while it moves."""
    ward, _ = cabled
    ward.picture = small_picture(*times((1000, 1000), (2446, 2010)))
    ward.bench.site["timeouts"] = {"write": 5}
    with ward.bench.daemon():
        started = time.monotonic()
        ward.exam(images=times(1, 5))
        counts |= ward.check_promises()
        bits = 8 * ward.picture.pixels.nbytes * counts["images"]
        counts["Mbit/s"] = round(bits / (time.monotonic() - started) / 1e6, 1)
    assert counts["Mbit/s"] <= 10 and counts["resends"] == 0
    assert ward.bench.said("error") == ""


def test_a_link_that_drops_and_returns(cabled, dice, counts):
    (ward, plug), counts["drops"] = cabled, times(2, 30)
    bench, ward.picture = ward.bench, small_picture(400, 400)
    bench.site["timeouts"] = dict.fromkeys(
        ("connect", "associate", "write", "reply", "release", "commit_report"), 2
    )
    with bench.daemon():
        for _ in range(counts["drops"]):
            ward.exam()
            time.sleep(dice.uniform(0, 0.8))
            plug(False)
            errors = bench.said("error")
            ward.exam(images=1)
            eventually(lambda: bench.said("error") != errors, "a fault")  # noqa: B023
            ward.check_nothing_freed_early()
            plug(True)
            ward.drain()
        counts |= ward.check_promises(counts["drops"])
