"""The station's listening port. It accepts C-ECHO and commitment reports, and nothing else."""

from collections.abc import Callable
from functools import partial

from pydicom.uid import ExplicitVRBigEndian, ExplicitVRLittleEndian, ImplicitVRLittleEndian
from pynetdicom import AE, evt

from appliance.config.fields import Timeouts
from appliance.config.site import CallerPolicy, Site, endpoint
from appliance.dicom.terms import uid_name
from appliance.dimse._call_history import CallHistory
from appliance.dimse.commit import COMMITMENT, ReportReceiver, accept_report, read_report
from appliance.dimse.echo import VERIFICATION
from appliance.dimse.status import SUCCESS, Status
from appliance.dimse.upper._caller import proposed_names, why_refused
from appliance.dimse.upper.acceptor import describe_tls, watch_oddities
from appliance.dimse.upper.admission import Admit
from appliance.dimse.upper.server import Server, reject
from appliance.dimse.upper.trace_details import association_lines, message_detail
from appliance.errors import StandinError
from appliance.exam.record import Detail, Entry, EntryKind, Recorder, oddity
from appliance.profiles.schema import Profile

MOST_ASSOCIATIONS = 32
# In bytes: enough for a commitment report on 50,000 images.
LONGEST_MESSAGE = 8_000_000

_ANY_SYNTAX = [ImplicitVRLittleEndian, ExplicitVRLittleEndian, ExplicitVRBigEndian]
# Reasons in an A-ASSOCIATE-RJ (PS3.8 table 9-21).
_NO_REASON, _CALLING_AE_UNKNOWN, _CALLED_AE_UNKNOWN = 1, 3, 7


def listen(
    site: Site,
    profile: Profile,
    timeouts: Timeouts,
    address: str,
    reports: ReportReceiver,
    record: Recorder,
    most_associations: int = MOST_ASSOCIATIONS,
    history: CallHistory | None = None,
    awaits_report: Callable[[], bool] = lambda: False,
) -> Server:
    """Starts listening on the station's port, and passes commitment reports to `reports`.

    `record` gets the entries of calls that belong to no exam, and `history` keeps the troubled
    ones. A device without commitment takes a report only while `awaits_report` returns true, since
    the request may have been sent while the station was another device.
    """
    if ":" in address and not profile.association.ipv6:
        place = endpoint(address, site.station.port)
        raise StandinError(f"Cannot listen on {place}: the device '{profile.name}' has only IPv4.")
    ae = AE(site.station.ae_title)
    ae.maximum_pdu_size = profile.association.max_pdu
    ae.maximum_associations = most_associations
    ae.implementation_class_uid = profile.identity.implementation_class_uid
    ae.implementation_version_name = profile.identity.implementation_version_name
    ae.add_supported_context(VERIFICATION, _ANY_SYNTAX)
    syntaxes = profile.commitment.transfer_syntaxes if profile.commitment else _ANY_SYNTAX
    ae.add_supported_context(COMMITMENT, list(syntaxes), scu_role=True, scp_role=True)

    calls = history or CallHistory()

    def takes_reports() -> bool:
        return bool(profile.commitment) or awaits_report()

    def on_request(event: evt.Event) -> None:
        _Call(site, reports, record, calls, event).screen(event, takes_reports)

    def on_refusal(caller: str, words: str) -> None:
        calls.add_refusal(caller, f"the caller at {caller}", words)
        record(refusal_entry(caller, words))

    return Server(
        ae,
        address,
        site.station.port,
        timeouts.listener,
        [(evt.EVT_REQUESTED, on_request)],
        admit=admission(site, timeouts),
        on_refusal=on_refusal,
        longest_message=LONGEST_MESSAGE,
        on_hang_up=lambda caller: record(hang_up_entry(caller)),
    )


def refusal_entry(address: str, words: str) -> Entry:
    """Returns the entry for a call that was turned away. `words` say why."""
    return Entry(EntryKind.WARNING, f"Turned away the caller at {address}: {words}", address)


def hang_up_entry(address: str) -> Entry:
    """Returns the entry for a caller that sent nothing. Port monitors do, so it is no warning."""
    return Entry(EntryKind.NOTE, f"The caller at {address} hung up without a request.", address)


