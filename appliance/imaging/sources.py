"""The user's own pictures. Only pixels and their geometry leave this module."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from appliance.errors import InputError
from appliance.imaging.dicom_pixels import has_pixels, read_dicom
from appliance.imaging.files import Format, file_format, find_files
from appliance.imaging.limits import check_size
from appliance.imaging.picture import Picture, Pixels
from appliance.plain import count

_LUMINANCE = np.array([0.299, 0.587, 0.114], np.float32)


def pictures_from(path: Path, number: int, warn: Callable[[str], None]) -> Iterator[Picture]:
    """`number` grey pictures from a file or folder, starting over when it runs out.

    Every file that will be used is read before this returns, so a bad one stops no exam midway.
    """
    files, others = find_files(path, tuple(Format))
    usable: list[Path] = []
    first = None
    for file in files:
        if len(usable) == max(number, 1):
            break
        if file != path and file_format(file) is Format.DICOM and not has_pixels(file):
            others.append(file)
            continue
        picture = read_picture(file)
        first = first or picture
        usable.append(file)
        if picture.burned_in_text:
            warn(f"{file} says that it has text burned into its pixels, which may name a patient.")
    if not usable:
        raise InputError(f"{path} holds no file with pixels in it.")
    if others:
        warn(f"Passed over {count(len(others), 'file')} with no picture, such as {others[0]}.")
    return (
        first if first and file == usable[0] else read_picture(file)
        for file in islice(cycle(usable), number)
    )


def read_picture(path: Path) -> Picture:
    """The first frame of a DICOM, PNG or JPEG file, in grey."""
    format = file_format(path)
    try:
        picture = read_dicom(path) if format is Format.DICOM else _read_bitmap(path)
    except InputError:
        raise
    # Decoders raise all manner of things at a damaged file.
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"Cannot read the picture in {path}: {cause}") from error
    if picture.pixels.ndim == 2:
        return picture
    return Picture(
        _grey(picture.pixels),
        picture.bits,
        spacing_mm=picture.spacing_mm,
        lossy=picture.lossy,
        burned_in_text=picture.burned_in_text,
    )


def _grey(colour: Pixels) -> Pixels:
    return np.asarray(np.rint(colour @ _LUMINANCE), np.uint16)


def _read_bitmap(path: Path) -> Picture:
    with Image.open(path, formats=("PNG", "JPEG")) as stored:
        check_size(path, stored.height, stored.width)
        lossy = stored.format != "PNG"
        image = ImageOps.exif_transpose(stored)
    if image.mode.startswith("I"):
        return Picture(np.asarray(image, np.uint16), 16)
    if image.has_transparency_data:
        black = Image.new("RGBA", image.size, "black")
        image = Image.alpha_composite(black, image.convert("RGBA"))
    return Picture(np.asarray(image if image.mode == "L" else image.convert("RGB")), 8, lossy=lossy)
