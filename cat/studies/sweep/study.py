"""Solves an input for each value of a setting."""

import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cat.options import RunOptions
from cat.problems.errors import Fault, InputError
from cat.problems.problem import Problem
from cat.problems.tables.cells import heading
from cat.problems.tables.settings import TWINS
from cat.problems.tables.sources.inputs import GivenMapping
from cat.runs.origin import Origin
from cat.runs.run_folder import INPUT, RunFolder
from cat.studies.curve import Point, write_curve
from cat.studies.sweep.folder import ASKED, first_problem, folder_names, is_finished, prepared
from cat.studies.sweep.solving import Order, Outcome, improved_point, packed, solve_point, stored_point, unpack
from cat.studies.sweep.view import findings, write_sweep_page
from cat.studies.values import number_in, values_of
from cat.team.side_by_side import SideBySide


@dataclass(frozen=True)
class Sweep:
    key: str
    points: list[Point]
    """Those that are finished, in the order of their values."""
    findings: list[str]
    is_interrupted: bool
    ray_tasks: int
    faults: list[str]
    folder: Path | None

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Those of sweep.csv, which `pandas.DataFrame` takes as they are."""
        return [{name: getattr(one, name) for name in ("value", "status", "objective", "bound")} for one in self.points]


def sweep(
    problem: Any,
    vary: str | Mapping[str, Any],
    values: Iterable[Any] | None = None,
    *,
    method: str = "team",
    time_limit: float | None = 60.0,
    gap: float = 1e-4,
    workers: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    format: str | None = None,
    settings: Mapping[str, Any] | None = None,
    mapping: GivenMapping | None = None,
    address: str | None = None,
    on_point: Callable[[Point], None] | None = None,
) -> Sweep:
    """Solve for each value of a setting: `"max_sites=1..8"`, `{"max_sites": [2, 4]}`, or `"max_sites", [2, 4]`.

    The arguments are those of `cateam sweep`, and the time limit is for each point. Nothing is kept unless `out` names
    a folder. If that holds the same sweep, it goes on. Ctrl-C returns the points that are finished.
    """
    key, texts = _varied(vary, values)
    options = RunOptions(method, inf if time_limit is None else time_limit, gap, None, workers, seed, address=address)
    if out is not None and not Path(out, ASKED).is_file():
        RunFolder.refuse_if_used(Path(out))
    others = {name: one for name, one in (settings or {}).items() if heading(name) not in (key, TWINS.get(key))}
    path = Path(problem) if isinstance(problem, str | os.PathLike) else None
    origin, seats = Origin(path, format, others, None, mapping), min(workers or options.cores, len(texts))
    with ExitStack() as stack:
        pool = stack.enter_context(SideBySide(None if address and not workers else seats, address))
        first = first_problem(problem, origin, key, texts)
        each = replace(options, workers=1 if address else options.cores // seats, address=None)
        each.roster(first)
        home = Path(stack.enter_context(TemporaryDirectory()) if out is None else out)
        facts = prepared(home, first, origin if path else Origin(), key, texts, options)
        stack.enter_context(RunFolder(home))
        order = Order(home.resolve(), "", facts, key, "", each, (), packed(home / INPUT) if address else None)
        study = _Study(order, texts, first, None if out is None else home, on_point)
        del first
        try:
            study.solve(pool)
            study.even_out()
        except KeyboardInterrupt:
            study.is_interrupted = True
        study.write()
    lines = findings(key, study.points, study.noun, study.maximise)
    return Sweep(key, study.points, lines, study.is_interrupted, pool.ray_tasks, pool.faults, study.out)


class _Study:
    def __init__(
        self,
        order: Order,
        values: Sequence[str],
        first: Problem,
        out: Path | None,
        tell: Callable[[Point], None] | None,
    ) -> None:
        self.out, self.maximise, self.is_interrupted = out, first.model.maximise, False
        self._order, self._values, self._tell = order, values, tell
        self._about, self._names = first.describe().split(": ")[0], folder_names(order.key, values)
        self._done: dict[int, Outcome] = {}
        self._turns = list(range(len(values)))
        if all(number_in(value) is not None for value in values):  # the loosest first, since its bound holds for all
            self._turns.sort(key=lambda at: float(values[at]), reverse=not order.key.startswith("min_"))

    @property
    def points(self) -> list[Point]:
        return [self._done[at].point for at in sorted(self._done)]

    @property
    def noun(self) -> str:
        nouns = {one.noun for one in self._done.values() if one.point.objective is not None}
        return nouns.pop() if len(nouns) == 1 else "objective"

    def solve(self, pool: SideBySide) -> None:
        for at in self._turns:
            if is_finished(folder := self._order.home / self._names[at]):
                self._done[at] = self._placed(at, stored_point(self._values[at], folder))
        self.write()
        waiting = [at for at in self._turns if at not in self._done]
        while waiting or pool.busy:
            if waiting and pool.has_room():
                # Until a point has ended, the others start at the tight end, which it is least likely to settle.
                at = waiting.pop(-1 if pool.busy and not self._done else 0)
                pool.submit(at, solve_point, self._order_for(at))
            if (answer := pool.collect()) is not None:
                at, outcome, cause = answer
                self._keep(at, outcome or Outcome(Point(self._values[at], "failed", cause=cause)))
                if self._tell is not None:
                    self._tell(self._done[at].point)

    def even_out(self) -> None:
        """A looser point never ends with a worse plan than a tighter one."""
        for at, own in list(self._done.items()):
            if better := [one.handover for one in self._done.values() if own.handover.is_beaten_by(one.handover)]:
                folder, best = self._order.home / self._names[at], min(better, key=lambda one: one.cost)
                self._keep(at, improved_point(self._values[at], folder, best, self._order.options.time_limit))

    def write(self) -> None:
        if self.out is not None:
            write_curve(self.out, self.points)
            facts = (len(self._values), self.noun, self.maximise, self._about)
            write_sweep_page(self.out, self._order.key, self.points, *facts)

    def _order_for(self, at: int) -> Order:
        nearest = sorted(self._done, key=lambda other: abs(self._turns.index(other) - self._turns.index(at)))
        others = [self._done[other].handover for other in nearest]
        return replace(self._order, name=self._names[at], value=self._values[at], others=others)

    def _keep(self, at: int, outcome: Outcome) -> None:
        if outcome.is_interrupted:
            raise KeyboardInterrupt
        if outcome.files:
            shutil.rmtree(folder := self._order.home / self._names[at], ignore_errors=True)
            unpack(outcome.files, folder)
        self._done[at] = self._placed(at, outcome)
        self.write()

    def _placed(self, at: int, outcome: Outcome) -> Outcome:
        folder = self.out / self._names[at] if self.out and outcome.point.folder else None
        return replace(outcome, point=replace(outcome.point, folder=folder), files={})


def _varied(vary: str | Mapping[str, Any], values: Any) -> tuple[str, list[str]]:
    key = ""
    if isinstance(vary, Mapping) and len(vary) == 1 and values is None:
        [(key, values)] = vary.items()
    elif isinstance(vary, str) and values is None and "=" in vary:
        key, _, values = vary.partition("=")
    elif isinstance(vary, str) and values is not None:
        key = vary
    if not heading(key):
        raise InputError(Fault("name one setting and its values, as KEY=A,B,C or KEY=1..8.", "--vary"))
    return heading(key), values_of(values, f"--vary {key}")
