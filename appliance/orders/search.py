"""Looks for orders on the site's worklists."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from appliance.config.site import Service, StationSettings, check_modality
from appliance.control.requests import TypedSearch
from appliance.dicom.attributes import text
from appliance.dimse.worklist import find
from appliance.errors import InputError, PeerError, StandinError
from appliance.exam.order import Order
from appliance.exam.record import Entry, EntryKind, Recorder
from appliance.objects.worklist_query import build_query
from appliance.objects.worklist_replies import Match
from appliance.plain import listed
from appliance.site_setup import Setup
from appliance.station.input_parsing import typed_dates, typed_text

ANY_MODALITY = "ANY"
_PROCEDURE_ID = "RequestedProcedureID"
# What a message calls each matching key that the operator can give.
_KEY_NAMES = {
    "ScheduledProcedureStepStartDate": "the date",
    "Modality": "the modality",
    "PatientID": "the patient ID",
    "PatientName": "the name",
    "AccessionNumber": "the accession number",
    _PROCEDURE_ID: "the procedure ID",
}
# For each matching key that the site file adds: what a message calls it, and its setting.
_STATION_KEYS = {
    "ScheduledStationAETitle": ("the station AE title", "worklist.this_station_only"),
    "ScheduledStationName": ("the station name", "worklist.station_name"),
}
# These tell the steps of one accession number apart where Requested Procedure ID is not known.
_STEP_KEYS = (
    "StudyInstanceUID",
    "ScheduledProcedureStepID",
    "ScheduledProcedureStepStartDate",
    "ScheduledProcedureStepStartTime",
    "RequestedProcedureDescription",
    "ScheduledProcedureStepDescription",
)


class NoSuchOrder(StandinError):
    """The worklist answered, but has no order with the numbers that were asked for."""


@dataclass(frozen=True)
class Search:
    """What to look for on the worklist.

    An empty field matches every order. `date` is a DICOM date or range, and text may hold * and ?.
    """

    date: str = ""
    patient_id: str = ""
    patient_name: str = ""
    accession: str = ""
    procedure_id: str = ""
    # Where the modality or the limit is None, the site file and the device decide.
    modality: str | None = None
    limit: int | None = None
    # Whether to ask for every station's orders, even if the site file limits them to this one's.
    any_station: bool = False


@dataclass
class Listing:
    """The combined answers of all worklist peers to one search."""

    matches: list[Match] = field(default_factory=list)
    # Whether a peer had more matches than the limit.
    cut: bool = False
    # The errors of the peers that failed. The other peers' orders are still listed.
    failures: list[PeerError] = field(default_factory=list)


def wanted_modality(setup: Setup, object_type: str | None = None) -> str:
    """Returns the modality to ask the worklist for, or ANY_MODALITY.

    The site file decides first. Otherwise it is the modality of the object, by default the device's
    first, unless the device asks for every modality.
    """
    profile = setup.profile
    if setup.site.worklist.modality:
        return setup.site.worklist.modality
    if profile.worklist and profile.worklist.any_modality:
        return ANY_MODALITY
    return profile.objects[object_type or next(iter(profile.objects))].modality


def device_keys(setup: Setup, search: Search) -> dict[str, str]:
    """Returns the search's matching keys by keyword, with those that the site and device add."""
    site, worklist = setup.site, setup.profile.worklist
    modality = search.modality or wanted_modality(setup)
    keys = {
        "ScheduledProcedureStepStartDate": search.date,
        "Modality": "" if modality == ANY_MODALITY else modality,
        "ScheduledStationAETitle": site.station.ae_title if site.worklist.this_station_only else "",
        "PatientID": search.patient_id,
        "PatientName": search.patient_name,
        "AccessionNumber": search.accession,
        "RequestedProcedureID": search.procedure_id,
    }
    if worklist and "ScheduledStationName" in worklist.matching_keys:
        keys["ScheduledStationName"] = site.worklist.station_name
    if search.any_station:
        keys |= {keyword: "" for keyword in keys if keyword in _STATION_KEYS}
    return keys


def search_limits(setup: Setup, search: Search) -> list[str]:
    """Returns a phrase for each key that limits the search, such as "the modality CR"."""
    keys = {key: value for key, value in device_keys(setup, search).items() if value.strip("*")}
    return [f"{name} {keys[key]}" for key, name in _KEY_NAMES.items() if key in keys] + [
        f"{name} {keys[key]} ({setting})"
        for key, (name, setting) in _STATION_KEYS.items()
        if key in keys
    ]


