"""The lines around a page: device, address, link and lights; tabs; alarms; the SSH login."""

from collections.abc import Sequence

from rich.text import Text

from appliance.control.state import State
from appliance.control.words import link_words
from appliance.tui.look import Look, fitted, plain
from hal.lights.base import LightState

# On a narrower screen, the device's title and the link speed are shortened.
_WIDE_SCREEN = 120


def title_line(state: State, look: Look, width: int) -> Text:
    """Returns the top line: the device, its AE title and port, the network and the lights."""
    station, network, light_states = state.station, state.network.status, state.panel.lights
    device = station.title if width >= _WIDE_SCREEN else station.device.rpartition("/")[2]
    link = link_words(network.link, network.speed, network.duplex)
    if width < _WIDE_SCREEN:
        link = link.replace(" Mbit/s", "M")
    address = (network.address or "no address", look.bright if network.address else look.warning)
    lights = plain(
        _light("ready", light_states.ready, look.good, look),
        _light("busy", light_states.busy, look.warning, look),
        _light("fault", light_states.fault, look.bad, look),
    )
    name = plain((f" {device or 'Standin'}", f"bold {look.bright}"))
    called = plain(f" {station.ae_title}:{station.port}" if station.device else "")
    right = plain(" ", address, (f" {link}  ", "" if network.link else look.warning)) + lights
    # Page 6 has the link's speed too, so that is the first to go.
    if network.link and name.cell_len + called.cell_len + right.cell_len > width:
        right = plain(" ", address, " ") + lights
    room = width - right.cell_len
    name.truncate(max(room - called.cell_len, 5), overflow="ellipsis")
    return fitted(name + called, room) + right


def _light(name: str, state: LightState, colour: str, look: Look) -> tuple[str, str]:
    return (f"○{name} ", look.faint) if state is LightState.OFF else (f"●{name} ", colour)


def tabs_line(
    titles: Sequence[str], front: str, state: State, look: Look, width: int = 1000, first: int = 1
) -> Text:
    """Returns the tabs of the pages, numbered from `first`, with the tab `front` highlighted."""
    line, badge = Text(), f"({state.queue.total})" if state.queue.total else ""
    # On a narrow screen, the spaces go: first the one after each title, then the one before it.
    spaces = (width - sum(len(title) + 2 for title in titles) - len(badge) - 1) // len(titles)
    before, after = " " * (spaces > 0), " " * (spaces > 1)
    for number, title in enumerate(titles, start=first):
        caption = f"{title}{before}{badge}".rstrip() if title == "Queue" else title
        tab = plain((f" {number}", look.warning), f"{before}{caption}{after}")
        if title == front:
            tab.stylize(look.lit(look.cursor))
        tab.apply_meta({"page": title})
        line += tab
    return line


def ssh_line(state: State, look: Look) -> Text:
    """Returns an installed box's SSH login and fingerprint. Empty while an exam is open."""
    if not state.box.ssh_fingerprint or (state.exam and state.exam.open):
        return Text()
    address = state.network.status.address.partition("/")[0]
    login = f"operator@{address}" if address else "SSH"
    return plain((f" {login} ", look.accent), (state.box.ssh_fingerprint, look.faint))


def banner(state: State, problem: str, look: Look) -> tuple[str, str]:
    """Returns the most urgent message and its background.

    The message is empty if all is well. `problem` is why the daemon is not connected, or empty.
    """
    if problem:
        return problem, look.failed
    if state.network.on_trial is not None:
        words = f"The network change reverts in {state.network.on_trial} s. Keep it on page 6."
        return words, look.active
    if len(state.faults) > 1:
        return f"{len(state.faults)} faults (page 7). {state.faults[0]}", look.failed
    if state.faults:
        return state.faults[0], look.failed
    exam = state.exam
    switches = exam.deliberate_faults if exam and exam.open else state.station.deliberate_faults
    return f"On purpose (page 5): {', '.join(switches)}" if switches else "", look.active
