"""Whether what comes back from an archive is what went in."""

from contextlib import ExitStack

from appliance.checks.base import Findings, check, failure, passed, skipped, warning
from appliance.checks.check_exam import CheckExam, StoredInstance
from appliance.checks.context import CheckContext
from appliance.checks.query import keys_at, nothing_stored, stored_studies
from appliance.config.site import Service
from appliance.dicom.terms import uid_name
from appliance.dicom.transfer_syntaxes import open_dataset
from appliance.dimse.receiver import receive
from appliance.dimse.retrieval import Fetched, NotOffered, get_stored, move_stored
from appliance.dimse.status import Status
from appliance.dimse.upper.pdu_buffer import MAX_RECEIVED_BYTES
from appliance.errors import ConnectionLost, StandinError
from appliance.objects.comparison import differences
from appliance.plain import count, size

LARGEST_FETCHED = MAX_RECEIVED_BYTES - (1 << 20)
# A change in any other attribute is a warning.
_VITAL = (
    *("PixelData", "WaveformData", "PhotometricInterpretation", "PixelSpacing"),
    *("ImagerPixelSpacing", "PhysicalDeltaX", "PhysicalDeltaY", "Laterality", "ImageLaterality"),
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex"),
    *("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID", "SOPClassUID"),
)
_MOST_TOLD = 5


class _NoWayBack(StandinError):
    """It says nothing of the device, which never retrieves."""


@check(
    *("fetch", "Gives back what it was sent", "PS3.4 C.4.2, C.4.3 and B.4.1", Service.QUERY),
    ask="Ask what the PACS's log says of the retrieval.",
)
def fetch(context: CheckContext) -> Findings:
    studies = stored_studies(context)
    if not studies:
        yield nothing_stored(context)
    with ExitStack() as opened:
        fetcher = _Fetcher(context, opened)
        try:
            for exam, copies in studies:
                yield from _study(fetcher, exam, copies)
        except _NoWayBack as error:
            station = context.setup.site.station
            place = f"'{station.ae_title}' at this box's address, port {station.port}"
            yield warning(str(error), f"Ask to have C-GET allowed, or C-MOVE to {place}.")


def _study(fetcher: "_Fetcher", exam: CheckExam, copies: list[StoredInstance]) -> Findings:
    same, owner = 0, exam.whose
    for copy in copies:
        image, file = copy.instance.image, copy.instance.file
        what = f"{uid_name(image.sop_class)} {image.number} of {owner}"
        if file.path.stat().st_size > LARGEST_FETCHED:
            yield skipped(f"{what} is not fetched: it has over {size(LARGEST_FETCHED)}.")
            continue
        status, back = fetcher.fetch(exam, copy)
        if back is None:
            yield failure(f"{what} does not come back by {fetcher.way}, which ends with {status}.")
            continue
        try:
            with open_dataset(file, copy.syntax) as sent:
                found = differences(sent.read(), copy.syntax, back.dataset, back.syntax)
        except ValueError as error:
            yield failure(f"{what} comes back as something that cannot be read: {error}.")
            continue
        found.sort(key=lambda one: one.name not in _VITAL)
        told = "; ".join(one.name if exam.plan.orders else one.words for one in found[:_MOST_TOLD])
        more = f"; and {len(found) - _MOST_TOLD} more" * (len(found) > _MOST_TOLD)
        if found:
            words = f"{what}, sent in {uid_name(copy.syntax)}, comes back changed: {told}{more}."
            verdict = failure if found[0].name in _VITAL else warning
            yield verdict(words, "Ask which of its rules change or compress what it stores.")
        same += not found
    if same:
        yield passed(f"Of {owner}, {count(same, 'object')} came back unchanged by {fetcher.way}.")


class _Fetcher:
    """By C-GET, and once that is refused, by C-MOVE to the station's own port."""

    def __init__(self, context: CheckContext, opened: ExitStack) -> None:
        self.way, self._has_worked = "C-GET", False
        self._context, self._opened, self._link = context, opened, context.link()
        self._wanted, self._came = "", list[Fetched]()

    def fetch(self, exam: CheckExam, copy: StoredInstance) -> tuple[Status, Fetched | None]:
        image = copy.instance.image
        keys = keys_at("IMAGE", exam, SeriesInstanceUID=image.series.uid, SOPInstanceUID=image.uid)
        self._wanted, self._came = image.uid, []
        if self.way == "C-GET":
            try:
                status = get_stored(self._link, keys, image.sop_class, copy.syntax, self._take)
            except (NotOffered, ConnectionLost):
                # Some accept the context, and abort when the caller has no right to use it.
                if self._has_worked:
                    raise
                self._open_port()
            else:
                if not (status.is_done or self._has_worked):
                    self._open_port()
        if self.way == "C-MOVE":
            try:
                status = move_stored(self._link, keys)
            except (NotOffered, ConnectionLost) as error:
                if self._has_worked:
                    raise
                raise _NoWayBack(f"It allows neither C-GET nor C-MOVE: {error}") from error
            if not (self._has_worked or (status.is_done and not status.is_warning)):
                raise _NoWayBack(f"It allows no C-GET, and answers C-MOVE with {status}.")
        return status, next(iter(self._came), None)

    def _take(self, fetched: Fetched) -> None:
        if fetched.uid == self._wanted:
            self._came[:], self._has_worked = [fetched], True

    def _open_port(self) -> None:
        context, self.way = self._context, "C-MOVE"
        setup, classes = (
            context.setup,
            {made.sop_class for made in context.profile.objects.values()},
        )
        self._opened.enter_context(context.run.station.port_lent())
        try:
            server = receive(
                *(setup.site, setup.timeouts, setup.listen_address()),
                *(classes, self._take, context.record),
            )
        except StandinError as error:
            raise _NoWayBack(f"It allows no C-GET, and a C-MOVE cannot arrive. {error}") from error
        self._opened.callback(server.close, 1)
