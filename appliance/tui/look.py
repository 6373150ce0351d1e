"""Two looks: for a modern terminal, and for the Linux console's 16 colours and small font."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from rich.cells import cell_len
from rich.segment import Segment
from rich.text import Text
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import Theme

from appliance.plain import printable

# Besides ASCII and Latin-1, what every console font has.
_CONSOLE_GLYPHS = "─│┌┐└┘├┤█░▒"
_STAND_INS = {
    "✓": "+",
    "✗": "x",
    "●": "*",
    "○": "-",
    "▶": ">",
    "…": "~",
    "–": "-",
    "Ł": "L",
    "ł": "l",
}


@dataclass(frozen=True)
class Look:
    on_console: bool
    background: str
    text: str
    bright: str
    faint: str
    accent: str
    good: str
    warning: str
    bad: str
    # The rest are backgrounds, of which the console has only the eight dark ones.
    bar: str
    cursor: str
    done: str
    active: str
    failed: str

    def theme(self) -> Theme:
        colours = {
            f"look-{name}": value for name, value in vars(self).items() if name != "on_console"
        }
        scrollbar = {
            f"scrollbar{part}{state}": colour
            for part, colour in (("", self.text), ("-background", self.bar))
            for state in ("", "-hover", "-active")
        }
        return Theme(
            "standin",
            primary=self.cursor,
            foreground=self.text,
            background=self.background,
            surface=self.background,
            variables=colours
            | scrollbar
            | {
                "footer-background": self.bar,
                "footer-key-foreground": self.warning,
                "footer-description-foreground": self.bright,
                "input-cursor-background": self.text,
                "input-cursor-foreground": self.background,
                "input-selection-foreground": self.bright,
                "input-selection-background": self.cursor,
            },
        )

    def lit(self, background: str) -> str:
        """The style of text on one of the backgrounds."""
        return f"{self.bright} on {background}"

    def name(self, name: str) -> str:
        """A person's name, in the forms of it that this terminal can draw."""
        forms = [form.replace("^", " ").strip() for form in name.split("=")]
        if self.on_console:
            spelt = (_spell_kana(form) for form in forms if form)
            return next((form for form in spelt if "?" not in for_console(form)), " ".join(forms))
        return "  ".join(filter(None, forms))


MODERN = Look(
    on_console=False,
    background="#11161c",
    text="#c9d1d9",
    bright="#ffffff",
    faint="#8593a2",
    accent="#6cc4ff",
    good="#5fd38d",
    warning="#ffd166",
    bad="#ff7b72",
    bar="#222d3a",
    cursor="#1f5f9e",
    done="#1d6b43",
    active="#8a6410",
    failed="#a52a2a",
)
# These are the console's own colours, so none is rounded to another.
CONSOLE = Look(
    on_console=True,
    background="#000000",
    text="#aaaaaa",
    bright="#ffffff",
    faint="#00aaaa",
    accent="#55ffff",
    good="#55ff55",
    warning="#ffff55",
    bad="#ff5555",
    bar="#0000aa",
    cursor="#00aaaa",
    done="#00aa00",
    active="#aa5500",
    failed="#aa0000",
)


def plain(*parts: str | tuple[str, str]) -> Text:
    """Each part is words, or words and a style. Neither markup nor escape codes count in them."""
    pairs = [(part, "") if isinstance(part, str) else part for part in parts]
    return Text.assemble(*((printable(words), style) for words, style in pairs))


def lines(*each: Text) -> Text:
    return Text("\n").join(each)


def fitted(text: Text, width: int) -> Text:
    text.truncate(max(width, 0), overflow="ellipsis", pad=True)
    return text


@lru_cache(maxsize=4096)
def for_console(text: str) -> str:
    """The same width, in characters that the console can draw."""
    return "".join(map(_console_char, text))


def _spell_kana(text: str) -> str:
    """Letter by letter, by their names in Unicode: ソウマ is SOUMA."""

    def spell(kana: re.Match[str]) -> str:
        return unicodedata.name(kana[0]).rpartition(" ")[2]

    return re.sub("[ぁ-ゖァ-ヺ]", spell, unicodedata.normalize("NFKC", text).replace("ー", "-"))


def _console_char(char: str) -> str:
    if char <= "\xff" or char in _CONSOLE_GLYPHS:
        return char
    if "▀" <= char <= "▐":
        return "█"
    bare = _STAND_INS.get(char) or unicodedata.normalize("NFD", char)[0]
    return (bare if bare.isascii() else "?") * cell_len(char)


class ConsoleFilter(LineFilter):
    """Catches what any widget draws, Textual's own too."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [segment._replace(text=for_console(segment.text)) for segment in segments]
