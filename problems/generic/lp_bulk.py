"""Reads a large LP file in whole arrays, if it is as plain as programs write them. It leaves all else to `lp_reader`.

Each word gets a letter for its kind, so that a pattern can check a whole section: N for a name, U for a number, P for
a number with a sign, F for `free`, and the symbols for themselves.
"""

import re
from array import array
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cat.problems.errors import InputError
from cat.problems.generic.draft import OBJECTIVE, Draft
from cat.problems.generic.lp_tokens import COMPARISONS, INFINITIES, KEYWORDS, OR_TOOLS, TITLES
from cat.problems.generic.text_file import TextFile
from cat.problems.modelling.arrays import Array, Bools, Ints
from cat.problems.modelling.model import Model

_SPELLINGS = {" ".join(words).replace(" - ", "-"): title for words, title in TITLES.items()}
_TITLE = re.compile(rf"\n({'|'.join(map(re.escape, _SPELLINGS))}) *(?=\n)", re.IGNORECASE | re.ASCII)
_NAMES = r"^[^\s+\-<>=:*^\[;]+(\[[^\]\s;]*\][^\s+\-<>=:*^\[;]*)*$"
_SPECIAL = {**COMPARISONS, "+": "+", "-": "-", ":": ":", "free": "F", "Free": "F"} | {
    spelling: "U" for word in INFINITIES for spelling in (word, word.title())
}
_BY_FIRST_BYTE = np.array(
    ["P" if chr(n) in "+-" else "U" if chr(n) in "0123456789." else "N" for n in range(256)], "S1"
)
_OBJECTIVE = rb"(?:N:)?+(?:UN?|N)?+(?:[+-]N|(?:[+-]U|P)N?)*+"
_GRAMMAR = {
    "min": _OBJECTIVE,
    "max": _OBJECTIVE,
    "rows": rb"(?:N:(?:U?N)?+(?:(?:[+-]U?|P)N)*+[<>=][PU])*+",
    "bounds": rb"(?:NF|N[<>=][PU]|[PU]<N(?:<[PU])?+)*+",
    "general": rb"N*+",
    "binary": rb"N*+",
    "semi": b"",
    "end": b"",
}


class _NotPlainError(Exception):
    """The file needs a closer look."""


def read_plain_lp(file: TextFile) -> Model | None:
    """None if there is anything to refuse or to warn of."""
    draft = Draft(TextFile(file.name), line_at=lambda spot: 0)
    try:
        model = _Words(file.text).model(draft, file.text.startswith(OR_TOOLS))
    except (_NotPlainError, InputError, pa.ArrowException):
        return None
    return None if draft.file.has_notes else model


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainError


