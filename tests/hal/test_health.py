import os
from types import SimpleNamespace

import psutil
import pytest

from hal import clock
from hal.health import BoardHealth
from tests.support.programs import run

NOW = int(clock.EARLIEST_VALID_TIME) + 86_400
ALARM = "class/hwmon/hwmon1/in0_lcrit_alarm"
RTC = "class/rtc/rtc0/"


@pytest.fixture
def board(tmp_path):
    def read(files=None, now=NOW, synchronized=False):
        for name, value in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{value}\n")
        world.now, world.synchronized = now, synchronized
        return health.read(tmp_path / "not/made/yet")

    world = SimpleNamespace()
    health = BoardHealth(tmp_path, lambda: world.now, lambda: world.synchronized)
    return read


def test_a_board_with_no_sensors_still_has_a_disk_and_memory(board, tmp_path):
    reading = board()
    assert reading.celsius is reading.under_voltage is reading.under_voltage_since_boot is None
    assert reading.disk_total == int(run("df", "-B1", "--output=size", tmp_path).stdout.split()[1])
    assert reading.memory_total == os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert 0 < reading.disk_free < reading.disk_total
    assert 0 < reading.memory_free < reading.memory_total


def test_cpu_is_the_share_since_the_last_reading(board, monkeypatch):
    zero = psutil.cpu_times()._make([0] * 10)
    for user, idle, percent in ((10, 90, 10), (13, 91, 75), (13, 91.01, 75)):
        times = zero._replace(user=user, idle=idle)
        monkeypatch.setattr(psutil, "cpu_times", lambda times=times: times)
        assert board().cpu_percent == percent


def test_the_processors_thermometer_is_preferred_while_it_works(board):
    zone, chip = "class/thermal/thermal_zone0/", "class/hwmon/hwmon3/"
    assert board({zone + "type": "acpitz", zone + "temp": 27800}).celsius == 27.8
    assert board({chip + "name": "coretemp", chip + "temp1_input": 61000}).celsius == 61
    assert board({chip + "temp1_input": ""}).celsius == 27.8


def test_under_voltage_is_remembered_after_the_kernel_forgets(board):
    readings = [board({"class/hwmon/hwmon1/name": "rpi_volt", ALARM: n}) for n in (0, 1, 0)]
    seen = [(reading.under_voltage, reading.under_voltage_since_boot) for reading in readings]
    assert seen == [(False, None), (True, True), (False, True)]


@pytest.mark.parametrize("soc", ["soc", "soc@107c000000"])
@pytest.mark.parametrize(
    ("word", "expected"),
    [("0", (False, False)), ("50005", (True, True)), ("50000", (False, True)), ("e0006", (0, 0))],
)
def test_the_firmwares_flags(board, soc, word, expected):
    reading = board({f"devices/platform/{soc}/{soc}:firmware/get_throttled": word})
    assert (reading.under_voltage, reading.under_voltage_since_boot) == expected


@pytest.mark.parametrize(
    ("rtc", "world", "trusted", "reason"),
    [
        ({}, {}, False, "no time server or battery clock"),
        ({}, {"synchronized": True}, True, "time server"),
        ({}, {"synchronized": True, "now": clock.EARLIEST_VALID_TIME - 1}, False, "in the past"),
        ({"hctosys": 1, "since_epoch": NOW - 2}, {}, True, "battery clock"),
        ({"hctosys": 0, "since_epoch": NOW}, {}, False, "no time server or battery clock"),
        ({"hctosys": 1, "since_epoch": 40}, {}, False, "disagrees"),
        ({"hctosys": 1, "since_epoch": NOW, "battery_voltage": 4273}, {}, False, "no clock batt"),
        ({"hctosys": 1, "since_epoch": NOW, "battery_voltage": 2_900_000}, {}, True, "battery"),
    ],
)
def test_when_the_clock_is_trusted(board, rtc, world, trusted, reason):
    reading = board({RTC + name: value for name, value in rtc.items()}, **world)
    assert reading.clock_trusted is trusted
    assert reason in reading.clock_reason
