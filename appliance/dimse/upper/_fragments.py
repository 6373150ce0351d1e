"""Reads the fragments in P-DATA-TF PDUs (PS3.8 9.3.5 and annex E), and checks each command set."""

import struct
from collections.abc import Iterator

from pynetdicom.dimse_messages import _MESSAGE_TYPES

from appliance.dimse.upper._fields import Fields
from appliance.dimse.upper._oddities import Oddities, Unreadable
from appliance.dimse.upper.pdu_buffer import MAX_RECEIVED_BYTES
from appliance.plain import count, size

LONGEST_COMMAND = 64_000
MOST_FRAGMENTS = 50_000
ERROR_COMMENT = 0x0902

_VALUE_HEADER = struct.Struct(">IBB")
_IMPLICIT_HEADER, _EXPLICIT_HEADER = struct.Struct("<II"), struct.Struct("<I2xH")
_COMMAND, _LAST = 1, 2
_COMMAND_FIELD, _DATA_SET_TYPE, _NO_DATA_SET = 0x0100, 0x0800, 0x0101
_LONGEST_COMMENT = 64
_BAD_COMMAND = "a message that cannot be read"


def command_elements(command: bytes) -> dict[int, bytes]:
    """Returns the raw values of a command set by element number, as far as they can be read."""
    header = _EXPLICIT_HEADER if _is_explicit(command) else _IMPLICIT_HEADER
    values, position = {}, 0
    while position + header.size <= len(command):
        tag, length = header.unpack_from(command, position)
        position += header.size + length
        # In little endian, the group is the lower half.
        if not tag & 0xFFFF:
            values[tag >> 16] = command[position - length : position]
    return values


def _is_explicit(command: bytes) -> bool:
    return command[4:6].isalpha() and command[4:6].isupper()


def malformed_command() -> Unreadable:
    return Unreadable(_BAD_COMMAND, "an element of its command set is malformed")


def too_long(longest: int) -> Unreadable:
    return Unreadable(f"a message of more than {size(longest)}", "that is Standin's limit")


class Fragments:
    """Follows the messages that arrive on one association."""

    def __init__(self, oddities: Oddities) -> None:
        self._oddities = oddities
        # By the ID that the peer uses: the ID under which pynetdicom knows each accepted context.
        self.context_ids: dict[int, int] = {}
        self.longest_message: int | None = MAX_RECEIVED_BYTES
        # The bytes so far of a message that has not yet ended.
        self.unfinished = 0
        self._command = bytearray()
        self._awaits_data = False

    def read(self, fields: Fields, body: bytes) -> Iterator[tuple[int, bytes]]:
        """Yields the context ID of each fragment, and the fragment with its control header.

        Raises Unreadable if the PDU, or a command set that ends in it, cannot be understood.
        """
        position, end = 0, len(body)
        if not body:
            fields.note("there is no PDV item")
        for _ in range(MOST_FRAGMENTS):
            if (left := end - position) < _VALUE_HEADER.size:
                if left:
                    fields.note(f"the PDU length leaves {count(left, 'byte')} in no PDV item")
                return
            length, context_id, control = _VALUE_HEADER.unpack_from(body, position)
            if not 2 <= length <= left - 4:
                room = f"the PDU length allows 2 to {left - 4}"
                raise fields.unreadable(f"a PDV has the item length {length}, and {room}")
            if context_id not in self.context_ids:
                why = f"a PDV has the presentation context ID {context_id}, which was not accepted"
                raise fields.unreadable(why)
            fields.reserved(control & ~(_COMMAND | _LAST), "a message control header")
            if length % 2:
                fields.note("a fragment has an odd length")
            fragment = body[position + 5 : position + 4 + length]
            position += 4 + length
            if self._follow(fields, fragment):
                yield self.context_ids[context_id], fragment
        if position < end:
            raise fields.unreadable(f"it has over {MOST_FRAGMENTS} PDV items, Standin's limit")

    def _follow(self, fields: Fields, fragment: bytes) -> bool:
        """Notes how far the message has got, and returns whether the fragment is part of one."""
        self.unfinished += len(fragment)
        if self.longest_message and self.unfinished > self.longest_message:
            raise too_long(self.longest_message)
        control, is_used = fragment[0], True
        if not control & _COMMAND:
            is_used = self._awaits_data
            self._awaits_data &= not control & _LAST
            if not is_used:
                fields.note("there is a data set that no Command Data Set Type announced")
        elif self._awaits_data:
            why = "its Command Data Set Type announces a data set, and a command follows instead"
            raise Unreadable(_BAD_COMMAND, why)
        else:
            self._command += fragment[1:] if len(self._command) <= LONGEST_COMMAND else b""
            if control & _LAST:
                self._awaits_data = self._check_command(bytes(self._command))
                self._command.clear()
        if control & _LAST and not self._awaits_data:
            self.unfinished = 0
        return is_used

    def _check_command(self, command: bytes) -> bool:
        """Checks a whole command set (PS3.7 6.3.1), and returns whether a data set follows it."""
        if len(command) > LONGEST_COMMAND:
            limit = size(LONGEST_COMMAND)
            raise Unreadable(_BAD_COMMAND, f"its command set is over {limit}, Standin's limit")
        values = command_elements(command)
        code = _number(values, _COMMAND_FIELD, "Command Field")
        if code not in _MESSAGE_TYPES:
            why = f"its Command Field is {code:04X}H, which the standard does not define"
            raise Unreadable(_BAD_COMMAND, why)
        if _is_explicit(command):
            self._oddities.add("sent a command set in explicit VR instead of implicit VR")
        if comment := values.get(ERROR_COMMENT):
            self._check_comment(comment.rstrip(b"\0 "))
        return _number(values, _DATA_SET_TYPE, "Command Data Set Type") != _NO_DATA_SET

    def _check_comment(self, comment: bytes) -> None:
        problems = {
            "holds a backslash, which separates values": b"\\" in comment,
            "is not printable ASCII": not (comment.isascii() and comment.decode().isprintable()),
            f"has more than {_LONGEST_COMMENT} characters": len(comment) > _LONGEST_COMMENT,
        }
        for words in filter(problems.get, problems):
            self._oddities.add(f"sent an Error Comment that {words}")


def _number(values: dict[int, bytes], element: int, name: str) -> int:
    value = values.get(element)
    if value is None:
        raise Unreadable(_BAD_COMMAND, f"its command set has no {name}")
    if len(value) != 2:
        raise Unreadable(_BAD_COMMAND, f"its {name} has {count(len(value), 'byte')} instead of 2")
    return int.from_bytes(value, "little")
