"""Lines of text as Arduino sketches, plotters and European locales print them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hal.ecg.port_reader import PortReader
from hal.ecg.settings import PortSettings
from hal.ecg.timeline import Timeline

WAVE = [math.sin(number / 7) for number in range(200)]


def read(text, **given):
    """Returns the rows that the text gives, and the problem after three seconds without more."""
    settings = PortSettings("port", **{"rate": 200, "zero": 0, **given})
    reader = PortReader(settings, Timeline(settings), 0)
    data = b"\n" + text.encode()
    pieces = (data[at : at + 7] for at in range(0, len(data), 7))
    chunks = [chunk for piece in pieces for chunk in reader.take(piece, 3)[0]]
    return [row for chunk in chunks for row in chunk.counts.tolist()], reader.problem(3)


@pytest.mark.parametrize("end", ["\r", "\n", "\r\n", "\n\r", "\r\r\n", "\r\n\0"])
def test_any_line_end(end):
    assert read(f"512{end}513{end}514{end}") == ([[512], [513], [514]], None)


@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("512;498", [512, 498]),
        ("512; 498;", [512, 498]),
        ("512;", [512]),
        ("512\t498\t", [512, 498]),
        ("512 | 498", [512, 498]),
        ("512, 498", [512, 498]),
        ("512,498,3", [512, 498, 3]),
        ("ECG:512", [512]),
        ("ECG: -5.5", [-5.5]),
        ("ecg = 512", [512]),
        ("ECG 512", [512]),
        ("A0:512", [512]),
        ("Lead I:512,Lead II:498", [512, 498]),
        ("V1: 512\tV2: 498", [512, 498]),
        ("ch1=512 ch2=498", [512, 498]),
        ("ECG (mV): 0.53", [0.53]),
        ("ECG: 530 µV", [530]),
        ("0.53mV", [0.53]),
        (">ecg:512", [512]),
        ("(512,)", [512]),
        ("[512, 498]", [512, 498]),
        ("$512 498;", [512, 498]),
        ("/*512,498,7*/", [512, 498, 7]),
        ('{"ecg": 512, "resp": 498}', [512, 498]),
        ("0,512;-0,498", [0.512, -0.498]),
        ("0,5\t12", [0.5, 12]),
        ("1,5 2,25", [1.5, 2.25]),
        ("1,5, 2,25", [1.5, 2.25]),
        ("ECG:0,512", [0.512]),
        ("I:1,5,II:2,5", [1.5, 2.5]),
        ("512,00", [512]),
        ("-0,5", [-0.5]),
        ("0,05,1,25", [0.05, 1.25]),
        ("0512,0498", [512, 498]),
        ("512,-498", [512, -498]),
        ("1.5,2.5", [1.5, 2.5]),
    ],
)
def test_a_style_of_line(line, row):
    assert read(f"{line}\r" * 4) == ([row] * 4, None)


@pytest.mark.parametrize(("form", "middle"), [("{:.2f}", 512), ("{:.3f}", 0), ("{:.3f}", 512)])
def test_a_decimal_comma_gives_one_channel_and_loses_nothing(form, middle):
    sent = [float(form.format(middle + 0.3 + value)) for value in WAVE]
    rows, problem = read("".join(f"{form.format(value)}\n" for value in sent).replace(".", ","))
    assert problem is None
    assert_allclose(rows, np.c_[sent])


def test_fractions_without_their_trailing_zeros_are_decimals():
    sent = [round(512 + 40 * value, 1) for value in WAVE]
    rows, _ = read("".join(f"{value:g}\n" for value in sent).replace(".", ","))
    assert_allclose(rows, np.c_[sent])


@pytest.mark.parametrize("second", [lambda v: 500 + 90 * v, lambda v: 60 + 55 * v])
def test_two_columns_of_counts_stay_two_channels(second):
    sent = [[round(512 + 40 * value), round(second(value))] for value in WAVE]
    assert read("".join(f"{one},{two}\n" for one, two in sent)) == (sent, None)


@pytest.mark.parametrize(
    ("given", "row"),
    [
        ({"channels": (1,)}, [512.5]),
        ({"leads": ("II",)}, [512.5]),
        ({"channels": (1, 2)}, [512, 5]),
        ({"leads": ("I", "II")}, [512, 5]),
    ],
)
def test_an_ambiguous_comma_gives_a_message_whose_advice_works(given, row):
    rows, problem = read("512,5\n" * 100)
    assert rows == [] and "such as 512,5, may be one number with a decimal comma" in problem
    assert read("512,5\n" * 100, **given) == ([row] * 100, None)


def test_a_greeting_is_no_sample():
    assert read("AD8232 ready\nRate: 250\nBaud = 9600\n512\n513\n")[0] == [[512], [513]]


@pytest.mark.parametrize("label", ["", "ECG:"])
def test_a_line_with_the_heart_rate_is_no_sample(label):
    rows, _ = read("".join(f"{label}{count}\nBPM: 72\n" for count in range(4)))
    # The first such line cannot be told from a garbled sample.
    assert_array_equal(rows, [[0], [np.nan], [1], [2], [3]])


@pytest.mark.parametrize("line", ["!", "Leads off", "LEAD OFF!", "ECG:!"])
def test_leads_off_in_words(line):
    settings = PortSettings("port", rate=200)
    reader = PortReader(settings, Timeline(settings), 0)
    [chunk] = reader.take(f"\nECG:512\n{line}\n".encode(), 0)[0]
    assert (chunk.leads_off, chunk.lost_frames, len(chunk.counts)) == (True, 0, 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("512," * 300, "have no line ends"),
        ("I:512\nII:498\n" * 9, "take turns between labels such as 'I' and 'II'"),
    ],
)
def test_what_cannot_be_read_is_named(text, words):
    rows, problem = read(text)
    assert rows == [] and words in problem
