"""Brings the units that headers and titles give to those of the demand, as scales in the mapping."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from cat.problems.errors import Fault
from cat.problems.modelling.distances import KM_IN
from cat.problems.tables import cells, periods
from cat.problems.tables.account import Account
from cat.problems.tables.mapping.blocks import Block
from cat.problems.tables.mapping.spec import TableMapping
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.headers import TIME_KEYS
from cat.problems.tables.recognition.labels import NOT_GOODS, Label, label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.schema import Content, columns_of
from cat.problems.tables.settings import TWINS
from cat.problems.tables.sources.grid import cell_at
from cat.problems.tables.sources.inputs import Input

_GOODS = ("demand", "min_demand", "capacity", "min_throughput", "min_flow", "max_flow")
_IN_A_PERIOD = (*_GOODS, "fixed_cost", "holding_cost")
_FOR_EACH = ("unit_cost", "holding_cost", "receiving_cost", "price", "emissions", *TWINS)
_KILOGRAMS = {"kg": 1.0, "tonne": 1000.0, "ton": 1000.0, "lb": 0.45359237, "cwt": 45.359237}
_SHORT_TON = 907.18474
_MONEY = ("cost", "price", "penalty", "budget")


@dataclass(frozen=True)
class _Basis:
    """The units that all columns are brought to. An empty one is not known."""

    goods: str
    time: str
    """Of the demand."""
    other_time: str
    money: str
    distance: str
    has_loads: bool
    load_size: float | None


def scale_all(drafts: Sequence[Draft], context: Context) -> None:
    for draft in drafts:
        _take_from_titles(
            draft, context, {one for other in drafts if other.found is draft.found for one in _numbers(other, context)}
        )
    labelled = [(draft, name, draft.labels[name]) for draft in drafts for name in _numbers(draft, context)]
    labelled.sort(key=lambda one: one[1] != "demand")
    rates = {name.rpartition("_")[2] for draft, name, _ in labelled if draft.feed.cells and name in TWINS}
    distances = [*(label.distance for _, name, label in labelled if name == "distance"), *rates]
    basis = _Basis(
        goods=_first(label.unit for _, name, label in labelled if name in _GOODS),
        time=_first(_step(draft) or label.time for draft, name, label in labelled if name == "demand"),
        other_time=_first(label.time for _, name, label in labelled if name in _IN_A_PERIOD),
        money=_first(label.money for *_, label in labelled),
        distance="" if "distance_unit" in context.settings else _first(distances),
        has_loads="units_per_load" in context.settings,
        load_size=next((_cell(one, "units_per_load") for one in drafts if "units_per_load" in one.feed.cells), None),
    )
    for draft, name, label in labelled:
        place, factor = draft.places.get(name), label.scale / label.per_count
        for found in _conversions(draft, name, label, basis):
            if isinstance(found, str):
                draft.ask(
                    found,
                    f"scale = {{ {name} = FACTOR }}, where each number times FACTOR is in the units of the rest.",
                    place,
                )
            else:
                factor *= found
        if factor != 1:
            draft.feed.scale[name] = cells.scaled(draft.feed.scale.get(name, 1.0), factor)
        if name == "distance" and (unit := label.distance or basis.distance):
            draft.feed.units["distance"] = "mile" if unit == "mile" else "km"
        header = draft.block.headers.get(place or -1, "").lower()
        counts_goods = name in _GOODS and basis.goods in ("", "unit") and f"{' '.join(label.remark)}s" in header
        if (
            label.remark
            and place is not None
            and not counts_goods
            and not any(word[-2:].isdigit() for word in label.remark)
        ):
            cause = f'it is read as it is, whatever "{" ".join(label.remark)}" means.'
            cause += f" In a mapping, scale = {{ {name} = FACTOR }} multiplies it."
            context.account.warn(Fault(cause, draft.block.sheet.source, column=draft.block.header(place)))


def doubt_scales(mapping: TableMapping, source: Input, context: Context) -> None:
    """A mapping is followed to the letter. Where it gives no scale, and the headers call for one, that is said."""
    drafts, has_unit = {}, "distance_unit" in context.settings
    for feed in (feed for feed in mapping.feeds if feed.source and feed.columns):
        block = Block.of(source.find(feed.source or ""), feed)
        places = {name: block.find(header) for name, header in feed.columns.items() if block.headers}
        drafts[draft := Draft.of(Found(block, [], []), feed.to, places)] = feed
        draft.feed.matrix, draft.feed.rename = feed.matrix, feed.rename
        draft.labels |= {feed.matrix.cells: Label()} if feed.matrix else {}
    scale_all([*drafts], replace(context, account=Account()))
    for draft, feed in drafts.items():
        for name in (name for name in draft.places if name not in feed.scale):
            header, factor = draft.block.header(draft.places[name]), draft.feed.scale.get(name)
            if factor is not None:
                cause = f"it is read as it is, though its header calls for {line('scale', {name: factor})}."
                context.account.warn(Fault(cause, draft.block.sheet.source, column=header))
            elif name == "distance" and draft.labels[name].distance == "mile" and not (feed.units or has_unit):
                cause = 'it is read in km, though its header calls for units = { distance = "mile" }.'
                context.account.warn(Fault(cause, draft.block.sheet.source, column=header))


def _conversions(draft: Draft, name: str, label: Label, basis: _Basis) -> Iterator[float | str]:
    """Each factor that a column needs, or why none is known."""
    if name in _GOODS and label.unit:
        yield _in_units(label.unit, basis.goods) or f"this counts {label.unit}s, and other columns {basis.goods}s."
    if name in TWINS and basis.has_loads:
        if label.per not in ("", "load"):
            yield f"this rate is for a {label.per}, and units_per_load makes it one for a load."
    elif name == "unit_cost" and label.per == "load" != basis.goods and (size := _load_size(draft, basis)):
        yield 1 / size
    elif name in _FOR_EACH and label.per not in ("", "unit") and (basis.goods or label.per in ("load", *NOT_GOODS)):
        yield (
            _in_units(basis.goods, label.per)
            or f"this is for a {label.per}, and demand counts {basis.goods or 'unit'}s."
        )
    if name in _IN_A_PERIOD and label.time and not (name == "demand" and _step(draft)):
        other = f"demand for a {basis.time}" if basis.time else f"another column for a {basis.other_time}"
        is_alike = label.time == (basis.time or basis.other_time)
        yield 1.0 if is_alike else _in_time(label.time, basis.time) or f"this is for a {label.time}, and {other}."
    if label.money and not _are_alike(label.money, basis.money):
        yield f"this is in {label.money}, and another column in {basis.money}."
    if name == "rate_per_km" and not draft.feed.cells and label.per_distance:
        yield 1 / KM_IN[label.per_distance]


def _cell(draft: Draft, name: str) -> float | None:
    row, place = cell_at(draft.feed.cells[name]) or (0, 0)
    return _positive(draft.block.sheet.grid.cell(row or 0, place))


def _positive(cell: object) -> float | None:
    """None for a text with a point or a comma, which may mark thousands."""
    number = float(cell) if isinstance(cell, str) and cell.strip().isdecimal() else cell
    return float(number) if isinstance(number, int | float) and number > 0 else None


def _load_size(draft: Draft, basis: _Basis) -> float | None:
    """The units in a load, if a column has the same for all lanes, or else a setting gives them."""
    for place, text in draft.block.headers.items():
        if (
            (label := label_of(text)).per == "load"
            and not label.is_cost
            and label.unit in ("", "unit", basis.goods)
            and not (label.distance or NOT_GOODS & {*label.words})
        ):
            sizes = {_positive(cell) for cell in draft.block.column(place).used().values if cell != ""}
            return sizes.pop() if len(sizes) == 1 else None
    return basis.load_size


def _first(units: Iterable[str]) -> str:
    return next(filter(None, units), "")


def _numbers(draft: Draft, context: Context) -> Iterator[str]:
    known = columns_of(context.vocabulary.settings) if draft.feed.cells else context.vocabulary.columns(draft.table)
    return (name for name in draft.labels if name in known and known[name].content is Content.NUMBER)


def _in_units(unit: str, other: str) -> float | None:
    """How many of the other make one. Beside pounds, a ton is a short one."""
    if unit == other:
        return 1.0
    weights = _KILOGRAMS | ({"ton": _SHORT_TON} if {unit, other} & {"lb", "cwt"} else {})
    return weights[unit] / weights[other] if unit in weights and other in weights else None


def _in_time(time: str, other: str) -> float | None:
    """What turns an amount for `time` into one for the other. A year's working days are not known."""
    counts = periods.IN_A_YEAR
    return 1.0 if time == other else counts[time] / counts[other] if time in counts and other in counts else None


