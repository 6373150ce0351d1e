import os
import re
import resource
import shutil
import struct
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from io import BytesIO
from itertools import count
from pathlib import Path

import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydicom import dcmread

from appliance.errors import InputError
from appliance.objects.media import batch, dicomdir_scan
from appliance.objects.media import root as fileset_root
from appliance.objects.media.dicomdir import Dicomdir
from appliance.objects.media.dicomdir_reader import Reader
from appliance.objects.media.dicomdir_records import encode_records
from appliance.objects.media.dicomdir_scan import Unusable
from appliance.objects.media.fileset import FileSet, MediaError
from tests.support.filesets import (
    IDENTITY,
    JAPANESE,
    LATIN,
    add,
    contents,
    export,
    killed_at,
    listed,
    member,
    records,
    uid,
)

SAMPLES = Path(pydicom.__file__).parent / "data/test_files/dicomdirtests"
NEXT, LOWER = b"\4\0\0\x14UL\4\0", b"\4\0\x20\x14UL\4\0"
UNDEFINED, ITEM = b"\xff" * 4, b"\xfe\xff\0\xe0"
ITEM_END, SEQUENCE_END = b"\xfe\xff\x0d\xe0" + bytes(4), b"\xfe\xff\xdd\xe0" + bytes(4)


@pytest.fixture
def root(tmp_path):
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick"


def test_a_new_file_set_lists_its_files_under_legal_names(root, monkeypatch):
    monkeypatch.setattr(batch, "FILES_PER_FOLDER", 2)
    paths = export(root, member(1), member(2, series=2), member(3, study=2), member(4))
    assert listed(root) == [uid(1), uid(2), uid(3), uid(4)]
    assert [len(records(root, kind)) for kind in ("PATIENT", "STUDY", "SERIES")] == [1, 2, 3]
    assert all(re.fullmatch(r"([A-Z0-9_]{1,8}/?){1,8}", name) for name in contents(root))
    assert len({path.parent for path in paths}) == 2
    assert dcmread(root / "DICOMDIR").FileSetID == "TEST"


def test_what_is_there_is_not_written_again_unless_its_file_was_deleted(root):
    first, second = export(root, member(1), member(2))
    before = contents(root)
    assert export(root, member(1)) == [first]
    assert contents(root) == before
    second.unlink()
    with FileSet(root, IDENTITY) as fileset:
        assert not fileset.written_by_another
        assert [fileset.has(uid(number)) for number in (1, 2, 3)] == [True, False, False]
        assert add(fileset, member(2)).is_file()
    with pytest.raises(ValueError, match="closed"):
        add(fileset, member(3))


def test_a_patient_is_the_same_by_id_and_name_in_any_character_set(root):
    export(root, member(1, **LATIN))
    export(root, member(2, PatientName="Müller^Zoë^^=", charset="ISO_IR 192"))
    assert len(records(root, "PATIENT")) == len(records(root, "SERIES")) == 1
    export(root, member(3, study=2, **JAPANESE), member(4, study=3, PatientID="P2", **LATIN))
    names = [record.PatientName for record in records(root, "PATIENT")]
    assert names == [LATIN["PatientName"], JAPANESE["PatientName"], LATIN["PatientName"]]


def test_patients_without_an_id_are_kept_apart_by_study(root):
    for number, study in enumerate((1, 2, 1)):
        export(root, member(number, study, PatientID="", PatientName=""))
    assert len({record.PatientID for record in records(root, "PATIENT")}) == 2
    assert len(records(root, "STUDY")) == 2


def test_the_last_key_gives_the_leaf_and_text_brings_its_character_set(root):
    one = member(1, **LATIN)
    del one.keys["PATIENT"]["SpecificCharacterSet"]
    one.keys["WAVEFORM"] = one.keys.pop("IMAGE")
    export(root, one)
    assert records(root, "WAVEFORM")[0].ReferencedSOPInstanceUIDInFile == uid(1)
    assert records(root, "PATIENT")[0].SpecificCharacterSet == "ISO_IR 100"


