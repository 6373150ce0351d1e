"""Reading every character set of PS3.3 C.12.1.1.2, declared rightly and wrongly."""

import re
import time
from io import BytesIO
from pathlib import Path

import pydicom
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydicom.data import get_charset_files

from appliance.dicom.charsets import decode_text
from appliance.dicom.datasets import decode, encode, parse_dataset
from appliance.dicom.elements import read_text, recode
from appliance.dicom.terms import EXPLICIT, IMPLICIT, UTF_8, charset_name
from appliance.objects.worklist_replies import read_match
from tests.support.wire import element

CHARSET, NAME, STEPS, ITEM, PERFORMER = 0x80005, 0x100010, 0x400100, 0xFFFEE000, 0x400006
# Tables C.12-2 and C.12-3: the registration number, the escape, a codec and a name.
SINGLE_BYTE = [
    (100, b"\x1b-A", "latin_1", "Buc^Jérôme"),
    (101, b"\x1b-B", "iso8859_2", "Dvořák^Jiří"),
    (109, b"\x1b-C", "iso8859_3", "Ġużeppi^Ħili"),
    (110, b"\x1b-D", "iso8859_4", "Bērziņš^Jānis"),
    (144, b"\x1b-L", "iso8859_5", "Иванов^Пётр"),
    (127, b"\x1b-G", "iso8859_6", "قباني^نزار"),
    (126, b"\x1b-F", "iso8859_7", "Παππάς^Διονύσιος"),
    (138, b"\x1b-H", "iso8859_8", "שרון^דבורה"),
    (148, b"\x1b-M", "iso8859_9", "Yılmaz^Çağrı"),
    (203, b"\x1b-b", "iso8859_15", "Lebœuf^Žofie"),
    (13, b"\x1b)I", "shift_jis", "ﾔﾏﾀﾞ^ﾀﾛｳ"),
    (166, b"\x1b-T", "tis_620", "ใจดี^สมชาย"),
]
# Text that is right as declared, with the densest spellings of each language.
REAL = {
    ("ISO_IR 100", "latin_1"): """
        Lefèvre^Zoé Bérénice^Éléonore L'Haÿ^Noël Créée^Aimée Ça^Maïté Müller^Jürgen Größe^Käthe
        Äßmann^Özlem MüLLER^JöRG Þórðarson^Þórður Ægisdóttir^Þóra Þó^Ás Æð^Þúfa Guðjónsdóttir^Íris
        Conceição^João Gonçalves^Inês Araújo^Antônio Assunção^Zé Sá^Tó Núñez^Íñigo Peña^Mª Muñoz^Ñ
        Gal·la^Lluïsa Jääskeläinen^Päivi Yö^Ää Hääyöaie^Väinö Jäääär^Õie Öö^Ülo Åå^Ö Ås^Åke Ø^Øyvind
        Sæbø^Bjørn Blåbær^Åse Færø^Tórður Súðoy^Jógvan Ó^Súilleabháin O´Brien^Seán Niccolò^Forlì
        Gündüz^Üçüncü Üç^Çöl Küçük^Gül Müller-Lefèvre^Søren Nuñez-Ström^Éa 37°C 5µg/m² 20cm³ Nº5
        ½h ±2 3×4cm u.þ.b. «Thorax» ¿Qué? §12 £5 CAFÉ® 1ª É
    """,
    ("ISO_IR 101", "iso8859_2"): """
        Číž^Žofie Kříž^Šťěpán Růžička^Růžena Míša^Těšínský Příšťáková^Říha Šťastný^Čeněk Žák^Ťapka
        Żółć^Łóź Łęcka^Żaneta Źdźbło^Paweł Gżegżółka^Michał Ľuptáková^Ďurčo Kőszegi^Győző Ősz^Űrő
        Đurđević^Čedo Ćušić^Šćepan Ţăranu^Ştefăniţă
    """,
    ("ISO_IR 148", "iso8859_9"): "Işığı^Çığ Öğüt^Şükrü Çağ^İğde Güçlü^Işıl Üç^Öç Şişğ^Ağaoğlu",
    ("ISO_IR 110", "iso8859_4"): "Šķēle^Ķēniņš Žūkas^Ąžuolas Čiūtė^Ėžis",
    ("ISO_IR 144", "iso8859_5"): """
        Ким^Ян Ёлкин^Пётр Ђорђевић^Љубиша Їжак^Євген Щъркел^Я Мкртчян Артюх^Юрий Щур^Эля Шут^Ху
        Ъглен
    """,
    ("ISO_IR 127", "iso8859_6"): "محمد^علي حسن^أحمد فارس^فرحات كاشف^ظافر حافظ^افتكار مُحَمَّد",
    ("ISO_IR 126", "iso8859_7"): "Παπαϊωάννου^Ζωή Οικονόμου^Ίων",
    ("ISO_IR 13", "shift_jis"): "ﾅｶ^ﾐｷ ﾃｽ ﾐｳ^ﾕｳ ｷﾞｮｳﾌﾞ^ｼﾞｭﾝ",
    ("GBK", "gbk"): "叶^萍 王^喆 谢^伟 胸部CT 張^雅惠 陳家瑋 嚴^靜怡",
    (UTF_8, "utf-8"): "Nguyễn^Thị Đỗ^Ánh Lê^Ý Hà^Tú Þó^Ás Conceição^João Æð Åå",
}


