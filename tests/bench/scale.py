"""Whether an item costs more when there are ten times as many."""

from statistics import median

from appliance.control.client import Client
from appliance.control.requests import (
    Acquire,
    AwaitDelivery,
    EndExam,
    Flush,
    LoadWorklist,
    StartExam,
    TypedPatient,
    TypedSearch,
    Watch,
)
from appliance.imaging.packing import pack
from tests.bench.measure import Row, medians, site, timed
from tests.support.bench import Bench, small_picture
from tests.support.servers import wlmscpfs, worklist_entry

_IMAGES_IN_AN_EXAM = 10


def queue_and_deliver(folder, images):
    """Seconds for each image: to acquire it when the queue is at its longest, and to deliver it."""
    picture = pack(small_picture())
    with site(folder, "generic") as bench:
        bench.site["peers"] = Bench(folder, bench.hospital).site["peers"]
        bench.hospital.commitment.addresses["STANDIN"] = ("127.0.0.1", bench.port)
        bench.hospital.close()
        bench.site["delivery"] = {}
        with bench.daemon_process(), Client(bench.state) as client:

            def one_exam():
                exam = client.call(StartExam(patient=TypedPatient("BENCH", "Bench^Mark")))
                for _ in range(_IMAGES_IN_AN_EXAM):
                    client.call(Acquire(exam), picture)
                client.call(EndExam(exam))

            def fill():
                return [timed(one_exam) for _ in range(images // _IMAGES_IN_AN_EXAM)]

            def drain():
                bench.hospital.open()
                client.call(Flush())
                client.call(AwaitDelivery(3600))

            client.call(Watch())
            queued = fill()
            assert bench.status().queue.total > images
            delivered = timed(drain)
            assert bench.status().queue.total == 0
    return median(queued[-50:]) / _IMAGES_IN_AN_EXAM, delivered / images


def load_orders(folder, orders):
    entries = [worklist_entry(f"A{number}") for number in range(orders)]
    with site(folder, "cs1") as bench, wlmscpfs(folder / "ris", entries) as ris:
        bench.site["peers"]["ris"] = ris
        with bench.daemon_process(), Client(bench.state) as client:
            client.call(Watch())
            load = LoadWorklist(TypedSearch(date="any"))
            [seconds] = medians(lambda: timed(client.call, load), rounds=3)
            assert bench.status().worklist.count == orders
    return seconds / orders


def scaled(work, tenth, whole):
    measured = f"{whole * 1000:.1f} ms each, {whole / tenth:.2f} times that at a tenth"
    return Row(work, measured, "1.5 times", whole <= 1.5 * tenth)


def rows(folder):
    tenth, whole = (queue_and_deliver(folder / f"{size}", size) for size in (1000, 10_000))
    yield scaled("Queueing 10,000 images", tenth[0], whole[0])
    yield scaled("Delivering them", tenth[1], whole[1])
    yield scaled(
        "Loading 5,000 orders", *(load_orders(folder / f"{size}", size) for size in (500, 5000))
    )
