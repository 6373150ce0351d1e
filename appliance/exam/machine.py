"""The exam's state machine: a state and an event give the next state and its effects.

Two tables hold every rule. EXAM takes an exam from its chosen order to its finished MPPS. COPY
takes one image to one destination. `advance` links them: the spool counts what is left to deliver,
and an exam moves on by itself when nothing is left for its phase.

An event that a table does not list for a state raises WrongState. So no image is acquired outside
an open exam. And an MPPS is finished only once, because FINISH_MPPS happens only on entering
CLOSING, from which there is no way back. An appended exam is a new run of this machine in an
existing study.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from appliance.errors import StandinError


class WrongState(StandinError):
    """The event cannot happen in this state."""


class Phase(StrEnum):
    """How far an exam has come, from choosing its order to finishing its MPPS."""

    CHOSEN = "chosen"
    STARTED = "started"
    ACQUIRING = "acquiring"
    STORING = "storing"
    COMMITTING = "committing"
    CLOSING = "closing"
    FINISHED = "finished"


class Outcome(StrEnum):
    """The values of Performed Procedure Step Status."""

    IN_PROGRESS = "IN PROGRESS"
    COMPLETED = "COMPLETED"
    DISCONTINUED = "DISCONTINUED"


class Event(StrEnum):
    """What can happen to an exam: an operator's action, or progress in its delivery."""

    START = "start"
    ACQUIRE = "acquire"
    END = "end"
    ABANDON = "abandon"
    ALL_STORED = "all stored"
    STORE_AGAIN = "store again"
    ALL_COMMITTED = "all committed"
    STOP_WAITING = "stop waiting"
    MPPS_FINISHED = "MPPS finished"


class Effect(StrEnum):
    """What the spool must do as part of a transition."""

    CREATE_MPPS = "create MPPS"
    STORE = "store"
    COMMIT = "commit"
    FINISH_MPPS = "finish MPPS"
    PARK = "park"
    FREE = "free"


class Transition(NamedTuple):
    """A row of EXAM: the next phase, the effects, and the new outcome if that changes."""

    phase: Phase
    effects: tuple[Effect, ...] = ()
    outcome: Outcome | None = None


EXAM: dict[tuple[Phase, Event], Transition] = {
    (Phase.CHOSEN, Event.START): Transition(Phase.STARTED, (Effect.CREATE_MPPS,)),
    (Phase.STARTED, Event.ACQUIRE): Transition(Phase.ACQUIRING, (Effect.STORE,)),
    # Nothing was performed, so even a proper end is a discontinuation.
    (Phase.STARTED, Event.END): Transition(
        Phase.CLOSING, (Effect.FINISH_MPPS,), Outcome.DISCONTINUED
    ),
    (Phase.STARTED, Event.ABANDON): Transition(
        Phase.CLOSING, (Effect.FINISH_MPPS,), Outcome.DISCONTINUED
    ),
    (Phase.ACQUIRING, Event.ACQUIRE): Transition(Phase.ACQUIRING, (Effect.STORE,)),
    (Phase.ACQUIRING, Event.END): Transition(Phase.STORING, (Effect.COMMIT,), Outcome.COMPLETED),
    # Images of an abandoned exam are delivered like any others.
    (Phase.ACQUIRING, Event.ABANDON): Transition(
        Phase.STORING, (Effect.COMMIT,), Outcome.DISCONTINUED
    ),
    (Phase.STORING, Event.ALL_STORED): Transition(Phase.COMMITTING),
    (Phase.STORING, Event.STOP_WAITING): Transition(Phase.CLOSING, (Effect.FINISH_MPPS,)),
    (Phase.COMMITTING, Event.STORE_AGAIN): Transition(Phase.STORING),
    (Phase.COMMITTING, Event.ALL_COMMITTED): Transition(Phase.CLOSING, (Effect.FINISH_MPPS,)),
    (Phase.COMMITTING, Event.STOP_WAITING): Transition(Phase.CLOSING, (Effect.FINISH_MPPS,)),
    (Phase.CLOSING, Event.MPPS_FINISHED): Transition(Phase.FINISHED),
}

