"""A machine in QEMU: its power, display, keyboard, USB ports and SSH."""

import json
import shlex
import socket
import subprocess
import time
from contextlib import suppress

from PIL import Image
from qemu.qmp import QMPError
from qemu.qmp.legacy import QEMUMonitorProtocol

from tests.support.cards import SOURCE
from tests.support.display import font_in, text_on
from tests.support.programs import free_port, need, run

# In QEMU's own network: the host's loopback, the address from DHCP, and two static ones.
HOST, BY_DHCP, STATIC, OTHER = "10.0.2.2", "10.0.2.15", "10.0.2.50", "10.0.2.60"
SHOTS = SOURCE / "build/image-test"
PC = ("qemu-system-x86_64", "-M", "q35", "-cpu", "Nehalem", "-smp", 2, "-m", 1024)
PATIENCE = 600
_SITE = """\
[station]
device = "generic"
[peers.ris]
ae_title = "RIS"
host = "{host}"
port = {ris}
services = ["worklist", "mpps"]
[peers.pacs]
ae_title = "ORTHANC"
host = "{host}"
port = {pacs}
services = ["store", "commit"]
[devices.generic]
pixels.cr = {{ columns = 600, rows = 700 }}
"""
_KEY_NAMES = {" ": "spc", "-": "minus", "/": "slash", ":": "shift+semicolon"}


def make_key(folder, name):
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", name, "-f", folder / name)
    return (folder / f"{name}.pub").read_text()


def pc_with(card, *more):
    folder = card.path.parent
    card.debugfs(2, f"dump /boot/{card.kernel_name()} {folder / 'kernel'}")
    devices = ("-drive", f"file={card.path},format=raw,discard=unmap", "-device", "qemu-xhci")
    return Guest(folder, *PC, *devices, "-device", "i6300esb", *more, kernel=folder / "kernel")


def light_site(ris, pacs):
    """With small images, since every instruction is emulated."""
    return _SITE.format(host=HOST, ris=ris, pacs=pacs)


class Guest:
    def __init__(self, folder, *command, nic="e1000e", kernel=None):
        self._font = kernel and font_in(kernel.read_bytes())
        self.folder, self.command, self._nic = folder, list(command), nic
        self.address, self.ssh_port = BY_DHCP, 22
        self._process = self._monitor = None
        self._forwards = {
            (address, port): free_port()
            for address in (BY_DHCP, STATIC, OTHER)
            for port in (22, 104, 2222, 4242, 11113)
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.cut_power()

    def port(self, port, address=None):
        """The port on loopback that leads to that one of the guest."""
        return self._forwards[address or self.address, port]

    def power_on(self, *more, cable=True):
        assert [name for _, name in socket.if_nameindex()] == ["lo"], "use the own_network fixture"
        forwards = (
            f"hostfwd=tcp:127.0.0.1:{own}-{a}:{p}" for (a, p), own in self._forwards.items()
        )
        self._monitor = QEMUMonitorProtocol(str(self.folder / "qmp"), server=True)
        command = [
            *(need(self.command[0]), *self.command[1:], *more, "-S", "-display", "none"),
            *("-accel", "tcg,thread=multi", "-qmp", f"unix:{self.folder / 'qmp'}"),
            *("-serial", f"file:{self.folder / 'serial.log'}"),
            *("-netdev", f"user,id=lan,{','.join(forwards)}"),
            *("-device", f"{self._nic},netdev=lan,id=port"),
        ]
        self._process = subprocess.Popen(list(map(str, command)))
        self._monitor.accept(60)
        self.cable(cable)
        self.qmp("cont")

    def cut_power(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            with suppress(QMPError, EOFError, OSError):
                self._monitor.close()
            self._process = None

    def wait_until_off(self):
        self._process.wait(PATIENCE)
        self.cut_power()

    def qmp(self, command, **arguments):
        reply = self._monitor.cmd_obj({"execute": command, "arguments": arguments})
        assert "return" in reply, reply
        return reply["return"]

    def event(self, name):
        while (event := self._monitor.pull_event(wait=float(PATIENCE)))["event"] != name:
            pass
        return event["data"]

    def cable(self, plugged):
        self.qmp("set_link", name="port", up=plugged)

    def until(self, condition, what):
        """Seldom, since each look takes the emulator's time."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self._process.poll() is None, "QEMU has ended"
            assert time.monotonic() < deadline, (
                f"gave up waiting for {what() if callable(what) else what}"
            )
            time.sleep(1)
        return result

    def screen(self, save_as=None):
        self.qmp("screendump", filename=str(self.folder / "screen.ppm"))
        with Image.open(self.folder / "screen.ppm") as picture:
            if save_as:
                SHOTS.mkdir(parents=True, exist_ok=True)
                picture.save(SHOTS / f"{save_as}.png")
            return text_on(picture, self._font)

    def sees(self, *words, save_as=None):
        def shown():
            text = self.screen(save_as)
            return all(word in text for word in words) and text

        return self.until(shown, lambda: f"{words} on:\n{self.screen('failure')}")

    def keys(self, *keys):
        for key in keys:
            names = _KEY_NAMES.get(key, f"shift+{key.lower()}" if key.isupper() else key)
            self.qmp("send-key", keys=[{"type": "qcode", "data": one} for one in names.split("+")])

    def plug_stick(self, stick):
        file = {"driver": "file", "filename": str(stick.path)}
        self.qmp("blockdev-add", driver="raw", file=file, **{"node-name": "stick-disk"})
        self.qmp("device_add", driver="usb-storage", drive="stick-disk", id="stick", removable=True)

    def pull_stick(self):
        self.qmp("device_del", id="stick")
        while self.event("DEVICE_DELETED").get("device") != "stick":
            pass
        self.qmp("blockdev-del", **{"node-name": "stick-disk"})

    def ssh_command(self, login, *options, key=None, address=None):
        """The host key is learnt at the first login, and must be the same ever after."""
        settings = {
            "UserKnownHostsFile": self.folder / "known_hosts",
            "HostKeyAlias": "box",
            "StrictHostKeyChecking": "accept-new",
            "BatchMode": "yes",
            "IdentitiesOnly": "yes",
            "ConnectTimeout": 20,
            "ServerAliveInterval": 15,
            "LogLevel": "ERROR",
        }
        return [
            *(need("ssh"), "-F", "none", "-i", str(self.folder / (key or login))),
            *("-p", str(self.port(self.ssh_port, address)), *options),
            *(f"-o{name}={value}" for name, value in settings.items()),
            f"{login}@127.0.0.1",
        ]

    def ssh(self, login, line, *options, check=True, feed="", **where):
        command = self.ssh_command(login, *options, **where)[1:]
        return run("ssh", *command, *filter(None, [line]), check=check, input=feed)

    def operator(self, *arguments, check=True):
        return self.ssh("operator", shlex.join(["standin", *map(str, arguments)]), check=check)

    def status(self):
        return json.loads(self.operator("status", "--json").stdout)

    def root(self, script, login="admin"):
        return self.ssh(login, f"sudo sh -ec {shlex.quote(script)}").stdout

    def wait_for_daemon(self):
        # A login at every look would slow the boot down by minutes.
        if self._font:
            self.sees("STANDIN:")
        self.until(lambda: self.operator("status", check=False).returncode == 0, "the daemon")
