"""Makes one program of models that were built apart, and so need not have the same columns and rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints, pick
from cat.problems.modelling.blocks import Block, Key
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.model import Model, rows_of
from cat.problems.two_stage.outcomes import Outcomes
from cat.problems.two_stage.program import VECTORS, Program, place_of, with_entries

ABSENT = {"cost": 0.0, "lower": 0.0, "upper": 0.0, "row_lower": -np.inf, "row_upper": np.inf}
"""A column that a model lacks is held at zero in it, and a row is free."""
STRIDE = 2**32
"""The key of an entry is its row times this, plus its column."""


class Names:
    """The columns or the rows of all models so far. One with a new name gets the next number."""

    def __init__(self, blocks: Sequence[Block], traits: Ints) -> None:
        """Two are the same only if they also have the same trait."""
        self.blocks, self.traits = list(blocks), traits

    def __len__(self) -> int:
        return len(self.traits)

    def numbers(self, blocks: Sequence[Block], traits: Ints) -> Ints:
        return np.concatenate([np.zeros(0, dtype=np.int64), *(self._of(one, traits[one.span]) for one in blocks)])

    def _of(self, block: Block, traits: Ints) -> Ints:
        found = np.full(block.size, NONE)
        for known in self.blocks:
            if known.name == block.name and [key.name for key in known.keys] == [key.name for key in block.keys]:
                found = np.maximum(found, _located(known, block))
        is_new = found == NONE
        if (is_other := ~is_new & (pick(self.traits, found) != traits)).any():
            found[is_other] = self._of(replace(taken(block, is_other, 0), name=f"{block.name}_"), traits[is_other])
        if is_new.any():
            found[is_new] = len(self) + np.arange(is_new.sum())
            self.blocks.append(taken(block, is_new, len(self)))
            self.traits = np.append(self.traits, traits[is_new])
        return found


@dataclass(frozen=True)
class Differences:
    """From the core: the positions and values in each of the VECTORS, and the keys and values of entries."""

    vectors: dict[str, tuple[Ints, Floats]]
    offset: float
    entries: tuple[Ints, Floats]

    def equals(self, other: "Differences") -> bool:
        pairs = [(self.entries, other.entries), *((self.vectors[name], other.vectors[name]) for name in VECTORS)]
        return self.offset == other.offset and all(all(map(np.array_equal, *pair)) for pair in pairs)


class Alignment:
    """All models start with the same `first` columns, which are the only switches."""

    def __init__(self, core: Model, first: int, tied: Ints) -> None:
        """`tied` is as in a `Program`."""
        self.core, self.first, self._tied = core, first, tied
        self.columns = Names(core.columns, _traits(core))
        self.rows = Names(core.rows, np.zeros(core.height, dtype=np.int64))

    def column_numbers(self, model: Model) -> Ints:
        """The program's column for each of a model's."""
        if model.columns is self.core.columns:
            return np.arange(model.width)
        return self.columns.numbers(model.columns, _traits(model))

    def differences(self, model: Model) -> Differences:
        core, columns = self.core, self.column_numbers(model)
        is_twin = model.rows is core.rows and model.columns is core.columns
        rows = np.arange(core.height) if is_twin else self.rows.numbers(model.rows, np.zeros(model.height, dtype=int))
        own = {name: self._widened(name, getattr(model, name), rows if "row" in name else columns) for name in VECTORS}
        usual = {name: self._widened(name, getattr(core, name)) for name in VECTORS}
        tied = np.flatnonzero(self._tied != NONE)
        usual["upper"][tied] = own["row_upper"][self._tied[tied]]
        places = {name: np.flatnonzero(own[name] != usual[name]) for name in VECTORS}
        if model.width < len(self.columns):  # the cost of a column that it lacks does not matter
            places["cost"] = places["cost"][np.isin(places["cost"], columns, kind="table")]
        vectors = {name: (at, own[name][at]) for name, at in places.items()}
        return Differences(vectors, model.offset, self._entries(model, rows, columns))

    def program(self, names: Sequence[str], probability: Floats, found: Sequence[Differences]) -> Program:
        """After those of the scenarios, `found` has the differences of their mean."""
        core, width, height = self._united(), len(self.columns), len(self.rows)
        changed = np.unique(np.concatenate([one.entries[0] for one in found]))
        is_late = np.bincount(rows_of(core.matrix)[core.matrix.indices >= self.first], minlength=height) > 0
        is_late[changed // STRIDE] = True
        for one in found:
            is_late[one.vectors["row_lower"][0]] = is_late[one.vectors["row_upper"][0]] = True
        order = np.argsort(is_late, kind="stable")
        row = np.argsort(order)

        def keys(entries: Ints) -> Ints:
            return row[entries // STRIDE] * width + entries % STRIDE

        core, stored = with_entries(_with_rows_in(core, order, is_late), keys(changed))

        def changes(one: Differences) -> tuple[Ints, Floats]:
            parts = [
                (place_of(core, name) + (row[at] if "row" in name else at), values)
                for name, (at, values) in one.vectors.items()
            ]
            parts += [(np.array([place_of(core, "offset")]), np.array([one.offset]))] * (one.offset != core.offset)
            parts.append((place_of(core, "matrix") + np.searchsorted(stored, keys(one.entries[0])), one.entries[1]))
            return np.concatenate([at for at, _ in parts]), np.concatenate([values for _, values in parts])

        *scenarios, mean = map(changes, found)
        tied = pick(row, np.pad(self._tied, (0, width - len(self._tied)), constant_values=NONE), NONE)
        outcomes = Outcomes.of(names, probability.tolist(), scenarios)
        average = Outcomes.of(["1"], [float(probability.sum())], [mean])
        return Program(core, self.first, int(np.sum(~is_late)), outcomes, tied=tied, mean=average)

    def _widened(self, name: str, values: Floats, positions: Ints | None = None) -> Floats:
        whole = np.full(len(self.rows if "row" in name else self.columns), ABSENT[name])
        whole[slice(len(values)) if positions is None else positions] = values
        return whole

    def _entries(self, model: Model, rows: Ints, columns: Ints) -> tuple[Ints, Floats]:
        """Those of a row or column that it lacks do not matter."""
        own, usual = model.matrix, self.core.matrix
        if own.indices is usual.indices or (own.shape == usual.shape and _are_alike(own, usual, rows, columns)):
            at = np.flatnonzero(own.data != usual.data)
            return (np.searchsorted(own.indptr, at, side="right") - 1) * STRIDE + own.indices[at], own.data[at]
        usual = self._united().matrix[rows][:, columns]
        row, column = (own - usual).nonzero()
        return rows[row] * STRIDE + columns[column], np.asarray(own[row, column]) if len(row) else np.zeros(0)

    def _united(self) -> Model:
        core, shape, traits = self.core, (len(self.rows), len(self.columns)), self.columns.traits
        starts = np.pad(core.matrix.indptr, (0, shape[0] - core.height), mode="edge")
        vectors: dict[str, Array] = {name: self._widened(name, getattr(core, name)) for name in VECTORS}
        return Model(
            **vectors,  # type: ignore[arg-type]
            integer=traits % 2 == 1,
            switch=traits // 2,
            matrix=sparse.csr_array((core.matrix.data, core.matrix.indices, starts), shape=shape),
            offset=core.offset,
            maximise=core.maximise,
            columns=tuple(self.columns.blocks),
            rows=tuple(self.rows.blocks),
        )


def taken(block: Block, chosen: Bools, start: int) -> Block:
    """These of its columns or rows, as a block from `start` on."""
    keys = tuple(replace(key, codes=key.codes[chosen]) for key in block.keys)
    return Block(block.name, start, int(chosen.sum()), keys)


def _traits(model: Model) -> Ints:
    return 2 * model.switch.astype(np.int64) + model.integer


def _are_alike(own: sparse.csr_array, usual: sparse.csr_array, rows: Ints, columns: Ints) -> bool:
    pairs: list[tuple[Array, Array]] = [(own.indptr, usual.indptr), (own.indices, usual.indices)]
    pairs += [(numbers, np.arange(len(numbers))) for numbers in (rows, columns)]
    return all(np.array_equal(*pair) for pair in pairs)


def _with_rows_in(model: Model, order: Ints, is_late: Bools) -> Model:
    blocks, start = [], 0
    for chosen in (~is_late, is_late):
        for block in (block for block in model.rows if chosen[block.span].any()):
            blocks.append(taken(block, chosen[block.span], start))
            start += blocks[-1].size
    sides = {"row_lower": model.row_lower[order], "row_upper": model.row_upper[order]}
    return replace(model, matrix=sparse.csr_array(model.matrix[order]), rows=tuple(blocks), **sides)  # type: ignore[arg-type]


def _located(known: Block, block: Block) -> Ints:
    """The number of the one in `known` with the name of each in `block`, or NONE."""
    theirs = {
        str(at): _in_labels_of(key, other) for at, (key, other) in enumerate(zip(block.keys, known.keys, strict=True))
    }
    ours = {str(at): key.codes.astype(np.int64) for at, key in enumerate(known.keys)}
    if all(np.array_equal(ours[at], theirs[at]) for at in ours):
        return known.start + np.arange(known.size)
    found = Frame.of(**ours).locate(Frame.of(**theirs))
    return np.where(found == NONE, NONE, known.start + found)


def _in_labels_of(key: Key, other: Key) -> Ints:
    """A label that the other lacks gets the code after its last."""
    if key.labels == other.labels:
        return key.codes.astype(np.int64)
    code = {label: at for at, label in enumerate(other.labels)}
    return np.array([*(code.get(label, len(other.labels)) for label in key.labels), NONE])[key.codes]
