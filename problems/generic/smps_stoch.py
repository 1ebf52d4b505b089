"""The stoch file of an SMPS problem: discrete distributions as SCENARIOS, INDEP or BLOCKS."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from cat.problems.generic.smps_changes import WAYS, ChangeReader, Changes
from cat.problems.generic.smps_core import CUT_OFF, Core
from cat.problems.generic.smps_time import TimeFile
from cat.problems.generic.text_file import TextFile, is_number
from cat.problems.modelling.model import Model
from cat.problems.two_stage.outcomes import Outcomes, check_probabilities
from cat.problems.two_stage.program import VECTORS, place_of, with_entries

_SECTIONS = ("SCENARIOS", "INDEP", "BLOCKS")
_SCENARIOS = "the scenarios"


@dataclass
class _Block:
    line: int
    outcomes: dict[str, Changes] = field(default_factory=dict)
    probability: list[float] = field(default_factory=list)


def read_stoch(file: TextFile, core: Core, time: TimeFile) -> tuple[Model, list[Outcomes]]:
    """The core with room for every random entry, and the independent blocks of outcomes."""
    changes = ChangeReader(file, core)
    blocks, start = _Reader(changes, time).blocks(), place_of(core.model, "matrix")
    for name, block in blocks.items():
        check_probabilities(block.probability, name, file.name, block.line)
    model = _with_numbers(core.model, changes.numbers(_take_first_stage(blocks, changes)))
    if len(blocks) > 1:  # one that changes nothing would only multiply the scenarios
        idle = [name for name, one in blocks.items() if not any(one.outcomes.values()) and sum(one.probability) == 1]
        blocks = {name: block for name, block in blocks.items() if name not in idle[len(idle) == len(blocks) :]}
    numbers = {name: [*map(changes.numbers, block.outcomes.values())] for name, block in blocks.items()}
    owners: dict[int, str] = {}
    for name, block in blocks.items():
        for place in {place for own in numbers[name] for place in own}:
            if owners.setdefault(place, name) != name:
                is_limit = changes.starts["row_lower"] <= place < changes.starts["offset"]
                advice = " A row's range and right-hand side can vary only together." * is_limit
                raise file.fault(f"{name} and {owners[place]} set the same number.{advice}", block.line)
    model, keys = with_entries(model, np.array([place - start for place in owners if place >= start], dtype=int))

    def outcomes(name: str) -> Outcomes:
        listed = []
        for own in numbers[name]:
            places = np.fromiter(own, dtype=np.int64)
            places = np.where(places < start, places, start + np.searchsorted(keys, places - start))
            listed.append((places, np.fromiter(own.values(), dtype=np.float64)))
        return Outcomes.of(list(blocks[name].outcomes), blocks[name].probability, listed)

    return model, [*map(outcomes, blocks)]


def _take_first_stage(blocks: dict[str, _Block], changes: ChangeReader) -> Changes:
    """A number of the first stage may be restated, if it is the same in all outcomes. Returns those that are new."""
    certain: Changes = {}
    for target, (line, what) in changes.first_stage.items():
        old = changes.in_core(target)
        owners = [block for block in blocks.values() if any(target in own for own in block.outcomes.values())]
        values = {own.pop(target, old) for block in owners for own in block.outcomes.values()}
        if len(values) > 1:
            raise changes.file.fault(f"{what} is in the first stage, so it cannot be random.", line)
        if (value := values.pop()) != old and value is not None:
            cause = "{} is in the first stage, and all outcomes give it another number than the core. We take theirs."
            changes.file.note(line, cause, what)
            certain[target] = value
    return certain


def _with_numbers(model: Model, numbers: dict[int, float]) -> Model:
    if not numbers:
        return model
    vectors, matrix = np.concatenate([getattr(model, name) for name in VECTORS]), model.matrix.tolil()
    for place, value in numbers.items():
        if place < len(vectors):
            vectors[place] = value
        else:
            matrix[divmod(place - place_of(model, "matrix"), model.width)] = value
    cost, lower, upper, row_lower, row_upper = np.split(vectors, [place_of(model, name) for name in VECTORS[1:]])
    limits = replace(model, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    return replace(limits, cost=cost, matrix=sparse.csr_array(matrix))


class _Reader:
    def __init__(self, changes: ChangeReader, time: TimeFile) -> None:
        self.changes, self.file, self.core, self.time = changes, changes.file, changes.core, time
        self.section, self.inherits = "", False
        self.found: dict[str, _Block] = {}
        self.current: Changes | None = None

    def blocks(self) -> dict[str, _Block]:
        changes = self.changes
        lines, has_end = self.core.lines_of(self.file, self._fits)
        for changes.line, at_margin, words in lines:
            title = words[0].upper()
            is_entry = words[0] in self.core.columns and changes.is_entry(words)
            if not is_entry and (title in ("STOCH", "NAME", *_SECTIONS) or (at_margin and self._is_title(words))):
                self._start_section(title, [word.upper() for word in words[1:]])
            elif title == "SC" and not is_entry and self.section in ("", "SCENARIOS"):
                self._start_scenario(words)
            elif title == "BL" and not is_entry and self.section in ("", "BLOCKS"):
                self._start_outcome(words)
            elif self.section == "INDEP":
                self._read_independent(words)
            elif self.current is None:
                raise changes.fault("this line belongs to no scenario or block.")
            else:
                self.current.update(changes.read(words))
        if not has_end:
            self._check_whole()
        return self.found

    def _check_whole(self) -> None:
        """Without ENDATA, independent blocks may be lost. Only a list of scenarios can show that it is whole."""
        file, block = self.file, self.found.get(_SCENARIOS)
        if block is None or len(self.found) > 1 or self.inherits or not file.text.rstrip(" \t").endswith("\n"):
            raise file.fault(CUT_OFF, file.last_line)
        *others, last = block.outcomes.values()
        if not any(others) or abs(sum(block.probability) - 1) > 1e-6 or any(one.keys() - last for one in others):
            raise file.fault(CUT_OFF, file.last_line)
        cause = "the file ends without ENDATA. Its last scenario is as full as the others, so we take it as whole."
        file.note(file.last_line, cause)

    def _is_title(self, words: list[str]) -> bool:
        is_data = self.core.is_known(words[0]) or self.changes.set_of(words[0]) or self.changes.bound_size(words)
        return not (is_data or any(map(is_number, words)) or words[0].upper() in ("SC", "BL"))

    def _fits(self, words: list[str]) -> bool:
        title = words[0].upper()
        if title in ("SC", "BL") and not self.changes.is_entry(words):
            return len(words) in ((4, 5) if title == "SC" else (4,)) and is_number(words[3])
        if size := self.changes.bound_size(words):
            return any(word in self.core.columns for word in words[1:3]) and len(words) <= size + 2
        if not self.changes.is_entry(words) or not (words[0] in self.core.columns or self.changes.set_of(words[0])):
            return False
        return len(words) <= 5 and is_number(words[-1])

    def _start_section(self, title: str, words: list[str]) -> None:
        if title in ("STOCH", "NAME"):
            return
        if title not in _SECTIONS:
            raise self.changes.fault(f"the section {title[:40]} is not supported. SCENARIOS, INDEP and BLOCKS are.")
        for word in words:
            if word not in ("DISCRETE", *WAYS):
                raise self.changes.fault(f"the distribution {word[:40]} is not supported. Only DISCRETE is.")
        self.section, self.current = title, None
        self.changes.way = next((word for word in words if word in WAYS), "REPLACE")

    def _start_scenario(self, words: list[str]) -> None:
        """It is as its parent, but for its own lines."""
        if len(words) < 4:
            raise self.changes.fault("expected SC, a name, a parent and a probability.")
        known, parent = self.found.setdefault(_SCENARIOS, _Block(self.changes.line)).outcomes, words[2].strip("'\"")
        if words[1] in known:
            raise self.changes.fault(f'the scenario "{words[1]}" is there twice.')
        if parent not in known and parent.upper() != "ROOT":
            raise self.changes.fault(f'its parent "{parent}" is not an earlier scenario, or ROOT.')
        self._check_period(words[4:])
        self.inherits = parent in known
        self._add(_SCENARIOS, words[3], dict(known.get(parent, {})), words[1])

    def _start_outcome(self, words: list[str]) -> None:
        """It is as the block's first outcome, but for its own lines."""
        if len(words) < 3:
            raise self.changes.fault("expected BL, a name, a period and a probability.")
        self._check_period(words[2:-1])
        known = self.found.setdefault(f'block "{words[1]}"', _Block(self.changes.line)).outcomes
        self._add(f'block "{words[1]}"', words[-1], dict(known.get("1", {})))

    def _read_independent(self, words: list[str]) -> None:
        size = self.changes.bound_size(words) or 3
        if len(words) not in (size + 1, size + 2):
            raise self.changes.fault("expected a column, a row, a value, perhaps a period, and a probability.")
        self._check_period(words[size:-1])
        self._add(f'"{" ".join(words[: size - 1])}"', words[-1], dict(self.changes.read(words[:size])))

    def _check_period(self, words: list[str]) -> None:
        """A period that a time file without ENDATA lacks may have been cut off it."""
        if words and not self.time.has_end and " ".join(words) not in self.time.periods:
            cause = f'the file ends without ENDATA, and lacks the period "{words[0]}" of {self.file.name}.'
            raise self.time.file.fault(cause, self.time.file.last_line)

    def _add(self, block_name: str, probability: str, changes: Changes, name: str = "") -> None:
        block = self.found.setdefault(block_name, _Block(self.changes.line))
        if not 0 <= (chance := self.file.number(probability, self.changes.line)) <= 1 + 1e-3:
            raise self.changes.fault(f"the probability {probability} is not between 0 and 1.")
        block.probability.append(chance)
        self.current = block.outcomes[name or str(len(block.probability))] = changes
