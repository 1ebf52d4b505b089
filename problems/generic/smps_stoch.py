"""The stoch file of an SMPS problem: discrete distributions as SCENARIOS, INDEP or BLOCKS."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isfinite, isnan
from pathlib import Path

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.generic.smps_core import Core, lines_of
from cat.problems.modelling.model import Model
from cat.problems.two_stage.outcomes import Outcomes, check_probabilities
from cat.problems.two_stage.program import place_of, with_entries

Changes = dict[int, float]
"""By place among the core's numbers. For now, a matrix entry is at its key beyond the matrix's start."""

INFINITE = 1e20
_BOUNDS = {"UP": ("upper",), "UI": ("upper",), "LO": ("lower",), "LI": ("lower",), "FX": ("lower", "upper")}
_WAYS = ("REPLACE", "ADD", "MULTIPLY")


@dataclass
class _Block:
    line: int
    outcomes: dict[str, Changes] = field(default_factory=dict)
    probability: list[float] = field(default_factory=list)


def read_stoch(path: Path, core: Core) -> tuple[Model, list[Outcomes]]:
    """The core with room for every random entry, and the independent blocks of outcomes."""
    blocks, start = _Reader(path, core).blocks(), place_of(core.model, "matrix")
    owners: dict[int, str] = {}
    for name, block in blocks.items():
        check_probabilities(block.probability, name, path.name, block.line)
        for place in {place for changes in block.outcomes.values() for place in changes}:
            if owners.setdefault(place, name) != name:
                raise InputError(Fault(f"{name} and {owners[place]} set the same number.", path.name, block.line))
    model, keys = with_entries(core.model, np.array([place - start for place in owners if place >= start], dtype=int))

    def outcomes(block: _Block) -> Outcomes:
        changes = []
        for own in block.outcomes.values():
            places = np.fromiter(own, dtype=np.int64)
            places = np.where(places < start, places, start + np.searchsorted(keys, places - start))
            changes.append((places, np.fromiter(own.values(), dtype=np.float64)))
        return Outcomes.of(list(block.outcomes), block.probability, changes)

    return model, [outcomes(block) for block in blocks.values()]


class _Reader:
    def __init__(self, path: Path, core: Core) -> None:
        self.path, self.core, self.model = path, core, core.model
        self.line, self.section, self.way = 0, "", "REPLACE"
        self.found: dict[str, _Block] = {}
        self.current: Changes | None = None

    def blocks(self) -> dict[str, _Block]:
        for line, is_header, words in lines_of(self.path):
            self.line, title = line, words[0].upper()
            if is_header and not (title in ("SC", "BL", *_BOUNDS) or self._is_name(words[0])):
                self._start_section(title, [word.upper() for word in words[1:]])
            elif self.section == "INDEP":
                self._read_independent(words)
            elif self.section == "SCENARIOS" and title == "SC" and words[1:2] and not self._is_row(words[1]):
                self._start_scenario(words)
            elif self.section == "BLOCKS" and title == "BL" and words[1:2] and not self._is_row(words[1]):
                self._start_outcome(words)
            elif self.current is None:
                raise self._fault("this line belongs to no scenario or block.")
            else:
                self.current.update(self._changes(words))
        return self.found

    def _start_section(self, title: str, words: list[str]) -> None:
        if title in ("STOCH", "NAME"):
            return
        if title not in ("SCENARIOS", "INDEP", "BLOCKS"):
            raise self._fault(f"the section {title} is not supported. SCENARIOS, INDEP and BLOCKS are.")
        for word in words:
            if word not in ("DISCRETE", *_WAYS):
                raise self._fault(f"the distribution {word} is not supported. Only DISCRETE is.")
        self.section, self.current = title, None
        self.way = next((word for word in words if word in _WAYS), "REPLACE")

    def _start_scenario(self, words: list[str]) -> None:
        """It is as its parent, but for its own lines."""
        if len(words) < 4:
            raise self._fault("expected SC, a name, a parent and a probability.")
        known, parent = self.found.setdefault("the scenarios", _Block(self.line)).outcomes, words[2].strip("'\"")
        if words[1] in known:
            raise self._fault(f'the scenario "{words[1]}" is there twice.')
        if parent not in known and parent.upper() != "ROOT":
            raise self._fault(f'its parent "{parent}" is not an earlier scenario, or ROOT.')
        self._add("the scenarios", words[3], dict(known.get(parent, {})), words[1])

    def _start_outcome(self, words: list[str]) -> None:
        """It is as the block's first outcome, but for its own lines."""
        if len(words) < 3:
            raise self._fault("expected BL, a name, a period and a probability.")
        known = self.found.setdefault(f'block "{words[1]}"', _Block(self.line)).outcomes
        self._add(f'block "{words[1]}"', words[-1], dict(known.get("1", {})))

    def _read_independent(self, words: list[str]) -> None:
        size = 4 if self._is_bound(words) else 3
        if len(words) not in (size + 1, size + 2):
            raise self._fault("expected a column, a row, a value, perhaps a period, and a probability.")
        self._add(f'"{" ".join(words[: size - 1])}"', words[-1], dict(self._changes(words[:size])))

    def _add(self, block_name: str, probability: str, changes: Changes, name: str = "") -> None:
        block = self.found.setdefault(block_name, _Block(self.line))
        if not 0 <= (chance := self._number(probability)) <= 1 + 1e-3:
            raise self._fault(f"the probability {probability} is not between 0 and 1.")
        block.probability.append(chance)
        self.current = block.outcomes[name or str(len(block.probability))] = changes

    def _changes(self, words: list[str]) -> Iterator[tuple[int, float]]:
        if self._is_bound(words):
            column = self._find("column", words[2], self.core.first_columns)
            for side in _BOUNDS[words[0].upper()]:
                value = self._applied(getattr(self.model, side)[column], words[3], may_be_infinite=True)
                yield place_of(self.model, side) + column, value
        elif len(words) in (3, 5):
            for row, text in zip(words[1::2], words[2::2], strict=True):
                yield from self._entry(words[0], row, text)
        else:
            raise self._fault("expected a column, and one or two pairs of a row and a value.")

    def _entry(self, column_name: str, row_name: str, text: str) -> Iterator[tuple[int, float]]:
        core, model, sign = self.core, self.model, self.model.reported(1.0)
        is_side = column_name not in core.columns and self._is_name(column_name)
        column = 0 if is_side else self._find("column", column_name)
        if row_name == core.objective and is_side:
            yield place_of(model, "offset"), -sign * self._applied(-sign * model.offset, text)
        elif row_name == core.objective:
            yield column, sign * self._applied(sign * model.cost[column], text)
        elif is_side:  # the other limit of an equation or a range moves with it
            row = self._find("row", row_name, core.first_rows)
            old = getattr(model, core.anchors[row_name])[row]
            for side in ("row_lower", "row_upper"):
                limit = getattr(model, side)[row]
                if side == core.anchors[row_name] or isfinite(limit):
                    yield place_of(model, side) + row, self._applied(old, text) + (limit - old if limit != old else 0.0)
        else:
            row = self._find("row", row_name, core.first_rows)
            old = 0.0 if self.way == "REPLACE" else model.matrix[row, column]
            yield place_of(model, "matrix") + row * model.width + column, self._applied(old, text)

    def _find(self, noun: str, name: str, certain: int = 0) -> int:
        if (place := self.core.find(noun, name, self.path.name, self.line)) < certain:
            raise self._fault(f'{noun} "{name}" is in the first stage, so it cannot be random.')
        return place

    def _applied(self, old: float, text: str, may_be_infinite: bool = False) -> float:
        value = self._number(text)
        if abs(value) >= INFINITE and not may_be_infinite:
            raise self._fault(f'"{text}" is not a finite number.')
        value = value * np.inf if abs(value) >= INFINITE else value
        return value if self.way == "REPLACE" else old + value if self.way == "ADD" else old * value

    def _number(self, text: str) -> float:
        try:
            if not isnan(value := float(text.upper().replace("D", "E").replace("_", "?"))):
                return value
        except ValueError:
            pass
        raise self._fault(f'"{text[:40]}" is not a number.')

    def _is_bound(self, words: list[str]) -> bool:
        return words[0].upper() in _BOUNDS and len(words) >= 4 and not self._is_row(words[1])

    def _is_row(self, word: str) -> bool:
        return word in self.core.rows or word == self.core.objective

    def _is_name(self, word: str) -> bool:
        """Of a column, or of the right-hand side."""
        return word in self.core.columns or word.upper() in (self.core.sides_name.upper(), "RHS", "RHS1", "RIGHT")

    def _fault(self, cause: str) -> InputError:
        return InputError(Fault(cause, self.path.name, self.line))
