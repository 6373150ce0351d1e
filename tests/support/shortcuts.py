"""Spares the drawing of pictures and films, which takes most of a short test's time."""

import pytest

from appliance.lab.film import Film
from appliance.station.console import Console
from tests.support.bench import small_picture


@pytest.fixture(autouse=True)
def nothing_is_drawn(monkeypatch):
    """Import this into a test module to have it apply there."""
    acquire = Console.acquire

    def acquire_noise(console, picture=None, *more, **options):
        return acquire(console, picture or small_picture(), *more, **options)

    monkeypatch.setattr(Console, "acquire", acquire_noise)
    monkeypatch.setattr(Film, "put", lambda film, position, *_: film.images.update({position: 0}))
    monkeypatch.setattr(Film, "save", lambda film, file: None)