def test_bad_input_writes_nothing(root):
    with pytest.raises(InputError, match="File-set ID"):
        FileSet(root, IDENTITY, "lower case")
    with pytest.raises(MediaError, match="character set") as caught:
        export(root, replace(member(1, **JAPANESE), charset="ISO_IR 100"))
    assert caught.value.lasting
    with pytest.raises(MediaError, match="is not there") as caught:
        FileSet(root / "absent", IDENTITY)
    assert not caught.value.lasting
    assert not list(root.iterdir())


@pytest.mark.filterwarnings("ignore:.*DICOMDIR")
@pytest.mark.parametrize("variant", ["", "-reordered", "-implicit", "-bigEnd", "-empty.dcm"])
def test_anothers_files_are_not_renamed_nor_the_dicomdir_overwritten_in_place(root, variant):
    shutil.copytree(SAMPLES, root, dirs_exist_ok=True)
    shutil.copy(SAMPLES / f"DICOMDIR{variant}", root / "DICOMDIR")
    before, old = contents(root), dcmread(root / "DICOMDIR")
    with (root / "DICOMDIR").open("rb") as replaced:
        with FileSet(root, IDENTITY, "OTHER") as fileset:
            assert fileset.written_by_another
            add(fileset, member(1))
        assert replaced.read() == before.pop("DICOMDIR")
    assert before.items() < contents(root).items()
    new = dcmread(root / "DICOMDIR")
    assert new.FileSetID == old.FileSetID
    assert new.file_meta.MediaStorageSOPInstanceUID == old.file_meta.MediaStorageSOPInstanceUID
    assert new.file_meta.ImplementationClassUID == IDENTITY.implementation_class_uid
    assert len(reachable(new)) == len(old.DirectoryRecordSequence) + 4


def reachable(dicomdir):
    by_offset = {record.seq_item_tell: record for record in dicomdir.DirectoryRecordSequence}
    offsets = [dicomdir[0x00041200].value]
    for offset in offsets:
        offsets += filter(None, (by_offset[offset][tag].value for tag in (0x41400, 0x41420)))
    return [by_offset[offset] for offset in offsets]


def odd_dicomdir():
    """With undefined lengths, a group length, private data, and records that are not for us."""

    def element(group, number, vr, value):
        return struct.pack("<HH2sH", group, number, vr, len(value)) + value

    def record(kind, in_use, keys, following=0):
        offsets = NEXT + struct.pack("<L", following) + element(4, 0x1410, b"US", in_use)
        body = offsets + LOWER + bytes(4) + element(4, 0x1430, b"CS", kind) + keys
        return ITEM + UNDEFINED + body + ITEM_END

    unknown = b"\x09\0\1\x10UN\0\0" + UNDEFINED + ITEM + UNDEFINED + b"\x09\0\2\x10\2\0\0\0ab"
    private = element(9, 0x10, b"LO", b"ACME") + unknown + ITEM_END + SEQUENCE_END
    jane = element(0x10, 0x10, b"PN", b"Doe^Jane") + element(0x10, 0x20, b"LO", b"P1")
    gone = element(4, 0x1500, b"CS", b"GONE") + element(4, 0x1511, b"UI", uid(10).encode())
    parts = [(b"PRIVATE ", b"\xff\xff", private), (b"IMAGE ", b"\0\0", gone)]
    parts.append((b"PATIENT ", b"\0\0", jane))
    data = bytes(128) + b"DICM" + element(2, 2, b"UI", b"1.2.840.10008.1.3.10")
    data += element(2, 3, b"UI", b"2.25.5") + element(2, 0x10, b"UI", b"1.2.840.10008.1.2.1\0")
    data += element(4, 0, b"UL", bytes(4)) + element(4, 0x1141, b"CS", b"README")
    data += element(4, 0x1200, b"UL", struct.pack("<L", len(data) + 36))
    data += element(4, 0x1202, b"UL", bytes(4)) + b"\4\0\x20\x12SQ\0\0" + UNDEFINED
    for part in parts:
        data += record(*part, 0 if part is parts[-1] else len(data) + len(record(*part)))
    return data + SEQUENCE_END + element(9, 0x10, b"LO", b"TAIL")


