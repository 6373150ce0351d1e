"""A replay finds names in any encoding and sites by their parts, and keeps a clean file's text."""

import pytest

from tests.objects.test_replay_identity import image, replay, saved

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def misdeclared(declared, codec, name, text, private=False):
    source = image(SpecificCharacterSet=declared, SeriesDescription="t" * 40)
    tag = source.private_block(0x0029, "ACME", create=True).get_tag(1) if private else "PatientName"
    source.add_new(tag, "PN", "n" * 40)
    file = saved(source).replace(b"n" * 40, name.encode(codec).ljust(40))
    return replay(file.replace(b"t" * 40, text.encode(codec).ljust(40)))[1].SeriesDescription


@pytest.mark.parametrize("private", [False, True])
@pytest.mark.parametrize(
    ("declared", "codec", "name", "text", "left"),
    [
        ("ISO_IR 100", "gbk", "李^娜", "李娜 胸部平扫", "XX 胸部平扫"),
        ("ISO_IR 100", "gbk", "郭^靖", "郭靖 头部平扫", "XX 头部平扫"),
        ("ISO_IR 144", "cp1251", "Иванов^Иван", "Иванов грудная клетка", "X грудная клетка"),
        ("ISO_IR 144", "cp1251", "Попов^Алексей", "Попов Алексей голова", "X X голова"),
    ],
)
def test_a_name_is_learnt_in_the_encoding_of_the_text(declared, codec, name, text, left, private):
    assert misdeclared(declared, codec, name, text, private) == left


def test_a_name_is_not_learnt_in_an_encoding_that_it_does_not_fit():
    assert misdeclared("ISO_IR 192", "cp1252", "Müller^Jörg", "Müller Roller") == "X Roller"


@pytest.mark.parametrize("declared", ["", "ISO_IR 100", "ISO_IR 101", "ISO_IR 192"])
@pytest.mark.parametrize(
    ("codec", "name", "more"),
    [
        ("gbk", "李^娜", "胸部平扫"),
        ("gbk", "王^芳", "头部"),
        ("euc_kr", "이^준", "흉부촬영"),
        ("cp932", "林^誠", "胸部単純"),
        ("cp1251", "Иванов^Иван", " грудная клетка"),
        ("cp1250", "Dvořák^Jiří", " šikmé řezy"),
    ],
)
def test_no_guess_lets_a_name_through_even_garbled(declared, codec, name, more):
    family, given = name.split("^")
    for text in (family, f"{family}{given}{more[:1]}", f"{family}{given}{more}", more + family):
        left = misdeclared(declared, codec, name, text)
        assert "X" in left and family not in left, text
        for latin in ("latin_1", "iso8859_2"):
            assert family.encode(codec) not in left.encode(latin, "replace"), text
