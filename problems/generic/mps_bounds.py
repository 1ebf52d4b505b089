"""The BOUNDS section of an MPS file, and the bounds that a file leaves unsaid."""

from collections.abc import Container
from math import inf

import numpy as np

from cat.problems.generic.draft import SEMI_CONTINUOUS, Draft
from cat.problems.generic.mps_layout import Section, fixed_fields, uncommented
from cat.problems.generic.mps_sets import Sets
from cat.problems.generic.text_file import is_number

WITH_VALUE = {"UP": (False, True), "UI": (False, True), "LO": (True, False), "LI": (True, False), "FX": (True, True)}
"""Whether the value is the lower bound, and whether it is the upper one."""
WITHOUT_VALUE = {"FR": (-inf, inf), "MI": (-inf, None), "PL": (None, inf)}
_KINDS = {*WITH_VALUE, *WITHOUT_VALUE, "BV", "SC", "SI"}


def read_bounds(section: Section, draft: Draft, sets: Sets, has_spaces: bool) -> list[tuple[int, str]]:
    """Returns the lines of the kind MI, with their columns."""
    file, columns, unlimited = draft.file, draft.columns, []
    for line, text in section.lines():
        if (words := file.split(text))[0][0] in "$*":
            continue
        if (kind := words[0].upper()) not in _KINDS:
            raise file.fault(f'"{words[0][:40]}" is not a kind of bound, or a section that we know.', line)
        if has_spaces or len(words) != 4 or words[2] not in columns or words[3][0] in "$*":
            words = _fields(text, kind, words, columns)
        if len(words) != 4:
            raise file.fault("expected a kind of bound, the name of a set, a column and a value.", line)
        _, set_name, name, word = words
        value = file.number(word, line) if word or kind in WITH_VALUE else 0.0
        if not sets.counts("BOUNDS", set_name, line):
            continue
        if name not in columns:
            file.note(line, '"{}" is not in COLUMNS. We add it as a variable in no row.', name)
        if kind in WITH_VALUE:
            is_lower, is_upper = WITH_VALUE[kind]
            draft.set_bounds(name, value if is_lower else None, value if is_upper else None, line)
            if kind in ("LI", "UI"):
                draft.integer.add(columns[name])
        elif kind in WITHOUT_VALUE:
            draft.set_bounds(name, *WITHOUT_VALUE[kind], line)
            unlimited += [(line, name)] * (kind == "MI")
        elif kind == "BV":
            draft.make_binary(name, line)
        else:
            raise file.fault(SEMI_CONTINUOUS.format(name), line)
    return unlimited


def _fields(text: str, kind: str, words: list[str], columns: Container[str]) -> list[str]:
    """The kind, the set, the column and the value, with a blank for what the line leaves out."""
    fixed = fixed_fields(text, columns)
    if fixed and fixed[2] in columns and not any(fixed[4:]) and (is_number(fixed[3]) or not fixed[3]):
        return fixed[:4]
    words = words[:2] + uncommented(words[2:], columns.__contains__)
    if len(words) == 2 and kind not in WITH_VALUE:
        return [kind, "", words[1], ""]
    if len(words) != 3:
        return words
    if kind in WITH_VALUE:
        return [kind, "", *words[1:]] if words[1] in columns or words[2] not in columns else words
    lacks_set = words[1] in columns and words[2] not in columns and is_number(words[2])
    return [kind, "", *words[1:]] if lacks_set else [*words, ""]


def settle_bounds(draft: Draft, marked: set[int], unlimited: list[tuple[int, str]]) -> None:
    """`marked` has the columns between integer markers, and `unlimited` the lines of the kind MI."""
    for line, name in unlimited:
        if draft.columns[name] not in draft.upper:
            draft.file.note(line, '"{}" has MI and no upper bound. We give it none; some readers give it 0.', name)
    if bare := marked - draft.bound_spots.keys():
        line = draft.entry_spots[(np.asarray(draft.entry_columns) == min(bare)).argmax()]
        cause = (
            'the integer column "{}" has no bounds. We take it as binary; some readers give it no upper bound. '
            "For that, add the bound PL."
        )
        draft.file.note(line, cause, list(draft.columns)[min(bare)], count=len(bare))
        draft.upper |= dict.fromkeys(bare, 1.0)
