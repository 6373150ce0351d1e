"""Kinds of value that the site file and the profiles share.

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
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false.")
    return value


def as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def as_list(value: Any) -> Any:
    """Take "a, b" for ["a", "b"]."""
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else value


def lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def check_ae_title(title: str) -> str:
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
            f"cannot be {host!r}: give the name or address alone. The port has its own key."
        )
    return host


def _uid(text: str) -> str:
    if is_uid(text):
        return text
    if text in uids_by_keyword():
        return uids_by_keyword()[text]
    match = closest(text, uids_by_keyword())
    mend = f"Did you mean '{match}'?" if match else "A UID is numbers joined by dots."
    raise ValueError(f"cannot be {text!r}, which is neither a UID nor the name of one. {mend}")


def text_of(limit: int) -> Callable[[str], str]:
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
    """Every wait, in seconds. A profile may change the defaults; the site has the last word."""

    connect: Seconds = 10
    associate: Seconds = 15
    write: Seconds = 30
    reply: Seconds = 30
    release: Seconds = 10
    listener: Seconds = 60
    cancel: Seconds = 3
    commit_hold: Seconds = 3
    commit_report: Seconds = 30
