"""What a client may ask of the box itself. All need a daemon."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from appliance.control.requests import Request
from appliance.control.state import KeyRow


@dataclass(frozen=True)
class ShutDown(Request[str]):
    """This and the others that give a text say in it what came of them."""

    restart: bool = False


@dataclass(frozen=True)
class SetTime(Request[str]):
    """What is empty stays as it is. The time is in the new zone."""

    time: str = ""
    zone: str = ""


@dataclass(frozen=True)
class StickKeys:
    keys: tuple[KeyRow, ...]
    problems: tuple[str, ...]


@dataclass(frozen=True)
class FindKeys(Request[StickKeys]):
    """On the stick that is plugged in."""


@dataclass(frozen=True)
class AddKeys(Request[str]):
    """For the operator's login."""

    lines: Annotated[tuple[str, ...], Field(min_length=1)]


@dataclass(frozen=True)
class ForgetKeys(Request[str]):
    """Those that were added. The card's stay."""


@dataclass(frozen=True)
class SaveSupport(Request[str]):
    """To the stick, or into a folder, which must be given as an absolute path."""

    with_patients: bool = False
    folder: str | None = None


BoxRequest = ShutDown | SetTime | FindKeys | AddKeys | ForgetKeys | SaveSupport
