"""Removes batches that never reached the DICOMDIR, after a crash, a failure or an unplugging."""

import re
from pathlib import Path

from appliance.objects.media.batch import FOLDER
from appliance.objects.media.dicomdir_reader import Reader
from appliance.objects.media.dicomdir_records import FileId
from appliance.objects.media.root import Root, is_folder
from hal.disk import sync_folder

_DRAFT = re.compile(r"[0-9A-F]{8}\.NEW")
_FILE = re.compile(r"F[0-9]{4}/I[0-9]{7}")


def remove_unlisted_batches(root: Root) -> None:
    """Removes each leftover draft and its batch, except for files that the DICOMDIR lists."""
    top = root.locate(FOLDER)
    if not is_folder(top):
        return
    for draft in [path for path in top.iterdir() if _DRAFT.fullmatch(path.name.upper())]:
        if is_folder(batch := root.locate(FOLDER, draft.stem.upper())):
            # Another program may have listed some of the files since.
            dicomdir = root.read_dicomdir()
            _remove_batch(batch, set() if dicomdir is None else Reader(dicomdir).file_ids())
        # The draft is removed last, so that an interrupted cleanup is resumed next time.
        draft.unlink()
        _remove_if_empty(top)


def _remove_batch(batch: Path, listed: set[FileId]) -> None:
    for folder in filter(is_folder, list(batch.iterdir())):
        for file in list(folder.iterdir()):
            file_id = tuple(name.upper() for name in file.parts[-4:])
            if _FILE.fullmatch("/".join(file_id[2:])) and file_id not in listed:
                file.unlink()
        _remove_if_empty(folder)
    _remove_if_empty(batch)


def _remove_if_empty(folder: Path) -> None:
    if any(folder.iterdir()):
        sync_folder(folder)
    else:
        folder.rmdir()
        sync_folder(folder.parent)
