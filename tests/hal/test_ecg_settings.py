import math
import subprocess
import sys

import pytest

from hal.ecg.settings import PortSettings, settings_mistake


@pytest.mark.parametrize(
    ("given", "field", "words"),
    [
        ({"baud": 0}, "baud", "from 50"),
        ({"rate": math.nan}, "rate", "from 10"),
        ({"scale": 0}, "scale", "more than 0"),
        ({"zero": math.inf}, "zero", "finite"),
        ({"channels": (0,)}, "channels", "channels 1 to 16"),
        ({"format": "openeeg", "channels": (7,)}, "channels", "has 7"),
        ({"channels": (2, 2)}, "channels", "twice"),
        ({"format": "protocentral", "leads": ("I", "II")}, "leads", "only channel 1"),
        ({"leads": ("I",), "channels": (1, 2)}, "leads", "2, not 1"),
        ({"leads": (" ",)}, "leads", "empty"),
        ({"leads": ("I", "I")}, "leads", "twice"),
    ],
)
def test_a_mistake_names_its_field(given, field, words):
    mistake = settings_mistake(PortSettings("port", **given))
    assert mistake[0] == field
    assert words in mistake[1]


def test_sound_settings_have_no_mistake():
    settings = PortSettings("port", "cyton", 230400, 500, 0.1, 0, True, ("I", "II"), (8, 1))
    assert settings_mistake(settings) is None


def test_settings_are_light_to_import():
    check = "import sys, hal.ecg.settings; assert not {'numpy', 'serial'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