def identifier(charset, raw, inner=b""):
    steps = element(STEPS, element(ITEM, inner)) if inner else b""
    declared = element(CHARSET, charset.encode()) if charset else b""
    return declared + element(NAME, raw) + steps


def read(charset, raw):
    """Returns the name and the remarks of a reply, which a replayed file must agree with."""
    data = identifier(charset, raw)
    decoded, dataset = decode(data, IMPLICIT), parse_dataset(data, IMPLICIT)
    assert len(read_text(dataset)) == len(decoded.warnings)
    assert str(dataset.PatientName) == decoded.attributes["PatientName"]
    return decoded.attributes["PatientName"], " ".join(decoded.notes + decoded.warnings)


pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("number", "escape", "codec", "name"), SINGLE_BYTE)
def test_each_single_byte_set_with_and_without_code_extensions(number, escape, codec, name):
    raw = name.encode(codec)
    assert read(f"ISO_IR {number}", raw) == (name, "")
    assert read(f"ISO 2022 IR {number}", raw) == (name, "")
    switched = b"^".join(escape + part for part in raw.split(b"^"))
    assert read(f"ISO 2022 IR 6\\ISO 2022 IR {number}", switched) == (name, "")
    # After a delimiter the first set is active again, without an escape.
    both = read(f"ISO 2022 IR 126\\ISO 2022 IR {number}", switched + "=Ζωή".encode("iso8859_7"))
    assert both[0] == f"{name}=Ζωή"


@pytest.mark.parametrize(
    ("charset", "raw", "name"),
    [
        # PS3.5 J.1, J.3 and K.2.
        (UTF_8, b"Wang^XiaoDong=\xe7\x8e\x8b^\xe5\xb0\x8f\xe6\x9d\xb1", "Wang^XiaoDong=王^小東"),
        ("GB18030", b"Wang^XiaoDong=\xcd\xf5^\xd0\xa1\xb6\xab", "Wang^XiaoDong=王^小东"),
        (
            "\\ISO 2022 IR 58",
            b"Zhang^XiaoDong=\x1b$)A\xd5\xc5^\x1b$)A\xd0\xa1\xb6\xab",
            "Zhang^XiaoDong=张^小东",
        ),
        ("GB18030", "刘^𠀀".encode("gb18030"), "刘^𠀀"),
        # The second bytes are those of the backslash and the caret.
        ("GBK", b"\x81\x5c^\x81\x5e", "乗^乛"),
        ("\\ISO 2022 IR 87\\ISO 2022 IR 159", "森^鷗外".encode("iso2022_jp_2"), "森^鷗外"),
        ("\\ISO 2022 IR 87", b"\x1b$@;3 ED\x1b(B", "山 田"),
    ],
)
def test_each_multi_byte_set(charset, raw, name):
    assert read(charset, raw) == (name, "")