class _Words:
    def __init__(self, text: str) -> None:
        head, *parts = _TITLE.split("\n" + re.sub(r"\\.*", "", text).replace(":", " : ") + "\n")
        titles = [_SPELLINGS[title.lower()] for title in parts[::2]]
        _require(not head.strip() and titles[1:2] == ["rows"] and titles[0] in ("min", "max") and titles[-1] == "end")
        _require(len({*titles}) == len(titles) and not {"min", "max"} <= {*titles})
        bodies = [body.strip(" \t\n") for body in parts[1::2]]
        lists = pc.ascii_split_whitespace(pa.array([body or None for body in bodies], pa.large_string()))
        self.words, ends = lists.flatten(), lists.offsets.to_pylist()
        self.spans = dict(zip(titles, (slice(*pair) for pair in pairwise(ends)), strict=True))
        self.kinds = self._kinds()
        for title, span in self.spans.items():
            _require(title in _GRAMMAR and re.fullmatch(_GRAMMAR[title], self.kinds[span].tobytes()))
        self.values, is_number = np.ones(len(self.kinds)), (self.kinds == b"U") | (self.kinds == b"P")
        self.values[is_number] = pc.ascii_ltrim(self._at(is_number), "+").cast(pa.float64()).to_numpy()
        _require(not np.isnan(self.values).any() and "/*" not in text)
        self.values[self.kinds == b"-"] = -1.0
        self.values[1:][(self.kinds[:-1] == b"-") & is_number[1:]] *= -1.0

    def _kinds(self) -> Array:
        """With two blanks at the end, so that every word has neighbours."""
        _, offsets, data = self.words.buffers()
        _require(len(self.words) and not self.words.offset and pc.min(pc.binary_length(self.words)).as_py())
        kinds = _BY_FIRST_BYTE[np.frombuffer(data, np.uint8)[np.frombuffer(offsets, np.int64)[: len(self.words)]]]
        special = pc.index_in(self.words, pa.array([*_SPECIAL], pa.large_string())).fill_null(-1).to_numpy()
        kinds[special >= 0] = np.array([*_SPECIAL.values()], "S1")[special[special >= 0]]
        return np.append(kinds, [b" ", b" "])

    def _at(self, chosen: Bools) -> Any:
        return self.words.filter(chosen[: len(self.words)])

    def _in(self, chosen: Bools, *titles: str) -> Ints:
        spans = [self.spans[title] for title in titles if title in self.spans]
        return np.concatenate([np.zeros(0, int), *(span.start + np.flatnonzero(chosen[span]) for span in spans)])

    def model(self, draft: Draft, needs_lower: bool) -> Model:
        kinds, values = self.kinds, self.values
        is_label = np.roll(kinds == b":", -1)
        is_column = (kinds == b"N") & ~is_label
        coded, column = self._at(is_column).dictionary_encode(), np.zeros(len(kinds), np.int32)
        column[is_column], names = coded.indices.to_numpy(), coded.dictionary.to_pylist()
        reserved = pa.array([*KEYWORDS, *INFINITIES, "free"], pa.large_string())
        _require(not pc.any(pc.is_in(pc.ascii_lower(coded.dictionary), reserved)).as_py())
        for some in (coded.dictionary, self._at(is_label)):
            _require(pc.all(pc.match_substring_regex(some, _NAMES), min_count=0).as_py())
        draft.columns, draft.maximise = dict(zip(names, range(len(names)), strict=True)), "max" in self.spans

        labels, terms = self._in(is_label, "rows"), self._in(is_column, "min", "max", "rows")
        draft.row_names, draft.row_spots = self.words.take(labels).to_pylist(), labels.tolist()
        draft.entry_rows = array("i", (np.searchsorted(labels, terms) + OBJECTIVE).astype(np.intc).tobytes())
        draft.entry_columns = draft.entry_spots = array("i", column[terms].tobytes())
        draft.entry_values = array("d", values[terms - 1].tobytes())
        constants = self._in(((kinds == b"U") | (kinds == b"P")) & ~np.roll(is_column, -1), "min", "max")
        draft.offset = sum(values[constants].tolist(), 0.0)
        _require(np.isfinite(draft.offset) and np.isfinite(values[terms - 1]).all())

        self._read_bounds(draft, self._in(is_column, "bounds"), column)
        _require(not (needs_lower and draft.upper.keys() - draft.lower.keys()))
        listed = column[self._in(is_column, "general", "binary")]
        known = column[self._in(is_column, "min", "max", "rows", "bounds")]
        _require(np.isin(listed, known).all())
        draft.integer = set(listed.tolist())
        for one in column[self._in(is_column, "binary")].tolist():
            draft.make_binary(names[one], 0)
        at = self._in(np.isin(kinds, [b"<", b">", b"="]), "rows")
        sides = values[at + 1]
        return draft.model(np.where(kinds[at] == b"<", -np.inf, sides), np.where(kinds[at] == b">", np.inf, sides))

    def _read_bounds(self, draft: Draft, at: Ints, column: Ints) -> None:
        before, after, values = self.kinds[at - 1], self.kinds[at + 1], self.values
        lower = np.where(after == b"F", -np.inf, np.where(before == b"<", values[at - 2], values[at + 2]))
        upper = np.where(after == b"F", np.inf, values[at + 2])
        has_lower, has_upper = (before == b"<") | np.isin(after, [b">", b"=", b"F"]), np.isin(after, [b"<", b"=", b"F"])
        for given, limits, known in ((has_lower, lower, draft.lower), (has_upper, upper, draft.upper)):
            known.update(zip(column[at[given]].tolist(), limits[given].tolist(), strict=True))
            _require(len(known) == given.sum())
        draft.bound_spots = dict.fromkeys(column[at].tolist(), 0)
