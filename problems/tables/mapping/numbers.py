"""Turns the text in number columns into numbers. A sheet has one decimal mark, which its own numbers mostly prove."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from cat.problems.errors import InputError
from cat.problems.tables import cells
from cat.problems.tables.account import Account
from cat.problems.tables.coded import Coded
from cat.problems.tables.mapping.parts import Part
from cat.problems.tables.schema import Content

_PLAIN = re.compile(r"[0-9.eE+\- ]*")
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(rf"(-)?{_PART} ?[°º]? ?(?:{_PART}['\u2032] ?)?(?:{_PART}[\"\u2033] ?)?([NSEW])?")
_TWO_POINTS = re.compile(r"\.\d{2,3}\.")
_IN_THOUSANDS = ("demand", "capacity", "fixed_cost", "opening_cost", "closing_cost", "throughput", "space", "distance")
"""The endings of columns whose numbers are seldom given to three decimals."""
_NAMES = {".": "point", ",": "comma"}


def with_numbers(part: Part, parts: Sequence[Part], literal: bool, account: Account) -> Part:
    """Each cell of a number column becomes a float or None, or stays as it is for the validator to refuse."""
    part = part.having(
        **{name: part.columns[name].map(_degrees) for name in ("latitude", "longitude") if name in part.columns}
    )
    mark = part.feed.decimal_mark or _decimal_mark(part, [] if literal else parts, literal, account)
    return part.having(**{name: _numbers(part.columns[name], mark) for name in part.holding(Content.NUMBER)})


def _degrees(cell: Any) -> Any:
    """From 39.74 N, or from 104°59'24"W."""
    if type(cell) is not str or cell[-1:].isdigit() or not (found := _DEGREES.fullmatch(cell.strip())):
        return cell
    size = sum(float((found[at] or "0").replace(",", ".")) / 60 ** (at - 2) for at in (2, 3, 4))
    return -size if found[1] or found[5] in ("S", "W") else size


def _numbers(column: Coded, mark: str) -> Coded:
    with suppress(TypeError, ValueError):
        if mark == "." and _PLAIN.fullmatch("".join(column.values)):
            return Coded([float(cell) if cell else None for cell in column.values], column.codes)

    def number(cell: Any) -> Any:
        if type(cell) is float or type(cell) is str:
            return cell if type(cell) is float else cells.number(cell, mark)
        with suppress(TypeError, ValueError, OverflowError):
            return cell if isinstance(cell, bool) else float(cell)
        return cell

    return column.map(number)


def _marked(part: Part) -> Iterator[tuple[str, str]]:
    """Each text with a point or a comma, and its column."""
    for name in part.holding(Content.NUMBER):
        yield from ((name, one) for one in part.columns[name].values if type(one) is str and ("." in one or "," in one))


def _proofs(part: Part) -> dict[str, tuple[str, str]]:
    """Each mark that a cell proves, with its column and text. No place has a latitude in the thousands."""
    proofs: dict[str, tuple[str, str]] = {}
    everything = "\n".join(text for _, text in _marked(part))
    may_differ = "," in everything or _TWO_POINTS.search(everything)
    for name, text in _marked(part) if everything else ():
        marks = [*cells.decimal_marks([text])]
        if not marks and name in ("latitude", "longitude") and isinstance(cells.number(text, "."), float):
            marks = ["," if "," in text else "."]
        if marks and proofs.setdefault(marks[0], (name, text)) and not may_differ:
            break
    return proofs


def _decimal_mark(part: Part, parts: Sequence[Part], literal: bool, account: Account) -> str:
    def fault(name: str, text: str, cause: str) -> InputError:
        return InputError(part.fault(part.columns[name].first(text), name, cause))

    if len(proofs := _proofs(part)) > 1:
        raise fault(*proofs[","], f'"{proofs[","][1]}" has a decimal comma, but "{proofs["."][1]}" a decimal point.')
    if proofs:
        return next(iter(proofs))
    unclear = [(name, text) for name, text in _marked(part) if isinstance(cells.number(text, "."), float)]
    if not unclear:
        return "."
    delimiter, others = _habit(part)[0], {mark for one in parts if _habit(one) == _habit(part) for mark in _proofs(one)}
    name, text = next((one for one in unclear if "," in one[1]), unclear[0])
    sign = "," if "," in text else "."
    usual = {",": ".", ";": ","}.get(delimiter) or ("." if sign == "." and (delimiter or literal) else None)
    if usual is None and not literal and re.search("[$£]", text):
        usual = "."
    if len(others) == 1 and (delimiter != "," or others == {"."}):
        return others.pop()
    if usual == "." and others != {","}:
        return usual

    def told(mark: str, why: str) -> str:
        meaning = "marking decimals" if mark == sign else "parting thousands"
        account.warn(fault(name, text, f'the {_NAMES[sign]} in "{text}" is read as {meaning}{why}.'))
        return mark

    if usual == ",":
        return usual if sign == "," else told(usual, ", as is usual in a file with semicolons")
    if not literal and _look_like_thousands(part, unclear):
        return told("," if sign == "." else ".", "")
    if sign == "." and (usual or not any(name.endswith(_IN_THOUSANDS) for name, _ in unclear)):
        return told(".", "")
    cause = f'the {_NAMES[sign]} in "{text}" may mark decimals or thousands. Write it without a {_NAMES[sign]}'
    raise fault(name, text, f'{cause}, or say which in the mapping: decimal_mark = "." or decimal_mark = ",".')


def _habit(part: Part) -> tuple[str, str]:
    """Sheets of one workbook, and text files with one delimiter, are taken to write their numbers alike."""
    delimiter = part.block.sheet.grid.delimiter if part.block else ","
    return delimiter, "" if delimiter else part.source.partition(', sheet "')[0]


def _look_like_thousands(part: Part, unclear: list[tuple[str, str]]) -> bool:
    """Nobody writes 1.200 for 1.2 beside a plain 400, but they may beside 2.375."""
    for name, text in unclear:
        plain = (cells.number(cell, ".") for cell in part.columns[name].values if (name, cell) not in unclear[:1000])
        has_hundreds = any(isinstance(number, int | float) and 100 <= number < 1000 for number in plain)
        all_round = all(one.rstrip().endswith("00") for own, one in unclear if own == name)
        if name.endswith(_IN_THOUSANDS) and (
            text.rstrip().endswith("0") if has_hundreds else all_round and "," in text
        ):
            return True
        if len(unclear) > 1000:
            break
    return False