def test_a_caret_ends_a_set_only_in_a_name():
    raw, charset = b"\x1b-L\xb8^\xb8", "ISO 2022 IR 100\\ISO 2022 IR 144"
    assert [decode_text(raw, charset, vr)[0] for vr in ("PN", "LO")] == ["И^¸", "И^И"]


@pytest.mark.parametrize("path", get_charset_files("*.dcm"), ids=lambda path: path.split("/")[-1])
def test_pydicoms_files_read_as_pydicom_reads_them_and_survive_recoding(path):
    def texts(dataset):
        found = (each for each in dataset.iterall() if each.VR in ("PN", "LO", "LT", "SH"))
        return [str(each.value).rstrip("=") for each in found if not each.is_private]

    expected, ours = texts(pydicom.dcmread(path)), pydicom.dcmread(path)
    assert not all(map(str.isascii, expected))
    assert read_text(ours) == [] and texts(ours) == expected
    assert recode(ours, UTF_8) == []
    ours.SpecificCharacterSet = UTF_8
    assert texts(pydicom.dcmread(BytesIO(encode(ours, EXPLICIT)), force=True)) == expected
    syntax = ours.file_meta.TransferSyntaxUID
    data = Path(path).read_bytes()[144 + ours.file_meta.FileMetaInformationGroupLength :]
    assert decode(data, syntax).warnings == []


@pytest.mark.parametrize(
    ("declared", "meant"),
    [
        *((each, "ISO_IR 100") for each in ("ISO IR 100", "ISO-IR 100", "ISO_IR100", "iso_ir 100")),
        *((each, "ISO_IR 100") for each in ("ISO-8859-1", "ISO_8859_1", "latin1", "ISO_IR_100")),
        *((each, UTF_8) for each in ("UTF-8", "utf8", "ISO 2022 IR 192", "\\ISO_IR 192")),
        ("ISO_IR 100\\", "ISO_IR 100"),
        ("ISO-8859-15", "ISO_IR 203"),
        ("ISO_IR 6", ""),
        ("ISO_IR 192\\ISO 2022 IR 87", UTF_8),
        ("GB18030\\ISO 2022 IR 58", "GB18030"),
        ("GB-18030", "GB18030"),
        ("ISO 2022 GBK", "GBK"),
        ("ISO 2022 58", "\\ISO 2022 IR 58"),
        ("ISO_IR 58", "\\ISO 2022 IR 58"),
        ("ISO_IR 149", "\\ISO 2022 IR 149"),
        ("ISO_IR 87", "\\ISO 2022 IR 87"),
        ("ISO 2022 IR 87", "\\ISO 2022 IR 87"),
        ("ISO_IR 6\\ISO_IR 87", "\\ISO 2022 IR 87"),
        ("ISO_IR 13\\ISO_IR 87", "ISO 2022 IR 13\\ISO 2022 IR 87"),
    ],
)
def test_a_misspelt_declaration_is_understood_and_noted(declared, meant):
    decoded = decode(identifier(declared, b"Doe"), IMPLICIT)
    assert decoded.charset == meant == charset_name(meant)
    [note] = decoded.notes
    assert f"'{declared}' is not spelt as the standard asks" in note


@pytest.mark.parametrize("declared", [" ISO_IR 100 ", "ISO_IR 100\0\0", "ISO_IR 100    "])
def test_padding_is_no_flaw(declared):
    assert read(declared, b"J\xf6rg") == ("Jörg", "")


