"""Matches storage commitment reports to their requests, however late or often they arrive."""

import json

from appliance.dicom.attributes import Attributes
from appliance.dimse.commit import Report, Transaction
from appliance.exam.machine import CopyEvent
from appliance.exam.record import EntryKind
from appliance.objects.facts import reference
from appliance.plain import count
from appliance.spool.jobs import Job, JobState
from appliance.spool.spool import Spool


class Commitments:
    """The storage commitment transactions in the spool.

    An image that a peer reports as missing is sent again, at most `resends` times.
    """

    def __init__(self, spool: Spool, resends: int) -> None:
        self._spool = spool
        self._resends = resends

    def open(self, job: Job, transaction: str, called_ae: str) -> list[Attributes]:
        """Records a new transaction on disk, and returns references to the images to ask about.

        Nothing is recorded if no image is waiting for commitment.
        """
        spool = self._spool
        with spool.database.transaction():
            asked = spool.exams.uncommitted(job.exam, job.destination)
            if asked:
                spool.database.write(
                    "INSERT INTO transactions VALUES (?, ?, ?, ?, ?)",
                    *(transaction, job.exam, job.destination, called_ae, json.dumps(asked)),
                )
                spool.jobs.set_state(job.id, JobState.WAITING)
            return [reference(spool.exams.image(uid).plan.sop_class, uid) for uid in asked]

    def transaction(self, uid: str) -> Transaction | None:
        """Returns the transaction with this UID, or None if the spool does not know it."""
        row = self._spool.database.row("SELECT * FROM transactions WHERE uid = ?", uid)
        if row is None:
            return None
        return Transaction(row["called_ae"], self._spool.journal.recorder(row["exam"]))

    def take(self, report: Report, reporter: str) -> None:
        """Applies a report to the images that were asked about. `reporter` names the peer."""
        spool = self._spool
        with spool.database.transaction():
            sql = "SELECT * FROM transactions WHERE uid = ?"
            [row] = spool.database.rows(sql, report.transaction)
            exam, destination = spool.exams.get(row["exam"]), row["destination"]
            asked: dict[str, int] = json.loads(row["asked"])
            # A report is about an image as it was when the request left, not about a later resend.
            current = spool.exams.uncommitted(exam.id, destination)
            unanswered = {uid for uid, resends in asked.items() if current.get(uid) == resends}
            committed = unanswered.intersection(report.committed)
            failed = [uid for uid in report.failed if uid in unanswered]

            def note(kind: EntryKind, words: str) -> None:
                spool.journal.note(exam.id, kind, f"{reporter} {words}.", reporter)

            if committed:
                note(EntryKind.STEP, f"committed {count(len(committed), 'image')}")
            for uid in committed:
                spool.ledger.move_copy(exam, uid, destination, CopyEvent.COMMITTED)
            for uid in failed:
                number = spool.exams.image(uid).plan.number
                words = f"did not commit image {number} ({report.failed[uid]})"
                if asked[uid] < self._resends:
                    note(EntryKind.WARNING, f"{words}; sending it again")
                    spool.ledger.move_copy(exam, uid, destination, CopyEvent.MISSING)
                else:
                    times = count(asked[uid] + 1, "time")
                    why = f"{reporter} {words}, though it was stored {times}. Look at its log."
                    spool.ledger.move_copy(exam, uid, destination, CopyEvent.MISSING_TOO_OFTEN, why)
            if not unanswered:
                note(EntryKind.NOTE, "reported again on images that were already settled")
            if left_out := len(unanswered) - len(committed) - len(failed):
                note(EntryKind.WARNING, f"left {count(left_out, 'image')} out of its report")
            if unasked := len({*report.committed, *report.failed} - asked.keys()):
                note(EntryKind.WARNING, f"reported on {count(unasked, 'image')} not in the request")
            spool.ledger.settle(exam.id)
