"""Chooses the character sets that the checks try, and a test name for each."""

import re

from appliance.dicom.charsets import holds
from appliance.site_setup import Setup

# Each character set is tested with the first of these names that it can encode.
# In JIS, 秋 contains the byte for "=", and 本 contains the byte for "\".
_JAPANESE_NAMES = (
    "Żółć Ωμέγα=試験^秋本",
    "ﾃｽﾄ=試験^秋本=しけん^あきもと",
    "Kanji=試験^秋本=しけん^あきもと",
    "ﾃｽﾄ ｶﾅ",
)
_OTHER_NAMES = ("Żółć Ωμέγα", "Zoë Åsa Müller", "Żółć", "Ωμέγα", "Проба")
PLAIN_NAME = "Test"
_JAPANESE_TERM = re.compile(r"IR (13|87|159)\b")


def device_charsets(setup: Setup) -> tuple[str, ...]:
    """Returns the character sets in which the device writes, as the site has set it up."""
    forced = setup.site.station.charset
    return setup.profile.charsets if forced is None else (forced,)


def tried_charsets(setup: Setup) -> list[str]:
    """Returns those of the device's character sets that the site wants to have tried.

    Unless the site file lists them, that is all but the Japanese ones. A device that has no other
    set than those and the default repertoire can only be meant for Japanese.
    """
    offered, wanted = device_charsets(setup), setup.site.check.charsets
    if wanted is not None:
        return [charset for charset in offered if charset in wanted]
    others = [charset for charset in offered if not _JAPANESE_TERM.search(charset)]
    return others if any(others) else list(offered)


def name_in(setup: Setup, charset: str) -> str:
    """Returns a given name that needs the character set. Only a Japanese site gets kanji."""
    used = (*tried_charsets(setup), *(setup.site.check.charsets or ()))
    names = (*(_JAPANESE_NAMES if any(map(_JAPANESE_TERM.search, used)) else ()), *_OTHER_NAMES)
    return next((name for name in names if all(holds(charset, char) for char in name)), PLAIN_NAME)
