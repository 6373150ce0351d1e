import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.buttons.base import HOLD_SECONDS, Button, Gesture, Press
from hal.buttons.gestures import Gestures

NEXT, EXAM, ACQUIRE, CANCEL = Button
TAP, HOLD, RELEASE = Gesture
# Times are whole ticks, which floats hold exactly.
TICK = 1 / 1024
DEBOUNCE = 10 * TICK


def play(edges, debounce=DEBOUNCE, punctual=True):
    """Edges are (time, button, down). A timer that is not punctual wakes only at the very end."""
    gestures, presses = Gestures(debounce), []
    for at, button, down in sorted(edges, key=lambda edge: edge[0]):
        while punctual and (due := gestures.deadline()) is not None and due <= at:
            presses += gestures.advance(due)
        presses += gestures.down(button, button, at) if down else gestures.up(button, at)
    while (due := gestures.deadline()) is not None:
        presses += gestures.advance(due)
    return presses


def stroke(button, down, up):
    return [(down, button, True), (up, button, False)]


def kinds(presses):
    return [(press.button, press.gesture) for press in presses]


@st.composite
def sessions(draw):
    """What the fingers meant, as (button, down, up), and the edges of chattering contacts."""
    meant, edges, free, now = [], [], dict.fromkeys(Button, 0), 0
    for button in draw(st.lists(st.sampled_from(Button), max_size=10)):
        now = end = max(now + draw(st.integers(1, 600)), free[button])
        closed_for = st.integers(0, 3) | st.integers(0, 2500)
        for gap in [0, *draw(st.lists(st.integers(0, 9), max_size=5))]:
            start, end = end + gap, end + gap + draw(closed_for)
            edges += stroke(button, start * TICK, end * TICK)
        meant.append((button, now * TICK, end * TICK))
        free[button] = end + 10
    return meant, edges


@given(sessions(), st.booleans())
def test_every_press_counts_once_and_in_order_however_it_chatters(session, punctual):
    meant, edges = session
    presses = play(edges, punctual=punctual)
    lengths = [(button, up - down) for button, down, up in meant]
    held = [length >= HOLD_SECONDS.get(button, float("inf")) for button, length in lengths]
    assert [kind for kind in kinds(presses) if kind[1] is not RELEASE] == [
        (button, HOLD if long else TAP) for (button, _), long in zip(lengths, held, strict=True)
    ]
    assert sorted((each.button, each.seconds) for each in presses if each.gesture is RELEASE) == (
        sorted(length for length, long in zip(lengths, held, strict=True) if long)
    )


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["down", "down", "up", "lose"]),
            st.sampled_from(Button),
            st.integers(0, 1),
            st.sampled_from([-0.1, 0, 0.001, 0.02, 0.6, 3]),
        ),
        max_size=40,
    )
)
def test_whatever_happens_a_hold_is_followed_by_its_release(steps):
    gestures, presses, now = Gestures(DEBOUNCE), [], 0
    for verb, button, device, wait in steps:
        now += wait
        arguments = (button, now) if verb == "down" else (now,)
        presses += getattr(gestures, verb)((device, button), *arguments)
    presses += gestures.lose_all(now)
    for button in Button:
        told = " ".join(press.gesture for press in presses if press.button is button)
        assert set(told.replace("hold release", "").split()) <= {"tap"}
    assert gestures.deadline() is None
    assert gestures.down("new", EXAM, now) == [Press(EXAM)]


@pytest.mark.parametrize("button", HOLD_SECONDS)
def test_a_hold_is_told_while_the_button_is_down(button):
    gestures = Gestures(DEBOUNCE)
    assert gestures.down("switch", button, 0) == []
    assert gestures.deadline() == HOLD_SECONDS[button]
    assert gestures.advance(HOLD_SECONDS[button]) == [Press(button, HOLD, HOLD_SECONDS[button])]
    assert gestures.deadline() is None


def test_exam_fires_as_it_goes_down_and_never_again():
    gestures = Gestures(DEBOUNCE)
    assert gestures.down("switch", EXAM, 0) == [Press(EXAM)]
    assert gestures.advance(60) + gestures.up("switch", 61) + gestures.advance(62) == []


@pytest.mark.parametrize(("debounce", "taps"), [(0, 3), (DEBOUNCE, 1)])
def test_presses_that_take_no_time(debounce, taps):
    assert play(stroke(NEXT, 1, 1) * 3, debounce) == [Press(NEXT)] * taps


def test_a_release_does_not_wait_for_a_later_press():
    presses = play(stroke(ACQUIRE, 0, 1.5) + stroke(CANCEL, 1, 2))
    assert kinds(presses) == [(ACQUIRE, HOLD), (ACQUIRE, RELEASE), (CANCEL, TAP)]


def test_two_keys_on_one_button_make_one_hold():
    gestures = Gestures(0)
    gestures.down("pedal", ACQUIRE, 0)
    gestures.down("key", ACQUIRE, 0.25)
    assert kinds(gestures.up("pedal", 1)) == [(ACQUIRE, HOLD)]
    assert gestures.up("key", 2) == [Press(ACQUIRE, RELEASE, 2)]


def test_a_contact_found_down_is_no_press_and_is_in_nobodys_way():
    gestures = Gestures(DEBOUNCE)
    gestures.found_down("stuck", EXAM)
    assert gestures.down("other", EXAM, 5) == [Press(EXAM)]
    gestures.up("other", 6)
    assert gestures.up("stuck", 7) + gestures.down("stuck", EXAM, 7 + TICK) == []
    gestures.up("stuck", 7 + 2 * TICK)
    assert gestures.down("stuck", EXAM, 8) == [Press(EXAM)]


def test_a_lost_contact_gives_no_tap_and_frees_those_behind_it():
    gestures = Gestures(DEBOUNCE)
    gestures.down("pedal", CANCEL, 0)
    assert gestures.down("key", EXAM, 0.1) == []
    assert kinds(gestures.lose("pedal", 0.2) + gestures.advance(9)) == [(EXAM, TAP)]