@pytest.mark.parametrize(
    ("declared", "codec", "name", "words"),
    [
        ("ISO_IR 149", "euc_kr", "홍^길동", "lacks the escape sequence"),
        ("\\ISO 2022 IR 149", "euc_kr", "Hong^Gildong=洪^吉洞=홍^길동", "lacks the escape"),
        ("ISO_IR 149", "cp949", "김^똠", "read as EUC-KR"),
        ("ISO_IR 58", "gb2312", "王^小东", "lacks the escape sequence"),
        ("ISO_IR 58", "gbk", "陶^喆", "read as GBK"),
        ("ISO_IR 87", "iso2022_jp", "秋山^真澄", "not spelt as the standard asks"),
        ("\\ISO 2022 IR 100", "latin_1", "Müller", "lacks the escape sequence"),
        ("EUC-KR", "euc_kr", "홍^길동", "not a defined term"),
        ("GB2312", "gbk", "陶^喆", "not a defined term"),
        ("Shift_JIS", "cp932", "髙橋^表", "not a defined term"),
        ("WINDOWS-1251", "cp1251", "Иванов^Иван", "not a defined term"),
        ("ISO_IR 999", "latin_1", "Müller", "read as Windows-1252"),
        ("\\ISO 2022 IR 87", "cp932", "山田^太郎", "read as Shift JIS"),
        ("\\ISO 2022 IR 87", "euc_jp", "山田^太郎", "read as EUC-JP"),
        ("ISO_IR 13", "cp932", "ﾔﾏﾀﾞ=山田^太郎", "read as Shift JIS"),
        ("ISO_IR 101", "cp1250", "Šťastný^Jiří", "read as Windows-1250"),
        ("ISO_IR 101", "utf-8", "Dvořák^Jiří", "read as UTF-8"),
        ("ISO_IR 144", "cp1251", "Иванов^Сергей", "read as Windows-1251"),
        ("ISO_IR 144", "cp1251", "Иванов^Иван", "read as Windows-1251"),
        ("ISO_IR 144", "cp1251", "ИВАНОВ^ИВАН", "read as Windows-1251"),
        ("ISO 2022 IR 144", "cp1251", "Иванова^Анна", "read as Windows-1251"),
        ("ISO_IR 127", "cp1256", "محمد^علي", "read as Windows-1256"),
        ("ISO_IR 127", "cp1256", "حسن^أحمد", "read as Windows-1256"),
        ("ISO_IR 127", "cp1256", "درويش^رانية", "read as Windows-1256"),
        ("GB18030", "utf-8", "王^小东", "read as UTF-8"),
        (UTF_8, "latin_1", "Dupont^René", "read as Windows-1252"),
        (UTF_8, "gbk", "王^小东", "read as GBK"),
        (UTF_8, "iso2022_jp", "山田^太郎", "read as its escape sequences say"),
        *(
            (declared, codec, name, f"read as {label}")
            for declared in ("", "ISO_IR 100")
            for codec, name, label in (
                ("utf-8", "Müller^Jörg", "UTF-8"),
                ("utf-8", "Nguyễn^Thị", "UTF-8"),
                ("cp1252", "O’Brien^Seán", "Windows-1252"),
                ("cp850", "Müller^Jörg", "code page 850"),
                ("cp1250", "Wałęsa^Michał", "Windows-1250"),
                ("cp1251", "Иванов^Сергей", "Windows-1251"),
                ("cp932", "山田^太郎", "Shift JIS"),
                ("gbk", "王^小东", "GBK"),
                ("cp932", "ﾔﾏﾓﾄ^ﾀｶｼ", "Shift JIS"),
                ("gbk", "张三", "GBK"),
                ("gbk", "于洋", "GBK"),
                ("gbk", "Li^Ming=李^明", "GBK"),
                ("euc_kr", "홍^길동", "EUC-KR"),
                ("big5", "陳^志明", "Big5"),
                ("iso2022_jp", "秋山^真澄", "its escape sequences say"),
            )
        ),
    ],
)
def test_misdeclared_text_is_read_right_with_a_note(declared, codec, name, words):
    got, remarks = read(declared, name.encode(codec))
    assert got == name and words in remarks


def test_the_kanji_that_windows_adds_to_jis():
    name, remarks = read("\\ISO 2022 IR 87", b"\x1b$B|b66\x1b(B^\x1b$B-!\x1b(B")
    assert name == "髙橋^①" and "do not fit" in remarks


def test_an_unknown_escape_sequence_loses_no_character():
    name, remarks = read("ISO_IR 100", b"Doe\x1b[2J")
    assert name == "Doe\x1b[2J" and "do not fit" in remarks