def test_old_records_keep_every_byte_but_their_offsets(root):
    def without_offsets(data):
        return re.sub(b"(?s)(%b|%b)...." % (NEXT, LOWER), b"", data[data.index(ITEM) :])

    old = odd_dicomdir()
    (root / "DICOMDIR").write_bytes(old)
    (root / "GONE").touch()
    export(root, member(10))
    data = (root / "DICOMDIR").read_bytes()
    assert without_offsets(data).startswith(without_offsets(old)[:-20])
    assert data.endswith(old[-20:])
    new = dcmread(BytesIO(data))
    kinds = [record.DirectoryRecordType for record in reachable(new)]
    assert kinds == ["PRIVATE", "IMAGE", "PATIENT", "PATIENT", "STUDY", "SERIES", "IMAGE"]
    assert new[0x00041202].value == reachable(new)[3].seq_item_tell
    assert new[0x00040000].value == len(data) - 12 - data.index(b"\4\0\x41\x11CS")
    assert new.FileSetDescriptorFileID == "README"


def pointing(data, offset):
    place = data.rindex(NEXT) + len(NEXT)
    return data[:place] + struct.pack("<L", offset) + data[place + 4 :]


def nested(_data):
    level = b"\x09\0\1\x10SQ\0\0" + UNDEFINED + ITEM + UNDEFINED
    return odd_dicomdir().replace(b"ACME", b"ACME" + level * 5000)


