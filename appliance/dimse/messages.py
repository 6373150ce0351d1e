"""DIMSE messages, as the services see them."""

from dataclasses import dataclass
from io import BytesIO
from typing import Any

from pynetdicom import dimse_messages, dimse_primitives
from pynetdicom.dsutils import encode

from appliance.dimse.details import message_detail
from appliance.dimse.status import Status
from appliance.exam.order import Attributes, text
from appliance.exam.record import Detail
from appliance.objects.datasets import Decoded, decode
from appliance.terms import IMPLICIT

MEDIUM_PRIORITY = 0

_NO_DATA_SET, _DATA_SET = 0x0101, 0x0001


@dataclass(frozen=True)
class Context:
    id: int
    sop_class: str
    syntax: str


@dataclass(frozen=True)
class Message:
    """One that was received. `name` is as in the standard, such as "C-STORE-RSP"."""

    name: str
    command: Attributes
    data: bytes
    context: Context
    encoded_command: bytes = b""

    @property
    def detail(self) -> Detail:
        return message_detail(self.encoded_command, self.data, self.context.syntax)

    @property
    def status(self) -> Status | None:
        code = self.command.get("Status")
        if not isinstance(code, int):
            return None
        return Status(code, self.name.removesuffix("-RSP"), text(self.command, "ErrorComment"))

    def decoded(self, charset: str | None = None) -> Decoded:
        return decode(self.data, self.context.syntax, charset)


def message_name(message: dimse_messages.DIMSEMessage) -> str:
    return type(message).__name__.replace("_", "-")


def read_message(message: dimse_messages.DIMSEMessage, context: Context) -> Message:
    command = message.encoded_command_set.getvalue()
    data = message.data_set.getvalue() if message.data_set else b""
    return Message(
        message_name(message), decode(command, IMPLICIT).attributes, data, context, command
    )


def encode_command(name: str, fields: dict[str, Any], has_data: bool) -> BytesIO:
    kind = name.rpartition("-")[0].replace("-", "_")
    primitive = getattr(dimse_primitives, kind)()
    for keyword, value in fields.items():
        setattr(primitive, keyword, value)
    message = getattr(dimse_messages, name.replace("-", "_"))()
    message.primitive_to_message(primitive)
    message.command_set.CommandDataSetType = _DATA_SET if has_data else _NO_DATA_SET
    return BytesIO(encode(message.command_set, True, True) or b"")
