"""Reads a file in the LP format of CPLEX, with the spellings of other programs."""

from math import inf, isfinite

import numpy as np

from cat.problems.errors import InputError
from cat.problems.generic.draft import INDICATORS, OBJECTIVE, QUADRATIC, SEMI_CONTINUOUS, SOS, USER_CUTS, Draft
from cat.problems.generic.lp_tokens import COMPARISONS, END, INFINITIES, OR_TOOLS, SIGNS, SYMBOLS, Tokens
from cat.problems.generic.text_file import TextFile
from cat.problems.modelling.model import Model

Limits = tuple[float | None, float | None]
_REFUSED = {"[": QUADRATIC, "^": QUADRATIC, "*": QUADRATIC, "->": INDICATORS, "<->": INDICATORS, "::": SOS}
_ONE_NUMBER = "the right side of a constraint must be one number."
_LARGE = 500_000
_MIRRORED = {"<": ">", ">": "<", "=": "="}


def read_lp(file: TextFile) -> Model:
    if len(file.text) > _LARGE:
        from cat.problems.generic.lp_bulk import read_plain_lp  # a small file need not wait for Arrow to load

        if (model := read_plain_lp(file)) is not None:
            return model
    return _Reader(file).model()


class _Reader:
    """Each method takes the place of the word that it starts at, and returns the place of the next."""

    def __init__(self, file: TextFile) -> None:
        self.file, self.tokens = file, Tokens(file)
        self.words, self.draft = self.tokens.words, Draft(file, self.tokens.line)
        self.sides: list[tuple[float, float]] = []
        self.binary: dict[str, int] = {}

    def model(self) -> Model:
        at, has_objective, tokens = 0, False, self.tokens
        while (found := tokens.spelled_title(at)) and found[0] != "end":
            title, after = found
            if title in ("min", "max"):
                if has_objective:
                    raise tokens.fault("this is a second objective, and only one is supported.", at)
                has_objective, self.draft.maximise, at = True, title == "max", self._objective(after)
            else:
                at = self._section(title, at, after)
        if not found:
            raise self._unexpected(at, "a sign or Subject To" if at else "Minimize or Maximize")
        if self.words[found[1]] != END:
            self.file.note(tokens.line(found[1]), "this comes after End, so we leave it out.")
        self._settle_bounds()
        sides = np.array(self.sides, dtype=np.float64).reshape(-1, 2)
        return self.draft.model(sides[:, 0].copy(), sides[:, 1].copy())

    def _section(self, title: str, start: int, at: int) -> int:
        tokens = self.tokens
        if title in ("general", "binary", "semi"):
            return self._names(title, at)
        has_level = self.words[start].lower() == "lazy" and self.words[at] in ("1", "2", "3")
        if self.words[at] == ":" or (has_level and not tokens.starts_line(at) and tokens.starts_line(at + 1)):
            at += 1
        first = at
        while not tokens.title(at):
            if title in ("sos", "other"):
                name = " ".join(self.words[start:first])
                raise tokens.fault(SOS if title == "sos" else f"the section {name} is not supported.", start)
            if title == "cuts":
                self.file.note(tokens.line(at), USER_CUTS)
            at = self._bound(at) if title == "bounds" else self._constraint(at, at == first)
        return at

    def _objective(self, at: int) -> int:
        tokens, words = self.tokens, self.words
        if words[at] == ":" and ";" in self.file.text:
            raise tokens.fault("this looks like the LP format of lp_solve. We read that of CPLEX, and MPS.", at)
        if words[at].lower() == "multi" and words[at + 2].lower() == "objectives":
            raise tokens.fault("there are several objectives, and only one is supported.", at)
        at += 1 if words[at] == ":" else 2 if words[at + 1] == ":" else 0
        if found := tokens.spelled_title(at):
            following = tokens.spelled_title(found[1])
            is_only_term = found[1] == at + 1 and following is not None and following[0] == "rows"
            if not is_only_term and (found[1] > at + 1 or (tokens.title(at) and tokens.starts_line(at))):
                return at
        self.draft.offset, after = self._terms(at, OBJECTIVE)
        return after

    def _constraint(self, at: int, is_first: bool) -> int:
        """`terms <= 5`, `5 >= terms` or `1 <= terms <= 5`, perhaps after a name."""
        tokens, words, draft, start = self.tokens, self.words, self.draft, at
        row, is_named = len(self.sides), words[at + 1] == ":" and words[at] not in SYMBOLS
        at += 2 * is_named
        left: Limits | None = None
        if (first := tokens.limit(at)) and words[first[1]] in COMPARISONS and not self._is_last_number(first[1] + 1):
            left, at = _limits(_MIRRORED[COMPARISONS[words[first[1]]]], first[0]), first[1] + 1
        runs_on = not (is_named or is_first or tokens.starts_line(start))
        if runs_on and (words[start] in SIGNS or tokens.starts_line(start + 1)):
            raise tokens.fault(_ONE_NUMBER, start)
        constant, at = self._terms(at, row)
        (lower, upper), at = self._right(at, left)
        if self.words[at] in _REFUSED:
            raise self._unexpected(at, "")
        if runs_on and tokens.line(start) != tokens.line(at - 1):
            raise tokens.fault(_ONE_NUMBER, start)
        if constant:
            cause = "a constant stands among the variables. We move it to the other side; some readers drop it."
            self.file.note(tokens.line(start), cause)
        draft.row_names.append(words[start] if is_named else f"HiGHS_R{row}")
        draft.row_spots.append(start)
        self.sides.append((-inf if lower is None else lower - constant, inf if upper is None else upper - constant))
        return at

    def _is_last_number(self, at: int) -> bool:
        """Whether a number here ends its constraint."""
        if (found := self.tokens.limit(at)) is None or self.words[after := found[1]] in COMPARISONS:
            return False
        return self.tokens.starts_line(after) or self.words[after + 1] == ":"

    def _right(self, at: int, left: Limits | None) -> tuple[Limits, int]:
        """A comparison and a number. They may be left out if there are limits on the left."""
        if self.words[at] not in COMPARISONS:
            if left is None:
                raise self._unexpected(at, "a sign, <=, >= or =")
            return left, at
        if (found := self.tokens.limit(at + 1)) is None:
            raise self._unexpected(at + 1, "a number on the right side")
        lower, upper = _limits(COMPARISONS[self.words[at]], found[0])
        if left is None:
            return (lower, upper), found[1]
        if [*left, lower, upper].count(None) != 2 or (left[0] is None) == (lower is None):
            raise self.tokens.fault("the two comparisons of a range must point the same way.", at)
        return (left[0], upper) if lower is None else (lower, left[1]), found[1]

    def _terms(self, at: int, row: int) -> tuple[float, int]:
        """Enters a sum of terms, and returns that of its constants."""
        words, numbers, not_plain, draft = self.words, self.tokens.numbers, self.tokens.not_plain, self.draft
        constant, start = 0.0, at
        while (word := words[at]) in SIGNS or (at == start and word not in COMPARISONS):
            value = 1.0
            while word in SIGNS:
                value *= SIGNS[word]
                word = words[at := at + 1]
            if word in numbers:
                value *= numbers[word]
                word = words[at := at + 1]
                if word in not_plain or words[at + 1] == ":":
                    if word == "*" and words[at + 1] not in SYMBOLS and words[at + 1] not in numbers:
                        word = words[at := at + 1]
                    elif not self._is_keyword_variable(at):
                        if not isfinite(constant := constant + value):
                            raise self.tokens.fault("this constant is not a finite number.", at - 1)
                        continue
            elif word in SYMBOLS:
                raise self._unexpected(at, "a number or a variable")
            draft.add_entry(row, draft.column(word), value, at)
            at += 1
        return constant, at

    def _is_keyword_variable(self, at: int) -> bool:
        """After a number, which is then its coefficient."""
        tokens = self.tokens
        if self.words[at] not in tokens.keywords or self.words[at + 1] == ":":
            return False
        if (found := tokens.spelled_title(at)) is None:
            return True
        return found[1] == at + 1 and not (tokens.starts_line(at) and tokens.title(at))

    def _bound(self, at: int) -> int:
        tokens, words = self.tokens, self.words
        left: Limits | None = None
        is_variable = words[at] in self.draft.columns and tokens.limit(at + 2) is not None
        if not is_variable and (first := tokens.limit(at)) and words[first[1]] in COMPARISONS:
            left, at = _limits(_MIRRORED[COMPARISONS[words[first[1]]]], first[0]), first[1] + 1
        if (name := words[at]) in SYMBOLS or name in tokens.numbers:
            raise self._unexpected(at, "a bound on one variable")
        if left is None and words[at + 1].lower() == "free":
            self.draft.set_bounds(name, -inf, inf, at)
            return at + 2
        if left is None and words[at + 1] not in COMPARISONS:
            raise self._unexpected(at + 1, f'<=, >=, = or free after "{name[:40]}"')
        limits, after = self._right(at + 1, left)
        self.draft.set_bounds(name, *limits, at)
        return after

    def _names(self, title: str, at: int) -> int:
        tokens, words, start = self.tokens, self.words, at
        while words[at] not in tokens.keywords or not self._ends_list(at, start):
            if (name := words[at]) in SYMBOLS or name in tokens.numbers:
                raise self._unexpected(at, "the name of a variable")
            if title == "semi":
                raise tokens.fault(SEMI_CONTINUOUS.format(name), at)
            if name not in self.draft.columns:
                self.file.note(tokens.line(at), '"{}" is in no row or bound. We add it as a variable.', name)
            self.draft.integer.add(self.draft.column(name))
            if title == "binary":
                self.binary[name] = at
            at += 1
        return at

    def _ends_list(self, at: int, start: int) -> bool:
        """A variable may be called as a section is. Then the layout decides."""
        tokens, name = self.tokens, self.words[at]
        if (found := tokens.spelled_title(at)) is None:
            return False
        if name not in self.draft.columns or found[1] > at + 1 or self.words[at + 1] == END:
            return True
        if not tokens.starts_line(at) or (tokens.is_indented(at) and not tokens.is_indented(start - 1)):
            return False
        if name in self.words[start:at] or (tokens.is_indented(at + 1) and not tokens.is_indented(at)):
            return True
        is_title = at > start and tokens.is_indented(at - 1) and not tokens.is_indented(at)
        if not is_title:
            self.file.note(tokens.line(at), 'we read "{}" as the variable. Other readers start a section here.', name)
        return is_title

    def _settle_bounds(self) -> None:
        draft = self.draft
        for name, at in self.binary.items():
            draft.make_binary(name, at)
        for name in draft.columns.keys() & {spelling for word in INFINITIES for spelling in (word, word.title())}:
            at = self.words.index(name)
            self.file.note(self.tokens.line(at), 'among the terms, we read "{}" as a variable and no number.', name)
        if self.file.text.startswith(OR_TOOLS):
            names = list(draft.columns)
            for column in [column for column in draft.upper if column not in draft.lower]:
                cause = '"{}" has no lower bound. OR-Tools means minus infinity by that, and so do we; others take 0.'
                self.file.note(self.tokens.line(draft.bound_spots[column]), cause, names[column])
                draft.lower[column] = -inf

    def _unexpected(self, at: int, expected: str) -> InputError:
        word = self.words[at]
        cause = _REFUSED.get(word) or (
            SOS if self.words[at + 1] == "::" else f'expected {expected}, not "{word[:40]}".'
        )
        return self.tokens.fault(cause, at)


def _limits(comparison: str, value: float) -> Limits:
    return None if comparison == "<" else value, None if comparison == ">" else value
