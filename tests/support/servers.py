"""Orthanc and DCMTK's servers, on loopback."""

import json
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pydicom.dataset import Dataset

from tests.support.programs import eventually, free_port, listening, need, serving

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass
class Orthanc:
    port: int
    http_port: int
    folder: Path

    @property
    def peer(self):
        return {"ae_title": "ORTHANC", "port": self.port, "services": ["store", "commit"]}

    def get(self, path):
        with _DIRECT.open(f"http://127.0.0.1:{self.http_port}{path}", timeout=30) as reply:
            return reply.read()

    def count(self):
        return json.loads(self.get("/statistics"))["CountInstances"]

    def files(self):
        paths = []
        for instance in json.loads(self.get("/instances")):
            paths.append(self.folder / f"{instance}.dcm")
            paths[-1].write_bytes(self.get(f"/instances/{instance}/file"))
        return paths


@contextmanager
def orthanc(folder, station_port, port=None, **settings):
    folder.mkdir(exist_ok=True)
    server = Orthanc(port or free_port(), free_port(), folder)
    configuration = {
        "StorageDirectory": str(folder / "storage"),
        "IndexDirectory": str(folder / "storage"),
        "DicomAet": "ORTHANC",
        "DicomPort": server.port,
        "DicomCheckCalledAet": True,
        "HttpPort": server.http_port,
        "RemoteAccessAllowed": False,
        "DicomModalities": {"standin": ["STANDIN", "127.0.0.1", station_port]},
    }
    path = folder / "orthanc.json"
    path.write_text(json.dumps(configuration | settings))
    with serving("Orthanc", path, port=server.http_port, log=folder / "log"):
        eventually(lambda: listening(server.port), "Orthanc's DICOM port")
        yield server


def worklist_entry(accession, name="Doe^Jane", modality="CR", date="20260105", **more):
    """Built with pydicom alone, so that our own encoder has no part in it."""
    code = Dataset()
    code.CodeValue, code.CodingSchemeDesignator, code.CodeMeaning = "CXR", "99TEST", "Chest X-ray"
    step = Dataset()
    step.Modality = modality
    step.ScheduledStationAETitle = "STANDIN"
    step.ScheduledProcedureStepStartDate = date
    step.ScheduledProcedureStepStartTime = "093000"
    step.ScheduledPerformingPhysicianName = "Performer^Pat"
    step.ScheduledProcedureStepDescription = "Chest standing"
    step.ScheduledProcedureStepID = f"SPS-{accession}"
    step.ScheduledProtocolCodeSequence = [code]
    entry = Dataset()
    for keyword, value in more.items():
        setattr(entry, keyword, value)
    entry.AccessionNumber = accession
    entry.PatientName = name
    entry.PatientID = f"ID-{accession}"
    entry.PatientBirthDate, entry.PatientSex = "19700101", "F"
    entry.ReferringPhysicianName = "Referrer^Robin"
    entry.StudyInstanceUID = f"2.25.{int.from_bytes(accession.encode())}"
    entry.RequestedProcedureID = f"RP-{accession}"
    entry.RequestedProcedureDescription = "Chest, one view"
    entry.ScheduledProcedureStepSequence = [step]
    return entry


@contextmanager
def wlmscpfs(folder, entries):
    """Yields the peer's table for a site file."""
    store = folder / "WORKLIST"
    store.mkdir(parents=True)
    (store / "lockfile").touch()
    for index, entry in enumerate(entries):
        entry.save_as(store / f"{index}.wl", implicit_vr=False, little_endian=True)
    port = free_port()
    with serving("wlmscpfs", "-csk", "-dfp", folder, port, port=port, log=folder / "log"):
        yield {"ae_title": "WORKLIST", "port": port, "services": ["worklist"]}


@contextmanager
def storescp(folder, *options, env=None):
    """Yields the peer's table for a site file. The files arrive in `folder`, bit for bit."""
    folder.mkdir(parents=True)
    port, log = free_port(), folder.with_suffix(".log")
    with serving("storescp", "+B", "-od", folder, *options, port, port=port, log=log, env=env):
        yield {"ae_title": "STORESCP", "port": port, "services": ["store"]}


def only_syntax_profile(path, sop_class, syntax):
    """The options that make storescp take one class in one transfer syntax."""
    path.write_text(
        f"[[TransferSyntaxes]]\n[Only]\nTransferSyntax1 = {syntax}\n"
        f"[[PresentationContexts]]\n[Classes]\nPresentationContext1 = {sop_class}\\Only\n"
        "[[Profiles]]\n[Default]\nPresentationContexts = Classes\n"
    )
    return "-xf", path, "Default"


_PRINTER = """\
[[GENERAL]]
[DATABASE]
Directory = {folder}
[NETWORK]
aetitle = DCMPSTAT
[[COMMUNICATION]]
[FILM]
Aetitle = FILM
Hostname = localhost
Port = {port}
Type = LOCALPRINTER
BorderDensity = 150\\20\\BLACK\\WHITE
Configuration_1 = PERCEPTION_LUT=LINEAR
DisplayFormat = 1,1\\1,2\\2,2\\2,3
EmptyImageDensity = 20\\BLACK\\WHITE
FilmDestination = MAGAZINE\\PROCESSOR
FilmSizeID = 8INX10IN\\14INX17IN
MagnificationType = REPLICATE\\BILINEAR\\CUBIC\\NONE
MaxDensity = 320
MaxPDU = 32768
MediumType = PAPER\\CLEAR FILM\\BLUE FILM
MinDensity = 20
SmoothingType = NONE
Supports12Bit = true
SupportsPresentationLUT = true
SupportsTrim = true
"""


@contextmanager
def dcmprscp(folder):
    """Yields the peer's table. In `folder`, a film is SP_*.dcm and an image HG_*.dcm."""
    folder.mkdir()
    port, settings, extra = free_port(), folder / "print.cfg", folder / "lut.dic"
    settings.write_text(_PRINTER.format(folder=folder, port=port))
    # Without these it cannot read a Presentation LUT in implicit VR.
    extra.write_text("(0028,3002)\tUS\tLUTDescriptor\t3\n(0028,3006)\tUS\tLUTData\t1-n\n")
    need("dcmprscp")
    standard = next(Path("/usr/share").glob("*dcmtk*/dicom.dic"))
    env = {"DCMDICTPATH": f"{standard}:{extra}"}
    with serving("dcmprscp", "-c", settings, "-p", "FILM", port=port, log=folder / "log", env=env):
        yield {"ae_title": "FILM", "port": port, "services": ["print"]}
