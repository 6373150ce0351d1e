"""Judges how much a decoded text looks like something that a person wrote.

A single-byte set decodes any bytes, so only the result can show that the set was the wrong one.
General detectors need a paragraph, and a name has a few bytes. This module knows how words are
spelt in each script, and which characters are common in names.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple


class Cost(NamedTuple):
    """How unlikely a text is, in rough bits. ASCII costs nothing, as every set has the same."""

    total: int
    # The part of the total that is due to breaches of spelling, such as a symbol inside a word.
    oddness: int


# The letters beyond ASCII of each language that is written in Latin script.
_ALPHABETS = [
    frozenset(letters)
    for letters in (
        *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúñü", "àáâãçéêíóôõúü", "àèéìíòóùú", "àçèéíïòóúü"),
        *("áéíóúýþæöð", "áðíóúýæø", "åæøéèóòôü", "åäöéü", "äöõüšžå", "áéèêëíïóôöúûü", "âêîôûŵŷ"),
        *("çğıİöşüâîû", "çəğıİöşü", "áčďéěíňóřšťúůýžöü", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż"),
        *("áéíóöőúüű", "ăâîșțşţ", "čćđšž", "ąčęėįšųūž", "āčēģīķļņšūžō", "àċèġħìòùż", "ĉĝĥĵŝŭ"),
        "áčđŋšŧž",
        "àáâãèéêìíòóôõùúýăđĩũơư" + "".join(map(chr, range(0x1EA0, 0x1EFA))),
    )
]
_RARE_LATIN = frozenset("đþýÿìîïòùûĺŕľťďůĉĝĥĵŝŭċġħŋŧųįģķ")
_NEVER_FIRST = frozenset("ðßěůğńьыςًٌٍَُِّْةىךםןףץｧｨｩｪｫｬｭｮｯｰﾞﾟ")
_ONLY_LAST = frozenset("ςךםןףץةى")
_VOWELS = frozenset("aeiouyæøœıəаеёиоуыэюяіїєъαεηιουω")
# Punctuation that may touch a word, and the symbols that are common in orders.
_PUNCTUATION = frozenset("‘’‚“”„«»–—…´·¿¡®™©°\xa0\xad")
_SYMBOLS = frozenset("±×µ§£€½¼¾²³ºª№•≤≥→")
_USUAL = re.compile(
    # Units and ordinals, such as cm³, µg, Nº and Mª, and a product of numbers.
    r"(?<![A-Za-z])[cdkm]?m[²³]|(?<![^\W\d])µ(?=[A-Za-z]{1,3}\b)|(?<=[A-Za-z0-9.])[ºª](?!\w\w)"
    r"|(?<=\d)×(?=[ -~])|(?<=[ -~])×(?=\d)"
)
_INSIDE_WORD = re.compile(r"(?<=[^\W\d])[‚“”„«»…¿¡®™©°](?=[^\W\d])")
_COMMON_LETTERS = frozenset(
    "оеаинтсрвлкмд" "αοιετνσςηρκπλμάίόέ" "יוהלארמבנתשןם" "اليمنورهبدعحسة" "านรกอเงมยลวัิีสทด์ชพ"
    "ｲｳｶｷｺｻｼﾀﾄﾅﾏﾐﾓﾔﾞ"
)  # fmt: skip
_RARE_LETTERS = frozenset("ёђѓєѕїјљњћќўџґъщэϊϋΐΰξψءؤئـًٌٍَُِّْฃฅฆฌฎฏฑฒฦฬฮฯๅๆ๊๋ํ๎ฺｦｧｨｩｪｫ｡｢｣､･")
# Characters that are frequent in names and orders, which tell these languages' bytes apart.
_FREQUENT = {
    "gb2312": frozenset(
        "王李张刘陈杨黄赵吴周徐孙马朱胡郭何高林罗郑梁谢宋唐许韩冯邓曹彭曾肖田董袁潘于蒋蔡余杜叶程苏魏"
        "吕丁任沈姚卢姜崔钟谭陆汪范金石廖贾夏韦付方白邹孟熊秦邱江尹薛段雷侯龙史陶黎贺顾毛郝龚邵万钱严"
        "伟芳娜敏静丽强磊军洋勇艳杰娟涛明超秀霞平刚桂英华玉兰红文建国志小晓东海春梅云峰波斌宇浩婷雪琳"
        "慧俊玲飞鹏辉燕萍丹亮成永新德庆子一三四五佳欣雨思嘉天大中胸腹部头颅正侧位片检查医院科左右手"
    ),
    "euc_kr": frozenset(
        "김이박최정강조윤장임한오서신권황안송류전홍고문양손배백허유남심노하곽성차주우구민나진지엄채원천"
        "방공현함변염여추도소석선설마길연위표명기반라왕금옥육인맹제모탁국어은편용예경봉영수준희미숙자순"
        "호훈철재동상승혜아태종광병환식근규섭빈연형혁보다건시창일흉복부검사촬병원과"
    ),
    "euc_jp": frozenset(
        "佐藤鈴木高橋田中伊渡辺山本村小林加吉口松井上斎清水崎森池阿部石川下島前後岡長谷野近坂遠青西福太"
        "三浦原竹内金子和宮大久保郎一二花美香恵由里直樹健翔真裕明智洋陽夫雄男介也之幸奈紀千代胸腹正面側"
        "頭撮影病院科左右手"
    ),
    "big5": frozenset(
        "陳林黃張李王吳劉蔡楊許鄭謝郭洪曾邱廖賴周徐蘇葉莊呂江何蕭羅高志明俊傑建宏家豪淑芬惠美玲雅婷怡君"
        "文華國偉小東大宗翰佳慧欣宜冠宇胸腹部醫院科左右手"
    ),
}
# For each language's codec: the first byte of its common characters, from and to.
_COMMON_ROWS = {
    "gb2312": (0xB0, 0xD7),
    "euc_kr": (0xB0, 0xC8),
    "euc_jp": (0xB0, 0xCF),
    "big5": (0xA4, 0xC5),
}
_WIDE = ("CJK", "HANGUL", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "IDEOGRAPHIC", "FULLWIDTH")
_ODD = 10


def cost_of(text: str, language: str = "") -> Cost:
    """Returns the text's cost. `language` has the keys of _FREQUENT that may apply, if known."""
    text, usual = _USUAL.subn(" ", text)
    usual, odd = 7 * usual, 0
    runs = [(script, "".join(chars)) for script, chars in groupby(text, _script)]
    for script, run in runs:
        if not run.isascii():
            more = _JUDGES.get(script, _word)(run, language)
            usual, odd = usual + more[0], odd + more[1]
    odd += sum(_joint(*pair) for pair in pairwise(runs))
    odd += _ODD * len(_INSIDE_WORD.findall(text))
    return Cost(usual + odd, odd)


