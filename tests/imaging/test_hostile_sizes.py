"""A small file that claims a huge size is refused in 5 s and 500 MB, on every path.

This file is also the program that tries the files, in a process with a memory limit.
"""

import json
import resource
import struct
import subprocess
import sys
import time
import tracemalloc
import zlib
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from tests.support import odd_files as odd
from tests.support.odd_files import attributes, deflated, element, encapsulated, item, meta, pixels

MB, GREY = bytes(1_000_000), np.zeros((8, 8), np.uint8)
EVERYWHERE = ("replay", "daemon", "pixels", "loop", "send", "gateway")
# `send` and the gateway decode no pixels.
DECODING = ("replay", "daemon", "pixels")
PRIVATE = element(0x00290010, "LO", "ACME")


def resized(stream, marker, skip, layout, *size):
    at = bytes(stream).index(marker) + skip
    return stream[:at] + struct.pack(layout, *size) + stream[at + struct.calcsize(layout) :]


def jpeg(side, **options):
    marker = b"\xff\xc3" if options else b"\xff\xc0"
    return resized(imagecodecs.jpeg8_encode(GREY, **options), marker, 5, ">HH", side, side)


def jpeg_2000(side, tile=None):
    stream = imagecodecs.jpeg2k_encode(GREY, codecformat="j2k")
    return resized(stream, b"\xff\x51", 6, ">6L", side, side, 0, 0, tile or side, tile or side)


def compressed(syntax, *frames, **declared):
    return meta(syntax) + attributes(**declared) + encapsulated(*frames)


def png(side):
    Image.fromarray(GREY).save(stream := BytesIO(), "PNG")
    data = resized(stream.getvalue(), b"IHDR", 4, ">LL", side, side)
    return resized(data, b"IHDR", 17, ">L", zlib.crc32(data[12:29]))


def bitmap(format):
    Image.fromarray(GREY).save(stream := BytesIO(), format)
    return stream.getvalue()


def palette_bomb():
    """Each table asks for 650 million entries."""
    table = struct.pack("<3H", 0, 1, 0) + struct.pack("<3H", 1, 65535, 65535) * 10_000
    descriptors = [element(0x00281101 + n, "US", struct.pack("<3H", 256, 0, 16)) for n in range(3)]
    tables = [element(0x00281221 + n, "OW", table) for n in range(3)]
    return meta() + attributes(colours="PALETTE COLOR") + b"".join(descriptors + tables) + pixels()


OPEN = element(odd.SEQUENCE, "SQ", length=odd.UNDEFINED)
NESTED = OPEN + item(length=odd.UNDEFINED)
NUMBERS = item(element(0x0040A30A, "DS", b"1\\" * 30_000))
RLE_HEADER = struct.pack("<16L", 1, 64, *[0] * 14)
LARGER = "60000x60000 pixels. The limit is 64 million"

