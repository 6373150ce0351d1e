"""DIMSE messages put together again from tapped bytes, and exams that are run through taps."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from io import BytesIO

from pydicom.dataset import Dataset
from pydicom.filereader import read_dataset

from appliance.control.requests import OutputChoice
from appliance.dimse.echo import echo
from appliance.kinds.base import Shot
from appliance.orders.search import Search, orders_by_accession, search_worklist
from appliance.station.outputs import targets_for
from appliance.station.planning import Choice
from tests.support.bench import PATIENT
from tests.support.wire import Tap, _items

ILE, ELE, EBE = "1.2.840.10008.1.2", "1.2.840.10008.1.2.1", "1.2.840.10008.1.2.2"
VERIFICATION, WORKLIST = "1.2.840.10008.1.1", "1.2.840.10008.5.1.4.31"
PRINT_META, SESSION, FILM_BOX, IMAGE_BOX, PRINTER, LUT = (
    f"1.2.840.10008.5.1.1.{number}" for number in (9, 1, 2, 4, 16, 23)
)
_P_DATA, _RELEASE_REPLY, _NO_DATA_SET = 4, 6, 0x0101
_REQUESTS = {
    0x0001: "C-STORE",
    0x0020: "C-FIND",
    0x0030: "C-ECHO",
    0x0110: "N-GET",
    0x0120: "N-SET",
    0x0130: "N-ACTION",
    0x0140: "N-CREATE",
    0x0150: "N-DELETE",
}


@dataclass
class Message:
    command: Dataset
    syntax: str
    data: Dataset | None = None

    @property
    def name(self):
        field = self.command[0x00000100].value
        return _REQUESTS.get(field, f"{field:04X}")

    @property
    def sop_class(self):
        return (self.command.get(0x00000002) or self.command[0x00000003]).value

    @property
    def instance(self):
        element = self.command.get(0x00001000) or self.command.get(0x00001001)
        return element.value if element else None


def acceptance(conversation):
    """Of the A-ASSOCIATE-AC: each accepted context's syntax by its ID, and the user items."""
    items = _items(conversation.pdus(from_caller=False)[0][1][68:])
    syntaxes = {
        item[0]: _items(item[4:])[0][1].decode()
        for kind, item in items
        if kind == 0x21 and item[2] == 0
    }
    return syntaxes, dict(_items(dict(items)[0x50]))


def messages(conversation, from_caller=True):
    """By PS3.8 section 9.3.5 and annex E."""
    accepted, found, fragments = acceptance(conversation)[0], [], []
    for context, header, fragment in _values(conversation.pdus(from_caller)):
        fragments.append(fragment)
        if header & 2:
            whole, syntax, fragments = b"".join(fragments), accepted[context], []
            if header & 1:
                found.append(Message(_parse(whole, ILE), syntax))
            else:
                assert found[-1].command[0x00000800].value != _NO_DATA_SET
                found[-1].data = _parse(whole, syntax)
    return found


def _values(pdus):
    for kind, body in pdus:
        while kind == _P_DATA and body:
            end = 4 + int.from_bytes(body[:4])
            yield body[4], body[5], body[6:end]
            body = body[end:]


def _parse(data, syntax):
    return read_dataset(BytesIO(data), syntax == ILE, syntax != EBE)


def sent(tap, *names):
    """What Standin sent, over all associations. Without names, everything."""
    everything = [message for one in tap.conversations for message in messages(one)]
    return [message for message in everything if not names or message.name in names]


def data_sets(tap, name):
    return [message.data for message in sent(tap, name)]


def per_association(tap):
    return [[message.name for message in messages(one)] for one in tap.conversations]


def proposals(tap):
    return [one.request()["contexts"] for one in tap.conversations]


