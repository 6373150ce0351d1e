"""Reads the user's own pictures. Only pixels and their geometry leave this module."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from appliance.errors import InputError
from appliance.imaging._selection import select
from appliance.imaging.conversion import for_screen, in_grey
from appliance.imaging.dicom_pixels import has_pixels, read_dicom, read_dicom_loop
from appliance.imaging.files import Format, file_format
from appliance.imaging.limits import MAX_PIXELS, check_size, reading
from appliance.imaging.picture import Picture
from appliance.plain import count, listed


def pictures_from(
    path: Path, number: int, warn: Callable[[str], None], *, colour: bool = False
) -> Iterator[Picture]:
    """Return `number` pictures from a file or folder, repeating them if there are too few.

    Every file that will be used is read before this returns, so that a bad file cannot stop an exam
    midway.
    """
    selection = select(path, warn)
    others, first = list(selection.others), None
    usable: list[Path] = []
    for file in selection.files:
        if len(usable) == max(number, 1):
            break
        if file != path and file_format(file) is Format.DICOM and not has_pixels(file):
            others.append(file)
            continue
        picture = read_picture(file, colour=colour)
        first = first or picture
        usable.append(file)
        if picture.burned_in_text:
            warn(burned_in_words(file))
    if not usable:
        raise InputError(f"{path} holds no file with pixels in it.")
    if others:
        warn(passed_over_words(others))
    return (
        first if first and file == usable[0] else read_picture(file, colour=colour)
        for file in islice(cycle(usable), number)
    )


def loops_from(path: Path, number: int) -> Iterator[Picture] | None:
    """Return `number` loops in 8-bit RGB from the multi-frame DICOM files at or below `path`.

    They are repeated if there are too few. Returns None if there is no such file.
    """
    loops: list[Picture] = []
    for file in select(path).files:
        if len(loops) < number and file_format(file) is Format.DICOM and has_pixels(file):
            with reading(file):
                if picture := read_dicom_loop(file):
                    loops.append(for_screen(picture, "RGB"))
                    _check_frames(file, picture)
    return islice(cycle(loops), number) if loops else None


def read_picture(path: Path, *, colour: bool = False) -> Picture:
    """Return the first frame of a DICOM, PNG or JPEG file, in grey unless `colour` is set."""
    format = file_format(path)
    with reading(path):
        picture = read_dicom(path) if format is Format.DICOM else _read_bitmap(path)
    return picture if colour else in_grey(picture)


def burned_in_words(file: Path) -> str:
    """Return the warning for a file that declares burned-in text."""
    return f"{file} says that it has text burned into its pixels, which may name a patient."


def passed_over_words(others: list[Path]) -> str:
    """Return the warning for files that were skipped because they hold no picture to use."""
    examples = listed(map(str, others[:3]))
    return f"Passed over {count(len(others), 'file')} with no picture to use, such as {examples}."


def _check_frames(file: Path, picture: Picture) -> None:
    if picture.loop and sum(1 for _ in picture.loop.frames()) != picture.loop.count:
        raise InputError(f"{file} does not have the {picture.loop.count} frames that it declares.")


def _read_bitmap(path: Path) -> Picture:
    try:
        stored = Image.open(path, formats=("PNG", "JPEG"))
    except Image.DecompressionBombError as error:
        limit = f"{MAX_PIXELS // 1_000_000} million pixels"
        raise InputError(f"{path} has far more than the limit of {limit}.") from error
    with stored:
        check_size(path, stored.height, stored.width)
        lossy = stored.format != "PNG"
        image = ImageOps.exif_transpose(stored)
    if image.mode.startswith("I"):
        return Picture(np.asarray(image, np.uint16), 16)
    if image.has_transparency_data:
        black = Image.new("RGBA", image.size, "black")
        image = Image.alpha_composite(black, image.convert("RGBA"))
    if image.mode == "L":
        return Picture(np.asarray(image), 8, lossy=lossy)
    return Picture(np.asarray(image.convert("RGB")), 8, "RGB", lossy=lossy)