DAMAGE = {
    "not a DICOM file": lambda data: b"",
    "cut short": lambda data: data[:-10],
    "loop back": lambda data: pointing(data, data.index(ITEM)),
    "no record starts": lambda data: pointing(data, 7),
    "not a directory": lambda data: data.replace(b"10008.1.3.10", b"10008.1.3.11"),
    "no element at byte": lambda data: data[:-60] + bytes(60),
    "lacks its offsets": lambda data: data.replace(LOWER, b"\4\0\x21" + LOWER[3:]),
    "nested": nested,
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_dicomdir_is_refused_by_name_and_cause_and_left_alone(root, cause):
    export(root, member(1))
    (root / "DICOMDIR").write_bytes(DAMAGE[cause]((root / "DICOMDIR").read_bytes()))
    before = contents(root)
    with pytest.raises(MediaError, match=f"{root}/DICOMDIR: .*{cause}") as caught:
        export(root, member(2))
    assert caught.value.lasting
    assert contents(root) == before


@settings(max_examples=300)
@given(st.dictionaries(st.integers(132, len(odd_dicomdir()) - 1), st.integers(0, 255), max_size=3))
@pytest.mark.filterwarnings("ignore:Invalid value")
def test_any_damage_is_refused_or_leaves_a_dicomdir_that_lists_the_new_file(changes):
    data = bytes(changes.get(place, byte) for place, byte in enumerate(odd_dicomdir()))
    try:
        dicomdir = Dicomdir(Reader(data), IDENTITY)
    except Unusable:
        return
    dicomdir.add(encode_records(member(1), ("A", "B"), dicomdir.syntax))
    assert Reader(dicomdir.encoded()).instances()[uid(1)] == ("A", "B")


def test_the_limits_hold_for_reading_and_for_growing(root, monkeypatch):
    monkeypatch.setattr(dicomdir_scan, "MOST_RECORDS", 8)
    with pytest.raises(MediaError, match="limit of 8 records"):
        export(root, member(1), member(2, study=2), member(3))
    assert listed(root) == [uid(1), uid(2)]
    monkeypatch.setattr(dicomdir_scan, "MOST_ELEMENTS", 50)
    with pytest.raises(MediaError, match="limit of 50 elements"):
        FileSet(root, IDENTITY)
    os.truncate(root / "DICOMDIR", 1 << 32)
    with pytest.raises(MediaError, match="limit of 64 MiB"):
        FileSet(root, IDENTITY)


def test_nothing_that_is_in_the_way_is_followed_or_replaced(root, tmp_path):
    (root / "STANDIN").symlink_to(tmp_path)
    with pytest.raises(MediaError, match="STANDIN is in the way"):
        export(root, member(1))
    os.mkfifo(root / "DICOMDIR")
    with pytest.raises(MediaError, match="not a plain file"):
        export(root, member(1))
    assert list(tmp_path.iterdir()) == [root]


def test_names_in_lower_case_are_the_same_file_set(root):
    export(root, member(1))
    add(FileSet(root, IDENTITY), member(2))
    for path in sorted(root.rglob("*"), reverse=True):
        path.rename(path.with_name(path.name.lower()))
    export(root, member(1), member(3))
    assert sorted(path.name for path in root.iterdir()) == ["dicomdir", "standin"]
    assert len(contents(root)) == 3


def test_a_writer_killed_at_any_step_leaves_a_valid_dicomdir_and_can_start_again(root, tmp_path):
    export(root, member(1))
    (root / "STANDIN/NOTES").write_text("not ours")
    before, outcomes = contents(root), set()
    del before["DICOMDIR"]
    # So that clearing away an unfinished batch is among the steps.
    add(FileSet(root, IDENTITY), member(9))
    for step in count():
        copy = shutil.copytree(root, tmp_path / str(step))
        if not killed_at(step, lambda copy=copy: export(copy, member(2), member(3))):
            break
        outcomes.add(len(listed(copy)))
        export(copy, member(2), member(3))
        assert listed(copy) == [uid(1), uid(2), uid(3)]
        assert before.items() < contents(copy).items()
        assert len(contents(copy)) == len(before) + 3
    assert step > 25
    assert outcomes == {1, 3}


def test_files_and_folders_are_synced_before_the_dicomdir_names_them(root, monkeypatch):
    synced = []

    def note(descriptor):
        path = Path(f"/proc/self/fd/{descriptor}").readlink()
        synced.append((path, (root / "DICOMDIR").exists()))

    monkeypatch.setattr(os, "fsync", note)
    (path,) = export(root, member(1))
    early = {synced_path for synced_path, is_listed in synced if not is_listed}
    assert early == {path, *path.parents[:4], path.parents[1].with_suffix(".NEW")}
    assert synced[-2:] == [(root / "DICOMDIR", True), (root, True)]


def test_a_pulled_stick_keeps_its_dicomdir_and_its_mount_point_stays_empty(root, tmp_path):
    export(root, member(1))
    fileset = FileSet(root, IDENTITY)
    add(fileset, member(2))
    pulled = root.rename(tmp_path / "pulled")
    root.mkdir()
    with pytest.raises(MediaError, match="pulled out") as caught, fileset:
        add(fileset, member(3))
    assert not caught.value.lasting
    assert not fileset.has(uid(2))
    assert not list(root.iterdir())
    assert listed(pulled) == [uid(1)]
    export(pulled, member(4))
    assert len(contents(pulled)) == 3


def test_a_source_that_fails_is_not_blamed_on_the_medium(root):
    def write(file):
        file.write(b"half")
        raise FileNotFoundError

    with pytest.raises(FileNotFoundError), FileSet(root, IDENTITY) as fileset:
        add(fileset, member(1))
        fileset.add(member(2), write)
    assert listed(root) == [uid(1)]
    assert len(contents(root)) == 2


def test_a_file_too_large_for_the_file_system_does_not_stop_the_others(root):
    def write():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
        with FileSet(root, IDENTITY) as fileset:
            with pytest.raises(MediaError, match="4 GB") as caught:
                add(fileset, member(1), rows=100)
            assert caught.value.lasting
            add(fileset, member(2))

    assert not killed_at(None, write)
    assert listed(root) == [uid(2)]
    assert len(contents(root)) == 2


def test_writers_take_turns_and_do_not_wait_for_ever(root, monkeypatch):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: export(root, member(number)), range(4)))
    assert listed(root) == [uid(number) for number in range(4)]
    monkeypatch.setattr(fileset_root, "LOCK_SECONDS", 0)
    with FileSet(root, IDENTITY), pytest.raises(MediaError, match="another program") as caught:
        FileSet(root, IDENTITY)
    assert not caught.value.lasting


def test_the_work_for_a_file_does_not_grow_with_the_file_set(root):
    def calls_to_add(number):
        calls = count()
        sys.setprofile(lambda *_: next(calls))
        try:
            add(fileset, member(number))
        finally:
            sys.setprofile(None)
        return next(calls)

    with FileSet(root, IDENTITY) as fileset:
        add(fileset, member(100))
        early = calls_to_add(101)
        for number in range(102, 300):
            add(fileset, member(number))
        assert calls_to_add(300) < early + 150
