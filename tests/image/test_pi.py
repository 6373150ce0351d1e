"""The Pi image. QEMU starts its kernel itself, so the firmware and config.txt are never run."""

import json
import re
import socket
from contextlib import contextmanager

import pytest

from appliance.lab.hospital import Hospital
from tests.support.cards import Card
from tests.support.guest import Guest, light_site, make_key
from tests.support.programs import free_port
from tests.support.servers import orthanc

# The `virt` board's GPIO chip has eight lines, and QEMU uses line 3 as its power button.
PINS = {"next": 0, "exam": 1, "acquire": 2, "cancel": 4}
BUTTONS = '[buttons]\nbackend = "gpio"\nchip = "gpiochip0"\n[buttons.pins]\n' + "".join(
    f"{button} = {pin}\n" for button, pin in PINS.items()
)

pytestmark = pytest.mark.usefixtures("own_network")


@pytest.fixture
def card(tmp_path):
    card = Card("pi", tmp_path / "card.img")
    card.put("operator-keys.txt", make_key(tmp_path, "operator"))
    card.put("admin-keys.txt", make_key(tmp_path, "admin"))
    return card


def as_the_firmware_would(card, more=""):
    files = card.copy_out(card.path.with_name("fat"))
    config = (files / "config.txt").read_text()
    kernel, initrd = (
        re.search(rf"(?m)^{key}(\S+)", config)[1] for key in ("kernel=", "initramfs ")
    )
    assert "arm_64bit=1" in config
    for name in ("bootcode.bin", "start.elf", "start4.elf", "bcm2711-rpi-4-b.dtb"):
        assert (files / name).stat().st_size
    line = (files / "cmdline.txt").read_text().strip()
    return files, (
        "-kernel",
        files / kernel,
        "-initrd",
        files / initrd,
        "-append",
        f"{line} {more}",
    )


@contextmanager
def gpio_lines(box, path):
    """Yields a function that sets the voltage on a line."""
    devices = box.qmp("qom-list", path="/machine/unattached")
    [name] = [device["name"] for device in devices if device["type"] == "child<pl061>"]
    with socket.socket(socket.AF_UNIX) as channel:
        channel.connect(str(path))
        with channel.makefile("rw") as stream:

            def drive(line, level):
                chip = f"/machine/unattached/{name}"
                print("set_irq_in", chip, "unnamed-gpio-in", line, level, file=stream, flush=True)
                assert stream.readline() == "OK\n"

            yield drive


def test_an_exam_runs_by_edges_on_gpio_lines(card, tmp_path):
    qtest = tmp_path / "qtest"
    command = (
        *("qemu-system-aarch64", "-M", "virt", "-cpu", "cortex-a72", "-smp", 2, "-m", 1024),
        *("-drive", f"file={card.path},format=raw,if=virtio", *as_the_firmware_would(card)[1]),
        *("-qtest", f"unix:{qtest},server=on,wait=off", "-qtest-log", "none"),
    )
    with (
        Guest(tmp_path, *command, nic="virtio-net-pci,romfile=") as box,
        orthanc(tmp_path / "orthanc", box.port(11113)) as pacs,
        Hospital(tmp_path / "ris", ris_port=free_port(), pacs_port=free_port()) as ris,
    ):
        card.put("site.toml", light_site(ris.ris_port, pacs.port) + BUTTONS)
        box.power_on()
        with gpio_lines(box, qtest) as drive:

            def press(button):
                """It is held for as long as a login takes: far past the debounce time."""
                drive(PINS[button], 0)
                box.root("true")
                drive(PINS[button], 1)

            for line in PINS.values():
                drive(line, 1)
            box.wait_for_daemon()
            press("next")
            box.until(lambda: box.status()["worklist"]["count"], "the worklist")
            press("exam")
            box.until(lambda: box.status()["exam"], "the exam")
            press("acquire")
            box.until(lambda: box.status()["exam"]["images"], "the image")
            press("exam")
            box.until(lambda: ris.log.seen("N-SET"), "the end of the MPPS")
        [exam] = json.loads(box.operator("history", "--json").stdout)
        assert [image["destinations"] for image in exam["images"]] == [{"pacs": "committed"}]
        assert len(pacs.files()) == 1 and box.status()["faults"] == []


def test_it_starts_from_the_sd_card_of_a_pi_3_and_finds_the_header(card, tmp_path):
    # QEMU resets this board as soon as its watchdog is started.
    files, boot = as_the_firmware_would(card, "systemd.watchdog_sec=0")
    command = (
        *("qemu-system-aarch64", "-M", "raspi3b", "-dtb", files / "bcm2837-rpi-3-b.dtb", *boot),
        *("-drive", f"file={card.path},format=raw,if=sd"),
    )
    with Guest(tmp_path, *command, nic="usb-net") as box:
        box.power_on()
        box.wait_for_daemon()
        state = box.status()
        assert "pinctrl-bcm2835" in state["panel"]["hardware"][0]
        assert state["health"]["disk_total"] > 0.9 * card.partition(3)[1] > 2e9
        assert "No mistake was found." in card.text("report.txt")
