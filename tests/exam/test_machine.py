import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.exam import machine
from appliance.exam.machine import (
    Copy,
    CopyEvent,
    Effect,
    Event,
    ExamState,
    Outcome,
    Outstanding,
    Phase,
    WrongState,
)

EVENTS = st.lists(st.sampled_from(Event), max_size=60)


def play(events):
    """The last state, and each event that was taken with its effects."""
    state, taken = ExamState(), []
    for event in events:
        try:
            state, effects = machine.step(state, event)
        except WrongState:
            continue
        taken.append((event, effects))
    return state, taken


@given(EVENTS)
def test_no_image_outside_an_exam(events):
    is_open = False
    for event, effects in play(events)[1]:
        if Effect.STORE in effects:
            assert is_open
        is_open = event is Event.START or (is_open and event not in (Event.END, Event.ABANDON))


@given(EVENTS)
def test_mpps_is_created_first_and_finished_at_most_once(events):
    effects = [effect for _, effects in play(events)[1] for effect in effects]
    assert effects[:1] in ([], [Effect.CREATE_MPPS])
    assert effects.count(Effect.CREATE_MPPS) <= 1
    assert Effect.FINISH_MPPS not in effects[:-1]


@given(EVENTS, st.sampled_from([Event.END, Event.ABANDON]))
def test_no_mpps_is_left_open_once_the_exam_ends_and_its_work_is_gone(events, ending):
    state, taken = play([Event.START, *events, ending])
    effects = [effect for _, effects in taken for effect in effects]
    while event := machine.advance(state.phase, Outstanding(False, False, False)):
        state, more = machine.step(state, event)
        effects += more
    assert state.phase is Phase.FINISHED
    assert effects.count(Effect.FINISH_MPPS) == 1
    happened = [event for event, _ in taken]
    completed = Event.ACQUIRE in happened and Event.END in happened
    assert state.outcome is (Outcome.COMPLETED if completed else Outcome.DISCONTINUED)


@given(st.sampled_from(Phase), st.builds(Outstanding, st.booleans(), st.booleans(), st.booleans()))
def test_advancing_is_always_allowed_and_comes_to_rest(phase, left):
    state, seen = ExamState(phase), set()
    while event := machine.advance(state.phase, left):
        assert state.phase not in seen
        seen.add(state.phase)
        state, effects = machine.step(state, event)
        assert Effect.FINISH_MPPS not in effects or not (left.stores or left.commits)


@given(st.lists(st.sampled_from(CopyEvent), max_size=30))
def test_a_copy_lets_go_once_and_only_when_safe_or_dropped(events):
    copy, frees = Copy.QUEUED, 0
    for event in events:
        if (copy, event) in machine.COPY:
            copy, effects = machine.step_copy(copy, event)
            frees += Effect.FREE in effects
        assert frees == (copy in (Copy.STORED, Copy.COMMITTED, Copy.DROPPED))


def test_a_refusal_is_in_words():
    with pytest.raises(WrongState, match="Cannot acquire an exam that is finished"):
        machine.step(ExamState(Phase.FINISHED), Event.ACQUIRE)


def test_the_diagram_in_the_docs_is_the_table():
    page = Path(__file__).parents[2] / "docs/architecture.md"
    drawn = re.findall(r"^    (\w+) --> (\w+): (.*)", page.read_text(), re.M)
    assert drawn == [
        (phase, row.phase, " / ".join((event, *row.effects)))
        for (phase, event), row in machine.EXAM.items()
    ]
