"""Why there is no plan: which limits would have to move, and how far."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.highs import Search, Simplex, Status
from cat.problems.modelling.magnitudes import Magnitudes
from cat.problems.modelling.model import Model
from cat.problems.modelling.scaling import Scale, is_moderate
from cat.problems.modelling.verdicts import solve_proved

Side = Literal["lower", "upper"]

MOST_LINES, MOST_NAMES, NOISE = 8, 5, 1e-6
_PLACES = {
    "rule": '"{}"',
    "part": "for {}",
    "product": "for {}",
    "customer": "of {}",
    "site": "at {}",
    "vendor": "of {}",
    "market": "in market {}",
    "origin": "from {}",
    "destination": "to {}",
    **{key: f"in {key.replace('_', ' ')} {{}}" for key in ("period", "macro_period", "cycle", "bucket", "scenario")},
}


@dataclass(frozen=True)
class MovableLimit:
    """One side of the rows of a block, or with "*" of all rows."""

    block: str
    side: Side
    sentence: str
    """It has the fields `place` and `amount`."""
    summed: tuple[str, ...] = ()
    """Keys that one sentence sums over."""
    weight: float = 1.0
    """What a unit counts for, where limits of several kinds must move."""
    only_labels: Mapping[str, str] = field(default_factory=dict)
    """For keys that have one label, which the blocks therefore leave out."""
    remark: Callable[[Mapping[str, str], Floats], str] | None = None
    """What follows the sentence, from the labels of the row and the values of the plan that misses it."""


@dataclass(frozen=True)
class Remedy:
    """With no limits, the model itself is the remedy: it is the problem without some rule."""

    title: str
    model: Model
    limits: Sequence[MovableLimit] = ()
    barred: frozenset[str] = frozenset()
    """Sites whose limits are not to move."""
    kind: str = ""
    """Of several with the same one, only the first that works is told."""


SHORTAGE = MovableLimit("demand", "lower", "Demand{place} exceeds the reachable capacity by {amount}.", ("customer",))


def explain(remedies: Sequence[Remedy], seconds: float) -> Iterator[str]:
    """A paragraph for each remedy that is enough on its own; or if none is, one for all of them together.

    Each is backed by a plan that keeps to all other limits.
    """
    remedies, deadline = [one for one in remedies if not one.limits or len(_slots(one)[0])], time.monotonic() + seconds
    found, told = 0, set[str]()
    for number, remedy in enumerate(remedies):
        seconds = (deadline - time.monotonic()) / min(3, len(remedies) - number + (not found))
        if remedy.kind not in told and (text := _tried(remedy, seconds)):
            found, told = found + 1, told | {remedy.kind} - {""}
            yield text
    if not found and len(remedies) > 1:
        limits = [limit for remedy in remedies if remedy.model is remedies[0].model for limit in remedy.limits]
        together = replace(remedies[0], title="Move several limits together", limits=limits)
        yield from filter(None, [_tried(together, deadline - time.monotonic())])


def of_any_row(model: Model) -> list[Remedy]:
    """For a model whose rows mean nothing to us. Limits of a variable that cross are made rows."""
    if len(crossed := np.flatnonzero(model.lower > model.upper)):
        rows = sparse.csr_array(sparse.eye_array(model.width, format="csr")[crossed])
        names = Block.listed([f"the variable {name}" for name in model.column_names(crossed)], model.height)
        wider = model.with_rows(rows, -np.inf, model.upper[crossed])
        model = replace(wider, upper=np.maximum(model.lower, model.upper), rows=(*model.rows, names))
    limits = [
        MovableLimit("*", "lower", "The lower limit of{place} must fall by {amount}."),
        MovableLimit("*", "upper", "The upper limit of{place} must rise by {amount}."),
    ]
    return [Remedy("Move these limits", model, limits)]


def _tried(remedy: Remedy, seconds: float) -> str | None:
    model, (rows, which) = remedy.model, _slots(remedy)
    signs = np.array([1.0 if limit.side == "lower" else -1.0 for limit in remedy.limits])[which]
    weights = np.array([limit.weight for limit in remedy.limits])[which]
    units = _small_units(model)[rows]
    slack = sparse.csr_array((signs * units, (rows, np.arange(len(rows)))), shape=(model.height, len(rows)))
    elastic = replace(model, cost=np.zeros(model.width), offset=0.0)
    elastic = elastic.with_columns(weights, np.full(len(rows), np.inf), np.zeros(len(rows), dtype=bool))
    elastic = replace(elastic, matrix=sparse.csr_array(sparse.hstack([model.matrix, slack], format="csr")))
    outcome = solve_proved(elastic, Search(seconds, gap=1e-6))
    if outcome.values is None:
        return None
    values, missed = np.split(outcome.values, [model.width])
    lines = list(_sentences(remedy, rows, which, missed * units * (missed > NOISE), values))
    if remedy.limits and not lines:
        return None
    lines[MOST_LINES:] = [f"... and {len(lines) - MOST_LINES} more like these."] * (len(lines) > MOST_LINES)
    if remedy.limits and remedy.limits[0].block == "*":
        lines += _conflict(elastic, seconds / 2)
    unproved = " (less may do)" * (outcome.status is not Status.OPTIMAL)
    return "\n  ".join([f"{remedy.title}{unproved}{':' if lines else '.'}", *lines])


def _small_units(model: Model) -> Floats:
    """For each row, what a miss is counted in: 1, unless its numbers are so small that this would pass for noise."""
    if is_moderate(model):
        return np.ones(model.height)
    return np.minimum(1.0, Scale.of(model, Magnitudes.of(model, model.integer)).rows)


def _slots(remedy: Remedy) -> tuple[Ints, Ints]:
    """The rows that may be missed, and the number of the limit that each belongs to."""
    model, rows, which = remedy.model, [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    for number, limit in enumerate(remedy.limits):
        side = model.row_lower if limit.side == "lower" else model.row_upper
        for block in (block for block in model.rows if limit.block in ("*", block.name)):
            entries = np.flatnonzero(np.isfinite(side[block.span]))
            for key in (key for key in block.keys if key.name == "site" and remedy.barred):
                entries = (
                    entries[[name not in remedy.barred for name in key.text(entries)]] if len(entries) else entries
                )
            rows.append(block.start + entries)
            which.append(np.full(len(entries), number))
    return np.concatenate(rows), np.concatenate(which)


def _sentences(remedy: Remedy, rows: Ints, which: Ints, amounts: Floats, values: Floats) -> Iterator[str]:
    """The largest first."""
    blocks, groups = remedy.model.rows, defaultdict[tuple[int, str], dict[str, float]](dict)
    starts, last_labels = [block.start for block in blocks], dict[tuple[int, str], Mapping[str, str]]()
    for row, number, amount in zip(*(part[amounts > 0].tolist() for part in (rows, which, amounts)), strict=True):
        block, limit = blocks[int(np.searchsorted(starts, row, side="right")) - 1], remedy.limits[number]
        labels = {key.name: key.text(np.array([row - block.start]))[0] for key in block.keys}
        if limit.block == "*":
            place = f" {block.names(np.array([row - block.start]))[0]}"
        else:
            named = {**limit.only_labels, **labels}
            place = _place({key: label for key, label in named.items() if key not in limit.summed})
        detail = ", ".join(labels[key] for key in limit.summed if key in labels and key != "limit")
        groups[number, place][detail] = groups[number, place].get(detail, 0.0) + amount
        last_labels[number, place] = labels
    for (number, place), parts in sorted(groups.items(), key=lambda group: -sum(group[1].values())):
        largest = sorted(filter(None, parts), key=parts.__getitem__, reverse=True)
        shares = [f"{name} {_amount(parts[name])}" for name in largest[:MOST_NAMES]] + ["..."] * (
            len(largest) > MOST_NAMES
        )
        sentence = remedy.limits[number].sentence.format(place=place, amount=_amount(sum(parts.values())))
        if (remark := remedy.limits[number].remark) is not None:
            sentence += remark(last_labels[number, place], values)
        yield sentence + f" One way to share that: {'; '.join(shares)}." * bool(shares)


def _place(labels: Mapping[str, str]) -> str:
    others = ", ".join(f"{key} {label}" for key, label in labels.items() if key not in _PLACES and label)
    return "".join(f" {_PLACES[key].format(labels[key])}" for key in _PLACES if labels.get(key)) + (
        f" ({others})" if others else ""
    )


def _amount(amount: float) -> str:
    return f"{amount:,.2f}".rstrip("0").rstrip(".") if amount >= 1 else f"{amount:.3g}"


def _conflict(elastic: Model, seconds: float) -> list[str]:
    """The rows that the LP's proof uses. There is none if only whole numbers make the problem infeasible."""
    outcome = Simplex.of(elastic, presolve=True).solve(seconds)
    if outcome.values is None or outcome.duals is None or elastic.price(outcome.values) <= NOISE:
        return []
    names = elastic.row_names(np.flatnonzero(np.abs(outcome.duals) > 1e-9))
    rest = f" and {len(names) - 20} more" * (len(names) > 20)
    return [f"These conflict, given the limits of the variables: {', '.join(names[:20])}{rest}."]
