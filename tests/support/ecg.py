"""ECG files and signals for tests."""

import threading
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

from appliance.ecg.mfer.writer import write_mfer
from appliance.ecg.recording import recording_of
from hal.ecg.heart import Heart
from hal.ecg.player import Player
from hal.ecg.settings import PortSettings

STORED_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")


def mfer(seed=1, rate=500, seconds=2, leads=STORED_LEADS, **patient):
    """As a cardiograph writes it: eight leads."""
    heart = Heart(seed=seed, rate=rate)
    whole = recording_of(heart.signal, heart.take(seconds * rate), datetime(2024, 3, 15, 10, 30))
    kept = tuple(lead for lead in whole.leads if lead.name in leads)
    return write_mfer(replace(whole, leads=kept, patient=patient))


def as_gateway(bench, device="ecg-gateway"):
    """Returns the folder to watch."""
    bench.site["station"]["device"] = device
    bench.site["gateway"] = {"settle": 0}
    bench.site["devices"] = {device: {"pixels": {"ecg": {"pixels_per_mm": 4}}}}
    (folder := bench.folder / "in").mkdir()
    return folder


def names_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


@contextmanager
def playing(bench, format, signal, blocks, scale=None, **options):
    """The site's ECG input is a pty. Yields a function that starts the signal on it."""
    stop = threading.Event()
    with Player(PortSettings("", format, scale=scale)) as player:
        settings = vars(player.reader_settings(signal))
        bench.site["ecg"] = {key: value for key, value in settings.items() if value is not None}
        thread = threading.Thread(
            target=player.play, args=(signal, blocks), kwargs=options | {"stop": stop}
        )
        try:
            yield thread.start
        finally:
            stop.set()
            if thread.ident:
                thread.join()
