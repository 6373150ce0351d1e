"""Says which attribute, and so which setting, a printer's refusal or warning is about."""

from collections.abc import Sequence

from appliance.dimse.status import Status
from appliance.objects.film import FilmPlan, setting_of
from appliance.plain import listed

# The statuses that are about single attributes (PS3.7 annex C).
ABOUT_ATTRIBUTES = (0x0105, 0x0106, 0x0107, 0x0116, 0x0120, 0x0121)
_MISSING = 0x0120
STATUS_KEYS = ("PrinterStatus", "PrinterStatusInfo")


def request_advice(status: Status, plan: FilmPlan, sent: Sequence[str], private: str) -> str:
    """Returns advice on the status of an N-CREATE or N-SET with the keywords in `sent`.

    `private` is the site file's table that adds private elements to the request, if one does.
    """
    if status.attributes:
        settings = [f"print.{name}" for name in map(setting_of, status.attributes) if name]
        if private and any(name.startswith("(") for name in status.attributes):
            settings.append(private)
        if settings:
            return f"Check {listed(settings)} in the site file."
        return "No setting under [print] changes that. Show its vendor this message."
    if status.code not in ABOUT_ATTRIBUTES:
        return "" if status.is_warning else "Look at its log, and check the settings under [print]."
    if status.code == _MISSING or not sent:
        return "It does not say which attribute. Look at its log, and set that under [print]."
    own = [f"{keyword} (print.{setting_of(keyword)})" for keyword in sent if keyword in plan.given]
    own += [f"private elements ({private})"] if private else []
    others = [keyword for keyword in sent if keyword not in plan.given]
    words = ["It does not say which attribute."]
    if own:
        words.append(f"The site file sets {listed(own)}: check that first.")
    if others:
        has_settings = any(map(setting_of, others))
        more = ", most of which [print] can set" if has_settings else ""
        words.append(f"The device {'also ' if own else ''}sends {listed(others)}{more}.")
    return " ".join(words)


def status_advice(status: Status, asked: Sequence[str]) -> str:
    """Returns the attributes that may have caused an N-GET's status, unless it names them."""
    if status.attributes or status.code not in ABOUT_ATTRIBUTES:
        return ""
    suspects = [name for name in asked if name not in STATUS_KEYS] or asked
    return f"It does not say which attribute. The device asks for {listed(suspects)}."
