"""Prepares an exam's images as the device writes them to media, with their directory records."""

from collections.abc import Iterator
from itertools import chain

from pydicom.dataset import Dataset
from pydicom.filereader import read_partial

from appliance.dicom.attributes import Attributes
from appliance.dicom.charset_selection import fit
from appliance.dicom.datasets import declared_charset, decode, encode, keep_text_bytes, to_dataset
from appliance.dicom.elements import recode
from appliance.dicom.files import DicomFile, file_header
from appliance.dicom.terms import EXPLICIT
from appliance.dicom.transfer_syntaxes import dataset_parts
from appliance.exam.plan import Exam, Image
from appliance.objects._lossy import lossy_marks, mark_derived
from appliance.objects.facts import exam_facts
from appliance.objects.media.fileset import Member
from appliance.objects.rules import select
from appliance.profiles.schema import REPLAY, Profile

# The samples and the pixels start here. No directory record needs them.
_WAVEFORM_SEQUENCE = 0x54000100
_LEVELS = ("patient", "study", "series", "image")


class Export:
    """Converts an exam's objects to the transfer syntax and character set of the media."""

    def __init__(self, profile: Profile, exam: Exam, syntax: str | None) -> None:
        """`syntax` is the site's preferred transfer syntax, used for the objects that have it."""
        assert profile.media, "only a device with media queues an export"
        self._profile, self._exam, self.policy = profile, exam, profile.media
        self._syntaxes = [*filter(None, [syntax]), *self.policy.transfer_syntaxes]
        self.identity = self.policy.identity or profile.identity

    def syntax_of(self, image: Image) -> str:
        """Returns the transfer syntax in which the image is written."""
        offered = self._profile.syntaxes_of(image.object_type)
        return next((uid for uid in self._syntaxes if uid in offered), EXPLICIT)

    def member(self, image: Image, file: DicomFile) -> tuple[Member, Iterator[bytes]]:
        """Returns the image as a member of a file-set, and the bytes of its file in pieces."""
        table, syntax = self._profile.table_of(image.object_type), self.syntax_of(image)
        marks = lossy_marks(self._profile, image.object_type, syntax)
        with file.path.open("rb") as stored:
            header = read_partial(stored, lambda tag, vr, length: tag >= _WAVEFORM_SEQUENCE)
        keep_text_bytes(header)
        charset = self._convert(header, image)
        if marks:
            mark_derived(header)
        facts = decode(encode(header, EXPLICIT), EXPLICIT).attributes
        facts["SpecificCharacterSet"] = charset or None
        keys = {
            level.upper(): select(self._profile, getattr(self.policy, level), facts)
            for level in _LEVELS
        }
        kind_keys = {key: facts.get(key, "") for key in table.kind.directory_keys}
        keys[table.kind.directory_record] = keys.pop("IMAGE") | kind_keys

        def convert(dataset: Dataset) -> None:
            self._convert(dataset, image)

        parts = chain(
            [file_header(file.sop_class, file.uid, syntax, self.identity)],
            dataset_parts(file, syntax, convert, marks),
        )
        return Member(file.sop_class, file.uid, syntax, keys, charset), parts

    def _convert(self, dataset: Dataset, image: Image) -> str:
        """Changes the data set, in place, to the character set of the media, and returns that."""
        kept_in, charset = self._exam.charset, self.policy.charset
        if image.object_type == REPLAY:
            kept_in = declared_charset(dataset, kept_in)
        if charset is None or charset == kept_in:
            return kept_in
        recode(dataset, charset, kept_in=kept_in)
        dataset.update(to_dataset(self._lost_on_the_network(image, charset), charset))
        dataset.pop("SpecificCharacterSet", None)
        if charset:
            dataset.SpecificCharacterSet = charset
        return charset

    def _lost_on_the_network(self, image: Image, charset: str) -> Attributes:
        """Returns text that became "?" in the exam's character set, but may fit the media's."""
        profile, exam = self._profile, self._exam
        modules = profile.table_of(image.object_type).modules
        facts = exam_facts(exam.for_series(image.series), "")
        copied = select(profile, modules, facts, complete=False)
        sent = fit(copied, exam.charset)[0]
        lost = {key: copied[key] for key in copied if copied[key] != sent[key]}
        return fit(lost, charset)[0]
