"""The [media] table of the site file."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator

from appliance.config.fields import Table, Text, Uid, lower_case


class MediaSettings(Table):
    every_exam: bool = False
    transfer_syntax: Uid | None = None
    # Which stick, where several are plugged in.
    label: Text | None = None
    backend: Annotated[Literal["udisks", "simulated"], BeforeValidator(lower_case)] = "udisks"
    # For the simulation: each folder in it is a stick.
    folder: Path = Path("sticks")

    def beside(self, folder: Path) -> Self:
        return self.model_copy(update={"folder": folder.absolute() / self.folder.expanduser()})