def _are_alike(money: str, other: str) -> bool:
    return money == other or ("$" in (money, other) and {money, other} <= {"$", "USD", "CAD", "AUD", "MXN"})


def _step(draft: Draft) -> str:
    """The length of the periods in which demand is given, if their names tell."""
    matrix = draft.feed.matrix
    names = [one for key in TIME_KEYS for one in draft.names(key)]
    if matrix and matrix.columns in TIME_KEYS:
        names = [
            str(draft.feed.rename.get(matrix.columns, {}).get(str(one), one))
            for one in matrix.headers or draft.block.headers.values()
            if matrix.headers or periods.moment(str(one))
        ]
    steps = {found.step if (found := periods.moment(one)) else "" for one in names[:100] if "total" not in one.lower()}
    return steps.pop() if len(steps) == 1 and steps <= periods.IN_A_YEAR.keys() else ""


def _take_from_titles(draft: Draft, context: Context, on_the_block: set[str]) -> None:
    """A title such as "Costs in k$" or "Demand, 000s" gives the units of the columns that it speaks of."""
    candidates, own = sorted(on_the_block - {"latitude", "longitude"}), set(_numbers(draft, context))
    for place, text in [] if draft.feed.cells else _clauses(draft):
        label = label_of(text)
        if label.per_distance and not label.distance:
            continue
        if "distance" in own and label.distance and not draft.labels["distance"].distance:
            draft.labels["distance"] = replace(draft.labels["distance"], distance=label.distance)
        named = [name for name in candidates if _speaks_of(label, name, draft, context)]
        alike = [
            name for name in candidates if name.endswith(_MONEY) == label.is_cost or not (label.is_cost or label.unit)
        ]
        meant = [name for name in named or alike if name != "distance" and name not in TWINS]
        is_clear = bool(named) or len(meant) == 1
        for name in (name for name in meant if name in own):
            has_own_units = draft.labels[name].scale != 1 or (draft.labels[name].money and not named)
            if label.scale != 1 and not has_own_units and not is_clear:
                _doubt(draft, name, f'{place} says "{text}"', label.scale, context)
            elif label.scale != 1 and not has_own_units:
                draft.labels[name] = replace(draft.labels[name], scale=label.scale)
            if is_clear and (not draft.is_own or draft.feed.matrix):
                old = draft.labels[name]
                unit, time = (label.unit if name in _GOODS else ""), (label.time if named else "")
                draft.labels[name] = replace(old, unit=old.unit or unit, time=old.time or time)


