"""Checks that a peer keeps to the protocol, in its answers and in its own calls."""

from appliance.checks.base import Findings, check, failure, passed, skipped, warning
from appliance.checks.context import _OWN_CALLS, CheckContext
from appliance.config.site import Service, Site
from appliance.dimse._survey import _proposal
from appliance.dimse.echo import echo
from appliance.dimse.upper._unreadable import UnreadableAnswer
from appliance.dimse.upper.association import associate
from appliance.errors import NoAssociation, PeerError
from appliance.exam.record import Entry, EntryKind, now
from appliance.plain import count

_CALLS_BACK = {Service.COMMIT, Service.QUERY}


@check(
    *("protocol", "Keeps to the protocol", "PS3.8 9.3 and PS3.7 D.3.3"),
    *Service,
    ask="Tell the peer's vendor, and ask the device's vendor whether the device puts up with it.",
    judges_record=True,
)
def protocol(context: CheckContext) -> Findings:
    """Warns of each oddity in the run's associations with the peer, in either direction.

    If the peer has accepted no association in this run, the check opens some of its own.
    """
    label, problem = context.link().label, None
    is_served = any(map(context.serves, Service))
    if is_served and not _associations(context, "A-ASSOCIATE-AC"):
        problem = _associate(context)
    oddities = _oddities(context)
    context.entries += [entry for entry in oddities if entry not in context.entries]
    yield from (warning(entry.text) for entry in oddities)
    accepted, calls = (_associations(context, f"A-ASSOCIATE-{end}") for end in ("AC", "RQ"))
    if isinstance(problem, UnreadableAnswer):
        yield failure(str(problem))
    elif oddities:
        return
    elif not accepted and not is_served:
        yield context.skipped_for(next(filter(context.ruled_out_by, Service)))
    elif not accepted:
        yield skipped(f"There was no association to judge. {problem}")
    elif context.ruled_out_by(_OWN_CALLS):
        yield context.skipped_for(Service.COMMIT)
    else:
        words = f"{label} kept to the protocol in {count(accepted + calls, 'association')}."
        if context.serves(Service.COMMIT) and not calls:
            words += " It did not call Standin in this run, so its own requests were not tested."
        yield passed(words)


def _associate(context: CheckContext) -> PeerError | None:
    """Opens an association for each service, and sends a C-ECHO. Returns the last error."""
    link, problem = context.link(), None
    for service in filter(context.serves, Service):
        try:
            with associate(link, _proposal(link, service)):
                pass
        except PeerError as error:
            problem = error
            if isinstance(error, NoAssociation) and not error.lasting:
                return error
    try:
        echo(link)
    except PeerError as error:
        return problem or error
    return problem


def _associations(context: CheckContext, pdu: str) -> int:
    """Counts the PDUs of this name that the peer has sent in the run."""
    received = (entry for entry in context.run.entries if entry.kind is EntryKind.RECEIVED)
    return sum(_is_about(context, entry) for entry in received if entry.message == pdu)


def _oddities(context: CheckContext) -> list[Entry]:
    """Returns the peer's oddities in this run, each once."""
    run, site = context.run, context.setup.site
    found = [entry for entry in run.entries if entry.is_oddity]
    # A call that no check asked for may be anyone's, so it counts only if it is surely a peer's.
    unasked = run.station.call_history.oddities_since(run.entries[0].time if run.entries else now())
    found += [
        entry for entry in unasked if any(_likeness(site, name, entry)[0] for name in site.peers)
    ]
    return list({entry.text: entry for entry in found if _is_about(context, entry)}.values())


def _is_about(context: CheckContext, entry: Entry) -> bool:
    site = context.setup.site
    if any(peer.label == entry.peer for peer in site.peers.values()):
        return entry.peer == site.peers[context.peer].label
    return context.peer == max(site.peers, key=lambda name: _likeness(site, name, entry))


def _likeness(site: Site, name: str, entry: Entry) -> tuple[bool, bool, bool, bool]:
    """Ranks a peer as the source of a call to us, whose AE title may itself be what is odd."""
    peer, (title, _, address) = site.peers[name], entry.peer.rpartition(" at ")
    calls_back = not _CALLS_BACK.isdisjoint(peer.services)
    return title == peer.ae_title, calls_back, address == peer.host, Service.COMMIT in peer.services
