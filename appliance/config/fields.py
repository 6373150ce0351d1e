"""The field types and validators that the site file and the profiles share.

A validator's message follows the key in a sentence: "peers.pacs.port must be ...".
"""

import ipaddress
import re
import unicodedata
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from appliance.dicom.terms import charset_name, is_uid, uids_by_keyword
from appliance.plain import closest

_DAY = 86_400


class Table(BaseModel):
    """The base of every TOML table's schema. It is immutable, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false.")
    return value


def as_text(value: Any) -> Any:
    """Turn a whole number into text, so that it needs no quotes. Other values are unchanged."""
    return str(value) if type(value) is int else value


def as_list(value: Any) -> Any:
    """Split text such as "a, b" into the list ["a", "b"]. Other values are unchanged."""
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else value


def lower_case(value: Any) -> Any:
    """Strip text and put it in lower case. Other values are unchanged."""
    return value.strip().lower() if isinstance(value, str) else value


def check_ae_title(title: str) -> str:
    """Return the title if it is a valid AE title, or else raise ValueError."""
    if not 1 <= len(title) <= 16:
        raise ValueError(f"must have 1 to 16 characters, and {title!r} has {len(title)}.")
    if not (title.isascii() and title.isprintable()) or "\\" in title:
        raise ValueError(f"cannot be {title!r}: use ASCII characters, and no backslash.")
    return title


def _check_port(port: int) -> int:
    if not 1 <= port <= 65_535:
        raise ValueError(f"must be between 1 and 65535, not {port}.")
    return port


def _check_host(host: str) -> str:
    try:
        return str(ipaddress.ip_address(host.strip("[]")))
    except ValueError:
        pass
    if re.fullmatch(r"[0-9.]+", host):
        raise ValueError(
            f"cannot be {host!r}: an IPv4 address is four numbers from 0 to 255, "
            "without leading zeros."
        )
    labels = host.removesuffix(".").split(".")
    if not all(re.fullmatch(r"[\w-]{1,63}", label, re.ASCII) for label in labels):
        raise ValueError(
            f"cannot be {host!r}: give only the name or address. The port is a separate setting."
        )
    return host


def _uid(text: str) -> str:
    """Return a UID that is given as itself or by its keyword, such as JPEGLossless."""
    if is_uid(text):
        return text
    if text in uids_by_keyword():
        return uids_by_keyword()[text]
    match = closest(text, uids_by_keyword())
    advice = f"Did you mean '{match}'?" if match else "A UID is numbers joined by dots."
    raise ValueError(f"cannot be {text!r}, which is neither a UID nor the name of one. {advice}")


def text_of(limit: int) -> Callable[[str], str]:
    """Return a validator for DICOM text of at most `limit` characters.

    The validator normalizes the text to NFC, and refuses backslashes and control characters.
    """

    def check(text: str) -> str:
        text = unicodedata.normalize("NFC", text)
        if len(text) > limit:
            raise ValueError(f"has {len(text)} characters, and DICOM allows {limit}.")
        if "\\" in text or any(unicodedata.category(char) == "Cc" for char in text):
            raise ValueError("cannot hold a backslash or a control character.")
        return text

    return check


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Seconds = Annotated[float, Field(gt=0, le=7 * _DAY), BeforeValidator(_not_boolean)]
Port = Annotated[Whole, AfterValidator(_check_port)]
Host = Annotated[str, AfterValidator(_check_host)]
Text = Annotated[str, BeforeValidator(as_text)]
AeTitle = Annotated[Text, AfterValidator(check_ae_title)]
ShortText = Annotated[Text, AfterValidator(text_of(16))]
LongText = Annotated[Text, AfterValidator(text_of(64))]
Uid = Annotated[str, AfterValidator(_uid)]
Charset = Annotated[str, AfterValidator(charset_name)]


class Timeouts(Table):
    """The [timeouts] table, in seconds.

    A profile may change the defaults, and the site file overrides the profile.
    """

    connect: Seconds = 10
    associate: Seconds = 15
    write: Seconds = 30
    reply: Seconds = 30
    release: Seconds = 10
    listener: Seconds = 60
    cancel: Seconds = 3
    commit_hold: Seconds = 3
    commit_report: Seconds = 30
