"""Looks for orders on the site's worklists."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from appliance.config.site import Service, check_modality
from appliance.control.requests import TypedSearch
from appliance.dicom.attributes import text
from appliance.dimse.worklist import find
from appliance.errors import InputError, PeerError, StandinError
from appliance.exam.order import Order
from appliance.exam.record import Entry, EntryKind, Recorder
from appliance.objects.worklist_query import build_query
from appliance.objects.worklist_replies import Match
from appliance.site_setup import Setup
from appliance.station.input_parsing import typed_dates, typed_text

ANY_MODALITY = "ANY"


class NoSuchOrder(StandinError):
    """The worklist answered, but has no order with the accession number that was asked for."""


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
    return keys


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
    setup: Setup, accessions: Sequence[str], object_type: str | None, record: Recorder
) -> list[Order]:
    """Returns the scheduled steps that have these accession numbers, on any date.

    It takes the steps for the device's modality. If an order has none, it takes all of that order's
    steps and records a warning. Raises NoSuchOrder if an accession number is not on the worklist.
    """
    modality = wanted_modality(setup, object_type)
    orders: list[Order] = []
    for accession in dict.fromkeys(accessions):
        search = Search(accession=accession, modality=modality)
        matches = _exact_matches(setup, search, record)
        if not matches and modality != ANY_MODALITY:
            matches = _exact_matches(setup, replace(search, modality=ANY_MODALITY), record)
        if not matches:
            raise NoSuchOrder(
                f"The worklist has no order with the accession number '{accession}'. "
                "`standin worklist --date any` shows what it has."
            )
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
    )