def identities(*taps):
    """Every distinct request, less its titles and presentation contexts."""
    keys = ("application_context", "class_uid", "version_name", "max_pdu", "other_items")
    requests = [one.request() for tap in taps for one in tap.conversations]
    found = [[request[key] for key in keys] for request in requests]
    return [one for index, one in enumerate(found) if one not in found[:index]]


def largest_pdu(tap):
    """Counted as the Maximum Length item counts: without the six bytes of the header."""
    return max(len(body) for one in tap.conversations for _, body in one.pdus())


def tags(text, inside=""):
    """Tags typed as hexadecimal numbers. `inside` is their sequence, which is then included."""
    return {inside, *(f"{inside}>{tag}" for tag in text.split())} if inside else set(text.split())


def tags_in(dataset):
    return set(values_in(dataset))


def values_in(dataset):
    """Each value as text, by its path of tags. Several items' values are joined with |."""
    found = {}
    for element in dataset:
        tag = f"{element.tag:08X}"
        found[tag] = "" if element.VR == "SQ" else _text(element)
        for item in element.value if element.VR == "SQ" else ():
            for path, value in values_in(item).items():
                path = f"{tag}>{path}"
                found[path] = f"{found[path]}|{value}" if path in found else value
    return found


def _text(element):
    if isinstance(element.value, bytes):
        return f"{len(element.value)} bytes"
    values = [] if element.is_empty else element.value if element.VM > 1 else [element.value]
    return "\\".join(map(str, values))


def assert_holds(dataset, expected):
    """None stands for an attribute that is absent."""
    found = values_in(dataset)
    assert {path: found.get(path) for path in expected} == expected


class _WatchfulTap(Tap):
    """Notes how many associations were open, on any tap of its group, when each one began."""

    def __init__(self, port, group):
        super().__init__(port)
        self._group, self.open_beside = group, []

    def serve(self, caller):
        others = [one for tap in self._group.values() for one in tap.conversations]
        self.open_beside.append(sum(not _is_released(one) for one in others))
        super().serve(caller)


def _is_released(conversation):
    return _RELEASE_REPLY in [kind for kind, _ in conversation.pdus(from_caller=False)]


STUDY_UID, PATIENT_UID = "1.2.3.4.5", "1.2.3.4.6"


def full_order(modality):
    """Order F1, with a distinct value in every attribute that some device could copy."""

    def code(value):
        meaning = f"Meaning of {value}"
        scheme = {"CodingSchemeDesignator": "99T", "CodingSchemeVersion": "7"}
        return [{"CodeValue": value, "CodeMeaning": meaning} | scheme]

    def reference(sop_class, uid):
        return [{"ReferencedSOPClassUID": sop_class, "ReferencedSOPInstanceUID": uid}]

    step = {
        "Modality": modality,
        "ScheduledStationAETitle": "STANDIN",
        "ScheduledProcedureStepStartDate": "20200102",
        "ScheduledProcedureStepStartTime": "030405",
        "ScheduledPerformingPhysicianName": "Performer^Pat",
        "ScheduledProcedureStepDescription": "Step words",
        "ScheduledProtocolCodeSequence": code("PROTOCOL"),
        "ScheduledProcedureStepID": "STEP-1",
    }
    return {
        "SpecificCharacterSet": "ISO_IR 100",
        "PatientName": "Núñez^Inés",
        "PatientID": "P-1",
        "PatientBirthDate": "19700203",
        "PatientBirthTime": "040506",
        "PatientSex": "F",
        "PatientAge": "049Y",
        "PatientSize": "1.7",
        "PatientWeight": "64",
        "PatientComments": "Patient words",
        "OtherPatientIDs": "OTHER-1",
        "OtherPatientNames": "Other^Name",
        "EthnicGroup": "Group",
        "Occupation": "Baker",
        "AdditionalPatientHistory": "History",
        "AdmittingDiagnosesDescription": "Diagnosis",
        "AccessionNumber": "F1",
        "StudyInstanceUID": STUDY_UID,
        "ReferencedStudySequence": reference("1.2.840.10008.3.1.2.3.1", STUDY_UID),
        "ReferencedPatientSequence": reference("1.2.840.10008.3.1.2.1.1", PATIENT_UID),
        "ReferringPhysicianName": "Referrer^Robin",
        "RequestingPhysician": "Requester^Rae",
        "RequestingService": "Surgery",
        "RequestedProcedureID": "PROCEDURE-1",
        "RequestedProcedureDescription": "Procedure words",
        "RequestedProcedureCodeSequence": code("PROCEDURE"),
        "ScheduledProcedureStepSequence": [step],
    }


