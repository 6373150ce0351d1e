"""Activates a connection profile on its port, and detects an address that is already in use."""

import time

from hal.errors import HardwareError
from hal.network.base import NetworkSettings
from hal.network.bus import ROOT, Bus, NetworkManagerError
from hal.network.profile import CONFLICT_PROBE_MS
from hal.network.snapshot import ACTIVATED, IP_CONFIG, UNAVAILABLE, Snapshot, properties

# A link takes a few seconds to come back at another speed.
SETTLING_SECONDS = 12
_PROBING_SECONDS = CONFLICT_PROBE_MS / 1000 + 2.5


def activate(bus: Bus, port: Snapshot, profile: str, settings: NetworkSettings) -> None:
    """Activate the profile at the object path `profile`, and wait for a static address to be up.

    Raises HardwareError if the port does not get that address.
    """
    # With no cable, NetworkManager activates the profile by itself once a cable is plugged in.
    if port.state <= UNAVAILABLE:
        return
    try:
        (attempt,) = bus.call(ROOT, "ActivateConnection", "ooo", profile, port.device, "/")
    except NetworkManagerError:
        if port.carrier:
            raise
        return
    address = settings.address.partition("/")[0]
    if address and _is_withheld(bus, port.device, profile, attempt, address):
        raise HardwareError(
            f"{port.interface} could not take {address}, most likely because another machine has "
            "it. The last confirmed settings are back. Choose another address."
        )


def _is_withheld(bus: Bus, port: str, profile: str, attempt: str, address: str) -> bool:
    """Wait for the port to get the address, and return True if NetworkManager withholds it.

    When an address is in use by another machine, NetworkManager says so only in its log.
    """
    started = probing_since = time.monotonic()
    while (now := time.monotonic()) < started + SETTLING_SECONDS:
        objects = bus.objects()
        if profile not in objects or port not in objects:
            return False
        device, carrier = objects[port]["Device"], objects[port]["Device.Wired"]["Carrier"]
        # Depending on its version and on IPv6, NetworkManager either gives up the activation or
        # goes on without the address.
        if attempt not in objects:
            return bool(carrier)
        configuring = (
            device["ActiveConnection"] == attempt and IP_CONFIG <= device["State"] <= ACTIVATED
        )
        assigned = properties(objects, device["Ip4Config"], "IP4Config").get("AddressData", [])
        if configuring and any(entry["address"][1] == address for entry in assigned):
            return False
        if not (configuring and carrier):
            probing_since = now
        elif now > probing_since + _PROBING_SECONDS:
            return True
        time.sleep(0.1)
    return False
