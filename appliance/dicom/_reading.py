"""Reads a user's file as pydicom's data set, once a survey has shown that this is safe."""

from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, cast

from pydicom import config
from pydicom.datadict import dictionary_has_tag, dictionary_VR
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset, FileDataset, FileMetaDataset
from pydicom.filereader import read_dataset
from pydicom.valuerep import CUSTOMIZABLE_CHARSET_VR

from appliance.dicom._inflating import Inflating
from appliance.dicom._survey import (
    BIG_ENDIAN,
    DEFLATED,
    META_CLASS,
    META_INSTANCE,
    META_SYNTAX,
    Survey,
    survey,
)
from appliance.dicom._walk import Flaw
from appliance.dicom.terms import IMPLICIT

# Each long value of a deflated file costs one more inflation, so few values may count as long.
_LONG_VALUE, _LONG_DEFLATED_VALUE = 64 << 10, 16 << 20


def read_file(file: Path | BinaryIO, name: str) -> tuple[FileDataset, Survey]:
    """Returns a file's data set and its survey. Raises InputError at damage or beyond a limit.

    The file meta information names the syntax that the data set is really in. If `file` is a path,
    long values are read only when they are used.
    """
    with ExitStack() as opened:
        stream = opened.enter_context(file.open("rb")) if isinstance(file, Path) else file
        found = survey(stream, name, will_be_parsed=True)
        start, length = found.offset, None
        origin: str | BinaryIO = str(file) if isinstance(file, Path) else file
        long_value = _LONG_VALUE if isinstance(file, Path) else None
        if found.encoding == DEFLATED:
            stream.seek(start)
            origin = stream = cast(BinaryIO, Inflating(BytesIO(stream.read()), 0))
            start, long_value = 0, _LONG_DEFLATED_VALUE
        # Whatever follows whole pixels does no harm.
        if found.early_end and found.walk.pixels and found.walk.pixels.end:
            length = found.walk.pixels.end - start
        else:
            found.check_whole()
        stream.seek(start)
        form = found.encoding == IMPLICIT, found.encoding != BIG_ENDIAN
        elements = read_dataset(stream, *form, bytelength=length, defer_size=long_value)
    dataset = FileDataset(origin, elements, None, _meta(found), *form)
    dataset.set_original_encoding(*form, elements.original_character_set)
    if found.walk.flaws:
        _drop_unreadable(dataset, found)
    return dataset, found


def _meta(found: Survey) -> FileMetaDataset:
    meta, values = FileMetaDataset(), found.meta | {META_SYNTAX: found.syntax}
    for tag in (META_CLASS, META_INSTANCE, META_SYNTAX):
        if values.get(tag):
            meta.add(DataElement(tag, "UI", values[tag], validation_mode=config.IGNORE))
    return meta


def _drop_unreadable(dataset: Dataset, found: Survey) -> None:
    """Removes the public elements that pydicom cannot convert, so that they stop nothing later."""
    for tag in [tag for tag in dataset.keys() if not tag.is_private and tag.group < 0x7FE0]:  # noqa: SIM118
        # Text cannot fail, and is left as bytes, since pydicom misreads some character sets.
        vr = dataset.get_item(tag, keep_deferred=True).VR
        if (vr or (dictionary_has_tag(tag) and dictionary_VR(tag))) in CUSTOMIZABLE_CHARSET_VR:
            continue
        try:
            element = dataset[tag]
        # pydicom raises many kinds of exception on malformed bytes.
        except Exception:
            del dataset[tag]
            found.walk.flaws.append(Flaw(f"the element {tag} cannot be read", is_grave=True))
            continue
        for item in element.value if element.VR == "SQ" else ():
            _drop_unreadable(item, found)
