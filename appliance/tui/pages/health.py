"""The Health page: the board, its buttons and lights, and the full text of every alarm."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import VerticalScroll

from appliance.control.requests import ClearFaults
from appliance.plain import size
from appliance.tui._keymap import key
from appliance.tui.look import Look, lines, plain
from appliance.tui.pages.facts import facts_text
from appliance.tui.shell import Label, Page
from hal.health import HOT_CELSIUS, HealthReading

_GAUGE_WIDTH = 20


class HealthPage(Page):
    """Shows the board's readings and hardware, and the alarms, which the user can clear."""

    title = "Health"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("c", "clear", "Clear faults", "Clears the alarms that can be cleared"),
    ]

    def compose(self) -> ComposeResult:
        labels = (Label(id=name, classes="facts") for name in ("faults", "board"))
        yield VerticalScroll(*labels)

    def draw(self) -> None:
        state, look = self.state, self.look
        facts = _facts(state.health, look) if state.health else []
        hardware = (line.partition(": ") for line in state.panel.hardware)
        facts += [(kind, words) for kind, _, words in hardware]
        facts.append(("Standin", state.station.version))
        self.label("board").set(facts_text(facts, look, self.size.width - 3))
        alarms = [plain((f"✗ {alarm}", look.bad)) for alarm in state.faults]
        self.label("faults").set(lines(*alarms) if alarms else plain(("✓ No faults.", look.good)))

    def action_clear(self) -> None:
        self.shell.ask(ClearFaults())


def _facts(health: HealthReading, look: Look) -> list[tuple[str, str | Text]]:
    def space(free: int, total: int) -> Text:
        return _gauge(1 - free / (total or 1), f"{size(free)} free of {size(total)}", look)

    def coloured(words: str, good: bool) -> Text:
        return plain((words, look.good if good else look.warning))

    celsius, unknown = health.celsius, "not reported by this board"
    if health.under_voltage is None:
        power: str | Text = unknown
    elif health.under_voltage:
        power = plain(("too low now: use a stronger supply", look.bad))
    elif health.under_voltage_since_boot:
        power = coloured("good now, but too low at times since the start", good=False)
    else:
        power = coloured("good", good=True)
    heat = unknown if celsius is None else coloured(f"{celsius:.0f} °C", celsius < HOT_CELSIUS)
    trust = "trusted" if health.clock_trusted else "not trusted"
    hours, minutes = divmod(int(health.uptime) // 60, 60)
    return [
        ("Disk", space(health.disk_free, health.disk_total)),
        ("Memory", space(health.memory_free, health.memory_total)),
        ("CPU", _gauge(health.cpu_percent / 100, f"{health.cpu_percent:.0f}%", look)),
        ("Temperature", heat),
        ("Voltage", power),
        ("Clock", coloured(f"{trust}: {health.clock_reason}", health.clock_trusted)),
        ("Running for", f"{hours} h {minutes} min"),
    ]


def _gauge(share: float, words: str, look: Look) -> Text:
    filled = round(_GAUGE_WIDTH * min(max(share, 0), 1))
    colour = look.good if share < 0.9 else look.bad
    return plain(("█" * filled, colour), ("░" * (_GAUGE_WIDTH - filled), look.faint), f" {words}")
