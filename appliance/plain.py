"""Helpers that word messages: counts, lists, sizes, and suggestions for misspelt names."""

import difflib
import unicodedata
from collections.abc import Iterable

# Controls, format marks such as the right-to-left override, surrogates and line separators.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def printable(text: str) -> str:
    """Escape the characters that a terminal or a log reader would obey instead of show.

    A byte of a file name that is not UTF-8 is shown as that byte, such as \\xe9.
    """
    if text.isprintable():
        return text
    return "".join(
        _escaped(char) if unicodedata.category(char) in _UNPRINTABLE else char for char in text
    )


def _escaped(char: str) -> str:
    # Python holds such a byte as a surrogate (PEP 383).
    return f"\\x{ord(char) & 0xFF:02x}" if "\udc80" <= char <= "\udcff" else ascii(char)[1:-1]


def count(number: int, noun: str) -> str:
    """Return the number and its noun, as in "1 image" or "2 images"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(words: Iterable[str]) -> str:
    """Join words as in a sentence: "a, b and c"."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def size(number: int) -> str:
    """Return a number of bytes in kB, MB or GB, with one decimal."""
    for unit, scale in (("GB", 1e9), ("MB", 1e6)):
        if number >= scale:
            return f"{number / scale:.1f} {unit}"
    return f"{number / 1e3:.1f} kB"


def seconds(duration: float) -> str:
    """Return a duration with its unit, as in "1.5 s"."""
    return f"{duration:g} s"


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice most like `word`, ignoring case, or None if no choice is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return advice for a word that is not among the choices: the closest, or else all of them."""
    known = list(choices)
    match = closest(word, known)
    return f"Did you mean '{match}'?" if match else f"Choose from: {', '.join(known)}."
