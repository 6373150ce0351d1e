"""The screen's colours and characters, and helpers that build its text.

There are two looks: one for a modern terminal, and one for the Linux console, which has 16 colours
and a font with few characters.
"""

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

# The characters that every console font has, besides ASCII and Latin-1.
_CONSOLE_GLYPHS = "─│┌┐└┘├┤█░▒"
# What the console draws in place of characters that its font may lack.
_SUBSTITUTES = {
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
    """The colours for one kind of terminal, each named for its use."""

    on_console: bool
    background: str
    text: str
    bright: str
    faint: str
    accent: str
    good: str
    warning: str
    bad: str
    # The remaining colours are backgrounds. For those, the console has only its eight dark colours.
    bar: str
    cursor: str
    done: str
    active: str
    failed: str

    def theme(self) -> Theme:
        """Returns the Textual theme, which gives the style sheet each colour as `$look-NAME`."""
        colours = {
            f"look-{name}": value for name, value in vars(self).items() if name != "on_console"
        }
        scrollbar = {
            f"scrollbar{part}{state}": colour
            for part, colour in (("", self.text), ("-background", self.bar))
            for state in ("", "-hover", "-active")
        }
        widgets = {
            "footer-background": self.bar,
            "footer-key-foreground": self.warning,
            "footer-description-foreground": self.bright,
            "input-cursor-background": self.text,
            "input-cursor-foreground": self.background,
            "input-selection-foreground": self.bright,
            "input-selection-background": self.cursor,
        }
        return Theme(
            "standin",
            primary=self.cursor,
            foreground=self.text,
            background=self.background,
            surface=self.background,
            variables=colours | scrollbar | widgets,
        )

    def lit(self, background: str) -> str:
        """Returns the style of bright text on `background`."""
        return f"{self.bright} on {background}"

    def name(self, name: str) -> str:
        """Returns a DICOM person name for display, without its carets.

        A modern terminal gets every component group (PS3.5 6.2.1). The console gets the first group
        that it can draw, if there is one, with kana spelt in Latin letters.
        """
        groups = [group.replace("^", " ").strip() for group in name.split("=")]
        if self.on_console:
            spelt = (_spell_kana(group) for group in groups if group)
            drawable = (group for group in spelt if "?" not in for_console(group))
            return next(drawable, " ".join(groups))
        return "  ".join(filter(None, groups))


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
# These are exactly the console's colours, so none is rounded to a different colour.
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
    """Returns a Text made of parts, each a string or a (string, style) pair.

    Markup and escape codes in the strings have no effect.
    """
    pairs = [(part, "") if isinstance(part, str) else part for part in parts]
    return Text.assemble(*((printable(words), style) for words, style in pairs))


def lines(*each: Text) -> Text:
    """Joins texts with line breaks."""
    return Text("\n").join(each)


def fitted(text: Text, width: int) -> Text:
    """Pads `text` to `width`, or cuts it with an ellipsis. Changes it in place and returns it."""
    text.truncate(max(width, 0), overflow="ellipsis", pad=True)
    return text


@lru_cache(maxsize=4096)
def for_console(text: str) -> str:
    """Returns `text` in characters that the console can draw, at the same width."""
    return "".join(map(_console_char, text))


def _spell_kana(text: str) -> str:
    """Spells kana in Latin letters, one by one, from their Unicode names: ソウマ is SOUMA."""

    def spell(kana: re.Match[str]) -> str:
        return unicodedata.name(kana[0]).rpartition(" ")[2]

    return re.sub("[ぁ-ゖァ-ヺ]", spell, unicodedata.normalize("NFKC", text).replace("ー", "-"))


def _console_char(char: str) -> str:
    if char <= "\xff" or char in _CONSOLE_GLYPHS:
        return char
    if "▀" <= char <= "▐":
        return "█"
    bare = _SUBSTITUTES.get(char) or unicodedata.normalize("NFD", char)[0]
    return (bare if bare.isascii() else "?") * cell_len(char)


class ConsoleFilter(LineFilter):
    """Applies `for_console` to all that is drawn, including Textual's own widgets."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [segment._replace(text=for_console(segment.text)) for segment in segments]