def test_a_value_that_is_cut_inside_a_character_keeps_the_rest():
    name, remarks = read(UTF_8, "Иванов^Иван".encode()[:-1])
    assert name == "Иванов^Ива" and "cut in two" in remarks


@pytest.mark.parametrize(
    ("garbled", "words"),
    [
        ("MÃ¼ller^JÃ¶rg", "look like UTF-8 that was taken for Latin-1"),
        ("Íõ^Ð¡¶«", "look like GBK that was taken for Latin-1"),
        ("M\ufffdller", "look like a failed conversion"),
    ],
)
def test_text_that_was_garbled_before_it_became_utf_8_is_kept_and_warned_of(garbled, words):
    name, remarks = read(UTF_8, garbled.encode())
    assert name == garbled and words in remarks


@pytest.mark.parametrize(("charset", "codec"), REAL)
def test_real_names_raise_no_alarm(charset, codec):
    names = REAL[charset, codec].split()
    names += [part for name in names for part in name.split("^")]
    forms = {form for name in names for form in (name, name.upper(), name.lower())}
    raws = {form: form.encode(codec, errors="ignore") for form in forms}
    results = {form: decode_text(raw, charset, is_doubted=True) for form, raw in raws.items()}
    assert [form for form, got in results.items() if got[1]] == []


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        ("宋^旭".encode("gbk"), "look like .*GBK"),
        ("Michał".encode("cp1250"), "look like Windows-1250"),
    ],
)
def test_suspect_bytes_stay_as_declared_unless_the_guess_is_clear(raw, words):
    name, remarks = read("ISO_IR 100", raw)
    assert name == raw.decode("latin_1") and re.search(f"{words}.*; read as declared", remarks)


def test_rare_letters_alone_give_a_warning_and_change_no_text():
    name, remarks = read("ISO_IR 144", "Иванов".encode("cp1251"))
    assert name == "Штрэют" and re.search("like Windows-1251.*; read as declared", remarks)


def test_the_sites_choice_of_set_is_not_doubted():
    data = identifier("ISO_IR 100", "王^小东".encode("gbk"))
    decoded = decode(data, IMPLICIT, "ISO_IR 100")
    assert (decoded.attributes["PatientName"], decoded.warnings) == ("Íõ^Ð¡¶«", [])


@pytest.mark.parametrize("outer", ["", "ISO_IR 100"])
def test_an_item_has_its_own_set(outer):
    inner = element(CHARSET, b"ISO_IR 144") + element(PERFORMER, "Иванов".encode("iso8859_5"))
    match = read_match(decode(identifier(outer, b"Doe", inner), IMPLICIT), {})
    [order] = match.orders
    assert order.attributes == {"PatientName": "Doe", "ScheduledPerformingPhysicianName": "Иванов"}
    assert (order.charset, match.warnings) == (outer or "ISO_IR 144", ())


PIECES = [b"\x1b$B", b"\x1b(B", b"\x1b$(D", b"\x1b$)C", b"\x1b(I", b"\x1b-A", b"\x1b", b"^", b"~~"]
DECLARED = ["", "ISO_IR 100", "ISO_IR 13", "\\ISO 2022 IR 149", "GBK", UTF_8, "utf-16", "idna"]


@given(
    st.lists(st.sampled_from(PIECES) | st.binary(max_size=5), max_size=8).map(b"".join),
    st.sampled_from(DECLARED) | st.text(max_size=12),
)
def test_any_bytes_under_any_declaration_give_text_that_can_be_written(raw, declared):
    decode_text(raw, declared, is_doubted=True)[0].encode()


@pytest.mark.parametrize(
    "unit", ["王 ".encode("gbk"), b"\xe9", b"\x1b$B;3\x1b(B", b"a" * 99 + b"\xe9"]
)
def test_a_long_text_is_read_quickly(unit):
    began = time.process_time()
    assert decode_text(unit * (200_000 // len(unit)), "ISO_IR 100", "UT", is_doubted=True)[0]
    assert time.process_time() - began < 2
