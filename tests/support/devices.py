"""Exams in which the device draws its own pictures, small enough to be quick."""

from appliance.control.requests import OutputChoice
from appliance.orders.search import orders_by_accession
from appliance.station.outputs import targets_for
from appliance.station.planning import Choice
from tests.support.bench import PATIENT

OBJECTS = {
    "mx1": ("us", "cine", "sc"),
    "cs1": ("cr", "dx"),
    "maxxvue": ("dx",),
    "generic": ("cr", "dx", "us", "cine", "sc"),
}
# Odd, so that padding is tested too.
_RADIOGRAPH = {"rows": 121, "columns": 101, "spacing_mm": 3.5}
_SCREEN = {"rows": 121, "columns": 161}
_SMALL = {"cr": _RADIOGRAPH, "dx": _RADIOGRAPH, "us": _SCREEN, "sc": _SCREEN}
_SMALL["cine"] = _SCREEN | {"seconds": 0.1}


def choose(bench, device, **settings):
    bench.site["station"]["device"] = device
    pixels = {name: _SMALL[name] for name in OBJECTS[device]}
    bench.site["devices"] = {device: {"pixels": pixels, **settings}}


def with_printer(bench, **settings):
    printer = bench.hospital.all_peers()["printer"]
    bench.site["peers"]["printer"] = printer.model_dump(mode="json", exclude_none=True)
    bench.site["print"] = settings


def perform(bench, station, *accessions, images=1, film=False, folder=None, stick=False, **choice):
    """Returns the exam's number, and the pictures as they were acquired."""
    setup, console, pictures = station.setup, station.console, []
    console.on_acquired = lambda exam, image, picture: pictures.append(picture)
    orders = orders_by_accession(setup, accessions, choice.get("object_type"), bench.record)
    outputs = OutputChoice(film, folder and str(folder), stick)
    exam = console.start(
        Choice(orders, None if orders else PATIENT, **choice),
        targets=targets_for(setup, setup.profile, outputs),
    )
    for seed in range(images):
        console.acquire(seed=seed)
    console.end()
    return exam, pictures


def run_exam(bench, *accessions, **options):
    """Until it is done or stuck. The summary also has the `pictures`."""
    with bench.station() as station:
        exam, pictures = perform(bench, station, *accessions, **options)
        return bench.finish(station, exam) | {"pictures": pictures}
