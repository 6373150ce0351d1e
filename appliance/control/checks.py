"""A site check, and its report."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from appliance.control.requests import Request
from appliance.control.state import PeerInfo, Traced
from appliance.plain import count, listed


class Verdict(StrEnum):
    """From the least to the most that it matters."""

    SKIPPED = "skipped"
    PASS = "pass"
    WARNING = "warning"
    FAIL = "fail"


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    evidence: str
    # What to ask the site's administrator.
    ask: str = ""


@dataclass(frozen=True)
class CheckResult:
    check: str
    title: str
    section: str
    # Its name in the site file. Empty for a check of all peers together.
    peer: str
    verdict: Verdict
    # The worst first.
    findings: tuple[Finding, ...]
    seconds: float
    messages: tuple[Traced, ...]

    @property
    def asks(self) -> list[str]:
        return list(dict.fromkeys(finding.ask for finding in self.findings if finding.ask))


@dataclass(frozen=True)
class LeftStudy:
    """That of a real order has its accession number, and no patient."""

    study_instance_uid: str
    patient_id: str
    patient_name: str
    accession_number: str
    # By peer: how many objects it was sent, and did not refuse.
    objects: dict[str, int]
    # The peers that were sent an MPPS.
    mpps: tuple[str, ...]
    # Those of them that have not taken its end.
    mpps_open: tuple[str, ...] = ()

    @property
    def whose(self) -> str:
        return self.patient_id or f"Real order {self.accession_number}"

    @property
    def where(self) -> str:
        stored = [f"{count(number, 'object')} at {peer}" for peer, number in self.objects.items()]
        steps = [
            f"MPPS at {peer}{' (still open)' * (peer in self.mpps_open)}" for peer in self.mpps
        ]
        return ", ".join([*stored, *steps])


@dataclass(frozen=True)
class CheckReport:
    device: str
    title: str
    ae_title: str
    version: str
    started: datetime
    seconds: float
    peers: tuple[PeerInfo, ...]
    results: tuple[CheckResult, ...]
    left_behind: tuple[LeftStudy, ...]
    # The printers that took a film.
    films: tuple[str, ...] = ()
    interrupted: bool = False
    # The checks that the operator left out.
    left_out: tuple[str, ...] = ()

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(result.verdict for result in self.results)

    @property
    def verdict(self) -> Verdict:
        return max(self.counts, key=list(Verdict).index, default=Verdict.SKIPPED)

    @property
    def passed(self) -> bool:
        return self.verdict in (Verdict.PASS, Verdict.WARNING) and not self.interrupted

    @property
    def untested(self) -> list[str]:
        """The checks that were skipped for a cause that the site can mend."""
        skipped = (one for one in self.results if one.verdict is Verdict.SKIPPED and one.asks)
        return list(dict.fromkeys(one.check for one in skipped))

    @property
    def conclusion(self) -> str:
        if self.verdict is Verdict.FAIL:
            rest = " The check was stopped before its end." * self.interrupted
            return f"The device will not work at this site until the failures are mended.{rest}"
        if not self.passed:
            return f"No verdict: {'the check was stopped' if self.interrupted else 'no check ran'}."
        limits = ", with warnings" * (self.verdict is Verdict.WARNING)
        if self.left_out or self.untested:
            gaps = f" Could not be tested: {listed(self.untested)}." * bool(self.untested)
            return f"Nothing that was checked would stop the device{limits}.{gaps}"
        return f"The device will work with these peers{limits}."

    @property
    def tally(self) -> str:
        counts = self.counts
        return listed(
            (
                f"{counts[Verdict.PASS]} passed",
                count(counts[Verdict.WARNING], "warning"),
                f"{counts[Verdict.FAIL]} failed",
                f"{counts[Verdict.SKIPPED]} skipped",
            )
        )


@dataclass(frozen=True)
class RunChecks(Request[CheckReport]):
    """By the checks' names. With an accession number, the whole exam performs that real order."""

    only: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    accession: str = ""


# These need a daemon.


@dataclass(frozen=True)
class LastChecks(Request[CheckReport | None]):
    """Since the daemon started."""


@dataclass(frozen=True)
class SaveChecks(Request[str]):
    """The last report, as a page on the stick."""