def admission(site: Site, timeouts: Timeouts) -> Admit | None:
    """Returns the function that secures a caller's connection, or None if listener.tls is off."""
    if not site.listener.tls:
        return None
    from appliance.dimse.tls.incoming import admit

    return partial(admit, site.tls, timeouts.listener)


class _Call:
    """One incoming association: decides whether to accept it, then answers and records it."""

    def __init__(
        self,
        site: Site,
        reports: ReportReceiver,
        record: Recorder,
        history: CallHistory,
        event: evt.Event,
    ) -> None:
        self._site, self._reports, self._history = site, reports, history
        self._station_record = record
        self._address = str(event.assoc.requestor.address)
        request = event.assoc.requestor.primitive
        assert request, "the event is the arrival of a request"
        self._request = request
        self._label = f"{self._request.calling_ae_title} at {self._address}"
        # Entries are held back at first, since only a report shows which exam the call belongs to.
        self._record: Recorder | None = None
        self._held: list[Entry] = []

    def screen(self, event: evt.Event, takes_reports: Callable[[], bool]) -> None:
        """Rejects the association request, or limits it to the services this caller may use."""
        if tls := describe_tls(event):
            self._note(EntryKind.NOTE, f"{self._label} speaks {tls}.")
        contexts = self._request.presentation_context_definition_list
        proposed = list(dict.fromkeys(str(context.abstract_syntax) for context in contexts))
        names = proposed_names(proposed)
        about = f"to {self._request.called_ae_title}, for {names}"
        detail = partial(association_lines, self._request)
        self._note(EntryKind.RECEIVED, about, "A-ASSOCIATE-RQ", detail=detail)
        watch_oddities(event, lambda words: self._add(oddity(self._label, words)))

        allowed = {VERIFICATION}
        if COMMITMENT in proposed and takes_reports():
            allowed.add(COMMITMENT)
        for policy, reason, words in self._title_problems():
            if policy is not CallerPolicy.ACCEPT:
                allowed &= {COMMITMENT} if policy is CallerPolicy.REPORTS_ONLY else set()
                if allowed.isdisjoint(proposed):
                    return self._reject(event, reason, words)
        if allowed.isdisjoint(proposed):
            return self._reject(event, _NO_REASON, f"this device does not take {names}")

        acceptor = event.assoc.acceptor
        acceptor.supported_contexts = [
            context for context in acceptor.supported_contexts if context.abstract_syntax in allowed
        ]
        event.assoc.bind(evt.EVT_C_ECHO, self._on_echo)
        event.assoc.bind(evt.EVT_N_EVENT_REPORT, self._on_report)
        event.assoc.bind(evt.EVT_ACCEPTED, self._on_accepted)
        for end in (evt.EVT_RELEASED, evt.EVT_ABORTED, evt.EVT_REJECTED):
            event.assoc.bind(end, self._on_end)
        return None

    def _title_problems(self) -> list[tuple[CallerPolicy, int, str]]:
        """Returns the site's policy, reject reason and explanation for each wrong AE title."""
        site, problems = self._site, []
        known = {peer.ae_title for peer in site.peers.values()} | {*site.listener.known_callers}
        if self._request.called_ae_title != site.station.ae_title:
            words = (
                f"it called '{self._request.called_ae_title}', and this station is "
                f"'{site.station.ae_title}' (see listener.wrong_called_ae)"
            )
            problems.append((site.listener.wrong_called_ae, _CALLED_AE_UNKNOWN, words))
        if self._request.calling_ae_title not in known:
            words = "it is neither a peer nor in listener.known_callers"
            problems.append((site.listener.unknown_calling_ae, _CALLING_AE_UNKNOWN, words))
        return problems

    def _reject(self, event: evt.Event, reason: int, words: str) -> None:
        self._record_to(self._general_record)
        self._note(EntryKind.SENT, f"result 1, source 1, reason {reason}", "A-ASSOCIATE-RJ")
        self._turn_away(self._label, f"{words}.")
        reject(event, 1, 1, reason)

    def _turn_away(self, what: str, why: str) -> None:
        self._history.add_refusal(self._address, what, why)
        self._note(EntryKind.WARNING, f"Turned away {what}: {why}")

    def _on_echo(self, event: evt.Event) -> int:
        self._record_to(self._record or self._general_record)
        self._note(EntryKind.RECEIVED, "verification", "C-ECHO-RQ")
        self._note(EntryKind.SENT, str(Status(SUCCESS)), "C-ECHO-RSP", SUCCESS)
        return SUCCESS

    def _on_report(self, event: evt.Event) -> tuple[int, None]:
        information = getattr(event.request, "EventInformation", None)
        data, syntax = information.getvalue() if information else b"", event.context.transfer_syntax
        report = read_report(data, syntax)
        transaction = self._reports.transaction(report.transaction)
        record = transaction.record if transaction else self._general_record
        self._record_to(record)
        detail = message_detail(b"", data, syntax)
        self._note(EntryKind.RECEIVED, uid_name(COMMITMENT), "N-EVENT-REPORT-RQ", None, detail)
        if transaction:
            for problem in self._deviations(event, transaction.called_ae):
                words = f"{self._label} {problem}. Its report is taken, but a device may refuse it."
                self._note(EntryKind.WARNING, words)
        code = accept_report(report, self._label, self._reports, record)
        self._note(EntryKind.SENT, str(Status(code)), "N-EVENT-REPORT-RSP", code)
        return code, None

    def _deviations(self, event: evt.Event, called_ae: str) -> list[str]:
        """Describes how the report's association departs from what a device would expect."""
        role = event.assoc.requestor.role_selection.get(COMMITMENT)  # type: ignore[call-overload]
        ours, called = self._site.station.ae_title, self._request.called_ae_title
        calling = self._request.calling_ae_title
        deviations = {
            "did not propose the SCP role, as PS3.4 J.3.3 asks": not (role and role.scp_role),
            f"reported on a request made to '{called_ae}'": calling != called_ae,
            f"called '{called}' instead of '{ours}'": called != ours,
        }
        return [words for words, applies in deviations.items() if applies]

    def _on_accepted(self, event: evt.Event) -> None:
        contexts = event.assoc.accepted_contexts + event.assoc.rejected_contexts
        detail = partial(association_lines, event.assoc.acceptor.primitive, contexts)
        self._note(EntryKind.SENT, "accepted", "A-ASSOCIATE-AC", detail=detail)
        accepted = {context.abstract_syntax for context in event.assoc.accepted_contexts}
        proposed = {context.abstract_syntax for context in contexts}
        # The server itself reports a call of which nothing is accepted.
        if accepted and COMMITMENT in proposed - accepted:
            why = why_refused(event.assoc, COMMITMENT)
            self._turn_away(f"the commitment context of {self._label}", why)

    def _on_end(self, event: evt.Event) -> None:
        self._record_to(self._record or self._general_record)
        if event.event is evt.EVT_RELEASED:
            self._note(EntryKind.RECEIVED, "release", "A-RELEASE-RQ")
            self._note(EntryKind.SENT, "released", "A-RELEASE-RP")
        elif event.event is evt.EVT_REJECTED:
            self._note(EntryKind.SENT, "result 2, source 3, reason 2", "A-ASSOCIATE-RJ")
        else:
            self._note(EntryKind.RECEIVED, "aborted or cut off", "A-ABORT")

    def _note(
        self,
        kind: EntryKind,
        text: str,
        message: str = "",
        status: int | None = None,
        detail: Detail | None = None,
    ) -> None:
        self._add(Entry(kind, text, self._label, message, status, detail=detail))

    def _add(self, entry: Entry) -> None:
        (self._record or self._held.append)(entry)

    def _general_record(self, entry: Entry) -> None:
        """Records an entry that belongs to no exam."""
        if entry.is_oddity:
            self._history.add_oddity(entry)
        self._station_record(entry)

    def _record_to(self, record: Recorder) -> None:
        """Passes the entries that were held back, and all later ones, to `record`."""
        self._record = record
        while self._held:
            record(self._held.pop(0))
