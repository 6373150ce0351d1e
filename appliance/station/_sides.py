"""Finds the sides of the body that the text of an order names."""

import re
import unicodedata

# Whole words in English, German, French, Spanish, Italian and Portuguese, without their accents.
_LEFT = (
    "left|lt|lft|l|links|li|linke[mnrs]?|gauches?|izquierd[ao]s?|izq|izd[ao]"
    "|sinistr[ao]|esquerd[ao]"
)
_RIGHT = "right|rt|r|rechts|re|rechte[mnrs]?|droite?s?|derech[ao]s?|dch[ao]|destr[ao]|direit[ao]"
_BOTH = (
    r"both|bilat\w*|bil|b/l|beide[mnr]?|beidseit\w+|bds|amb[ao]s|deux (?:mains|poignets|carotides)"
)
# Some abbreviations are also common words, so they count only after a part in their language.
_FRENCH, _SPANISH = "(?:main|poignet|doigt|carotide)", "(?:mano|muneca|dedo|carotida)"
_SIDES = {
    "L": re.compile(rf"\b(?:{_LEFT}|{_FRENCH}\W+g)\b|\blinkerhand|左"),
    "R": re.compile(rf"\b(?:{_RIGHT}|{_FRENCH}\W+(?:d|dte?)|{_SPANISH}\W+der)\b|\brechterhand|右"),
}
_BOTH_SIDES = re.compile(rf"\b(?:{_BOTH})\b|両")
# Phrases that hold such a word, and name no side.
_NO_SIDE = re.compile(
    "|".join(
        (
            # "Rule out", "related to", French articles, "re-check" and "Re:".
            r"\br[/.][ot]\b|\b[ld]['’]|\bre[-:]",
            # The lumbar spine, a lateral view, and codes such as R-10206.
            r"\bl[- ]spine|\b(?:ap|pa) ?[/&+] ?l\b|\b[lr]-\d{3}",
            r"\b(?:left|right)[- ](?:handed|hand dominant|away|now|angle|over)\b|[左右]利き",
            r"\b(?:both|beiden?|amb[ao]s) (?:views|planes|projections|ebenen|proyecciones)",
        )
    )
)


def folded(text: str) -> str:
    """Returns the text in lower case, without accents, and with a space between joined words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", unicodedata.normalize("NFKC", text))
    letters = unicodedata.normalize("NFD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def sides_in(text: str) -> list[str]:
    """Returns "L" and "R" for the sides that the text names, in the sequence that it names them."""
    text = _NO_SIDE.sub(" ", folded(text))
    if _BOTH_SIDES.search(text):
        return list(_SIDES)
    places = {side: hit.start() for side, words in _SIDES.items() if (hit := words.search(text))}
    return sorted(places, key=places.__getitem__)
