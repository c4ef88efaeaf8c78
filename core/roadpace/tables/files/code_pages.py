"""Which legacy code page some text is in: that of its place, unless its words then look wrong."""

import re
import unicodedata
from itertools import pairwise

import charset_normalizer

from roadpace.clock.zones import country_at
from roadpace.tables.column_names import names_a_position

Place = tuple[float, float]
"""A longitude and a latitude in WGS 84."""

# What Windows writes in each country comes first, then what Unix, DOS and old Macs wrote there.
_WESTERN = ("cp1252", "cp850", "mac_roman")
_COUNTRIES_BY_PAGES = {
    ("cp1250", "iso8859_2", "cp852"): "AL BA CZ HR HU PL RO SI SK",
    ("cp1250", "cp1251"): "MD ME RS",
    ("cp1251", "koi8_u", "cp866"): "BG BY KG KZ MK MN RU TJ UA UZ",
    ("cp1253", "iso8859_7"): "CY GR",
    ("cp1254", "cp857"): "AZ TR",
    ("cp1255",): "IL",
    ("cp1256",): "AE AF BH EG IQ IR JO KW LB LY OM PK PS QA SA SD SY YE",
    ("cp1252", "cp1256"): "DZ MA TN",
    ("cp1257",): "EE LT LV",
    ("cp1258",): "VN",
    ("cp874",): "TH",
    ("cp932", "euc_jp"): "JP",
    ("cp949",): "KP KR",
    ("gb18030",): "CN",
    ("cp950",): "TW",
    ("big5hkscs",): "HK MO",
}
_PAGES = {country: pages for pages, each in _COUNTRIES_BY_PAGES.items() for country in each.split()}
_WINDOWS_PAGES = list(dict.fromkeys(pages[0] for pages in (_WESTERN, *_COUNTRIES_BY_PAGES)))

# Judgements.
_SAMPLE_BYTES = 8192  # of distinct words; more changes no guess
_MOST_ODD_SHARE = 0.2  # of the words, in a code page that is still believed
_HEADER_LINES = 10  # leaves room for a title

_BESIDE_LETTERS = "\u2018\u2019\u201c\u201d\u201e\u2013\u2014\u2026\xab\xbb\xb0\xb4\xb7\xa0\xae\u2122\u2116"
_UNSPACED_SCRIPTS = ("CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "HANGUL", "FULLWIDTH", "IDEOGRAPHIC")


def guess_code_page(data: bytes, near: Place | None) -> str:
    """Return the likeliest code page of bytes that are not UTF-8."""
    # The range from @ to ~ holds the letters, and the second bytes of East Asian characters.
    runs = (run for run in re.findall(rb"[@-~\x80-\xff]+", data) if not run.isascii())
    sample = b" ".join(dict.fromkeys(runs))
    if len(sample) > _SAMPLE_BYTES:
        sample = sample[:_SAMPLE_BYTES].rsplit(b" ", 1)[0]
    local = _PAGES.get(country_at(*near), _WESTERN) if near else _WESTERN
    pages = _naming_a_position(data, list(dict.fromkeys([*local, *_WINDOWS_PAGES])))
    odd = {page: _odd_share(sample.decode(page, "replace")) for page in pages}
    at_home = min((page for page in local if page in odd), key=odd.__getitem__, default=None)
    if at_home and odd[at_home] <= _MOST_ODD_SHARE:
        return at_home
    tied = [page for page in pages if odd[page] == min(odd.values())]
    if tied[0] in (*local, _WESTERN[0]):
        return tied[0]
    best = charset_normalizer.from_bytes(sample, cp_isolation=tied).best()
    return best.encoding if best else tied[0]


def _naming_a_position(data: bytes, pages: list[str]) -> list[str]:
    """Keep the code pages in which the header names a position, if any: it may do so in Chinese."""
    top = [line for line in data[:_SAMPLE_BYTES].splitlines()[:_HEADER_LINES] if not line.isascii()]
    naming = [
        page
        for page in pages
        if any(names_a_position(re.split(r"[,;\t|]", line.decode(page, "replace"))) for line in top)
    ]
    return naming or pages


def _odd_share(text: str) -> float:
    words = text.split(" ")
    return sum(map(_oddness, words)) / len(words)


def _oddness(word: str) -> float:
    """Return 1 for a word that nobody would write, and 0 for a likely one."""
    if "\ufffd" in word or any(unicodedata.category(char) in ("Cc", "Co", "Cn") for char in word):
        return 1.0
    scripts = {_script(char) for char in word if char.isalpha()}
    is_all_accents = scripts == {"LATIN"} and len(word) > 2 and not re.search("[A-Za-z]", word)
    if is_all_accents or any(_is_odd_pair(*pair) for pair in pairwise(word)):
        return 1.0
    # Narrow kana, and Chinese characters in a Korean word, do occur; but far more often in a wrong guess.
    return 0.1 * ("HALFWIDTH" in scripts or {"HANGUL", "CJK"} <= scripts)


def _is_odd_pair(first: str, second: str) -> bool:
    if first.isascii() and second.isascii():
        return False
    scripts = {_script(first), _script(second)}
    if scripts.intersection(_UNSPACED_SCRIPTS):  # capitals stand beside these, as on number plates
        return first.islower() or second.islower()
    if first.isalpha() and second.isalpha():
        is_ordinal = second in "\xaa\xba"
        return not is_ordinal and (len(scripts) > 1 or (first.islower() and second.isupper()))
    signs = [char for char in (first, second) if unicodedata.category(char)[0] not in "LM"]
    return any(not sign.isascii() and sign not in _BESIDE_LETTERS for sign in signs)


def _script(char: str) -> str:
    return unicodedata.name(char, "").partition(" ")[0]
