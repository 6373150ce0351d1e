"""Receives the commitment reports for requests that were sent without a spool."""

import threading
from concurrent.futures import Future

from appliance.dimse.commit import Report, ReportReceiver, Transaction

# Answered transactions count towards this limit: they are kept since a report may come twice.
MOST_TRANSACTIONS = 10_000


class PendingReports:
    """A `ReportReceiver` in memory. Reports that it does not expect go to `fallback`."""

    def __init__(self, fallback: ReportReceiver | None = None) -> None:
        self.fallback = fallback
        self._lock = threading.Lock()
        self._expected: dict[str, tuple[Transaction, Future[Report]]] = {}

    def expect(self, uid: str, transaction: Transaction) -> Future[Report]:
        """Returns a future for the transaction's first report. Call before sending the request."""
        with self._lock:
            if len(self._expected) >= MOST_TRANSACTIONS:
                del self._expected[next(iter(self._expected))]
            self._expected[uid] = transaction, Future()
            return self._expected[uid][1]

    def transaction(self, uid: str) -> Transaction | None:
        if expected := self._expected.get(uid):
            return expected[0]
        return self.fallback.transaction(uid) if self.fallback else None

    def take(self, report: Report, reporter: str) -> None:
        with self._lock:
            expected = self._expected.get(report.transaction)
            if expected and not expected[1].done():
                expected[1].set_result(report)
        if not expected and self.fallback:
            self.fallback.take(report, reporter)
