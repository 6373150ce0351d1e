"""Asks a peer for storage commitment as the device would."""

from collections.abc import Callable, Sequence

from appliance.dicom.attributes import Attributes
from appliance.dimse import commit
from appliance.dimse.link import Link
from appliance.dimse.status import Status
from appliance.dimse.upper.association import associate
from appliance.dimse.upper.messages import Message
from appliance.dimse.upper.negotiation import offer


def ask_to_commit(
    link: Link,
    transaction: str,
    reports: commit.ReportReceiver,
    references: Callable[[str], Sequence[Attributes]],
    is_reported: Callable[[], bool],
) -> Status | None:
    """Sends the request, and keeps the association open for a moment in case the report uses it.

    Once the association is up, `references` is given our address as the peer sees it, and returns
    the instances to ask about. If there are none, nothing is sent and the result is None.
    """
    assert link.profile.commitment, "only a device with commitment asks for it"

    def on_report(event: Message) -> int:
        report = commit.read_report(event.data, event.context.syntax)
        return commit.accept_report(report, link.label, reports, link.record)

    proposal = offer(link, commit.COMMITMENT, link.profile.commitment.transfer_syntaxes)
    with associate(link, proposal, on_report) as association:
        if not (instances := references(association.local_address)):
            return None
        status = commit.request_commitment(association, transaction, instances)
        if status.is_done:
            association.hold(link.timeouts.commit_hold, until=is_reported)
    return status