@lru_cache(maxsize=4096)
def _script(char: str) -> str:
    """Returns the script of a letter, "SYMBOL", or "" for ASCII that is not a letter."""
    if char.isascii():
        return "LATIN" if char.isalpha() else ""
    script = unicodedata.name(char, "").partition(" ")[0]
    if script in _WIDE:
        return "WIDE"
    if script == "COMBINING":
        return "LATIN"
    is_letter = unicodedata.category(char)[0] in "LM" and char not in "ºªµˇˆƒ"
    return script if is_letter or script == "HALFWIDTH" else "SYMBOL"


def _joint(before: tuple[str, str], after: tuple[str, str]) -> int:
    """Returns the oddness of two runs of different scripts that touch."""
    scripts, chars = {before[0], after[0]}, (before[1][-1], after[1][0])
    if "" in scripts:
        # These are second bytes of a double-byte character much more often than they are text.
        return _ODD * any(char in "@[]`{|}~" for char in chars) * ("WIDE" not in scripts) // 2
    if "SYMBOL" in scripts:
        symbol, letter = chars if before[0] == "SYMBOL" else chars[::-1]
        if "WIDE" in scripts:
            return 0
        has_ascii = re.search("[A-Za-z]", after[1] if before[0] == "SYMBOL" else before[1])
        if symbol not in _PUNCTUATION or not has_ascii:
            return _ODD
        return _ODD // 2 * (symbol not in "‘’´" and (symbol in "®©°¡¿" or not letter.isascii()))
    if scripts == {"WIDE", "LATIN"}:
        # Capitals are common beside ideographs, as in 胸部CT.
        latin = before[1] if before[0] == "LATIN" else after[1]
        return _ODD // 2 if latin.isupper() else _ODD
    return _ODD


def _symbols(run: str, language: str) -> tuple[int, int]:
    # In an East Asian code page, any two bytes in the first rows make a symbol.
    unusual = sum(bool(language) or not (char in _PUNCTUATION or char in _SYMBOLS) for char in run)
    unusable = sum(unicodedata.category(char) in ("Cc", "Co", "Cn") for char in run)
    usual = (12 if language else 7) * len(run)
    return usual, _ODD // 2 * (unusual + len(run) - 1) + 3 * _ODD * unusable


