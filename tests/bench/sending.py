"""`standin send` beside storescu and stock pynetdicom, and an exam's delivery from the spool."""

import shutil
import sys
from pathlib import Path

from appliance.station.planning import Choice
from tests.bench.measure import Row, acquired, beyond_start_up, medians, site, timed
from tests.support.bench import PATIENT
from tests.support.certificates import Certificates
from tests.support.programs import free_port, need, serving


def copies(file, folder, number):
    folder.mkdir()
    return [shutil.copy(file, folder / f"{index}.dcm") for index in range(number + 1)]


def rates(bench, files, rival):
    """In MB/s: ours, and the rival's."""
    size = sum(path.stat().st_size for path in files[1:]) / 1e6
    ours = bench.command("send")
    trials = (beyond_start_up([*one, *files], [*one, files[0]]) for one in (ours, rival))
    return [size / seconds for seconds in medians(*trials)]


def compared(work, ours, rival, theirs, factor):
    measured = f"{ours:.0f} MB/s, {ours / theirs:.2f} times {rival}'s {theirs:.0f}"
    return Row(work, measured, f"{factor} times", ours >= factor * theirs)


def tls_rates(bench, files):
    (folder := bench.folder / "certificates").mkdir()
    certificates, port, plain = Certificates(folder), free_port(), bench.site["peers"]["sink"]
    options = certificates.dcmtk_options()
    with serving("storescp", "--ignore", *options, port, port=port, log=folder / "log"):
        bench.site["tls"] = certificates.settings()
        bench.site["peers"]["sink"] = plain | {"port": port, "tls": True}
        rival = [need("storescu"), "-q", *certificates.dcmtk_options("station"), "127.0.0.1", port]
        found = rates(bench, files, rival)
    bench.site["peers"]["sink"] = plain
    del bench.site["tls"]
    return found


def spool_rate(bench, images):
    def deliver():
        with bench.station(online=False) as station:
            exam = station.console.start(Choice([], PATIENT))
            for _ in range(images):
                station.console.acquire()
            station.console.end()
            size = sum(image.size for image in station.spool.exams.images(exam))
            seconds = timed(lambda: (station.go_online(), station.dispatcher.wait(None, 600)))
            assert station.spool.jobs.count() == 0
        return size / 1e6 / seconds

    return medians(deliver, rounds=3)[0]


def rows(folder):
    with site(folder, "generic") as bench:
        port = bench.site["peers"]["sink"]["port"]
        storescu = [need("storescu"), "--required", "127.0.0.1", port]
        large = copies(acquired(bench, "--object", "dx"), folder / "large", 150)
        small = copies(acquired(bench, "--object", "us"), folder / "small", 1000)
        ours, theirs = rates(bench, large, storescu)
        yield compared("Sending 19 MB objects", ours, "storescu", theirs, 1.2)
        ours, theirs = rates(bench, small, storescu)
        yield compared("Sending 1.4 MB objects", ours, "storescu", theirs, 1)
        bench.site["station"]["device"] = "mx1"
        stock = [sys.executable, Path(__file__).with_name("stock.py"), port]
        ours, theirs = rates(bench, small[:301], stock)
        yield compared("The same, one association each", ours, "pynetdicom", theirs, 3)
        bench.site["station"]["device"] = "generic"
        ours, theirs = tls_rates(bench, large[:41])
        yield Row("Sending 19 MB objects with TLS", f"{ours:.0f} MB/s; storescu {theirs:.0f}")
        bench.site["station"]["device"] = "maxxvue"
        yield Row("Delivering 19 MB objects from the spool", f"{spool_rate(bench, 20):.0f} MB/s")