def empty_list_advice(setup: Setup, search: Search) -> str:
    """Says what limited a search that found nothing, and gives a wider one if there is any."""
    if limits := search_limits(setup, search):
        return f"The search was limited to {listed(limits)}. {_widest_search(setup)}"
    peers = listed(setup.site.peers[name].label for name in setup.peers_for(Service.WORKLIST))
    return (
        f"Nothing limited the search, so {peers} has no orders, or gives none to the AE title "
        f"'{setup.site.station.ae_title}', or gives none unless a date or a modality is named. "
        "Ask its administrator to schedule a test order for that AE title."
    )


def _widest_search(setup: Setup) -> str:
    command = "standin worklist --date any --modality any"
    if search_limits(setup, Search(modality=ANY_MODALITY)):
        command += " --any-station"
    # `Setup.with_worklist` puts the default device in the place of one that has no worklist.
    if setup.profile.name == StationSettings().device != setup.site.station.device.lower():
        command += " --any-device"
    return f"`{command}` asks for every order."


def search_worklist(setup: Setup, search: Search, record: Recorder) -> Listing:
    """Queries every worklist peer. A peer's error goes into the listing, and is not raised."""
    peers, worklist = setup.required_peers(Service.WORKLIST), setup.profile.worklist
    assert worklist, "required_peers has checked"
    site, keys = setup.site, device_keys(setup, search)
    query = build_query(setup.profile, worklist, keys, site.station.charset)
    for warning in query.warnings:
        record(Entry(EntryKind.WARNING, f"In the query, {warning}"))
    about = ", ".join(f"{key} {value}" for key, value in keys.items() if value) or "all orders"
    listing, limit = Listing(), search.limit or site.worklist.limit
    for name in peers:
        try:
            found = find(setup.link(name, record), worklist, query, about, limit)
        except PeerError as error:
            listing.failures.append(error)
        else:
            listing.matches += found.matches
            listing.cut |= found.cut
    return listing


def match_warnings(match: Match) -> list[Entry]:
    """Returns the match's warnings as entries for the record, each naming the order."""
    name = match.orders[0].accession or match.orders[0].text("PatientID") or "without a number"
    return [Entry(EntryKind.WARNING, f"Order {name}: {warning}.") for warning in match.warnings]


def orders_by_accession(
    setup: Setup,
    accessions: Sequence[str],
    object_type: str | None,
    record: Recorder,
    procedure_ids: Sequence[str] = (),
) -> list[Order]:
    """Returns the scheduled steps that have these accession numbers, on any date.

    Of an accession number that has any of the `procedure_ids`, it takes only those requested
    procedures. It takes the steps for the device's modality. If an order has none, it takes all of
    that order's steps and records a warning. Raises NoSuchOrder if an accession number or a
    procedure ID is not on the worklist.
    """
    modality = wanted_modality(setup, object_type)
    found = {
        accession: _matches_of(setup, Search(accession=accession, modality=modality), record)
        for accession in dict.fromkeys(accessions)
    }
    if procedure_ids:
        found = _chosen_procedures(setup, found, procedure_ids, modality, record)
    orders: list[Order] = []
    for accession, matches in found.items():
        steps = [order for match in matches for order in match.orders]
        suited = [order for order in steps if modality in (ANY_MODALITY, order.text("Modality"))]
        if not suited:
            words = (
                f"Order {accession} is for {steps[0].text('Modality') or 'no modality'}. "
                f"A real device that asks for {modality} would not see it."
            )
            record(Entry(EntryKind.WARNING, words))
        for match in matches:
            for warning in match_warnings(match):
                record(warning)
        for order in suited or steps:
            if order not in orders:
                orders.append(order)
    return orders


def _matches_of(setup: Setup, search: Search, record: Recorder) -> list[Match]:
    """Returns an accession number's matches for the search's modality, or else for any."""
    widest = replace(search, modality=ANY_MODALITY)
    for each in dict.fromkeys((search, widest)):
        if matches := _exact_matches(setup, each, record):
            return matches
    limits = search_limits(setup, replace(widest, accession=""))
    among = f" for {listed(limits)}" if limits else ""
    raise NoSuchOrder(
        f"The worklist has no order with the accession number '{search.accession}'{among}. "
        + _widest_search(setup)
    )


