"""A greenfield study, from its input to its folder."""

import json
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any

import cat
from cat.options import RunOptions
from cat.problems.errors import Fault, InputError
from cat.problems.tables.cells import inert
from cat.problems.tables.sources.inputs import GivenMapping
from cat.runs.result_files import RESULT, put
from cat.runs.run_folder import RunFolder
from cat.studies.curve import Point, write_curve, write_rows
from cat.studies.greenfield.demand import Market, read_market
from cat.studies.greenfield.placing import Placement, placements
from cat.studies.greenfield.view import findings, write_greenfield_page
from cat.studies.values import number_in, values_of

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Request:
    source: Any
    sites: Any
    time_limit: float
    seed: int
    out: Path | None
    format: str | None
    settings: Mapping[str, Any]
    mapping: GivenMapping | None


@dataclass(frozen=True)
class Greenfield:
    """The numbers and the plan are those of the most sites that were asked for. `points` has the curve."""

    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    stop_reason: str
    seed: int
    points: list[Point] = field(repr=False)
    tables: dict[str, Rows] = field(repr=False)
    """Those of `plan/`, each as a list of rows."""
    candidates: Rows = field(repr=False)
    """A `sites` table with the sites of all counts."""
    findings: list[str] = field(repr=False)
    folder: Path | None = field(repr=False)

    @property
    def sites(self) -> Rows:
        return self.tables["sites"]

    def summary(self) -> dict[str, Any]:
        """The content of result.json."""
        names = ("status", "objective", "bound", "gap", "seconds", "stop_reason", "seed")
        curve = [{"sites": int(one.value)} | {name: getattr(one, name) for name in names[:3]} for one in self.points]
        others = {"sense": "min", "version": cat.__version__, "ray_actors": 0, "ray_tasks": 0}
        return {name: getattr(self, name) for name in names} | others | {"sites": len(self.sites), "curve": curve}


def greenfield(
    problem: Any,
    sites: int | str | Iterable[int],
    *,
    time_limit: float | None = 60.0,
    seed: int = 0,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    format: str | None = None,
    settings: Mapping[str, Any] | None = None,
    mapping: GivenMapping | None = None,
) -> Greenfield:
    """Place so many sites anywhere, for the least demand x great-circle km. Several counts give the curve.

    The arguments are those of `cateam greenfield`. Nothing is written unless `out` names a folder.
    """
    limit = RunOptions(time_limit=inf if time_limit is None else time_limit, workers=workers).time_limit
    request = Request(problem, sites, limit, seed, None if out is None else Path(out), format, settings or {}, mapping)
    return located(request, time.monotonic(), lambda line: None)


def located(request: Request, started: float, tell: Callable[[str], None]) -> Greenfield:
    """`tell` gets what was understood of the input."""
    options, counts = RunOptions(time_limit=request.time_limit, seed=request.seed), _counts(request.sites)
    if request.out is not None:
        RunFolder.refuse_if_used(request.out)
    market = read_market(request.source, request.format, request.settings, request.mapping)
    for line in market.reading.lines if market.reading else ():
        tell(line)
    found = list(placements(market, counts, options.seed, started + options.time_limit))
    last, tables = found[-1].point, {"sites": _sites(found[-1]), "flows": _flows(market, found[-1])}
    if len(found) > 1:
        tables["sites_by_count"] = [{"sites": int(one.point.value)} | row for one in found for row in _sites(one)]
    stop_reason = "gap" if last.status == "optimal" else "agents_finished"
    result = Greenfield(
        *(last.status, last.objective, last.bound, last.gap),
        seconds=round(time.monotonic() - started, 3),
        stop_reason="time_limit" if any(one.is_cut_short for one in found) else stop_reason,
        seed=int(options.seed),
        points=[one.point for one in found],
        tables=tables,
        candidates=_candidates(market, found),
        findings=findings(market, found),
        folder=request.out,
    )
    if request.out is not None:
        _write(request.out, result, market, found)
    return result


def _counts(given: Any) -> list[int]:
    numbers = {value: number_in(value) or 0.0 for value in values_of(given, "--sites")}
    if bad := [value for value, number in numbers.items() if number < 1 or number != int(number)]:
        raise InputError(Fault(f'"{bad[0]}" is no whole number of 1 or more.', "--sites"))
    return sorted({int(number) for number in numbers.values()})


def _sites(placement: Placement) -> Rows:
    rows = zip(
        placement.sites.names, placement.sites.latitude, placement.sites.longitude, placement.cities, strict=True
    )
    return [dict(zip(("site", "latitude", "longitude", "nearest_city"), row, strict=True)) for row in rows]


def _flows(market: Market, placement: Placement) -> Rows:
    origins = [placement.sites.names[site] for site in placement.own.tolist()]
    rows = zip(origins, market.customers.names, market.demand.tolist(), placement.km.tolist(), strict=True)
    return [dict(zip(("origin", "destination", "quantity", "distance"), row, strict=True)) for row in rows]


def _candidates(market: Market, found: Sequence[Placement]) -> Rows:
    """Of the sites that are called after the same town, the one of the largest count stands for all."""
    rows: dict[str, dict[str, Any]] = {}
    for row in (row for one in reversed(found) for row in _sites(one)):
        status = "open" if row["site"] in market.open_sites.names else "optional"
        rows.setdefault(row["site"], {key: row[key] for key in ("site", "latitude", "longitude")} | {"status": status})
    return [*rows.values()]


def _write(out: Path, result: Greenfield, market: Market, found: Sequence[Placement]) -> None:
    """result.json comes last, so a folder that has it is complete."""
    files = {f"plan/{name}.csv": rows for name, rows in result.tables.items()} | {"candidates.csv": result.candidates}
    (out / "plan").mkdir(parents=True)
    for name, rows in files.items():
        cells = ([inert(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows)
        write_rows(out / name, [[*rows[0]], *cells])
    write_curve(out, result.points)
    write_greenfield_page(out, market, found)
    put(out / RESULT, (json.dumps(result.summary(), indent=2) + "\n").encode())
