import numpy as np
import pytest

from tests.support.bench import small_picture
from tests.support.wire import Tap

BIG_ENDIAN, JPEG_LOSSLESS = "1.2.840.10008.1.2.2", "1.2.840.10008.1.2.4.57"


@pytest.mark.parametrize("status", ["B000", "B006", "B007"])
def test_a_warning_status_is_stored_with_a_warning(bench, status):
    bench.hospital.faults.switch_on(f"store-status={status}")
    assert bench.exam()["done"]
    assert f"took image 1 with status {status}" in bench.said("warning")
    assert bench.arrivals().count("C-STORE") == 1


def test_0111_on_a_resend_is_stored_with_a_warning(bench):
    bench.hospital.faults.switch_on("store-lose-reply:1", "store-refuse-duplicate")
    assert bench.exam()["done"]
    first, second = bench.hospital.log.seen("C-STORE")
    assert (first.uid, second.status) == (second.uid, 0x0111)
    assert "status 0111" in bench.said("warning")


@pytest.mark.parametrize("status", ["A700", "A7FF"])
def test_out_of_resources_is_retried_and_later_images_wait(bench, status):
    bench.hospital.faults.switch_on(f"store-status={status}:3")
    summary = bench.exam(images=2)
    first, second = (image["sop_instance_uid"] for image in summary["images"])
    assert summary["done"]
    assert [one.uid for one in bench.hospital.log.seen("C-STORE")] == [first] * 4 + [second]


@pytest.mark.parametrize("device", ["cs1", "generic"])
@pytest.mark.parametrize("status", ["A900", "C000", "CFFF", "0122"])
def test_a_failure_is_parked_with_its_comment_and_the_rest_goes_on(bench, status, device):
    bench.site["station"]["device"] = device
    bench.hospital.faults.switch_on(f"store-status={status}:1")
    with bench.station() as station:
        exam = bench.perform(station, images=2)
        summary = bench.finish(station, exam)
        [job] = summary["queued"]
        assert job["state"] == "parked"
        assert f"status {status}" in job["problem"] and "Told to say so" in job["problem"]
        assert [image["destinations"]["pacs"] for image in summary["images"]] == [
            "queued",
            "committed",
        ]

        station.spool.ledger.requeue(station.spool.jobs.all())
        assert bench.finish(station, exam)["done"]
    assert bench.arrivals().count("N-SET") == 1


@pytest.mark.parametrize(
    ("device", "announced", "longest"),
    [("cs1", 0, 65_536), ("cs1", 131_072, 65_536), ("cs1", 257, 256), ("generic", 0, 1 << 20)],
)
def test_the_largest_pdu_is_honoured(bench, device, announced, longest):
    picture = small_picture(800, 800) if longest > 256 else small_picture()
    bench.site["station"]["device"] = device
    bench.hospital.faults.switch_on(f"store-max-pdu={announced}")
    with Tap(bench.hospital.pacs_port) as tap:
        bench.site["peers"]["pacs"]["port"] = tap.port
        assert bench.exam(picture=picture)["done"]
    assert max(len(body) for kind, body in tap.conversations[0].pdus() if kind == 4) == longest
    assert np.array_equal(bench.stored()[0].pixel_array, picture.pixels)


def test_a_pdu_too_small_for_any_data_is_named(bench):
    bench.hospital.faults.switch_on("store-max-pdu=6")
    assert "takes PDUs of 6 bytes" in bench.exam()["queued"][0]["problem"]


def test_only_big_endian_accepted(bench):
    bench.hospital.faults.switch_on(f"store-only-syntax={BIG_ENDIAN}")
    assert bench.exam()["done"]
    [image] = bench.stored()
    assert image.file_meta.TransferSyntaxUID == BIG_ENDIAN
    assert np.array_equal(image.pixel_array, small_picture().pixels)


def test_the_sites_one_syntax_refused_then_allowed(bench):
    bench.site["peers"]["pacs"]["transfer_syntax"] = JPEG_LOSSLESS
    bench.hospital.faults.switch_on("store-only-syntax=1.2.840.10008.1.2")
    summary = bench.exam()
    [job] = summary["queued"]
    assert job["state"] == "refused"
    assert "does not take Computed Radiography Image Storage in 'JPEG Lossless" in job["problem"]

    del bench.site["peers"]["pacs"]["transfer_syntax"]
    with bench.station() as station:
        assert bench.finish(station, summary["exam"])["done"]


def test_a_syntax_that_the_device_lacks_is_not_used(bench):
    bench.hospital.faults.switch_on("store-only-syntax=1.2.840.10008.1.2.4.70")
    assert not bench.exam()["done"]
    assert bench.stored() == []


@pytest.mark.parametrize(
    ("fault", "timeout", "words"),
    [
        ("store-stop-reading", "write", "stopped reading the C-STORE for 0.3 s"),
        ("store-silent", "reply", "did not answer the C-STORE in 0.3 s"),
        ("store-abort", "release", "Its log should say why"),
    ],
)
def test_a_peer_that_stalls_or_aborts_costs_nothing(bench, fault, timeout, words):
    bench.site["timeouts"][timeout] = 0.3
    bench.hospital.faults.switch_on(fault)
    with bench.station() as station:
        # Larger than the kernel's buffers, or the write would never block.
        exam = bench.perform(
            station, picture=small_picture(3000, 3000) if timeout == "write" else None
        )
        bench.wait_to_hear(words)
        bench.hospital.faults.switch_off()
        assert bench.finish(station, exam)["done"]


def test_the_reply_timer_starts_when_the_image_has_left(bench):
    """At this rate the image takes 4 s, and what the kernel buffers of it about 1 s."""
    bench.site["timeouts"] = {"reply": 3.5, "write": 3.5}
    bench.hospital.faults.switch_on("store-slow=12000000")
    assert bench.exam(picture=small_picture(4000, 6000))["done"]
    assert bench.said("error") == ""
