"""Applies a profile's rules, which pick from the known facts the attributes that a device sends."""

from typing import Any

from appliance.dicom.attributes import Attributes
from appliance.errors import InputError
from appliance.profiles.schema import Profile, Rule


def select(
    profile: Profile, modules: tuple[str, ...], facts: Attributes, *, complete: bool = True
) -> Attributes:
    """Returns the attributes of the profile's `modules`, with their values taken from `facts`.

    A type 3 attribute is left out if nothing is known about it, but is sent empty if its fact is
    "". If the facts are `complete`, a type 1 attribute without a value is a mistake in the profile,
    and raises InputError.
    """
    selected: Attributes = {}
    for keyword, rule in profile.rules(*modules).items():
        value = _value(keyword, rule, facts)
        if rule.items and value:
            items = (select(profile, (rule.items,), item, complete=complete) for item in value)
            value = [item for item in items if item] or None
        if complete and value in (None, "", []) and rule.type == 1:
            raise InputError(
                f"The profile '{profile.name}' requires {keyword}, and nothing gives it a value. "
                "Give its rule a `value`, a `from`, or another type."
            )
        if value not in (None, []) or rule.type == 2:
            selected[keyword] = ([] if rule.items else "") if value is None else value
    return selected


def _value(keyword: str, rule: Rule, facts: Attributes) -> Any:
    for source in rule.sources:
        if facts.get(source) not in (None, "", []):
            return facts[source]
    if rule.value is not None or rule.sources:
        return rule.value
    return facts.get(keyword)


def blank_query(profile: Profile, modules: tuple[str, ...]) -> Attributes:
    """Returns every attribute of the modules as an empty key, with one item per sequence."""
    return {
        keyword: [blank_query(profile, (rule.items,))] if rule.items else ""
        for keyword, rule in profile.rules(*modules).items()
    }
