"""The one place that talks to HiGHS."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import Any, TypeVar

import highspy
import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Floats, Ints
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model

_ROW_WISE, _MINIMISE = 2, 1
Returned = TypeVar("Returned")

_DEVEX = 1
_NO_LIMIT = 2**31 - 1


class Status(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    """From `solve_mip`, also infeasible: HiGHS does not always tell which."""
    STOPPED = auto()
    UNPROVED = auto()
    """The search has ended, but its verdict could not be confirmed."""


_STATUSES = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    highspy.HighsModelStatus.kObjectiveBound: Status.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Status.UNBOUNDED,
    highspy.HighsModelStatus.kUnboundedOrInfeasible: Status.UNBOUNDED,
}


@dataclass(frozen=True)
class Outcome:
    status: Status
    values: Floats | None = None
    bound: float = -np.inf
    duals: Floats | None = None
    """Of an infeasible LP: a ray of duals that proves it."""
    doubt: str = ""
    """Why there is no proof, unless it is for lack of time."""


@dataclass(frozen=True)
class Watch:
    """What a long search tells its caller, and asks of it, as it goes."""

    found: Callable[[Floats], None]
    proved: Callable[[float], bool]
    """Gets the bound so far, and says whether to go on."""
    offer: Callable[[], Floats | None]
    """A plan that someone else has found."""


@dataclass(frozen=True)
class Search:
    """How to solve a MIP. With a `cutoff`, INFEASIBLE means that no plan costs less."""

    seconds: float = np.inf
    nodes: int | None = None
    gap: float = 1e-6
    start: Floats | None = None
    cutoff: float = np.inf
    seed: int = 0
    threads: int = 1
    watch: Watch | None = None
    options: Mapping[str, float | bool | str] = field(default_factory=dict)


def solve_mip(model: Model, search: Search) -> Outcome:
    """HiGHS's own word, for a scaled model. Its bound is meant for `model`, whatever the cutoff."""
    if not model.width:
        return _without_columns(model)
    highs = _loaded(model.spelled_out(), search.threads)
    _set(highs, time_limit=max(search.seconds, 1e-3), random_seed=search.seed % _NO_LIMIT, **search.options)
    _set(highs, mip_rel_gap=search.gap, mip_max_nodes=search.nodes or _NO_LIMIT)
    is_mip = bool(model.integer.any())
    cutoff = search.cutoff if is_mip else np.inf
    _set(highs, objective_bound=cutoff)
    if search.start is not None and is_mip:
        highs.setSolution(model.width, np.arange(model.width, dtype=np.int32), search.start)
    if search.watch is not None and is_mip:
        _subscribe(highs, search.watch, cutoff)
    # The first solve in a thread settles its number of threads for good, so a parallel one gets a thread of its own.
    in_new_thread(highs.run) if search.threads > 1 else highs.run()
    status, info = _STATUSES.get(highs.getModelStatus(), Status.STOPPED), highs.getInfo()
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if feasible else None
    if status is Status.INFEASIBLE:
        return Outcome(status, bound=cutoff)
    if highs.getModelStatus() in _FAILURES:
        return Outcome(status, values, doubt="the solver failed on the model's numbers.")
    if is_mip and status is not Status.UNBOUNDED:
        return Outcome(status, values, min(info.mip_dual_bound, cutoff))
    if status is not Status.OPTIMAL:
        return Outcome(status, values)
    return Outcome(status, values, info.objective_function_value, np.array(highs.getSolution().row_dual))


_FAILURES = (
    highspy.HighsModelStatus.kNotset,
    highspy.HighsModelStatus.kModelError,
    highspy.HighsModelStatus.kPresolveError,
    highspy.HighsModelStatus.kSolveError,
    highspy.HighsModelStatus.kPostsolveError,
    highspy.HighsModelStatus.kMemoryLimit,
    highspy.HighsModelStatus.kUnknown,
)


@dataclass(frozen=True)
class Basis:
    statuses: Any