def _clauses(draft: Draft) -> Iterator[tuple[str, str]]:
    """The titles, each with its place. One that gives several units is taken a clause at a time."""
    for cell, text in (*draft.found.title_cells, *draft.found.note_cells):
        clauses = re.split(r"[;,.]\s", text)
        are_apart = ";" in text or sum(bool(label_of(one).words) for one in clauses) > 1
        yield from ((f"cell {cell}", one) for one in (clauses if are_apart else [text]))
    yield "its name", draft.block.sheet.title


def _doubt(draft: Draft, name: str, saying: str, scale: float, context: Context) -> None:
    """A table in our own shape has always been read as it is."""
    if draft.is_own and cells.heading(str(draft.feed.columns.get(name, name))) == name:
        context.account.warn(f"{draft.block.sheet.source}, {saying}, but the numbers are read as they are.")
    else:
        cause = f"{saying}, which may or may not hold for this column."
        draft.ask(cause, f"{line('scale', {name: scale})}, or no scale.", draft.places.get(name))


def _speaks_of(label: Label, name: str, draft: Draft, context: Context) -> bool:
    words = (*label.words, *label.remark)
    pieces = [" ".join(words[at : at + size]) for size in (1, 2) for at in range(len(words))]
    tables = [table for table in (draft.table, "demand", "sites") if name in context.vocabulary.columns(table)]
    return any(context.vocabulary.meanings(piece, table).get(name, 9) <= 1 for piece in pieces for table in tables[:1])
