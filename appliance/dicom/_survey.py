"""Finds out how any DICOM file is really encoded, what is wrong with it, and whether it is safe."""

import os
import struct
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast

from pydicom import uid

from appliance.dicom import _limits
from appliance.dicom._codestreams import Codestream, codec_of, read_codestream
from appliance.dicom._inflating import Inflating
from appliance.dicom._walk import (
    COLUMNS,
    FRAMES,
    HAS_LONG_LENGTH,
    ROWS,
    SAMPLES,
    SOP_CLASS,
    SOP_INSTANCE,
    EndsEarly,
    Flaw,
    TooManyElements,
    Walk,
)
from appliance.dicom.terms import EXPLICIT, IMPLICIT, uid_name
from appliance.errors import InputError

BIG_ENDIAN, DEFLATED = uid.ExplicitVRBigEndian, uid.DeflatedExplicitVRLittleEndian
NATIVE = (IMPLICIT, EXPLICIT, BIG_ENDIAN, DEFLATED)
# The other two are the JPIP syntaxes whose data set is deflated.
ALL_DEFLATED = (DEFLATED, "1.2.840.10008.1.2.4.95", "1.2.840.10008.1.2.4.205")
META_CLASS, META_INSTANCE, META_SYNTAX = 0x00020002, 0x00020003, 0x00020010
_MOST_IN_GROUP = 100


@dataclass
class Survey:
    """What is known of a file after a walk through it."""

    # The values of the file meta information as text, by tag.
    meta: dict[int, str]
    # The position in the file at which the data set starts.
    offset: int
    # Which of the NATIVE syntaxes the elements are written in.
    encoding: str
    walk: Walk
    # The transfer syntax that fits the data set, which is not always the one that the file names.
    syntax: str = ""
    # The header of the first compressed frame.
    codestream: Codestream | None = None
    # If the bytes end inside an element: a clause that says where.
    early_end: str = ""
    # Clauses on where the file meta information contradicts the data set.
    contradictions: list[str] = field(default_factory=list)
    # Clauses on why a data set that can be read cannot be sent as it is.
    obstacles: list[str] = field(default_factory=list)

    @property
    def damage(self) -> str:
        """A clause on where a reader first loses its place, or ""."""
        return next((flaw.words for flaw in self.walk.flaws if flaw.is_grave), "")

    @property
    def flaw(self) -> Flaw | None:
        """The flaw that a peer would most likely stumble on."""
        if words := self.damage or self.early_end or next(iter(self.obstacles), ""):
            return Flaw(words, is_grave=True)
        return next(iter(self.walk.flaws), None)

    def check_whole(self) -> None:
        """Raises InputError if the bytes end inside an element."""
        if not self.early_end:
            return
        if self.damage:
            raise InputError(f"{self.walk.name} is damaged: {self.damage}.")
        raise InputError(f"{self.walk.name} is cut short: {self.early_end}. Copy it again.")


def survey(
    file: BinaryIO,
    name: Path | str,
    *,
    is_deep: bool = False,
    will_be_parsed: bool = False,
    most_other_bytes: int = _limits.MAX_OTHER_BYTES,
) -> Survey:
    """Walks through a file, from the stream's start. Raises InputError beyond a limit.

    Only with `is_deep` are all flaws found. `will_be_parsed` adds the limits that pydicom needs.
    """
    meta, offset = read_meta(file)
    size, declared = file.seek(0, os.SEEK_END), meta.get(META_SYNTAX, "")
    file.seek(offset)
    encoding = _encoding(file.read(8), declared)
    inflating = Inflating(file, offset) if encoding == DEFLATED else None
    is_deep = is_deep or will_be_parsed or inflating is not None
    stream, end = (cast(BinaryIO, inflating), None) if inflating else (file, size)
    walk = Walk(
        stream,
        str(name),
        encoding != BIG_ENDIAN,
        end,
        _limits.most_elements(size),
        is_deep,
        will_be_parsed,
        most_other_bytes,
    )
    found = Survey(meta, offset, encoding, walk)
    try:
        walk.run(0 if inflating else offset, encoding == IMPLICIT)
    except EndsEarly as error:
        found.early_end = str(error)
    except zlib.error as error:
        raise InputError(f"{name} is damaged: it cannot be inflated ({error}).") from error
    except TooManyElements:
        # A file that is only passed on costs no memory, however many elements it has.
        if is_deep:
            raise
    walk.check_size(size)
    if size - offset < 8:
        found.early_end = "it ends before its data set"
    elif inflating and not found.early_end:
        found.early_end = _early_end_of_deflated(walk, inflating)
    _judge_pixels(found)
    _judge_meta(found, declared)
    if (size - offset) % 2 and not inflating:
        # Such a data set cannot be cut into the even fragments of a message (PS3.8 annex E).
        odd = (flaw.words for flaw in walk.flaws if "odd length" in flaw.words)
        found.obstacles.append(next(odd, "its data set has an odd length"))
    return found


def flaw_in(path: Path) -> Flaw | None:
    """Looks closely at a file that a peer has not taken, and returns its worst flaw, if any."""
    try:
        with path.open("rb") as file:
            found = survey(file, path, is_deep=True)
    except (InputError, OSError):
        return None
    return found.flaw


