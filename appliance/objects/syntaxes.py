"""Encodes one of our own files in the transfer syntax that a peer accepted."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

import pydicom
from pydicom import uid
from pydicom.dataset import Dataset

from appliance.errors import CannotEncode, SpoolError
from appliance.objects.datasets import encode, keep_text_bytes
from appliance.objects.elements import swap_words, swapped
from appliance.objects.files import DicomFile
from appliance.objects.jpeg import JPEG_SYNTAXES, can_compress, compress
from appliance.objects.pixel_data import PixelElement, blocks
from appliance.objects.spliced import Spliced
from appliance.objects.spoiling import Spoiling
from appliance.terms import IMPLICIT, uid_name

_IN_MEMORY = 20 << 20


def open_dataset(file: DicomFile, syntax: str, spoiling: Spoiling | None = None) -> BinaryIO:
    """The bytes of the data set, from the stream's position to its end."""
    if syntax == file.syntax and not spoiling:
        stream = file.path.open("rb")
        stream.seek(file.offset)
        return stream
    try:
        if syntax == IMPLICIT and not spoiling:
            return _as_implicit(file)
        return _as_copy(file, dataset_parts(file, syntax, spoiling=spoiling))
    except OSError as error:
        raise SpoolError(
            f"Cannot encode {file.path} in {uid_name(syntax)}: {error.strerror}."
        ) from error


def dataset_parts(
    file: DicomFile,
    syntax: str,
    change: Callable[[Dataset], None] = lambda dataset: None,
    spoiling: Spoiling | None = None,
) -> Iterator[bytes]:
    """The file is in explicit VR little endian, and ends with its pixels if it has any."""
    with file.path.open("rb") as stored, _scratch(file) as scratch:
        dataset, element = _up_to_pixels(stored)
        change(dataset)
        source = spoiling.source(dataset, stored) if spoiling else stored
        if syntax in JPEG_SYNTAXES:
            if not (element and can_compress(dataset, syntax)):
                raise CannotEncode(
                    f"The pixels of {file.uid} cannot be written in {uid_name(syntax)}. "
                    "Allow an uncompressed transfer syntax."
                )
            pixels = compress(dataset, source, syntax, scratch)
        else:
            pixels = _native(element, source, syntax) if element else iter(())
        if spoiling:
            pixels = spoiling.change(dataset, pixels)
        if syntax == uid.ExplicitVRBigEndian:
            swap_words(dataset)
        yield encode(dataset, syntax)
        yield from pixels


def _as_copy(file: DicomFile, parts: Iterator[bytes]) -> BinaryIO:
    with ExitStack() as unfinished:
        encoded = unfinished.enter_context(_scratch(file))
        for part in parts:
            encoded.write(part)
        encoded.seek(0)
        unfinished.pop_all()
    return encoded


def _as_implicit(file: DicomFile) -> BinaryIO:
    """The pixels stay as they are, so they are sent from where they lie."""
    with ExitStack() as unfinished:
        source = unfinished.enter_context(file.path.open("rb"))
        dataset, element = _up_to_pixels(source)
        head = encode(dataset, IMPLICIT) + (element.header(IMPLICIT) if element else b"")
        unfinished.pop_all()
    return cast(BinaryIO, Spliced(head, source, element.length if element else 0))


def _up_to_pixels(source: BinaryIO) -> tuple[Dataset, PixelElement | None]:
    dataset = pydicom.dcmread(source, stop_before_pixels=True)
    keep_text_bytes(dataset)
    return dataset, PixelElement.read(source)


def _scratch(file: DicomFile) -> BinaryIO:
    """Beside the file, since /tmp may be memory."""
    return cast(BinaryIO, SpooledTemporaryFile(_IN_MEMORY, dir=str(file.path.parent)))


def _native(element: PixelElement, source: BinaryIO, syntax: str) -> Iterator[bytes]:
    yield element.header(syntax)
    for block in blocks(source, element.length):
        yield swapped(block, element.vr) if syntax == uid.ExplicitVRBigEndian else block
