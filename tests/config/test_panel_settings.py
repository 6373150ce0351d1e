import subprocess
import sys
from pathlib import Path

import pytest

from appliance.config.fields import Table
from appliance.config.panel import ButtonSettings, LightSettings, pin_clash
from appliance.config.toml_file import TomlFile
from appliance.errors import InputError


class Panel(Table):
    buttons: ButtonSettings = ButtonSettings()
    lights: LightSettings = LightSettings()


def load(text):
    return TomlFile(Path("site.toml"), text).load(Panel)


@pytest.mark.parametrize(
    ("typed", "keys"),
    [
        ('"F5"', ("F5",)),
        ('"f5"', ("F5",)),
        ('"KEY_F5"', ("F5",)),
        ('["space", "btn_left"]', ("SPACE", "BTN_LEFT")),
        ('"a, b"', ("A", "B")),
        ("1", ("1",)),
        ("[]", ()),
    ],
)
def test_ways_to_name_keys(typed, keys):
    assert load(f"[buttons.keys]\nnext = {typed}").buttons.keys.next == keys


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[buttons.keys]\nnext = "spcae"', "line 2: buttons.keys.next .* Did you mean 'SPACE'"),
        ('[buttons.keys]\nnext = "%"', "not the name of a key. Names look like F9"),
        ('[buttons.keys]\nnext = "F10"', r"key F10 to both next and exam \(by default\)"),
        ('[buttons.keys]\nnext = "coffee"\nexam = "screenlock"', "to both next and exam"),
        ("[buttons.pins]\nnext = 4\ncancel = 4", "buttons.pins gives pin 4 to both next and canc"),
        ("[buttons.pins]\nnext = -1", "line 2: buttons.pins.next cannot be -1"),
        ("[buttons.pins]\naquire = 4", "Did you mean 'acquire'"),
        ("[lights]\nbuzzer = 17", r"lights gives pin 17 to both ready \(by default\) and buzzer"),
        ("[lights]\nready = true", "must be a number"),
        ('[buttons]\nbackend = "keypda"', "Did you mean 'keypad'"),
        ('[buttons]\nkeypad = " "', "buttons.keypad is empty"),
        ("[buttons]\ndebounce_ms = 5000", "less than or equal to 200"),
    ],
)
def test_mistakes(text, words):
    with pytest.raises(InputError, match=words):
        load(text)


@pytest.mark.parametrize(
    ("text", "key", "other"),
    [
        ("lights.buzzer = 5", ("lights", "buzzer"), "buttons.pins.next (by default)"),
        ("buttons.pins.exam = 17", ("buttons", "pins", "exam"), "lights.ready (by default)"),
    ],
)
def test_a_pin_in_both_tables_is_told_where_it_was_written(text, key, other):
    panel = load(text)
    found, words = pin_clash(panel.buttons, panel.lights)
    assert found == key
    assert other in words


@pytest.mark.parametrize(
    "text",
    ["", 'lights = {busy = 5, chip = "ftdi"}', 'lights.busy = 5\nbuttons.backend = "keypad"'],
)
def test_no_clash(text):
    panel = load(text)
    assert pin_clash(panel.buttons, panel.lights) is None


def test_the_defaults_load_no_hardware_library():
    script = (
        "import sys; from appliance.daemon.panel.backends import *\n"
        "open_buttons(ButtonSettings(chip='a')); open_lights(LightSettings(chip='a'))\n"
        "print({'evdev', 'gpiod', 'gpiozero'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