class Simplex:
    """An LP that can grow and change, and starts each solve from the last basis."""

    def __init__(self, presolve: bool = False, strict: bool = False) -> None:
        """A `strict` one has the smallest tolerances that HiGHS takes."""
        self._highs, self._scaled_entries = _quiet(threads=1), 0
        # Steepest-edge weights are rebuilt after each change to the LP, at more than they save.
        _set(self._highs, presolve="on" if presolve else "off", simplex_dual_edge_weight_strategy=_DEVEX)
        if strict:
            _set(self._highs, primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-10)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array) -> None:
        _check(
            self._highs.addCols(
                len(cost), cost, lower, upper, entries.nnz, entries.indptr, entries.indices, entries.data
            )
        )

    def add_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        _check(
            self._highs.addRows(len(lower), lower, upper, entries.nnz, entries.indptr, entries.indices, entries.data)
        )

    def set_limits(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_sides(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper))

    def rescale_if_grown(self) -> None:
        """HiGHS scales an LP once, at its first solve, and fits what is added later to those factors."""
        highs, entries = self._highs, self._highs.getNumNz()
        if entries > 1.1 * self._scaled_entries:
            self._scaled_entries, basis = entries, highs.getBasis()
            if basis.valid:
                _check(highs.passModel(highs.getLp()))
                highs.setBasis(basis)

    def drop_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def drop_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    @property
    def basis(self) -> Basis | None:
        basis = self._highs.getBasis()
        return Basis(basis) if basis.valid else None

    def start_from(self, basis: Basis | None) -> None:
        """That of an LP of the same shape."""
        if basis is not None:
            self._highs.setBasis(basis.statuses)

    def set_costs(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    @classmethod
    def of(cls, model: Model, presolve: bool = False, strict: bool = False) -> "Simplex":
        """The model's LP relaxation, without its offset and links."""
        lp = cls(presolve, strict)
        lp.add_columns(model.cost, model.lower, model.upper, sparse.csc_array((0, model.width)))
        lp.add_rows(model.row_lower, model.row_upper, model.matrix)
        return lp

    def solve(self, seconds: float, iterations: int | None = None) -> Outcome:
        status = self.run(seconds, iterations)
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kModelEmpty:
            return Outcome(Status.OPTIMAL, np.zeros(0), duals=np.zeros(self._highs.getNumRow()))
        if status is Status.INFEASIBLE:
            return Outcome(status, duals=self.ray)
        if status is not Status.OPTIMAL:
            return Outcome(status)
        solution = self._highs.getSolution()
        return Outcome(status, np.array(solution.col_value), duals=np.array(solution.row_dual))

    @property
    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    @property
    def solution(self) -> tuple[Floats, Floats]:
        """The values and the duals."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    @property
    def ray(self) -> Floats | None:
        """Of duals, after a solve that found no solution."""
        _, has_ray, ray = self._highs.getDualRay()
        return np.array(ray) if has_ray else None

    def run(self, seconds: float, iterations: int | None = None) -> Status:
        """Solve, and leave it to the caller to fetch what it needs: that takes as long as a quick solve."""
        highs = self._highs
        # The time limit of a Highs object counts all of its earlier runs.
        _set(
            highs,
            time_limit=highs.getRunTime() + max(seconds, 1e-3),
            simplex_iteration_limit=iterations or _NO_LIMIT,
        )
        highs.run()
        if highs.getModelStatus() in _FAILURES:
            highs.clearSolver()
            highs.run()
        return _STATUSES.get(highs.getModelStatus(), Status.STOPPED)


def in_new_thread(work: Callable[[], Returned]) -> Returned:
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def read_as_highs_does(path: Path) -> Model | None:
    """An MPS or LP file, by its name's ending. None if HiGHS refuses it."""
    highs = highspy.Highs()
    _set(highs, output_flag=False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return None
    lp = highs.getLp()
    sign, stored = (-1.0 if lp.sense_ == highspy.ObjSense.kMaximize else 1.0), lp.a_matrix_
    entries, shape = (stored.value_, stored.index_, stored.start_), (lp.num_row_, lp.num_col_)
    return Model(
        cost=sign * np.array(lp.col_cost_),
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        integer=np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_) == 1,
        switch=np.full(lp.num_col_, NONE),
        matrix=sparse.csc_array(entries, shape=shape, dtype=float).tocsr(),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        offset=sign * lp.offset_,
        maximise=sign < 0,
        columns=(Block.listed(lp.col_names_ or [f"c{n}" for n in range(lp.num_col_)]),),
        rows=(Block.listed(lp.row_names_ or [f"r{n}" for n in range(lp.num_row_)]),),
    )


def _quiet(threads: int) -> Any:
    highs = highspy.Highs()
    _set(highs, output_flag=False, threads=threads, parallel="on" if threads > 1 else "off")
    _set(highs, small_matrix_value=1e-12, large_matrix_value=np.inf)  # by default it drops some, and refuses others
    return highs


def _set(highs: Any, **options: float | bool | str) -> None:
    for name, value in options.items():
        _check(highs.setOptionValue(name, float(value) if isinstance(value, float) else value))


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model or an option.")


def _loaded(model: Model, threads: int) -> Any:
    highs, matrix = _quiet(threads), model.matrix
    _check(
        highs.passModel(
            *(model.width, model.height, matrix.nnz, _ROW_WISE, _MINIMISE, model.offset, model.cost),
            *(model.lower, model.upper, model.row_lower, model.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, model.integer.astype(np.int32)),
        )
    )
    return highs


def _subscribe(highs: Any, watch: Watch, cutoff: float) -> None:
    def take_offer(event: Any) -> None:
        if (values := watch.offer()) is not None:
            event.data_in.setSolution(values)

    highs.cbMipImprovingSolution.subscribe(lambda event: watch.found(np.array(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(
        lambda event: event.interrupt(not watch.proved(min(event.data_out.mip_dual_bound, cutoff)))
    )
    highs.cbMipUserSolution.subscribe(take_offer)


def _without_columns(model: Model) -> Outcome:
    if model.violation(np.zeros(0)):
        return Outcome(Status.INFEASIBLE, bound=np.inf)
    return Outcome(Status.OPTIMAL, np.zeros(0), model.offset)
