"""Debounces contacts, and turns their edges into taps, holds and releases.

There is no I/O and no clock here: every call is given the time.

A contact counts as closed from its first edge, and as open once it has stayed open for the debounce
time. So even the shortest press is seen, bouncing neither doubles a press nor breaks a hold, and
the last level always wins.

Whether a press is a tap or a hold is known only when it ends or reaches its hold time. Presses that
began later wait until then, which keeps all presses in order.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from hal.buttons.base import HOLD_SECONDS, Button, Gesture, Press

# Identifies one switch or key. Several contacts may serve the same button.
Contact = Hashable


@dataclass
class _Stroke:
    """One push of a button, from the closing of its first contact to the opening of its last."""

    button: Button
    began: float
    last_closed: float
    # When each contact opened, or None while it is closed.
    contacts: dict[Contact, float | None]
    # A muted stroke gives no tap and starts no hold.
    muted: bool = False
    gesture: Gesture | None = None
    unsent: list[Press] = field(default_factory=list)

    @property
    def closed(self) -> bool:
        return None in self.contacts.values()

    @property
    def undecided(self) -> bool:
        return self.gesture is None and not self.muted

    @property
    def hold_at(self) -> float:
        return self.began + HOLD_SECONDS[self.button]

    def report(self, gesture: Gesture) -> None:
        self.gesture = gesture
        self.unsent.append(Press(self.button, gesture, self.last_closed - self.began))


class Gestures:
    """The state of all contacts. A method that is given a time returns the presses now due."""

    def __init__(self, debounce: float) -> None:
        self._debounce = debounce
        self._now = -math.inf
        self._strokes: list[_Stroke] = []

    def found_down(self, contact: Contact, button: Button) -> None:
        """Note a contact that was already closed when watching began.

        Neither the closed contact nor its bounce on opening counts as a press.
        """
        self._strokes.append(_Stroke(button, self._now, self._now, {contact: None}, muted=True))

    def down(self, contact: Contact, button: Button, at: float) -> list[Press]:
        """Note that a contact of the button closed at the time `at`."""
        presses = self.advance(at)
        stroke = self._stroke_with(contact) or self._stroke_for_button(button)
        stroke.contacts[contact] = None
        return presses + self.advance(at)

    def up(self, contact: Contact, at: float) -> list[Press]:
        """Note that a contact opened at the time `at`."""
        presses = self.advance(at)
        stroke = self._stroke_with(contact)
        if stroke and stroke.contacts[contact] is None:
            stroke.contacts[contact] = self._now
        return presses + self.advance(at)

    def lose(self, contact: Contact, at: float) -> list[Press]:
        """Forget a contact that will send no more edges. Its hold ends, and it gives no tap."""
        presses = self.advance(at)
        if stroke := self._stroke_with(contact):
            del stroke.contacts[contact]
            stroke.muted = stroke.muted or not stroke.contacts
        return presses + self.advance(at)

    def lose_all(self, at: float) -> list[Press]:
        """Forget every contact, as `lose` does."""
        contacts = [contact for stroke in self._strokes for contact in stroke.contacts]
        return [press for contact in contacts for press in self.lose(contact, at)]

    def deadline(self) -> float | None:
        """Return when `advance` next has something to do if no edge comes first, or None."""
        holds = [each.hold_at for each in self._strokes if each.undecided and each.closed]
        openings = [
            opened + self._debounce
            for stroke in self._strokes
            for opened in stroke.contacts.values()
            if opened is not None
        ]
        return min(holds + openings, default=None)

    def advance(self, now: float) -> list[Press]:
        """Move the time on to `now`, and return the presses that are decided by then."""
        self._now = max(self._now, now)
        for stroke in self._strokes:
            self._update_stroke(stroke)
        presses: list[Press] = []
        for stroke in self._strokes:
            if stroke.undecided:
                break
            presses += stroke.unsent
            stroke.unsent.clear()
        self._strokes = [stroke for stroke in self._strokes if stroke.contacts or stroke.unsent]
        return presses

    def _update_stroke(self, stroke: _Stroke) -> None:
        if stroke.closed:
            stroke.last_closed = self._now
        stroke.contacts = {
            contact: opened
            for contact, opened in stroke.contacts.items()
            if opened is None or self._now < opened + self._debounce
        }
        if stroke.undecided:
            if stroke.button in HOLD_SECONDS and stroke.last_closed >= stroke.hold_at:
                stroke.report(Gesture.HOLD)
            elif stroke.button not in HOLD_SECONDS or not stroke.contacts:
                stroke.report(Gesture.TAP)
        if stroke.gesture is Gesture.HOLD and not stroke.contacts:
            stroke.report(Gesture.RELEASE)

    def _stroke_with(self, contact: Contact) -> _Stroke | None:
        return next((stroke for stroke in self._strokes if contact in stroke.contacts), None)

    def _stroke_for_button(self, button: Button) -> _Stroke:
        """Return the button's stroke in progress, or start a new stroke."""
        for stroke in self._strokes:
            if stroke.button is button and stroke.contacts and not stroke.muted:
                return stroke
        self._strokes.append(_Stroke(button, self._now, self._now, {}))
        return self._strokes[-1]