def _chosen_procedures(
    setup: Setup,
    found: dict[str, list[Match]],
    wanted: Sequence[str],
    modality: str,
    record: Recorder,
) -> dict[str, list[Match]]:
    """Narrows each accession number's matches to the `wanted` procedures, if it has any of them."""
    named = {number: _with_ids(setup, number, found[number], record) for number in found}
    known = {name for pairs in named.values() for name, _ in pairs}
    if not known.issuperset(wanted) and modality != ANY_MODALITY:
        # The procedure may be for another modality than the device asks for.
        for number in found:
            matches = _exact_matches(setup, Search(accession=number, modality=ANY_MODALITY), record)
            named[number] = _with_ids(setup, number, matches, record) or named[number]
    pairs = [pair for number in named for pair in named[number]]
    if missing := [name for name in wanted if name not in dict(pairs)]:
        about = {name: match.orders[0].description for name, match in pairs if name}
        choices = (f"{name} ({about[name]})" if about[name] else name for name in sorted(about))
        advice = "The RIS gives no Requested Procedure ID there, so leave --procedure-id out."
        raise NoSuchOrder(
            f"The worklist has no requested procedure '{missing[0]}' under the accession number "
            f"{' or '.join(found)}. {f'It has {listed(choices)}.' if about else advice}"
        )
    return {
        number: [match for name, match in named[number] if name in wanted] or found[number]
        for number in found
    }


def _with_ids(
    setup: Setup, accession: str, matches: Sequence[Match], record: Recorder
) -> list[tuple[str, Match]]:
    """Pairs each match with its Requested Procedure ID.

    The query of a device that does not ask for that ID stays as it is, and so do its orders. The
    IDs then come from a second query, which Standin makes as itself.
    """
    profile = setup.profile
    assert profile.worklist, "the matches came from its query"
    if _PROCEDURE_ID in profile.rules(*profile.worklist.return_keys):
        return [(match.orders[0].text(_PROCEDURE_ID), match) for match in matches]
    words = "This device does not ask for Requested Procedure ID, so Standin asks for it as itself."
    record(Entry(EntryKind.NOTE, words))
    itself = Setup(setup.site, profile.model_copy(update={"worklist": None})).with_worklist()
    search = Search(accession=accession, modality=ANY_MODALITY, any_station=True)
    steps = [order for match in _exact_matches(itself, search, record) for order in match.orders]
    return [
        (step.text(_PROCEDURE_ID), match)
        for match in matches
        for step in steps
        if _is_same_step(match.orders[0], step)
    ]


def _is_same_step(order: Order, other: Order) -> bool:
    # Other text than ASCII may be decoded differently, if only one query names a character set.
    pairs = ((order.text(key), other.text(key)) for key in _STEP_KEYS if key in order.attributes)
    return all(ours == theirs or not theirs.isascii() for ours, theirs in pairs)


def _exact_matches(setup: Setup, search: Search, record: Recorder) -> list[Match]:
    """Returns the matches that have exactly the search's accession number.

    Some servers ignore the accession number as a matching key, so we compare it ourselves.
    """
    listing = search_worklist(setup, search, record)
    matches = [
        match
        for match in listing.matches
        if search.accession in (text(match.received, "AccessionNumber"), match.orders[0].accession)
    ]
    if listing.failures and not matches:
        raise listing.failures[0]
    for failure in listing.failures:
        record(Entry(EntryKind.WARNING, str(failure)))
    return matches


def typed_search(typed: TypedSearch) -> Search:
    """Returns the search that the user typed, or raises InputError.

    With no date, a search for a patient or an order covers any day, and any other covers today.
    """
    narrow = typed.patient_id or typed.patient_name or typed.accession or typed.procedure_id
    try:
        modality = check_modality(typed.modality.strip()) if typed.modality else None
    except ValueError as error:
        raise InputError(f"The modality {error}") from error
    return Search(
        typed_dates(typed.date if typed.date is not None else "any" if narrow else "today"),
        typed_text(typed.patient_id, "patient's ID"),
        typed_text(typed.patient_name, "patient's name"),
        typed_text(typed.accession, "accession number"),
        typed_text(typed.procedure_id, "procedure ID"),
        modality,
        typed.limit,
        typed.any_station,
    )
