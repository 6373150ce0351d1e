import json
import re
import sys
from pathlib import Path

import pytest

from appliance.objects.media.fileset import FileSet, MediaError
from tests.support.filesets import (
    IDENTITY,
    MUELLER,
    YAMADA,
    add,
    contents,
    export,
    image,
    listed,
    member,
    records,
    uid,
)
from tests.support.programs import give_up, need, run

PROJECT = Path(__file__).parents[2]


def dcmmkdir(root, *options, **members):
    for name, one in members.items():
        (root / name).write_bytes(image(one))
    result = run("dcmmkdir", "--no-backup", *options, *members, cwd=root)
    assert not re.search("^[EF]:", result.stderr, re.MULTILINE), result.stderr


def assert_all_read(root, *numbers):
    dicomdir = root / "DICOMDIR"
    assert listed(root) == sorted(map(uid, numbers))
    dump = run("dcmdump", "+P", "0004,1511", dicomdir)
    assert (len(dump.stdout.splitlines()), dump.stderr) == (len(numbers), "")
    tree = run("dcdirdmp", dicomdir)
    assert (tree.stdout + tree.stderr).count("->") == len(numbers)
    verdict = run("dciodvfy", dicomdir, check=False).stderr
    assert "BasicDirectory" in verdict
    assert "Error" not in verdict, verdict


def test_dcmtk_appends_to_ours_and_we_append_again(tmp_path):
    export(tmp_path, member(1, **YAMADA), member(2, **MUELLER), member(3))
    assert_all_read(tmp_path, 1, 2, 3)
    dcmmkdir(tmp_path, "--append", A=member(4, **YAMADA), B=member(5, **MUELLER))
    assert_all_read(tmp_path, 1, 2, 3, 4, 5)
    export(tmp_path, member(6, **YAMADA), member(7))
    assert_all_read(tmp_path, *range(1, 8))
    assert len(records(tmp_path, "PATIENT")) == len(records(tmp_path, "SERIES")) == 3


@pytest.mark.parametrize("options", [(), ("--length-undefined", "--group-length-create")])
def test_we_append_to_dcmtks_and_it_appends_again(tmp_path, options):
    dcmmkdir(tmp_path, "--add-icon-image", *options, A=member(1, **YAMADA), B=member(2, **MUELLER))
    before, images = contents(tmp_path), records(tmp_path, "IMAGE")
    del before["DICOMDIR"]
    export(tmp_path, member(1, **YAMADA), member(3, **YAMADA), member(4, series=2, **MUELLER))
    assert_all_read(tmp_path, 1, 2, 3, 4)
    assert before.items() < contents(tmp_path).items()
    assert [len(records(tmp_path, kind)) for kind in ("PATIENT", "STUDY", "SERIES")] == [2, 2, 3]
    assert records(tmp_path, "IMAGE")[1].IconImageSequence == images[1].IconImageSequence
    dcmmkdir(tmp_path, "--append", C=member(5))
    assert_all_read(tmp_path, 1, 2, 3, 4, 5)


def test_empty_keys_and_an_id_with_two_names_still_make_a_valid_dicomdir(tmp_path):
    keys = ("PatientID", "StudyDate", "StudyTime", "StudyID", "SeriesNumber", "InstanceNumber")
    export(
        tmp_path,
        member(1, **dict.fromkeys(keys, "")),
        member(2, 2),
        member(3, 3, PatientName="Roe"),
    )
    assert_all_read(tmp_path, 1, 2, 3)


def test_what_dcmtk_lists_while_we_write_is_kept(tmp_path):
    fileset = FileSet(tmp_path, IDENTITY)
    with pytest.raises(MediaError, match="changed the DICOMDIR"), fileset:
        path = add(fileset, member(1))
        dcmmkdir(tmp_path, path.relative_to(tmp_path), A=member(2))
    export(tmp_path, member(3))
    assert_all_read(tmp_path, 1, 2, 3)


def on_small_media(script, *arguments):
    """The mounts are in a namespace that ends with the script."""
    unshare = ["unshare", "--map-root-user", "--mount"]
    if run(*unshare, need("true"), check=False).returncode:
        give_up("This user may not make namespaces: run the tests as root")
    return run(*unshare, "/bin/sh", "-ec", script, sys.executable, *arguments, cwd=PROJECT).stdout


def test_a_medium_that_fills_up_lists_every_whole_file_and_keeps_no_other(tmp_path):
    # Named by the images' size in KiB: with the smallest, the DICOMDIR competes for the last room.
    roots = [tmp_path / name for name in ("1", "30", "500")]
    script = """
        for root; do mkdir "$root"; mount -t tmpfs -o size=256k none "$root"; done
        "$0" -m tests.support.filesets "$@"
    """
    reports = json.loads(on_small_media(script, *roots))
    for root, report in zip(roots, reports, strict=True):
        assert report["error"].startswith(f"{root} is full")
        assert not report["lasting"]
        assert report["listed"] == report["added"]
        assert report["files"] == len(report["listed"]) + 1
    assert [len(report["listed"]) > 5 for report in reports] == [True, True, False]


def test_a_read_only_medium_is_refused_for_now(tmp_path):
    script = """
        mount -t tmpfs -o ro none "$1"
        "$0" -m tests.support.filesets "$1"
    """
    (tmp_path / "1").mkdir()
    (report,) = json.loads(on_small_media(script, tmp_path / "1"))
    assert "is read-only" in report["error"]
    assert (report["lasting"], report["files"]) == (False, 0)
