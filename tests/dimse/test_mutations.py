"""Spoilt association PDUs, in both directions: each works, or is refused with its field named.

The same PDUs go to DCMTK. STANDIN_MUTATIONS=5000 tries that many in each test.
"""

import os
import re
from collections import Counter
from contextlib import ExitStack, closing, suppress
from io import BytesIO
from pathlib import Path
from queue import SimpleQueue
from random import Random

import pytest
from pydicom.dataset import Dataset

from appliance.dimse.listener import listen
from appliance.dimse.pending_reports import PendingReports
from appliance.dimse.store import store_data
from appliance.dimse.upper.association import associate
from appliance.errors import PeerError
from tests.support import untidy
from tests.support.programs import free_port, run, serving
from tests.support.untidy import UntidyProvider, mutated
from tests.support.wire import element

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FIELD = re.compile(
    "PDU type|PDU length|protocol version|application context name|presentation context|"
    "abstract syntax|transfer syntax|Maximum Length|AE title"
)
CAPTURE = untidy.CAPTURE.decode()
# What storescu proposes for our file.
PROPOSAL = {CAPTURE: [("1.2.840.10008.1.2.1",), ("1.2.840.10008.1.2.2", "1.2.840.10008.1.2")]}


def seeds(usual):
    return range(int(os.environ.get("STANDIN_MUTATIONS", usual)))


def listed_differences():
    """The words of each refusal that the manual lists as a difference from DCMTK."""
    manual = (Path(__file__).parents[2] / "docs/protocol.md").read_text()
    section = manual.partition("## Differences from DCMTK")[2].partition("\n## ")[0]
    return re.findall(r"\| `([^`]+)` \|$", section, re.MULTILINE)


def store(bench, provider, seed):
    """Returns "" if a C-STORE works after the spoilt acceptance, or else the error."""
    provider.spoil = lambda tree: mutated(tree, Random(seed))
    bench.site["peers"]["pacs"]["port"] = provider.port
    bench.entries.clear()
    if not hasattr(bench, "loaded"):
        bench.loaded = bench.setup()
    try:
        with associate(bench.loaded.link("pacs", bench.record), PROPOSAL) as association:
            context = association.context(CAPTURE)
            status = store_data(association, context, "1.2.3", BytesIO(element(0x100020, b"ID")))
    except PeerError as error:
        return str(error)
    assert status.code == 0 and context.syntax in sum(PROPOSAL[CAPTURE], ())
    return ""


@pytest.fixture
def verify(bench):
    """Returns "" if our listener answers a C-ECHO after the request, or else its reason."""
    bench.site["listener"]["wrong_called_ae"] = "accept"
    setup, ends = bench.setup(), SimpleQueue()

    def record(entry):
        if entry.text.startswith("Turned away") or "hung up without" in entry.text:
            ends.put(entry.text)

    def verify(request):
        if untidy.verify(bench.port, request)[0]:
            return ""
        return ends.get(timeout=30)

    arguments = (setup.site, setup.profile, setup.timeouts, "127.0.0.1", PendingReports(), record)
    with closing(listen(*arguments)):
        yield verify
    assert ends.empty()


def spoilt_request(seed):
    dice = Random(seed)
    tree = untidy.request(syntaxes=(untidy.EXPLICIT, untidy.IMPLICIT)[dice.randrange(2) :])
    if dice.randrange(2):
        tree.children.insert(2, untidy.request().children[1])
        tree.children[2].put(0, b"\3")
    return mutated(tree, dice)


def test_a_spoilt_acceptance_works_or_its_field_is_named(bench):
    outcomes = Counter()
    with UntidyProvider() as provider:
        for seed in seeds(600):
            refusal = store(bench, provider, seed)
            assert not refusal or FIELD.search(refusal) or "does not take" in refusal, seed
            assert "not DICOM" not in refusal or "PDU type" in refusal, seed
            outcomes["refused" if refusal else "odd" if bench.said("warning") else "plain"] += 1
    assert outcomes["odd"] > outcomes.total() / 2 and outcomes["refused"] > outcomes.total() / 50


def test_a_spoilt_request_works_or_its_field_is_named(verify):
    refusals = [verify(spoilt_request(seed)) for seed in seeds(300)]
    unnamed = [words for words in refusals if words and not FIELD.search(words)]
    assert [words for words in unnamed if "this device does not take" not in words] == []
    assert 0.5 < refusals.count("") / len(refusals) < 0.95


def test_an_acceptance_that_storescu_takes_is_taken_or_listed(bench, tmp_path):
    image = Dataset()
    image.SOPClassUID, image.SOPInstanceUID = CAPTURE, "1.2.3"
    image.ensure_file_meta()
    image.file_meta.TransferSyntaxUID = PROPOSAL[CAPTURE][0][0]
    image.save_as(tmp_path / "image.dcm", enforce_file_format=True)
    unlisted, both, differences = {}, 0, listed_differences()

    def storescu_works(provider):
        before, titles = provider.answered, ("-aet", "STANDIN", "-aec", "PACS", "-ta", 2, "-td", 2)
        arguments = (*titles, "-R", "127.0.0.1", provider.port, tmp_path / "image.dcm")
        result = run("storescu", *arguments, check=False, timeout=60, env={"TCP_NODELAY": "1"})
        return result.returncode == 0 and provider.answered > before

    with UntidyProvider() as provider:
        for seed in seeds(300):
            # Only our refusals can differ, so few of the others are worth starting a program for.
            if refusal := store(bench, provider, seed):
                if not any(words in refusal for words in differences) and storescu_works(provider):
                    unlisted[seed] = refusal
            elif both < 5:
                both += storescu_works(provider)
    assert unlisted == {} and both == 5


def test_a_request_that_storescp_takes_is_taken_or_listed(verify, tmp_path):
    unlisted, both, differences = {}, 0, listed_differences()
    with ExitStack() as running:
        port = None
        for seed in seeds(120):
            refusal = verify(request := spoilt_request(seed))
            if any(words in refusal for words in differences) or (not refusal and both >= 20):
                continue
            if port is None:
                port, log = free_port(), tmp_path / "log"
                running.enter_context(serving("storescp", "--ignore", port, port=port, log=log))
            is_taken = False
            with suppress(OSError):
                is_taken = untidy.verify(port, request, timeout=0.4)[0]
            if not is_taken:
                # Some of these requests make it hang or crash.
                running.close()
                port = None
            both += is_taken and not refusal
            if is_taken and refusal:
                unlisted[seed] = refusal
    assert unlisted == {} and both == 20