# For each case: how to make the file, the paths that refuse it, and the words of the refusal.
CASES = {
    "deflated frames": (
        lambda: deflated(attributes(1000, 1000, 2000), pixels(b"", 2 * 10**9), (MB, 2000)),
        EVERYWHERE,
        "2.0 GB of pixels. The limit is 1.0 GB",
    ),
    "deflated frame": (
        lambda: deflated(attributes(30_000, 30_000), pixels(b"", 9 * 10**8), (MB, 900)),
        EVERYWHERE,
        "The limit is 64 million pixels",
    ),
    "deflated undeclared pixels": (
        lambda: deflated(attributes(), pixels(b"", 9 * 10**8), (MB, 900)),
        EVERYWHERE,
        "inflates to at least 900.0 MB. The limit is 100.0 MB",
    ),
    "deflated tiny frames": (
        lambda: deflated(attributes(1, 1, 9 * 10**8), pixels(b"", 9 * 10**8), (MB, 900)),
        EVERYWHERE,
        "900,000,000 frames. The limit is 100,000",
    ),
    "deflated private element": (
        lambda: deflated(
            attributes() + PRIVATE, element(0x00291001, "OB", length=2 * 10**9), (MB, 2000)
        ),
        EVERYWHERE,
        "inflates to at least 2.0 GB",
    ),
    "deflated private elements": (
        lambda: deflated(attributes(), OPEN, (item(PRIVATE + element(0x00291001, "OB", MB)), 2000)),
        EVERYWHERE,
        "The limit is 100.0 MB",
    ),
    "deflated tiny items": (
        lambda: deflated(
            attributes(), element(odd.SEQUENCE, "SQ", length=8 * 10**7), (item() * 100_000, 100)
        ),
        EVERYWHERE,
        "limit of 500,000 elements",
    ),
    "deflated zeros": (
        lambda: deflated(attributes(), pixels(), (MB, 2000)),
        ("replay", "send"),
        "limit of 500,000 elements",
    ),
    "deflated numbers": (
        lambda: deflated(attributes(), OPEN, (NUMBERS, 1000), odd.SEQUENCE_END, pixels()),
        DECODING,
        "limit of 500,000 elements, items and values",
    ),
    "deflated nesting": (
        lambda: deflated(attributes(), (NESTED * 50_000, 100)),
        EVERYWHERE,
        "limit of 64 sequences",
    ),
    "nesting": (lambda: meta() + attributes() + NESTED * 5000, EVERYWHERE, "limit of 64 sequences"),
    "tiny items": (
        lambda: meta() + attributes() + element(odd.SEQUENCE, "SQ", item() * 10**6) + pixels(),
        ("replay", "gateway"),
        "limit of 500,000 elements",
    ),
    "JPEG": (lambda: compressed(odd.BASELINE, jpeg(60_000)), EVERYWHERE, LARGER),
    "lossless JPEG": (
        lambda: compressed(odd.LOSSLESS, jpeg(60_000, lossless=True)),
        EVERYWHERE,
        LARGER,
    ),
    "JPEG-LS": (
        lambda: compressed(
            odd.JPEG_LS,
            resized(imagecodecs.jpegls_encode(GREY), b"\xff\xf7", 5, ">HH", 60_000, 60_000),
        ),
        EVERYWHERE,
        LARGER,
    ),
    "JPEG 2000": (lambda: compressed(odd.JPEG_2000, jpeg_2000(60_000)), EVERYWHERE, LARGER),
    "JPEG 2000 as declared": (
        lambda: compressed(odd.JPEG_2000, jpeg_2000(30_000), rows=30_000, columns=30_000),
        DECODING,
        "The limit is 64 million pixels",
    ),
    "JPEG 2000 tiles": (
        lambda: compressed(odd.JPEG_2000, jpeg_2000(255, 1), rows=255, columns=255),
        DECODING,
        "65,025 tiles",
    ),
    "last JPEG frame": (
        lambda: compressed(odd.BASELINE, jpeg(8), jpeg(60_000), frames=2),
        ("replay", "daemon", "loop"),
        "stream has 60000x60000 pixels, but its data set declares 8x8",
    ),
    "JPEG behind long comments": (
        lambda: compressed(
            odd.BASELINE, b"\xff\xd8" + (b"\xff\xfe\xff\xff" + bytes(65533)) * 9 + jpeg(60_000)[2:]
        ),
        DECODING,
        "stream has 60000x60000 pixels",
    ),
    "RLE": (
        lambda: compressed(odd.RLE, RLE_HEADER + b"\x81\0" * 8_000_000),
        DECODING,
        "RLE stream has more than the 8x8 pixels",
    ),
    "frame count": (
        lambda: meta() + attributes(frames=2**31 - 1) + pixels(),
        EVERYWHERE,
        "137.4 GB of pixels",
    ),
    "compressed frame count": (
        lambda: compressed(odd.BASELINE, jpeg(8), frames=10**7),
        EVERYWHERE,
        "10,000,000 frames",
    ),
    "length of pixels": (
        lambda: meta() + attributes() + pixels(length=0xFFFFFFF0),
        EVERYWHERE,
        "has a length of 4,294,967,280 bytes, but only 64 follow",
    ),
    "length in a sequence": (
        lambda: meta() + attributes() + NESTED + element(0x00420011, "OB", length=0xFFFFFFF0),
        EVERYWHERE,
        "has a length of 4,294,967,280 bytes",
    ),
    "length of a fragment": (
        lambda: meta(odd.BASELINE) + attributes() + encapsulated()[:-8] + item(MB, 0xFFFFFFF0),
        EVERYWHERE,
        "ends in fragment 1",
    ),
    "length in the meta information": (
        lambda: meta() + element(0x00020102, "OB", length=0xFFFFFFF0) + attributes(),
        EVERYWHERE,
        "cut short",
    ),
    "PNG": (lambda: png(9000), ("pixels",), "9000x9000 pixels. The limit is 64 million"),
    "huge PNG": (lambda: png(60_000), ("pixels",), "limit of 64 million pixels"),
    "JPEG file": (lambda: jpeg(60_000), ("pixels",), "limit of 64 million pixels"),
    "GIF": (
        lambda: resized(bitmap("GIF"), b"GIF", 6, "<HH", 60_000, 60_000),
        ("pixels",),
        "is not a DICOM, PNG or JPEG file",
    ),
    "TIFF": (lambda: bitmap("TIFF"), ("pixels",), "is not a DICOM, PNG or JPEG file"),
    # Only the declared 256 entries are expanded, so the picture is read.
    "palette": (palette_bomb, ("pixels",), "accepted"),
}