class Rig:
    """A bench as one device, with a tap before each peer and a site file that sets every text."""

    def __init__(self, bench, exits):
        self.bench, self._exits, self._taps = bench, exits, {}
        self.site, self.faults = bench.site, bench.hospital.faults
        self.ris, self.pacs, self.printer = (
            self.add_peer(name, peer) for name, peer in bench.hospital.all_peers().items()
        )

    def add_peer(self, name, peer):
        tap = self._taps[name] = self._exits.enter_context(_WatchfulTap(peer.port, self._taps))
        self.site["peers"][name] = peer.model_dump(mode="json", exclude_none=True)
        self.site["peers"][name]["port"] = tap.port
        return tap

    @property
    def settings(self):
        return self.site["devices"][self.site["station"]["device"]]

    def echo(self):
        echo(self.bench.setup().link("pacs", self.bench.record))

    def search(self, **keys):
        """Gives the query."""
        assert not search_worklist(self.bench.setup(), Search(**keys), self.bench.record).failures
        return data_sets(self.ris, "C-FIND")[-1]

    def exam(self, *shots, scheduled=True, film=False, folder=None, abandon=False, **choice):
        """Each shot is a kind. Gives every data set stored so far."""
        bench = self.bench
        with bench.station() as station:
            setup = station.setup
            orders = orders_by_accession(setup, ["F1"] * scheduled, None, bench.record)
            targets = targets_for(setup, setup.profile, OutputChoice(film, folder and str(folder)))
            chosen = Choice(orders, None if orders else PATIENT, **choice)
            exam = station.console.start(chosen, targets=targets)
            for kind in shots or ["still"]:
                station.console.acquire(shot=Shot(kind))
            station.console.abandon() if abandon else station.console.end()
            bench.finish(station, exam)
        return data_sets(self.pacs, "C-STORE")

    def add_archive(self, hospital):
        """A second one, and its tap. Neither archive commits."""
        tap = self.add_peer("second", hospital.peers()["pacs"])
        for name in ("pacs", "second"):
            self.site["peers"][name]["services"] = ["store"]
        return tap

    def most_stores_at_once(self, hospital):
        """Of an exam for two archives, both so slow that parallel stores would overlap."""
        second = self.add_archive(hospital)
        del self.site["peers"]["ris"]
        self.site["delivery"]["overtake_after"] = 60
        for faults in (self.faults, hospital.faults):
            faults.switch_on("store-slow=100000")
        self.exam(scheduled=False)
        assert per_association(self.pacs) == per_association(second) == [["C-STORE"]]
        return 1 + max(self.pacs.open_beside + second.open_beside)


@contextmanager
def rigged(bench, device, modality, objects):
    bench.hospital.orders = [full_order(modality)]
    pixels = {name: {"rows": 64, "columns": 80} for name in objects}
    bench.site["devices"] = {device: {"pixels": pixels}}
    # Far quicker to draw than any anatomy.
    bench.site["views"] = {"PROTOCOL": "pattern"}
    bench.site["station"] |= {
        "device": device,
        "name": "ROOM-1",
        "location": "WING-2",
        "institution": "Clinic",
        "institution_address": "1 Road",
        "department": "Imaging",
        "operator": "Operator^Olu",
        "serial_number": "423",
    }
    with ExitStack() as exits:
        yield Rig(bench, exits)
