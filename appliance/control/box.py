"""The requests about the box itself. All of them need a daemon.

Where the reply is a text, it tells the user what came of the request.
"""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from appliance.control.requests import Request
from appliance.control.state import KeyRow


@dataclass(frozen=True)
class ShutDown(Request[str]):
    """Shuts the box down, or restarts it."""

    restart: bool = False


@dataclass(frozen=True)
class SetTime(Request[str]):
    """Sets the clock, the time zone or both.

    An empty field stays as it is. The time is taken to be in the new zone.
    """

    time: str = ""
    zone: str = ""


@dataclass(frozen=True)
class StickKeys:
    """The SSH public keys on a stick, and the problems met in reading them."""

    keys: tuple[KeyRow, ...]
    problems: tuple[str, ...]


@dataclass(frozen=True)
class FindKeys(Request[StickKeys]):
    """Looks for SSH public keys on the stick that is plugged in."""


@dataclass(frozen=True)
class AddKeys(Request[str]):
    """Adds SSH public keys to the operator's login."""

    lines: Annotated[tuple[str, ...], Field(min_length=1)]


@dataclass(frozen=True)
class ForgetKeys(Request[str]):
    """Removes the SSH keys that were added. The keys from the card stay."""


@dataclass(frozen=True)
class SaveSupport(Request[str]):
    """Saves a support bundle on the stick, or in `folder`, which must be an absolute path."""

    with_patients: bool = False
    folder: str | None = None


BoxRequest = ShutDown | SetTime | FindKeys | AddKeys | ForgetKeys | SaveSupport