def try_all(folder):
    """Prints what each path says to each file, and the processor time that it takes."""
    import psutil

    from appliance.cli.send import _inspected
    from appliance.errors import InputError
    from appliance.gateway.classification import classify
    from appliance.imaging.decoding import decoded_frames, open_source
    from appliance.imaging.limits import reading
    from appliance.imaging.sources import loops_from, pictures_from
    from appliance.objects.forwarding import read_forwarded
    from appliance.objects.replay.files import files_to_replay
    from appliance.profiles.loader import built_in_profiles

    [forwarder] = [profile for profile in built_in_profiles() if profile.storage.forwards]

    def gateway(path):
        if problem := classify(path, path.stat().st_size).problem:
            raise InputError(problem)
        read_forwarded(forwarder, path.read_bytes(), path.name)

    def daemon(path):
        """A program may hand the daemon an object that no command has checked."""
        with path.open("rb") as file, reading(path):
            list(decoded_frames(open_source(file)))

    paths = {
        "replay": lambda path: files_to_replay(path, id),
        "daemon": daemon,
        "pixels": lambda path: list(pictures_from(path, 1, id)),
        "loop": lambda path: loops_from(path, 1),
        "send": lambda path: _inspected([path]),
        "gateway": gateway,
    }
    # Libraries reserve addresses that they never use, so the 500 MB are counted from what is used.
    memory = psutil.Process().memory_info()
    resource.setrlimit(resource.RLIMIT_AS, (memory.vms - memory.rss + 500_000_000,) * 2)
    results = {}
    for case, (_, refusing, _) in CASES.items():
        for name in refusing:
            started, words = time.process_time(), "accepted"
            try:
                paths[name](folder / case)
            except InputError as error:
                words = str(error)
            results.setdefault(case, {})[name] = words, time.process_time() - started
    print(json.dumps(results))


def test_hostile_sizes_are_refused_quickly_under_a_memory_limit(tmp_path):
    for case, (make, _, _) in CASES.items():
        (tmp_path / case).write_bytes(make())
    assert 1_900_000 < (tmp_path / "deflated frames").stat().st_size < 2_100_000
    command = [sys.executable, "-m", "tests.imaging.test_hostile_sizes", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    assert [
        (case, path, *results[case][path])
        for case, (_, refusing, words) in CASES.items()
        for path in refusing
        if words not in results[case][path][0] or results[case][path][1] > 5
    ] == []


def test_a_large_file_may_have_more_elements_than_a_small_one(tmp_path):
    from appliance.imaging.decoding import open_source

    sequence = element(odd.SEQUENCE, "SQ", NUMBERS * 18)
    (tmp_path / "large").write_bytes(meta() + attributes(6000, 6000) + sequence + pixels(MB * 36))
    assert open_source(tmp_path / "large").Rows == 6000


def test_a_deflated_file_within_the_limits_is_replayed_without_holding_its_pixels():
    from tests.objects.test_replay_identity import EXAM, NOW, PROFILE, Image, Replayed, Series

    file = deflated(attributes(1000, 1000, 100), pixels(b"", 10**8), (MB, 100))
    tracemalloc.start()
    try:
        source = Replayed(BytesIO(file), EXAM, 0)
        series = Series(source.series_uid, 1, "replay", source.protocol, NOW)
        parts = source.parts(PROFILE, Image(source.uid, source.sop_class, series, 1, NOW))
        sent, peak = sum(map(len, parts)), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (sent > 10**8, peak < 5 * 10**7) == (True, True)


@pytest.mark.parametrize("command", [("exam", "--accession", "A1003", "--from"), ("send",)])
def test_a_command_refuses_a_deflate_bomb_before_it_calls_a_peer(bench, tmp_path, command):
    bench.site["station"]["device"] = "generic"
    (tmp_path / "bomb.dcm").write_bytes(CASES["deflated frames"][0]())
    result = bench.cli(*command, tmp_path / "bomb.dcm")
    assert (result.code, bench.arrivals()) == (2, [])
    assert "2.0 GB of pixels" in " ".join(result.err.split())


if __name__ == "__main__":
    try_all(Path(sys.argv[1]))
