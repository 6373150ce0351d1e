"""A daemon's state that never changes, for pictures of the screen."""

import base64
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from io import BytesIO

from PIL import Image, ImageDraw

from appliance.control import checks, replay, requests, state
from appliance.control.state import Meaning, OrderRow, Patient, Step, Traced
from appliance.ecg.inputs import open_monitor
from appliance.ecg.trace import LiveLead
from appliance.errors import InputError
from appliance.exam.record import EntryKind
from appliance.handlers.ecg import ecg_info
from appliance.tui.connection import DaemonConnection
from hal.ecg.base import Chunk
from hal.ecg.heart import Heart
from hal.health import HEALTHY
from hal.lights.base import LightState, LightStates
from hal.network.base import NetworkSettings, NetworkStatus

NINE = datetime(2026, 12, 21, 9, 0, tzinfo=UTC)
PACS, RIS = "PACS at 192.0.2.20:104", "RIS at 192.0.2.21:104"
FULL = f'{PACS} refused image 2 with status C000 (it cannot understand the data set; it says "no").'
JOERG = Patient("Müller-Lefèvre^Jörg", "LAB-002", "1958-09-22", "M", "Pacemaker", "Iodine, Latex")
PATIENTS = (
    Patient("Example^Ann", "LAB-001", "1971-03-04", "F", pregnancy="not pregnant"),
    JOERG,
    Patient("Morita^Sakura=森田^桜", "LAB-003", "1993-04-11", "F", pregnancy="pregnant"),
    Patient("Łęcka^Żaneta", "LAB-005", "1984-07-15", "F"),
)
ORDERS = tuple(
    OrderRow(number, f"2026-12-21 09:{number}0", f"A100{number}", "CR", "Chest PA", patient)
    for number, patient in enumerate(PATIENTS, start=1)
)
TRACE = tuple(
    Traced(NINE + timedelta(seconds=number), EntryKind(kind), text, peer, message, None, 7, number)
    for number, (kind, peer, message, text) in enumerate(
        (
            ("step", RIS, "", f"{RIS} has the MPPS in progress."),
            ("step", "", "", "Acquired image 1: Chest PA, 2010x2446, 9.8 MB."),
            ("sent", PACS, "A-ASSOCIATE-RQ", "as STANDIN, for Computed Radiography Image Storage"),
            ("received", PACS, "A-ASSOCIATE-AC", "Implicit VR Little Endian; largest PDU 16384"),
            ("sent", PACS, "C-STORE-RQ", "Computed Radiography Image Storage 2.25.1"),
            ("received", PACS, "C-STORE-RSP", "status 0000 (success)"),
            ("step", PACS, "", f"{PACS} stored image 1."),
        ),
        start=1,
    )
)


def _preview():
    """Drawn here, so that the pictures do not change with the phantoms."""
    image = Image.new("L", (160, 192))
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle((14, 24, 146, 220), 36, fill=190)
    for left in (28, 88):
        draw.ellipse((left, 40, left + 44, 150), fill=60)
    draw.ellipse((66, 96, 116, 156), fill=200)
    draw.rectangle((68, 0, 92, 192), fill=240)
    png = BytesIO()
    image.save(png, "PNG")
    return state.Preview(7, "Image 1: Chest PA", base64.b64encode(png.getvalue()).decode())


def _exam(is_open, status, *steps):
    names = ("Order", "MPPS start", "Acquire", "Store", "Commit", "MPPS end")
    steps = (("done", "A1002"), ("done", "in progress"), *steps)
    made = tuple(
        Step(name, state.StepState(one), words)
        for name, (one, words) in zip(names, steps, strict=True)
    )
    return state.ExamInfo(7, is_open, "scheduled", status, JOERG, ("A1002",), "Chest PA", 1, made)


