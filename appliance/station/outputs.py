"""Checks a request to print or export an exam, and turns it into work for the spool."""

import os
from collections.abc import Sequence
from pathlib import Path

from appliance.config.site import Service
from appliance.control.requests import OutputChoice
from appliance.errors import InputError
from appliance.exam.machine import WrongState
from appliance.exam.record import EntryKind
from appliance.plain import count
from appliance.profiles.schema import Profile
from appliance.site_setup import Setup
from appliance.spool.exams import Release
from appliance.spool.files import Place
from appliance.spool.jobs import JobKind
from appliance.spool.outputs import STICK, Target
from appliance.spool.spool import Spool
from hal import disk

_RELEASES = {
    Release.COUNT: (
        "It keeps the images of only the last delivery.keep_exams exams. Raise that for future "
        "exams"
    ),
    Release.DISK: (
        "The disk was nearly full, and a newer exam needed the room. Free some space or lower "
        "delivery.keep_free_mb for future exams"
    ),
    Release.RETENTION: (
        "The exam is older than the [retention] settings allow. Raise those for future exams"
    ),
}


def targets_for(setup: Setup, profile: Profile, choice: OutputChoice) -> list[Target]:
    """Returns the printers and media that the operator's choice means.

    `profile` is the exam's device. Raises InputError for an output that this device cannot make.
    """
    targets = []
    if choice.film:
        printers = Setup(setup.site, profile).required_peers(Service.PRINT)
        targets += [Target(JobKind.PRINT, name) for name in printers]
    if (choice.stick or choice.folder is not None) and not profile.media:
        raise InputError(f"The device '{profile.name}' writes no media.")
    if choice.folder is not None:
        targets.append(_folder_target(Path(choice.folder)))
    return targets + ([Target(JobKind.EXPORT, STICK)] if choice.stick else [])


def usual_targets(setup: Setup) -> list[Target]:
    """Returns the outputs that the site file asks of every exam, if the device can make them."""
    film = setup.site.print.every_exam and bool(setup.peers_for(Service.PRINT))
    stick = setup.site.media.every_exam and bool(setup.profile.media)
    return targets_for(setup, setup.profile, OutputChoice(film, None, stick))


def add_outputs(spool: Spool, exam: int, targets: Sequence[Target]) -> None:
    """Queues the exam for each target that is not pending already.

    Raises WrongState if any of the exam's images have been deleted.
    """
    with spool.database.transaction():
        gone = sum(image.place is Place.FREED for image in spool.exams.images(exam))
        if gone and targets:
            raise WrongState(
                f"Exam {exam} has {count(gone, 'image')} that the box deleted after delivery. "
                + _why_deleted(spool, exam, targets)
            )
        pending = [output.target for output in spool.outputs.of(exam) if output.is_pending]
        for target in dict.fromkeys(targets):
            if target not in pending:
                words = f"Exam {exam} will be {_output_words(target)}."
                spool.journal.note(exam, EntryKind.STEP, words)
                spool.ledger.add_output(exam, target)


def _why_deleted(spool: Spool, exam: int, targets: Sequence[Target]) -> str:
    """Says why the exam's images were not kept, and how to get the output another time."""
    is_print = targets[0].kind is JobKind.PRINT
    every_exam = f"set every_exam = true under [{'print' if is_print else 'media'}]"
    spooled, release = spool.exams.get(exam), spool.exams.release_of(exam)
    if spool.exams.has_input(exam):
        return (
            f"The images of an exam from the gateway are never kept. For future ones, {every_exam}."
        )
    if spooled.unattended:
        option = (
            "--print" if is_print else "--stick" if targets[0].name == STICK else "--export DIR"
        )
        return (
            "The images of an exam that a command or a program ran are never kept. "
            f"Run the exam again with `standin exam ... {option}`."
        )
    if release:
        return f"{_RELEASES[release]}, or {every_exam}."
    if not spooled.profile.media:
        return (
            "They were not kept because the site file had no printer when the exam started. "
            "Run the exam again."
        )
    return (
        "Images are kept only for the last delivery.keep_exams exams from the buttons or the "
        "screen, and only while the disk has room. Run the exam again."
    )


def _output_words(target: Target) -> str:
    if target.kind is JobKind.PRINT:
        return f"printed by {target.name}"
    return f"exported to {'the stick' if target.name == STICK else target.name}"


def _folder_target(folder: Path) -> Target:
    if not folder.is_absolute() or "\0" in str(folder):
        raise InputError(f"The folder to export to must be an absolute path, not '{folder}'.")
    try:
        folder = folder.resolve()
        disk.make_folder(folder)
    except FileExistsError as error:
        raise InputError(f"Cannot export to {folder}: {error.filename} is a file.") from error
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot export to {folder}: {reason}.") from error
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot export to {folder}: Standin may not write there.")
    mount_point = next(path for path in (folder, *folder.parents) if path.is_mount())
    return Target(JobKind.EXPORT, str(folder), str(mount_point))
