"""Puts network settings on trial, and then keeps them or rolls them back.

The settings go into a second profile, held in memory, under a NetworkManager checkpoint. When the
checkpoint's time is up, NetworkManager itself deletes that profile and brings back the confirmed
profile, which was never touched.

Editing the confirmed profile would not work: a checkpoint restores only a profile that was active,
and with no cable or no DHCP server no profile is active.
"""

from contextlib import suppress

from hal.errors import HardwareError
from hal.network import profile
from hal.network.activation import activate
from hal.network.base import NetworkSettings, nothing_on_trial
from hal.network.bus import ROOT, Bus, NetworkManagerError
from hal.network.profile import ConnectionProfile
from hal.network.snapshot import Snapshot

_TO_DISK, _IN_MEMORY = 0x1, 0x2
_DELETE_NEW_CONNECTIONS = 0x2
_SAVING_SECONDS = 30
# The D-Bus signature for adding or updating a profile: its sections, flags and further options.
_SIGNATURE = "a{sa{sv}}ua{sv}"


def begin(bus: Bus, port: Snapshot, settings: NetworkSettings, seconds: int) -> None:
    """Put the settings on trial for `seconds`, in place of any that are on trial already.

    If they cannot be activated, roll back and raise HardwareError.
    """
    if port.external:
        raise HardwareError(
            f"Another program has set up {port.interface}, and NetworkManager only watches it. "
            "Change the address there, or hand the port over to NetworkManager."
        )
    if port.checkpoint and not port.trial:
        raise HardwareError(
            f"Another program is changing {port.interface}. Try again when it has finished."
        )
    base = _with_secrets(bus, port.original or profile.blank(port.interface))
    sections = profile.for_trial(base, port.interface, settings, port.trial)
    if port.checkpoint:
        checkpoint = port.checkpoint.path
        _extend(bus, checkpoint, seconds)
    else:
        (checkpoint,) = bus.call(
            ROOT, "CheckpointCreate", "aouu", [port.device], seconds, _DELETE_NEW_CONNECTIONS
        )
    try:
        if port.trial:
            path = _update(bus, port.trial, sections, _IN_MEMORY)
        else:
            path, _ = bus.call(
                f"{ROOT}/Settings", "Settings.AddConnection2", _SIGNATURE, sections, _IN_MEMORY, {}
            )
        activate(bus, port, path, settings)
    except HardwareError:
        # If the rollback fails too, the checkpoint still rolls back when its time is up.
        with suppress(HardwareError):
            bus.call(ROOT, "CheckpointRollback", "o", checkpoint)
        raise


def keep(bus: Bus, port: Snapshot) -> None:
    """Confirm the trial by saving its profile to disk.

    The very profile that was tried is saved, so the link stays up. The profile that it replaces is
    deleted last.
    """
    if not (port.trial and port.checkpoint):
        raise nothing_on_trial()
    try:
        _extend(bus, port.checkpoint.path, _SAVING_SECONDS)
    except NetworkManagerError:
        raise nothing_on_trial() from None
    # A profile that is not tied to this port stays, since another port may need it.
    replaced = port.original if port.original and port.original.for_one_port else None
    previous = replaced or profile.blank(port.interface)
    above_others = [
        old.priority + 1 for old in port.confirmed if old is not replaced and old.autoconnects
    ]
    priority = min(max([previous.priority, *above_others]), profile.HIGHEST_PRIORITY)
    sections = profile.for_keeping(_with_secrets(bus, port.trial), previous.name, priority)
    _update(bus, port.trial, sections, _TO_DISK)
    bus.call(ROOT, "CheckpointDestroy", "o", port.checkpoint.path)
    if replaced:
        discard(bus, replaced)


def roll_back(bus: Bus, port: Snapshot) -> None:
    """End the trial now, and bring back the confirmed profile."""
    if not (port.trial and port.checkpoint):
        raise nothing_on_trial()
    bus.call(ROOT, "CheckpointRollback", "o", port.checkpoint.path)


def discard(bus: Bus, unwanted: ConnectionProfile) -> None:
    """Delete a profile from NetworkManager."""
    # Another process may have deleted the profile already.
    with suppress(NetworkManagerError):
        bus.call(unwanted.path, "Settings.Connection.Delete")


def _extend(bus: Bus, checkpoint: str, seconds: int) -> None:
    bus.call(ROOT, "CheckpointAdjustRollbackTimeout", "ou", checkpoint, seconds)


def _update(bus: Bus, old: ConnectionProfile, sections: profile.Sections, where: int) -> str:
    bus.call(old.path, "Settings.Connection.Update2", _SIGNATURE, sections, where, {})
    return old.path


def _with_secrets(bus: Bus, base: ConnectionProfile) -> ConnectionProfile:
    """Return the profile with its 802.1X secrets, which a copy needs to log in to the switch."""
    if "802-1x" not in base.sections:
        return base
    (secrets,) = bus.call(base.path, "Settings.Connection.GetSecrets", "s", "802-1x")
    login = base.sections["802-1x"] | secrets.get("802-1x", {})
    return ConnectionProfile(base.sections | {"802-1x": login}, base.path)