IDLE = state.State(
    station=state.StationInfo(
        *("cs1", "Konica REGIUS CS-1 console", "STANDIN", 11113, "0.0.0.0:11113"),
        *("/etc/standin/site.toml", "0.1.0", ("cs1", "generic")),
        peers=(
            state.PeerInfo("ris", "RIS", "192.0.2.21", 104, ("worklist", "mpps")),
            state.PeerInfo("pacs", "PACS", "192.0.2.20", 104, ("store", "commit")),
            state.PeerInfo("printer", "PRINTER", "192.0.2.22", 104, ("print",)),
        ),
        services=("worklist", "mpps", "store", "commit", "print", "query"),
    ),
    worklist=state.WorklistInfo(False, NINE, "today", 4, chosen=ORDERS[1], performed=(1,)),
    orders=ORDERS,
    panel=state.PanelInfo(
        {"next": Meaning("Next order", "Reload"), "exam": Meaning("Start A1002")},
        LightStates(ready=LightState.BLINK),
        ("Buttons: GPIO lines 5, 6, 13, 26", "Lights: GPIO lines 17, 27, 22"),
    ),
    network=state.NetworkInfo(
        NetworkStatus("eth0", "00:00:5e:00:53:01", True, 100, "full", "192.0.2.10/24", "192.0.2.1"),
        NetworkSettings("static", "192.0.2.10/24", "192.0.2.1", (), 100, follows_device=True),
        device_speeds=(100,),
    ),
    health=HEALTHY,
)
OPEN = replace(
    IDLE,
    exam=_exam(
        True, "IN PROGRESS", ("active", "1 image"), ("done", "1 of 1"), *[("waiting", "")] * 2
    ),
    preview=_preview(),
    panel=state.PanelInfo(
        {
            "next": Meaning("Next view"),
            "exam": Meaning("End exam"),
            "acquire": Meaning("Chest PA"),
            "cancel": Meaning(hold="Abandon"),
        },
        LightStates(busy=LightState.ON),
    ),
)
TROUBLE = replace(
    IDLE,
    faults=(FULL,),
    exam=_exam(
        False, "COMPLETED", ("done", "3 images"), ("failed", "1 of 3"), *[("waiting", "")] * 2
    ),
    preview=OPEN.preview,
    panel=replace(IDLE.panel, lights=LightStates(LightState.ON, LightState.BLINK, LightState.ON)),
    queue=state.QueueInfo(
        3,
        1,
        (
            state.JobRow(21, 7, "store", "pacs", "2.25.2", "parked", 1, FULL, "store image 2"),
            state.JobRow(22, 7, "store", "pacs", "2.25.3", "queued", 1, None, "store image 3", 0.4),
            state.JobRow(23, 7, "commit", "pacs", None, "queued", 0, None, "commit"),
        ),
    ),
)
ON_TRIAL = replace(IDLE, network=replace(IDLE.network, on_trial=42))
_FILES = (state.WaitingFile("ECG0001.mwf", "2026-12-21 08:55, 8 leads, 10 s"),)
WAITING = replace(IDLE, gateway=state.GatewayInfo("/srv/ecg", _FILES))
SUMMARY = {
    **{"exam": 7, "started": NINE.isoformat(), "device": "cs1", "kind": "scheduled"},
    **{"patient_name": JOERG.name, "patient_id": JOERG.id, "accession_numbers": ["A1002"]},
    **{"images": [{}], "status": "COMPLETED", "done": True, "study_instance_uid": "2.25.7"},
}
_REPLIES = {
    requests.ListExams: [SUMMARY | {"exam": 6, "done": False, "queued": [{}]}, SUMMARY],
    requests.ShowRecord: TRACE,
    requests.ShowDetail: (
        "Data set in Implicit VR Little Endian",
        "(0008,0060) CS Modality: CR",
        f"(0010,0010) PN PatientName: {JOERG.name}",
        "(7FE0,0010) OW PixelData: 9832920 bytes",
    ),
    requests.Echo: (requests.Echoed("ris", RIS, True, 12, None),),
    requests.FindOrders: requests.Orders(ORDERS, [], (), ()),
}

FINGERPRINT = "SHA256:PizWDUlyR+86yf6zBtkR80RpUvUjt6jP0+GEMtzisCM"
KEYS = (
    state.KeyRow("operator", "card", "SHA256:Yq3nB0cKx7LmW2dHs9TfVa41", "ann@laptop", ""),
    state.KeyRow("operator", "added", FINGERPRINT, "[b]Jörg's PC", ""),
)
BOX = replace(IDLE, box=state.BoxInfo(True, "room-7", "2026-12-21 09:00", "UTC", FINGERPRINT, KEYS))

ON_PURPOSE = replace(
    IDLE, station=replace(IDLE.station, deliberate_faults=("duplicate-uid", "slow-link=512"))
)


def _checked(peer, title, verdict, evidence="", ask=""):
    verdict = checks.Verdict(verdict)
    findings = (checks.Finding(verdict, evidence, ask),)
    return checks.CheckResult(title, title, "PS3.4 B.2.3", peer, verdict, findings, 1, TRACE[2:6])


_RESULTS = (
    _checked("ris", "Answers, and accepts our AE title", "pass"),
    _checked("ris", "The matching keys filter", "warning"),
    _checked("pacs", "Refused an image that was sent again", "fail", FULL, "Ask to have it taken."),
    replace(_checked("", "Prints a film", "skipped", "No peer has that service."), check="print"),
)
REPORT = checks.CheckReport("cs1", "", "", "", NINE, 9, (), _RESULTS, ())
_REPLIES[checks.LastChecks] = REPORT
_STICK = "/media/standin/BLUE"
_REPLIES[replay.ListFolder] = replay.Folder(
    _STICK,
    "",
    (
        replay.FolderEntry("Head CT", f"{_STICK}/Head CT"),
        replay.FolderEntry("knee.dcm", f"{_STICK}/knee.dcm", 526_000),
    ),
)
_REPLIES[replay.PlanReplay] = replay.ReplayPlan(
    24, "CT", (f"Passed over 1 file with no picture, such as {_STICK}/README.TXT.",)
)


class Scene(DaemonConnection):
    def __init__(self, shown):
        super().__init__(None)
        self.state, self.problem = shown, ""

    async def run(self):
        for traced in TRACE:
            self.on_entry(traced, False)
        self.on_state()

    async def ask(self, request):
        if isinstance(request, requests.StartExam):
            raise InputError("An unscheduled exam needs the patient's ID.")
        if isinstance(request, requests.ChooseOrder):
            [chosen] = (order for order in self.state.orders if order.id == request.order)
            self.state = replace(self.state, worklist=replace(IDLE.worklist, chosen=chosen))
            return None
        if isinstance(request, requests.ShowEcg):
            heart = Heart(seed=1)
            trace = LiveLead(heart.signal)
            trace.add(Chunk(heart.signal, heart.take(5000)))
            return ecg_info(open_monitor(None), trace, request.columns)
        return _REPLIES[type(request)]
