"""Takes a header or a title apart: its words, and the units that it gives, as in "Rent (k$ a year)"."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from cat.problems.tables.recognition.languages import in_english


def _by_word(**lists: str) -> dict[str, str]:
    return {word: meaning for meaning, words in lists.items() for word in words.split()}


_MONEY = {"$": "$", "dollar": "$", "€": "EUR", "euro": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "rs": "INR"}
_MONEY |= {code.lower(): code for code in ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "JPY", "CNY", "INR", "MXN", "BRL")}
_SCALES = {
    "thousand": 1e3,
    "tsd": 1e3,
    "dozen": 12.0,
    "hundred": 100.0,
    "lakh": 1e5,
    "lac": 1e5,
    "crore": 1e7,
    "cent": 0.01,
    "¢": 0.01,
}
_SCALES |= dict.fromkeys(("million", "mn", "mio", "mm", "mln"), 1e6) | dict.fromkeys(("billion", "bn", "mrd"), 1e9)
_SCALES_OF_MONEY = {"cr": 1e7, "b": 1e9, "mil": 1e6, "mill": 1e6, "th": 1e3, "thou": 1e3, "thous": 1e3}
_DISTANCES = _by_word(km="km kms kilometer kilometre", mile="mi mile mileage")
_TIMES = _by_word(year="year yr annum pa", quarter="quarter qtr", month="month mo mth", week="week wk", day="day")
_EVERY = _by_word(year="annual annually yearly", quarter="quarterly", month="monthly", week="weekly", day="daily")
_UNITS = _by_word(
    unit="unit pcs piece each ea",
    pallet="pallet plt",
    case="case cs carton ctn box boxe",
    ton="ton",
    tonne="tonne mt",
    kg="kg kgs kilo kilogram",
    lb="lb lbs pound",
    cwt="cwt hundredweight",
    load="load truck truckload trip shipment container ftl",
    m3="m3 cbm",
    litre="litre liter",
    gallon="gallon gal",
    sqft="sqft",
    sqm="sqm m2",
    hectolitre="hl hectolitre hectoliter",
    barrel="barrel bbl",
)
_UNITS |= {word: word for word in ("drum", "bag", "sack", "crate", "tote", "keg", "bottle", "bushel", "parcel", "bale")}
_UNITS |= {word: word for word in ("teu", "tray", "cage", "cuft")}
NOT_GOODS = {"order", "stop", "drop", "delivery", "hour", "hr", "fte", "employee", "head", "shift", "line", "visit"}
NOT_GOODS |= {"run", "batch", "sqft", "sqm", "driver", "customer", "store"}
"""A cost for each of these is none for a unit of goods."""
_PLACES = {"site", "dc", "warehouse", "plant", "facility", "location", "depot", "lane", "route", "period", "hub"}
_NOTHING = {"of", "the", "in", "a", "an", "for", "by", "our", "my", "is", "are", "at", "x", "s", "per"}
COST_WORDS = {"cost", "rate", "fee", "charge", "tariff", "expense", "rent", "lease", "overhead", "opex"}
_TOKEN = re.compile(r"[$€£¥₹¢/()\[\]%]|\d[\d,.']*s?(?![^\W_])|[^\W_]+")


@dataclass(frozen=True)
class Label:
    words: tuple[str, ...] = ()
    """In lower case and singular, without the units and what stands in brackets."""
    remark: tuple[str, ...] = ()
    """The other words in brackets."""
    scale: float = 1.0
    money: str = ""
    distance: str = ""
    unit: str = ""
    """Of goods."""
    time: str = ""
    per: str = ""
    per_count: float = 1.0
    per_distance: str = ""
    percent: bool = False

    @property
    def is_cost(self) -> bool:
        return bool(self.money or COST_WORDS & {*self.words})


@lru_cache(maxsize=8192)
def label_of(text: str) -> Label:
    tokens, found, depth, is_per = _tokens(text), dict[str, Any](), 0, False
    words: list[str] = []
    remark: list[str] = []
    for at, (before, token, after) in enumerate(zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False)):
        is_unit = after in _UNITS or after in _DISTANCES or after in _TIMES or after == "t"
        beside_unit = bool(depth) or before in _MONEY or after in _MONEY or after in _UNITS or before in ("in", "x")
        was_per, is_per = is_per, False
        if token in "()[]":
            depth = max(0, depth + (1 if token in "([" else -1))
        elif token in ("per", "/", "a") and (
            is_unit
            or (token != "a" and after[:1].isdigit() and depth + bool(found or words) and after.strip("0,") == "1")
        ):
            is_per = True
        elif _ends_with_its_unit(tokens[: at + 1], after, bool(found.get("money") or COST_WORDS & {*words})):
            words = words[:-1] if words[-1:] == ["per"] else words
            found |= {} if token in _PLACES else {"per": token if token in NOT_GOODS else "unit"}
        elif was_per and token[0].isdigit():
            found["per_count"], is_per = float(re.sub(r"\D", "", token)), True
        elif token in _MONEY:
            found["money"] = _MONEY[token]
        elif token in _DISTANCES:
            found["per_distance" if was_per else "distance"], is_per = _DISTANCES[token], was_per
        elif token in _EVERY or (token in _TIMES and (was_per or (token == "pa" and bool(before)))):
            found["time"] = _EVERY.get(token) or _TIMES[token]
        elif token in _UNITS or (token == "t" and (was_per or depth)):
            is_for_one = was_per or (
                not depth and bool((COST_WORDS | {"price"}) & {*tokens[tokens.index(token) :][:3]})
            )
            found["per" if is_for_one else "unit"], is_per = _UNITS.get(token, "tonne"), was_per
        elif token in _SCALES_OF_MONEY and (before in _MONEY or after in _MONEY):
            found["scale"] = _SCALES_OF_MONEY[token]
        elif token == "kt":
            found |= {"unit": "tonne", "scale": 1e3}
        elif scale := _scale(token, beside_unit, is_last=not after and bool(words), text=text):
            found["scale"] = found.get("scale", 1.0) * scale
            found |= {"money": found.get("money", "$")} if scale < 1 else {}
        elif token in ("%", "percent", "pct"):
            found["percent"] = True
        elif token != "/" and (
            token not in _NOTHING or (token == "per" and after) or (token in ("a", "x") and not after and before)
        ):
            (remark if depth else words).append(token)
    return Label(tuple(words), tuple(remark), **found)


def _ends_with_its_unit(tokens: list[str], after: str, is_cost: bool) -> bool:
    """As in "Handling $/tire": what a cost is for, in a word that is none of the usual units."""
    word = tokens[-1]
    is_usual = word in _UNITS or word in _DISTANCES or word in _TIMES or word in _MONEY or word in COST_WORDS
    return (
        is_cost
        and tokens[-2:-1] in (["per"], ["/"])
        and after in ("", ")", "]")
        and word[1:].isalpha()
        and not is_usual
    )


def _tokens(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:300])).lower()
    for pattern, spelled in [
        (r"(?<![a-z])([kmt])(usd|eur|gbp|chf)\b", lambda one: f"{one[1].replace('t', 'k')} {one[2]}"),
        (r"\b(?:us|ca|au)\$", "$"),
        (r"(?<![a-z])[x\u00d7](?=\s*1[,.]?0)", " x "),
        (r"\bp\.a\.?", "pa"),
        (r"\bsq(?:uare)?\.? ?(?:ft|feet|foot)\b", "sqft"),
        (r"\btkm\b", "tonne km"),
        (r"\bmetric tons?\b", "tonne"),
        (r"[\u2019`]", "'"),
    ]:
        text = re.sub(pattern, spelled, text)  # type: ignore[call-overload]
    return [word if word[0].isdigit() else _singular(word) for one in _TOKEN.findall(text) for word in in_english(one)]


def _singular(word: str) -> str:
    if word.endswith("ies") and len(word) > 4:
        return f"{word[:-3]}y"
    return word[:-1] if (len(word) > 3 or word == "dcs") and re.search(r"[^sui]s$|skus$", word) else word


def _scale(token: str, beside_unit: bool, is_last: bool, text: str) -> float | None:
    if token[0].isdigit():
        digits = re.sub(r"\D", "", token)
        is_scale = re.fullmatch("1?(000){1,3}", digits) and (digits[0] == "0" or token.endswith("s") or beside_unit)
        return float(f"1{digits.lstrip('1')}") if is_scale else 100.0 if token == "100s" else None
    if token == "k":
        return 1e3 if beside_unit or is_last else None
    if token == "m":  # a small m alone may be metres
        return 1e6 if beside_unit and not re.search(r"[(\[]m[)\]]", text) else None
    return _SCALES.get(token)