# The phases in which an exam can acquire images.
OPEN = (Phase.STARTED, Phase.ACQUIRING)
DELIVERING = (Phase.STORING, Phase.COMMITTING)


@dataclass(frozen=True)
class ExamState:
    """An exam's phase, and the status that its MPPS reports."""

    phase: Phase = Phase.CHOSEN
    outcome: Outcome = Outcome.IN_PROGRESS


class Outstanding(NamedTuple):
    """Which kinds of work an exam still waits for."""

    stores: bool
    commits: bool
    mpps: bool


def step(state: ExamState, event: Event) -> tuple[ExamState, tuple[Effect, ...]]:
    """Returns an exam's state after an event, and the effects. Raises WrongState."""
    row = EXAM.get((state.phase, event))
    if row is None:
        raise WrongState(f"Cannot {event} an exam that is {state.phase}.")
    return ExamState(row.phase, row.outcome or state.outcome), row.effects


def advance(phase: Phase, left: Outstanding) -> Event | None:
    """Returns the event that the remaining work calls for in this phase, or None."""
    if phase is Phase.STORING and not left.stores:
        return Event.ALL_STORED
    if phase is Phase.COMMITTING and left.stores:
        return Event.STORE_AGAIN
    if phase is Phase.COMMITTING and not left.commits:
        return Event.ALL_COMMITTED
    if phase is Phase.CLOSING and not left.mpps:
        return Event.MPPS_FINISHED
    return None


class Copy(StrEnum):
    """The state of one image at one destination."""

    QUEUED = "queued"
    UNCOMMITTED = "uncommitted"
    STORED = "stored"
    COMMITTED = "committed"
    DROPPED = "dropped"


class CopyEvent(StrEnum):
    """What can happen to one image at one destination."""

    STORED = "stored"
    STORED_FOR_COMMIT = "stored, to be committed"
    COMMITTED = "committed"
    MISSING = "missing"
    MISSING_TOO_OFTEN = "missing too often"
    DROP = "drop"


COPY: dict[tuple[Copy, CopyEvent], tuple[Copy, tuple[Effect, ...]]] = {
    (Copy.QUEUED, CopyEvent.STORED): (Copy.STORED, (Effect.FREE,)),
    (Copy.QUEUED, CopyEvent.STORED_FOR_COMMIT): (Copy.UNCOMMITTED, (Effect.COMMIT,)),
    (Copy.QUEUED, CopyEvent.DROP): (Copy.DROPPED, (Effect.FREE,)),
    (Copy.UNCOMMITTED, CopyEvent.COMMITTED): (Copy.COMMITTED, (Effect.FREE,)),
    (Copy.UNCOMMITTED, CopyEvent.MISSING): (Copy.QUEUED, (Effect.STORE,)),
    (Copy.UNCOMMITTED, CopyEvent.MISSING_TOO_OFTEN): (Copy.QUEUED, (Effect.PARK,)),
    (Copy.UNCOMMITTED, CopyEvent.DROP): (Copy.DROPPED, (Effect.FREE,)),
}

# The states in which the destination is known to have the image.
SAFE = (Copy.STORED, Copy.COMMITTED)
UNDER_WAY = (Copy.QUEUED, Copy.UNCOMMITTED)


def step_copy(copy: Copy, event: CopyEvent) -> tuple[Copy, tuple[Effect, ...]]:
    """Returns a copy's state after an event, and the effects. Raises WrongState.

    FREE means only that this copy no longer needs the image's file. The file goes when no copy
    needs it.
    """
    if (copy, event) not in COPY:
        raise WrongState(f"An image that is {copy} cannot be marked '{event}'.")
    return COPY[copy, event]
