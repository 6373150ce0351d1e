"""A small machine with a real NetworkManager, in namespaces that vanish with the test.

Its port `eth0` is cabled to `lan0` in a second network namespace, the switch, which has the
gateway's address. It has its own bus, processes, host name, /run, /var/lib and /etc, so nothing
that runs there can reach the network or the services of the machine that runs the tests.
"""

import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import psutil

from tests.support.programs import SYSTEM_PATH, UNPACKED, eventually, give_up, need

PROJECT = Path(__file__).parents[2]
PORT, GATEWAY, LEASED = "eth0", "192.0.2.1", "192.0.2.77"
NOBODY = 65534

_SETUP = f"""
set -eu
mount -t tmpfs -o mode=755 none /run
mount -t tmpfs -o mode=755 none /var/lib
# Read-only, which also tells NetworkManager not to wait for udev.
mount -t sysfs -o ro none /sys
# It would set the real radios.
[ ! -e /dev/rfkill ] || mount --bind /dev/null /dev/rfkill
[ ! -d "$1/usr" ] || mount -t overlay -o "ro,lowerdir=$1/usr:/usr" none /usr
mkdir /run/etc /run/etc.work /run/dbus /var/lib/misc
mount -t overlay -o lowerdir=/etc,upperdir=/run/etc,workdir=/run/etc.work none /etc
rm -rf /etc/NetworkManager /etc/polkit-1 /etc/resolv.conf /etc/netplan
mkdir -p /etc/NetworkManager/system-connections /etc/polkit-1/rules.d
touch /etc/resolv.conf
[ -s /etc/machine-id ] || echo 0123456789abcdef0123456789abcdef > /etc/machine-id
grep -q ^polkitd: /etc/passwd || echo polkitd:x:64000:64000::/:/bin/false >> /etc/passwd

cat > /etc/NetworkManager/NetworkManager.conf <<END
[main]
plugins=keyfile
dns=default
rc-manager=file
hostname-mode=none
[connectivity]
enabled=false
[logging]
audit=false
[device]
carrier-wait-timeout=100
END
# With no service folders, so that the bus starts nothing by itself.
cat > /run/dbus/bus.conf <<END
<busconfig>
  <type>system</type>
  <listen>unix:path=/run/dbus/system_bus_socket</listen>
  <policy context="default">
    <allow user="*"/><allow receive_sender="*"/><allow send_destination="org.freedesktop.DBus"/>
    <allow send_type="signal"/><allow send_type="method_return"/><allow send_type="error"/>
  </policy>
  <include>/usr/share/dbus-1/system.d/org.freedesktop.NetworkManager.conf</include>
  <include>/usr/share/dbus-1/system.d/org.freedesktop.PolicyKit1.conf</include>
</busconfig>
END
dbus-daemon --config-file /run/dbus/bus.conf --fork --nopidfile --nosyslog

ip link set lo up
ip netns add switch
ip link add {PORT} type veth peer name lan0 netns switch
ip -n switch address add {GATEWAY}/24 dev lan0
ip -n switch link set lan0 up
echo ready
# As process 1, this shell takes all the others with it when the test's end of the pipe closes.
read -r _ || true
"""


class NetworkLab:
    def __init__(self, first_process, log):
        self._first_process = first_process
        self._started = []
        self.log = log
        self.manager = None

    def command(self, argv):
        """The same command, but inside."""
        spaces = ["--net", "--mount", "--uts", "--pid"]
        enter = [need("nsenter"), "--target", str(self._first_process), *spaces]
        bus = "DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/dbus/system_bus_socket"
        path = f"PATH={SYSTEM_PATH}"
        return [*enter, need("env"), f"--chdir={PROJECT}", bus, path, "LC_ALL=C.UTF-8", *argv]

    def run(self, argv, check=True, **options):
        result = subprocess.run(self.command(argv), capture_output=True, text=True, **options)
        assert not check or result.returncode == 0, result.stdout + result.stderr
        return result

    def start(self, argv, **options):
        with self.log.open("ab") as log:
            defaults = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self._started.append(subprocess.Popen(self.command(argv), **defaults | options))
        return self._started[-1]

    def stop(self, process, signum=signal.SIGTERM):
        """nsenter passes no signals on, so this one goes to its child."""
        (child,) = eventually(psutil.Process(process.pid).children, "the program to start")
        child.send_signal(signum)
        return process.wait()

    def start_manager(self):
        self.manager = self.start(["NetworkManager", "--debug"])

        def has_the_port():
            assert self.manager.poll() is None, self.log.read_text()
            query = ["nmcli", "-g", "GENERAL.STATE", "device", "show", PORT]
            state = self.run(query, check=False).stdout
            return state and "unmanaged" not in state

        eventually(has_the_port, "NetworkManager")

    def stop_manager(self):
        self.stop(self.manager)

    def reboot(self):
        """As after a power cut: only what is on the disk is left."""
        self.stop(self.manager, signal.SIGKILL)
        self.run(["rm", "-r", "/run/NetworkManager"])
        self.run(["ip", "address", "flush", "dev", PORT])
        self.run(["ip", "link", "set", PORT, "down"])
        self.start_manager()

    def set_cable(self, plugged):
        self.run(["ip", "-n", "switch", "link", "set", "lan0", "up" if plugged else "down"])

    def serve_dhcp(self):
        """Leases LEASED, with the switch as gateway and DNS server."""
        options = ["--no-daemon", "--conf-file=/dev/null", "--port=0", "--no-ping"]
        lease = [f"--dhcp-range={LEASED},{LEASED}", f"--dhcp-option=option:dns-server,{GATEWAY}"]
        self.start(["ip", "netns", "exec", "switch", need("dnsmasq"), *options, *lease])
        sockets = ["ip", "netns", "exec", "switch", "cat", "/proc/net/udp"]
        eventually(lambda: ":0043 " in self.run(sockets).stdout, "dnsmasq")

    def addresses(self):
        """From `ip`, which asks the kernel."""
        return self.run(["ip", "-4", "-brief", "address", "show", PORT]).stdout.split()[2:]

    def wait_for(self, *addresses):
        eventually(lambda: self.addresses() == list(addresses), f"{addresses} on {PORT}", 20)

    def reap(self):
        for process in self._started:
            process.wait()


@contextmanager
def network_lab(folder, manager=True):
    """The port starts with a cable, and with no DHCP server until `serve_dhcp`."""
    if not any((root / "usr/sbin/NetworkManager").exists() for root in (UNPACKED, Path("/"))):
        give_up(
            "NetworkManager is missing: run .ci/unpack-services, since "
            "'sudo apt install network-manager' would also start it on this machine"
        )
    need("ip"), need("dbus-daemon")
    unshare = [need("unshare"), "--net", "--mount", "--uts", "--pid", "--fork", "--mount-proc"]
    if subprocess.run([*unshare, need("true")], capture_output=True).returncode:
        give_up("This user may not make namespaces: run the tests as root")
    log = folder / "network-lab.log"
    with log.open("ab") as errors:
        holder = subprocess.Popen(
            [*unshare, "--kill-child", "/bin/sh", "-c", _SETUP, "setup", UNPACKED],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env={"PATH": SYSTEM_PATH},
        )
    with holder:
        assert holder.stdout.readline() == b"ready\n", log.read_text()
        lab = NetworkLab(psutil.Process(holder.pid).children()[0].pid, log)
        try:
            if manager:
                lab.start_manager()
            yield lab
        finally:
            holder.stdin.close()
            lab.reap()
