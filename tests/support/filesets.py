"""Small images for a file-set, and a writer to run as a process of its own."""

import json
import os
import signal
import sys
from itertools import count
from pathlib import Path

from pydicom import dcmread
from pydicom.fileset import FileSet as TheirFileSet
from pydicom.uid import SecondaryCaptureImageStorage

from appliance.dicom.datasets import encode, to_dataset
from appliance.dicom.files import file_header
from appliance.dicom.terms import EXPLICIT
from appliance.objects.media.fileset import FileSet, MediaError, Member
from appliance.profiles.schema import Identity

IDENTITY = Identity(implementation_class_uid="2.25.77", implementation_version_name="TEST")
JAPANESE = {"PatientName": "Yamada^Tarou=山田^太郎=やまだ^たろう", "charset": "\\ISO 2022 IR 87"}
LATIN = {"PatientName": "Müller^Zoë", "charset": "ISO_IR 100"}
YAMADA = JAPANESE | {"PatientID": "J1", "study": 2}
MUELLER = LATIN | {"PatientID": "L1", "study": 3}


def uid(number):
    return f"2.25.3{number}"


def member(number, study=1, series=1, charset="", **changes):
    keys = {
        "PATIENT": {"PatientName": "Doe^Jane", "PatientID": "P1"},
        "STUDY": {
            "StudyDate": "20260102",
            "StudyTime": "030405",
            "AccessionNumber": "",
            "StudyDescription": "",
            "StudyInstanceUID": f"2.25.1{study}",
            "StudyID": "S1",
        },
        "SERIES": {
            "Modality": "OT",
            "SeriesInstanceUID": f"2.25.2{study}.{series}",
            "SeriesNumber": series,
        },
        "IMAGE": {"InstanceNumber": number},
    }
    for record in keys.values():
        record |= {key: changes[key] for key in record if key in changes}
        record["SpecificCharacterSet"] = charset
    return Member(SecondaryCaptureImageStorage, uid(number), EXPLICIT, keys, charset)


def image(of, rows=2):
    attributes = {key: value for record in of.keys.values() for key, value in record.items()}
    attributes |= {"SOPClassUID": of.sop_class, "SOPInstanceUID": of.uid, "Rows": rows}
    if not of.charset:
        del attributes["SpecificCharacterSet"]
    attributes |= {"Columns": 1024, "SamplesPerPixel": 1, "PixelRepresentation": 0}
    attributes |= {"BitsAllocated": 8, "BitsStored": 8, "HighBit": 7}
    dataset = to_dataset(attributes | {"PhotometricInterpretation": "MONOCHROME2"}, of.charset)
    dataset.add_new("PixelData", "OB", bytes(rows * 1024))
    return file_header(of.sop_class, of.uid, of.syntax, IDENTITY) + encode(dataset, of.syntax)


def add(fileset, one, rows=2):
    return fileset.add(one, lambda file: file.write(image(one, rows)))


def export(root, *members, rows=2):
    with FileSet(root, IDENTITY, "TEST") as fileset:
        return [add(fileset, one, rows) for one in members]


def listed(root):
    """The UIDs that pydicom finds by following the offsets, having read each file to its end."""
    uids = []
    for instance in TheirFileSet(root / "DICOMDIR"):
        dataset = instance.load()
        assert dataset.SOPInstanceUID == instance.SOPInstanceUID
        assert len(dataset.PixelData) >= dataset.Rows * dataset.Columns
        uids.append(dataset.SOPInstanceUID)
    return sorted(uids)


def records(root, kind):
    sequence = dcmread(root / "DICOMDIR").DirectoryRecordSequence
    return [record for record in sequence if record.DirectoryRecordType == kind]


def contents(root):
    files = (path for path in root.rglob("*") if path.is_file())
    return {str(path.relative_to(root)): path.read_bytes() for path in files}


def killed_at(step, work):
    """Kills a child before its nth call into the system. False if it finished before that."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0
    steps = count()
    changes = {"open", "write", "truncate", "posix_fallocate", "fsync"}
    changes |= {"mkdir", "replace", "unlink", "rmdir"}

    def watch(_frame, event, function):
        is_step = event == "c_call" and function.__name__ in changes and _is_io(function)
        if is_step and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        sys.setprofile(watch)
        work()
        os._exit(0)
    finally:
        os._exit(1)


def _is_io(function):
    return type(function.__self__).__name__ in ("module", "BufferedRandom", "_WatchedFile")


def _fill(root, rows):
    """Adds until the medium is full, and reports, since the mount ends with this process."""
    added = [uid(0)]
    try:
        export(root, member(0))
        with FileSet(root, IDENTITY) as fileset:
            for number in count(1):
                add(fileset, member(number), rows)
                added.append(uid(number))
    except MediaError as error:
        report = {"error": str(error), "lasting": error.lasting, "added": sorted(added)}
    files = len(contents(root))
    return report | {"listed": files and listed(root), "files": files}


if __name__ == "__main__":
    print(json.dumps([_fill(Path(root), int(Path(root).name)) for root in sys.argv[1:]]))