def read_meta(file: BinaryIO) -> tuple[dict[int, str], int]:
    """Returns the file meta information, which may be empty, and where the data set starts."""
    file.seek(0)
    start = file.read(132)
    at = 132 if start[128:] == b"DICM" else 4 if start[:4] == b"DICM" else 0
    meta: dict[int, str] = {}
    # Some archives keep the command that brought the data set, in group 0000.
    for group in (2, 0):
        for _ in range(_MOST_IN_GROUP):
            file.seek(at)
            head = file.read(12 + 128)
            if len(head) < 12 or head[:2] != bytes([group, 0]):
                break
            element, vr, length = struct.unpack_from("<H2sH", head, 2)
            value = 12 if HAS_LONG_LENGTH.get(vr) else 8
            if HAS_LONG_LENGTH.get(vr, not b"AA" <= vr <= b"ZZ"):
                (length,) = struct.unpack_from("<L", head, value - 4)
            if not group and (length > 1024 or meta.get(META_SYNTAX) in ALL_DEFLATED):
                break
            meta[group << 16 | element] = head[value:][:length].decode("latin_1").strip(" \0")
            at += value + length
    return meta, at


def _encoding(head: bytes, declared: str) -> str:
    """Returns the syntax that the data set's first element is written in."""
    has_vr = head[4:6] in HAS_LONG_LENGTH
    if declared in ALL_DEFLATED and not (has_vr and head[:2] == b"\x08\x00"):
        return DEFLATED
    if not (head[4:6].isalpha() and head[4:6].isupper()):
        return IMPLICIT
    # The first group is a small number, so the zero byte shows the byte order.
    if (head[0] == 0) != (head[1] == 0):
        return BIG_ENDIAN if head[0] == 0 else EXPLICIT
    return BIG_ENDIAN if declared == BIG_ENDIAN else EXPLICIT


def _early_end_of_deflated(walk: Walk, inflating: Inflating) -> str:
    if walk.end and not walk.read(walk.end - 1, 1):
        if walk.pixels and walk.pixels.end == walk.end:
            walk.pixels.end = None
        return "it ends in its last element"
    is_at_end = len(walk.read(walk.end, 8)) < 8
    return "its deflated stream has no end" if is_at_end and not inflating.is_complete else ""


def _judge_pixels(found: Survey) -> None:
    """Notes pixels that are not as declared. Raises InputError if the false claim is huge.

    Whoever believes such a claim runs out of memory, so the file is not even passed on.
    """
    walk, pixels = found.walk, found.walk.pixels
    if not pixels or pixels.end is None:
        return
    rows, columns, frames = (walk.number(tag) for tag in (ROWS, COLUMNS, FRAMES))
    declared, words = walk.declared_bytes(), ""
    if pixels.is_encapsulated:
        first = walk.read(pixels.first[0], min(pixels.first[1], 1 << 18))
        found.codestream = stream = read_codestream(first)
        words = stream.contradiction(rows, columns, walk.number(SAMPLES)) if stream else ""
        # No decoder believes a side that does not fit in a signed 32-bit number.
        if stream and words and max(stream.rows, stream.columns) < 1 << 31:
            subject = f"{walk.name} declares {columns}x{rows} pixels, but its {stream.codec} stream"
            _limits.check_frame(subject, stream.rows, stream.columns)
            _limits.check_frames(subject, stream.rows * stream.columns * stream.samples)
        # A video has all its frames in one stream.
        is_framed = stream or found.meta.get(META_SYNTAX) == uid.RLELossless
        if is_framed and pixels.fragments < frames:
            words = f"it declares {frames:,} frames, but has fragments for {pixels.fragments:,}"
    elif (length := pixels.end - pixels.start) < declared:
        words = f"it declares {declared:,} bytes of pixels, but has {length:,}"
    if words:
        _limits.check_frame(walk.name, rows, columns)
        _limits.check_frames(walk.name, declared, frames)
        walk.flaws.append(Flaw(words))


def _judge_meta(found: Survey, declared: str) -> None:
    """Settles the transfer syntax, and notes where the file meta information is wrong."""
    walk, stream = found.walk, found.codestream
    is_compressed = bool(codec_of(declared)) or declared == uid.RLELossless
    names_none = not declared or declared in NATIVE
    # A data set without pixels fits any compressed syntax, as long as it is in explicit VR.
    looks_native = not walk.pixels.is_encapsulated if walk.pixels else found.encoding != EXPLICIT
    found.syntax = declared
    if stream and (names_none or is_compressed):
        found.syntax = declared if codec_of(declared) == stream.codec else stream.syntax
    elif names_none or (is_compressed and looks_native):
        found.syntax = found.encoding
    if declared and found.syntax != declared:
        names = uid_name(declared), uid_name(found.syntax)
        found.contradictions.append("names {}, but its data set is in {}".format(*names))
    if walk.pixels and walk.pixels.is_encapsulated:
        if found.syntax in NATIVE:
            found.obstacles.append("its pixels are compressed, and it does not say how")
        elif found.encoding != EXPLICIT:
            words = f"its elements are in {uid_name(found.encoding)}, but its pixels are compressed"
            found.obstacles.append(words)
    for in_meta, tag, what in (
        (META_CLASS, SOP_CLASS, "SOP Class UID"),
        (META_INSTANCE, SOP_INSTANCE, "SOP Instance UID"),
    ):
        if found.meta.get(in_meta) and walk.text(tag) not in ("", found.meta[in_meta]):
            found.contradictions.append(f"has another {what} than its data set")
