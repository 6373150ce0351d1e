"""The requests for a site check, and the report that it gives."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from appliance.control.requests import Request
from appliance.control.state import PeerInfo, Traced
from appliance.plain import count, listed


class Verdict(StrEnum):
    """The outcome of a check, in order from the least serious to the most."""

    SKIPPED = "skipped"
    PASS = "pass"
    WARNING = "warning"
    FAIL = "fail"


@dataclass(frozen=True)
class Finding:
    """One thing that a check observed, with its verdict."""

    verdict: Verdict
    evidence: str
    # What to ask the site's administrator.
    ask: str = ""


@dataclass(frozen=True)
class CheckResult:
    """The result of one check against one peer, with the messages that were exchanged."""

    check: str
    title: str
    section: str
    # The peer's name in the site file. It is empty for a check of all peers together.
    peer: str
    verdict: Verdict
    # The findings, worst first.
    findings: tuple[Finding, ...]
    seconds: float
    messages: tuple[Traced, ...]

    @property
    def asks(self) -> list[str]:
        """What to ask the site's administrator, without repeats."""
        return list(dict.fromkeys(finding.ask for finding in self.findings if finding.ask))


@dataclass(frozen=True)
class LeftStudy:
    """A study that a site check left behind at the peers.

    The study of a real order has its accession number, but no patient ID or name.
    """

    study_instance_uid: str
    patient_id: str
    patient_name: str
    accession_number: str
    # How many objects each peer was sent and did not refuse.
    objects: dict[str, int]
    # The peers that were sent an MPPS.
    mpps: tuple[str, ...]
    # The peers that have not accepted the end of that MPPS.
    mpps_open: tuple[str, ...] = ()

    @property
    def whose(self) -> str:
        """The patient's ID, or the real order's accession number, in words for the report."""
        return self.patient_id or f"Real order {self.accession_number}"

    @property
    def where(self) -> str:
        """What is left at each peer, in words for the report."""
        parts = [f"{count(number, 'object')} at {peer}" for peer, number in self.objects.items()]
        for peer in self.mpps:
            parts.append(f"MPPS at {peer}{' (still open)' if peer in self.mpps_open else ''}")
        return ", ".join(parts)


@dataclass(frozen=True)
class CheckReport:
    """The report of a whole site check."""

    device: str
    title: str
    ae_title: str
    version: str
    started: datetime
    seconds: float
    peers: tuple[PeerInfo, ...]
    results: tuple[CheckResult, ...]
    left_behind: tuple[LeftStudy, ...]
    # The printers that accepted a film.
    films: tuple[str, ...] = ()
    interrupted: bool = False
    # The checks that the operator left out.
    left_out: tuple[str, ...] = ()

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(result.verdict for result in self.results)

    @property
    def verdict(self) -> Verdict:
        """The most serious verdict of any check."""
        return max(self.counts, key=list(Verdict).index, default=Verdict.SKIPPED)

    @property
    def passed(self) -> bool:
        """Whether the site check ran to its end, with at least one result and no failure."""
        return self.verdict in (Verdict.PASS, Verdict.WARNING) and not self.interrupted

    @property
    def untested(self) -> list[str]:
        """The checks that were skipped for a reason that the site can put right."""
        skipped = (each for each in self.results if each.verdict is Verdict.SKIPPED and each.asks)
        return list(dict.fromkeys(result.check for result in skipped))

    @property
    def conclusion(self) -> str:
        """What the results mean for the device at this site, in a sentence or two."""
        if self.verdict is Verdict.FAIL:
            rest = " The check was stopped before its end." if self.interrupted else ""
            return f"The device will not work at this site until the failures are mended.{rest}"
        if not self.passed:
            return f"No verdict: {'the check was stopped' if self.interrupted else 'no check ran'}."
        limits = ", with warnings" if self.verdict is Verdict.WARNING else ""
        if self.left_out or self.untested:
            gaps = f" Could not be tested: {listed(self.untested)}." if self.untested else ""
            return f"Nothing that was checked would stop the device{limits}.{gaps}"
        return f"The device will work with these peers{limits}."

    @property
    def tally(self) -> str:
        """The number of results with each verdict, in words."""
        counts = self.counts
        first = f"{counts[Verdict.PASS]} passed, {count(counts[Verdict.WARNING], 'warning')}"
        return f"{first}, {counts[Verdict.FAIL]} failed and {counts[Verdict.SKIPPED]} skipped"


@dataclass(frozen=True)
class RunChecks(Request[CheckReport]):
    """Runs a site check. `only` and `skip` hold names of checks.

    With an accession number, the check of a whole exam performs that real order.
    """

    only: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    accession: str = ""


# The remaining requests need a daemon.


@dataclass(frozen=True)
class LastChecks(Request[CheckReport | None]):
    """Returns the report of the last site check since the daemon started, or None."""


@dataclass(frozen=True)
class SaveChecks(Request[str]):
    """Saves the last report on the stick, as a web page."""
