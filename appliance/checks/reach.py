"""Checks that a peer accepts associations from the device."""

from appliance.checks.base import Findings, check, failure, passed, warning
from appliance.checks.context import CheckContext
from appliance.config.site import Service
from appliance.dimse.commit import COMMITMENT
from appliance.dimse.echo import echo
from appliance.dimse.link import Link
from appliance.dimse.printing import GRAYSCALE_PRINT
from appliance.dimse.retrieval import FIND, PLAIN_SYNTAXES
from appliance.dimse.upper.association import associate
from appliance.dimse.upper.negotiation import Proposal, offer
from appliance.dimse.worklist import WORKLIST
from appliance.errors import NoAssociation, PeerError
from appliance.objects.facts import MPPS_SOP_CLASS


@check(
    *("reach", "Answers, and accepts our AE title", "PS3.8 7.1.1"),
    *Service,
    ask="Ask for the peer's AE title, address and port, and whether it is running.",
)
def reach(context: CheckContext) -> Findings:
    """Opens an association for each of the peer's services, and then sends a C-ECHO.

    The services that fail are noted in the run, so that later checks skip them.
    """
    link, unreachable = context.link(), context.run.unreachable
    services = [service for service in Service if context.serves(service)]
    for service in services:
        try:
            with associate(link, _proposal(link, service)):
                pass
        except PeerError as error:
            is_silent = isinstance(error, NoAssociation) and not error.lasting
            lost = services[services.index(service) :] if is_silent else [service]
            unreachable.update((link.name, lost_service) for lost_service in lost)
            ask = f"Ask to have '{link.calling_ae}' at this box's address allowed for {service}."
            # A refused query is only a warning, since the device itself never queries.
            finding = warning if lost == [Service.QUERY] else failure
            yield finding(str(error), "" if is_silent else ask)
            if is_silent:
                return
        else:
            yield passed(f"{link.label} accepts '{link.calling_ae}' for {service}.")
    if context.profile.verification and any(map(context.serves, services)):
        try:
            echo(link)
        except PeerError as error:
            yield warning(str(error), "Ask to have C-ECHO allowed: the device's own test uses it.")
        else:
            yield passed(f"{link.label} answers the device's C-ECHO.")


def _proposal(link: Link, service: Service) -> Proposal:
    """Returns the presentation contexts to propose for a service."""
    profile = link.profile
    if service is Service.QUERY:
        return {FIND: [PLAIN_SYNTAXES]}
    if service is Service.STORE:
        return {
            spec.sop_class: offer(link, spec.sop_class, spec.transfer_syntaxes)[spec.sop_class]
            for spec in profile.objects.values()
        }
    sop_class, settings = {
        Service.WORKLIST: (WORKLIST, profile.worklist),
        Service.MPPS: (MPPS_SOP_CLASS, profile.mpps),
        Service.COMMIT: (COMMITMENT, profile.commitment),
        Service.PRINT: (GRAYSCALE_PRINT, profile.print),
    }[service]
    assert settings, "the device has this service"
    return offer(link, sop_class, settings.transfer_syntaxes)
