"""What the text in a cell means, however a spreadsheet or a person has spelled it."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

FORMULA_STARTS = ("=", "+", "-", "@")

_YES_NO = dict.fromkeys(["yes", "y", "true", "t", "1", "1.0", "x", "on", "wahr", "vrai", "ja", "oui"], True)
_YES_NO |= dict.fromkeys(["no", "n", "false", "f", "0", "0.0", "off", "falsch", "faux", "nein", "non"], False)
_UNLIMITED = {"inf", "infinity", "infinite", "unlimited", "no limit", "no max", "no cap", "uncapacitated", "\u221e"}
_UNLIMITED |= {"unconstrained", "unbounded", "uncapped", "unrestricted", "no maximum", "not limited", "unbegrenzt"}
_NOT_GIVEN = {"n/a", "na", "n.a.", "n.a", "n / a", "not applicable", "none", "null", "nil", "(blank)"}
_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2212"
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "MM": 1e6, "mn": 1e6, "bn": 1e9, "%": 0.01}
_MULTIPLE = re.compile(r"(?<=[\d.,])\s*(k|K|MM|M|mn|bn|%)$")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_WHOLE, _NO_LETTER = re.compile(r"0*(\d+)(?:\.0+)?"), re.compile(r"[\W_]+")
_CURRENCY = re.compile(r"(?:US|CA|AU|R)?[$€£¥₹]|\b(?:USD|EUR|GBP|CHF|CAD|AUD|JPY|CNY|INR)\b")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_NUMBER_WITH = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}})(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in [(".", ","), (",", ".")]
}


@dataclass(frozen=True)
class Unreadable:
    """A cell that has no value to read. As a blank it would pass for a default."""

    cause: str

    def __str__(self) -> str:
        return "#N/A"


@lru_cache(maxsize=4096)
def heading(text: str) -> str:
    """A header, file name or choice, reduced to lower case with underscores."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name(text).translate(_FULL_WIDTH))
    return re.sub(r"[\s\-_]+", "_", words.lower())


def name(cell: Any) -> str:
    """An identifier as text: `007` stays `007`, and a blank is empty."""
    if not isinstance(cell, str):
        return "" if cell is None else written(cell)
    if cell.isascii() and "'" not in cell:
        return cell if cell.isalnum() else " ".join(cell.split())
    text = " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(FORMULA_STARTS) else text


def folded(text: str) -> str:
    """What is left of a name without its letter case and spacing."""
    return "".join(name(text).translate(_FULL_WIDTH).casefold().split())


@lru_cache(maxsize=1 << 16)
def skeleton(text: str) -> str:
    """What is left of a name without accents and punctuation too, and of a whole number without its zeros."""
    if digits := _WHOLE.fullmatch(text):
        return digits[1]
    if text.isascii():
        return _NO_LETTER.sub("", text.lower())
    return "".join(letter for letter in unicodedata.normalize("NFKD", text.casefold()) if letter.isalnum())


def is_dash(cell: Any) -> bool:
    return isinstance(cell, str) and bool(text := name(cell)) and not text.strip(_DASHES)


def is_not_given(cell: Any) -> bool:
    """Whether it says in words, or with a dash, that there is no value."""
    return isinstance(cell, str) and (name(cell).lower() in _NOT_GIVEN or is_dash(cell))


def step_name(cell: Any) -> str:
    """The name of a period or the like. A program that saves a column with blanks may write 2 as 2.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", name(cell))


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `name` undoes this."""
    return f"'{text}" if text.lstrip("'").startswith(FORMULA_STARTS) else text


def yes_no(cell: Any) -> Any:
    text = "" if is_not_given(cell) else name(cell)
    return _YES_NO.get(text.lower(), text or None)


def number(cell: Any, decimal_mark: str) -> Any:
    """The cell as a float, None if it is blank, or unchanged for the validator to refuse."""
    if not isinstance(cell, str):
        return str(cell) if isinstance(cell, bool) else cell
    text = _bare(cell)
    if not name(cell) or is_not_given(cell):
        return None
    if text == "-":  # an accountant's "$ -"
        return 0.0
    if text.lower() in _UNLIMITED:
        return float("inf")
    digits, multiple = _MULTIPLE.sub("", text), _MULTIPLE.search(text)
    if not _NUMBER_WITH[decimal_mark].fullmatch(digits):
        return cell
    plain = digits.replace("," if decimal_mark == "." else ".", "").replace(",", ".")
    try:
        return scaled(float(plain), _MULTIPLES[multiple[1]]) if multiple else float(plain)
    except ValueError:
        return cell


def scaled(value: float, factor: float) -> float:
    """The product as one would type it: 1.1 thousand is 1100, and not 1100.0000000000002."""
    return value if factor == 1 else float(f"{value * factor:.15g}")


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each decimal mark that some cell proves, with that cell. `1,234` proves neither."""
    proofs: dict[str, str] = {}
    for cell in cells:
        if "." in cell or "," in cell:
            digits = _MULTIPLE.sub("", _bare(cell))
            fitting = [mark for mark, pattern in _NUMBER_WITH.items() if pattern.fullmatch(digits)]
            if len(fitting) == 1 and digits.strip(".,"):
                proofs.setdefault(fitting[0], cell)
    return proofs


def written(value: Any) -> str:
    """A value as we write it: the shortest text that reads back to the same number."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    return "" if value is None else str(value)


def _bare(cell: str) -> str:
    """Without currency signs, spaces between thousands, or an accountant's brackets and trailing minus."""
    text = _CURRENCY.sub("", name(cell).translate(_FULL_WIDTH)).replace("\u2212", "-").strip()
    text = f"-{text[:-1]}" if text.endswith("-") else text
    text = re.sub(r"^([+-])\s+", r"\1", _SPACED_THOUSANDS.sub("", text))
    return f"-{text[1:-1].strip()}" if text.startswith("(") and text.endswith(")") else text