def _latin(word: str, _language: str) -> tuple[int, int]:
    word = unicodedata.normalize("NFC", word)
    lower = [char if char == "İ" else char.lower() for char in word]
    accented = [char for char in lower if not char.isascii()]
    odd = _ODD * (not any(alphabet.issuperset(accented) for alphabet in _ALPHABETS))
    odd += _ODD * (lower[0] in _NEVER_FIRST or lower[1:][-1:] == ["þ"])
    # Some programs change the case of ASCII letters alone, so MüLLER and MÜller are not odd.
    odd += _ODD * sum(
        a.islower() and b.isupper() and (not b.isascii() or a in "šžœ") for a, b in pairwise(word)
    )
    vowels = sum(map(_is_vowel, lower))
    if len(accented) == len(word) > 1:
        odd += 2 * len(word) + _ODD // 2 * (vowels in (0, len(word)) and len(set(lower)) > 1)
        # Polish has such a word as Żółć, but no language of Latin-1 has.
        odd += _ODD * (len(word) >= 4 and max(word) <= "\xff")
    else:
        odd += sum(2 * len(run) for run in re.findall(r"[^A-Za-z]{3,}", word))
        # Czech has longer words without a vowel, but with an l or an r.
        odd += _ODD // 2 * (not vowels and len(word) > 1 and {"l", "r"}.isdisjoint(lower[1:-1]))
    is_mixed_case = not (word.isupper() or word[1:] == word[1:].lower())
    return sum(8 if char in _RARE_LATIN else 6 for char in accented) + 5 * is_mixed_case, odd


def _word(word: str, _language: str) -> tuple[int, int]:
    """Judges a word in an alphabet other than Latin."""
    lower, script = word.lower(), _script(word[0])
    usual = sum(4 if c in _COMMON_LETTERS else 9 if c in _RARE_LETTERS else 6 for c in lower)
    breaches = [
        script not in ("CYRILLIC", "GREEK", "HEBREW", "ARABIC", "THAI", "HALFWIDTH"),
        lower[0] in _NEVER_FIRST or unicodedata.category(word[0]) == "Mn",
        not _ONLY_LAST.isdisjoint(word[:-1]),
        not (word.isupper() or word[1:] == lower[1:]),
    ]
    if script in ("CYRILLIC", "GREEK"):
        sounds = "".join("a" if _is_vowel(char) else "b" for char in lower)
        # In Serbian, the letter for r may be a word's only vowel.
        sounds = "a" if "р" in lower[1:-1] and "a" not in sounds else sounds
        breaches.append(bool(re.search("^b{3,}$|b{5}|a{4}", sounds)))
    if script == "CYRILLIC":
        # Serbian and Macedonian have the first letters, and lack the second.
        breaches.append(
            bool(re.search("[ђѓѕјљњћќџ]", lower) and re.search("[ёєіїйщъыьэюя]", lower))
        )
        breaches.append(bool(re.search("[аеиоуыэюя][ьыъ]|[^аеиоуыэюяії]й", lower)))
    elif script == "GREEK" and not word.isupper():
        accents = unicodedata.normalize("NFD", word).count("\u0301")
        breaches += [accents > 1, word.endswith("σ")]
        usual += 4 * (not accents)
    elif script == "HEBREW":
        breaches.append(word[-1] in "כמנצ" and len(word) > 1)
    elif script == "THAI":
        breaches.append(bool(re.search("(^|[^ก-ฮ])[ัิ-ู]|[เ-ไ]([^ก-ฮ]|$)|^[ะาำ]|[ก-ฮ]{6}", word)))
    elif script == "HALFWIDTH":
        breaches.append(bool(re.search("[^ｳｶ-ﾄﾊ-ﾎ]ﾞ|[^ﾊ-ﾎ]ﾟ|[^ｷｼﾁﾆﾋﾐﾘﾃﾌﾞﾟ][ｬｭｮ]|[｡｢｣､ｦ]", word)))
    # Few words have only one letter, and names have a capital.
    return usual + 4 * (len(word) == 1) + 4 * word.islower(), _ODD * sum(breaches)


def _is_vowel(char: str) -> bool:
    return char != "й" and unicodedata.normalize("NFD", char)[0].lower() in _VOWELS


def _wide(run: str, language: str) -> tuple[int, int]:
    costs = ([_wide_cost(char, each) for char in run] for each in language.split() or _FREQUENT)
    best = min(costs, key=sum)
    odd = sum(max(cost - 17, 0) for cost in best)
    return sum(best) - odd, odd


def _wide_cost(char: str, language: str) -> int:
    is_kana = "\u3041" <= char <= "\u30ff"
    if char in _FREQUENT[language] or (is_kana and language == "euc_jp"):
        return 7
    code = char.encode(language, errors="ignore")
    if len(code) != 2 or is_kana:
        return 24
    first, last = _COMMON_ROWS[language]
    return 12 if first <= code[0] <= last or code[0] in (0xA1, 0xA3) else 17


_JUDGES: dict[str, Callable[[str, str], tuple[int, int]]] = {
    "SYMBOL": _symbols,
    "LATIN": _latin,
    "WIDE": _wide,
}
