"""Reads the presses that a source of buttons has put in a queue."""


def take(presses, number):
    taken = [presses.get(timeout=10) for _ in range(number)]
    return [(press.button, press.gesture) for press in taken]
