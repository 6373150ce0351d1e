"""The states of `scene`, with every name and message as long as it gets."""

from dataclasses import replace

from appliance.control import box, checks, replay, requests, state
from appliance.control.wipe import PlanWipe, WipePlan
from appliance.errors import InputError
from tests.tui import scene

NAME = "Wolfeschlegelsteinhausenbergerdorff^Hubert Blaine Maximilian^Sr."
ACCESSION, AE_TITLE = "2026122100012345", "RADIOLOGY_ROOM12"
HOST = "pacs-archive-01.radiology.st-elsewhere.example.org"
MESSAGE = (
    f"ARCHIVE_PRIMARY1 at {HOST}:11112 rejected the association, and gave no reason. Either it "
    f"does not know our AE title '{AE_TITLE}', or it accepts calls only from addresses that it has "
    "been given. Ask its administrator to register this AE title with our address and our port, "
    "and then try again. THE END."
)
PATIENT = state.Patient(
    *(NAME, "HOSP-0000-1234-5678-9012", "1958-09-22", "M"),
    *("Pacemaker, MRSA, claustrophobia, falls", "Iodine, Latex, Penicillin, Gadolinium", "unknown"),
)
DESCRIPTION = "Chest PA and lateral, with both obliques, standing, in expiration"
ORDERS = tuple(
    state.OrderRow(n, "2026-12-21 09:10", ACCESSION, "CR", DESCRIPTION, PATIENT, (), f"RP{n}")
    for n in range(1, 31)
)
_KEYS = tuple(
    state.KeyRow("operator", "added", scene.FINGERPRINT, f"key-{n}@laptop", "") for n in range(30)
)
IDLE = replace(
    scene.IDLE,
    station=replace(
        scene.IDLE.station,
        device="profiles/st-elsewhere-room-12.toml",
        title="Konica Minolta REGIUS CS-1 console with the mammography and stitching options",
        ae_title=AE_TITLE,
        site_file="/home/integrator/sites/st-elsewhere/radiology/room-12/second-visit/site.toml",
        built_in_devices=("cs1", "ecg-gateway", "generic", "maxxvue", "mx1"),
        own_devices=tuple(f"profiles/vendor-{n}.toml" for n in range(8)),
        peers=(
            state.PeerInfo("ris", "RIS", "192.0.2.21", 104, ("worklist", "mpps")),
            state.PeerInfo("archive", "ARCHIVE_PRIMARY1", HOST, 11112, scene.IDLE.station.services),
        ),
    ),
    orders=ORDERS,
    worklist=replace(scene.IDLE.worklist, chosen=ORDERS[2], performed=(1,), discontinued=(2,)),
    panel=replace(
        scene.IDLE.panel,
        buttons={
            "next": state.Meaning("Next order", "Reload"),
            "exam": state.Meaning(f"Start {ACCESSION}"),
            "cancel": state.Meaning("Clear fault"),
        },
    ),
    network=replace(
        scene.IDLE.network,
        status=replace(scene.IDLE.network.status, address="192.168.100.200/24", speed=1000),
    ),
    box=replace(scene.BOX.box, keys=_KEYS),
    gateway=state.GatewayInfo(
        "/srv/ecg", (state.WaitingFile(f"{ACCESSION}-{AE_TITLE}-resting.mwf", "8 leads, 10 s"),)
    ),
)
_STEPS = (
    *(("Order", "done", ACCESSION), ("MPPS start", "done", "in progress")),
    *(("Acquire", "done", "120 images"), ("Store", "failed", "100 of 120")),
    *(("Commit", "waiting", "0 of 120"), ("MPPS end", "done", "discontinued")),
    *(("Print", "waiting", "at end"), ("Export", "waiting", "at end")),
)
_EXAM = replace(
    scene.OPEN.exam,
    patient=PATIENT,
    accessions=(ACCESSION,),
    description=DESCRIPTION,
    steps=tuple(state.Step(name, state.StepState(one), words) for name, one, words in _STEPS),
)
OPEN = replace(IDLE, exam=_EXAM, preview=scene.OPEN.preview, panel=scene.OPEN.panel)
TROUBLE = replace(
    IDLE,
    faults=(MESSAGE, scene.FULL),
    exam=replace(_EXAM, open=False, status="DISCONTINUED"),
    queue=state.QueueInfo(
        12345, 1, (replace(scene.TROUBLE.queue.jobs[0], id=123456, problem=MESSAGE),)
    ),
)
_FINDING = checks.Finding(checks.Verdict.FAIL, MESSAGE, MESSAGE)
_RESULT = checks.CheckResult(
    "reach", MESSAGE[:150], "PS3.8 9.3.4", "archive", checks.Verdict.FAIL, (_FINDING,), 1, ()
)
_REPLIES = {
    checks.LastChecks: replace(
        scene.REPORT, results=(_RESULT, *scene.REPORT.results), left_out=("print", "charsets")
    ),
    requests.Echo: (requests.Echoed("ris", "RIS", True, 12, None, ("It refused the worklist.",)),),
    requests.ListExams: [
        scene.SUMMARY
        | {"patient_name": NAME, "accession_numbers": [ACCESSION], "done": False}
        | {"status": "DISCONTINUED", "queued": [], "patient_id": PATIENT.id}
    ],
    requests.FindOrders: requests.Orders(ORDERS, [], (), ()),
    box.FindKeys: box.StickKeys(_KEYS, ("bad.pub, line 1: this is not an SSH public key.",)),
    PlanWipe: WipePlan((MESSAGE,), (MESSAGE,), (MESSAGE,)),
    replay.PlanReplay: replay.ReplayPlan(120, "CT", (MESSAGE, MESSAGE)),
}


class Crowded(scene.Scene):
    async def ask(self, request):
        if type(request) in _REPLIES:
            return _REPLIES[type(request)]
        if isinstance(request, requests.EditSite | requests.SetNetwork | requests.StartOrders):
            raise InputError(MESSAGE)
        return await super().ask(request)
