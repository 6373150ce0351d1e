"""A fake UDisks2 on a bus of its own. Its disks exist only as properties."""

import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

from jeepney import HeaderFields, MessageType, new_error, new_method_return
from jeepney.bus_messages import message_bus
from jeepney.io.blocking import open_dbus_connection

from tests.support.programs import need

NAME, ROOT = "org.freedesktop.UDisks2", "/org/freedesktop/UDisks2"

# With no service folders, so that the bus starts nothing by itself.
_CONFIG = """<busconfig>
  <listen>unix:path={socket}</listen>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""
_SIGNATURES = {bool: "b", int: "t", str: "s", bytes: "ay"}
_SIGNATURE_OF = {"Drive": "o", "CryptoBackingDevice": "o", "Configuration": "a(sa{sv})"}
_SIGNATURE_OF |= {"MountPoints": "aay", "MediaCompatibility": "as"}


def block_path(name):
    return f"{ROOT}/block_devices/{name}"


def c_string(text):
    return text.encode() + b"\0"


class FakeUDisks:
    def __init__(self):
        self.objects = {}
        self.calls = []
        # By method: the name of an error, or None for no answer at all.
        self.refusals = {}
        self.before_call = lambda: None

    def drive(self, name, bus="usb", media=(), **changes):
        properties = {"ConnectionBus": bus, "MediaCompatibility": list(media)}
        properties |= {"Optical": False}
        self.objects[f"{ROOT}/drives/{name}"] = {"Drive": properties | changes}

    def block(self, name, drive, filesystem="", mounted=(), **changes):
        properties = {
            "Device": c_string(f"/dev/{name}"),
            "Drive": f"{ROOT}/drives/{drive}" if drive else "/",
            "CryptoBackingDevice": "/",
            "Size": 8 << 30,
            "ReadOnly": False,
            "IdUsage": "filesystem" if filesystem else "",
            "IdType": filesystem,
            "IdLabel": "",
            "IdUUID": f"uuid-{name}" if filesystem else "",
            "HintSystem": not drive,
            "HintIgnore": False,
            "Configuration": [],
        }
        interfaces = self.objects[block_path(name)] = {"Block": properties | changes}
        if drive and name != drive:
            interfaces["Partition"] = {"Number": 1}
        if filesystem:
            interfaces["Filesystem"] = {"MountPoints": list(map(c_string, mounted))}
        return interfaces

    def disk(self, name, *partitions, **drive):
        """Each partition is given as the arguments of `block`."""
        self.drive(name, **drive)
        self.block(name, name)
        for number, partition in enumerate(partitions, 1):
            self.block(f"{name}{number}", name, **{"filesystem": "vfat"} | partition)

    def mount_points(self, name):
        return self.objects[block_path(name)]["Filesystem"]["MountPoints"]

    def answer(self, call):
        fields = call.header.fields
        path, method = fields[HeaderFields.path], fields[HeaderFields.member]
        target = fields[HeaderFields.interface], fields.get(HeaderFields.signature)
        if (path, method) == (ROOT, "GetManagedObjects"):
            return new_method_return(call, "a{oa{sa{sv}}}", (self._tree(),))
        if target != (f"{NAME}.Filesystem", "a{sv}"):
            return new_error(call, "org.freedesktop.DBus.Error.UnknownMethod")
        name = path.rpartition("/")[2]
        self.calls.append((method, name, *call.body))
        self.before_call()
        points = self.mount_points(name)
        refusals = {"Mount": "AlreadyMounted"} if points else {"Unmount": "NotMounted"}
        if method in (refusals := refusals | self.refusals):
            error = refusals[method]
            return error and new_error(call, f"{NAME}.Error.{error}", "s", ("Its own words",))
        if method == "Unmount":
            points.pop(0)
            return new_method_return(call)
        points.append(c_string(f"/media/standin/{name}"))
        return new_method_return(call, "s", (f"/media/standin/{name}",))

    def _tree(self):
        def variant(key, value):
            return _SIGNATURE_OF.get(key) or _SIGNATURES[type(value)], value

        return {
            path: {
                f"{NAME}.{interface}": {key: variant(key, value) for key, value in values.items()}
                for interface, values in interfaces.items()
            }
            for path, interfaces in self.objects.items()
        }


@contextmanager
def private_bus(folder):
    """Gives its address."""
    config = folder / "bus.conf"
    config.write_text(_CONFIG.format(socket=folder / "bus"))
    command = [need("dbus-daemon"), f"--config-file={config}", "--print-address", "--nosyslog"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
        try:
            address = daemon.stdout.readline().strip()
            assert address.startswith(f"unix:path={folder}")
            yield address
        finally:
            daemon.kill()


@contextmanager
def fake_udisks(address):
    fake = FakeUDisks()

    def serve():
        with suppress(ConnectionError):
            while True:
                call = connection.receive()
                is_call = call.header.message_type is MessageType.method_call
                if is_call and (reply := fake.answer(call)):
                    connection.send(reply)

    with open_dbus_connection(address) as connection:
        connection.send_and_get_reply(message_bus.RequestName(NAME), timeout=10)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield fake
        finally:
            connection.sock.shutdown(socket.SHUT_RDWR)
            thread.join()
