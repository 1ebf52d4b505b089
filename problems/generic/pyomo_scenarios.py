"""A two-stage problem from one Pyomo model for each scenario."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from cat.problems.errors import InputError, InputWarning
from cat.problems.generic.pyomo_compiling import as_meant
from cat.problems.generic.pyomo_snapshot import compile_stages
from cat.problems.generic.scenario import Scenario
from cat.problems.modelling.arrays import NONE, Array, Floats, Ints
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model
from cat.problems.modelling.solution import Solution
from cat.problems.two_stage.outcomes import check_probabilities
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.program import Program, reordered
from cat.problems.two_stage.settings import StochasticSettings


@dataclass(frozen=True, eq=False, repr=False)
class PyomoScenarios(TwoStageProblem):
    variables: Sequence[tuple[list[Any], Ints]]
    """For each scenario its variables, and the column of each."""

    def load(self, solution: Solution) -> None:
        """A model that several scenarios share ends up with the values of the last."""
        design = self.first_stage(solution)
        for (variables, columns), recourse in zip(self.variables, self.recourse(solution), strict=True):
            for variable, value in zip(variables, np.append(design, recourse)[columns].tolist(), strict=True):
                if not variable.fixed:
                    variable.set_value(value, skip_validation=True)


def from_scenarios(scenarios: Sequence[Scenario], settings: StochasticSettings) -> PyomoScenarios:
    """The models are matched by the names of their variables and constraints. They need not all have the same."""
    names = [str(one.name or number + 1) for number, one in enumerate(scenarios)]
    if len(set(names)) < len(names):
        raise InputError("Two scenarios have the same name.")
    uses = Counter(id(one.model) for one in scenarios)
    compiled = [_compiled(one, name, uses[id(one.model)] > 1) for one, name in zip(scenarios, names, strict=True)]
    probability = [float(one.probability) for one in scenarios]
    check_probabilities(probability, "the scenarios")
    first = compiled[0][2]
    for (model, _, own), name in zip(compiled, names, strict=True):
        if different := set(own) ^ set(first):
            raise InputError(f'Scenario {name} and the first disagree on whether "{min(different)}" is first-stage.')
        if model.maximise != compiled[0][0].maximise:
            raise InputError(f"Scenario {name} and the first disagree on the sense of the objective.")
    columns = _numbered([*first, *(name for model, *_ in compiled for name in model.column_names())])
    rows = _numbered([name for model, *_ in compiled for name in model.row_names()])
    places = [np.array([columns[name] for name in model.column_names()]) for model, *_ in compiled]
    models = [_spread(model, place, columns, rows) for (model, *_), place in zip(compiled, places, strict=True)]
    integer = np.any([model.integer for model in models], axis=0)
    for model, place, name in zip(models, places, names, strict=True):
        for column in place[model.integer[place] != integer[place]][:1]:
            raise InputError(f'"{list(columns)[column]}" is continuous in scenario {name}, but integer in another.')
    shared = _shared_rows(models, len(first))
    aligned = _aligned(models, integer, len(first), np.argsort(~shared, kind="stable"))
    program = Program.from_models(aligned, names, probability, (len(first), int(shared.sum())))
    variables = [(own, place) for (_, own, _), place in zip(compiled, places, strict=True)]
    return PyomoScenarios.of(program, settings, variables=variables)


def _compiled(scenario: Scenario, name: str, is_shared: bool) -> tuple[Model, list[Any], list[str]]:
    """Its model, its variables, and the names of those in the first stage."""
    if not (isinstance(scenario.probability, Real) and 0 <= float(scenario.probability) <= 1):
        raise InputError(f"Scenario {name}: its probability must be a number from 0 to 1.")
    snapshot = scenario._snapshot
    try:
        if snapshot is not None and (is_shared or not snapshot.is_latest):
            model, variables, first = snapshot.content()
            if snapshot.is_latest and snapshot.is_outdated():
                cause = "its model has changed since. Scenarios that share a model each take it as it was when made."
                warnings.warn(f"Scenario {name}: {cause}", InputWarning, stacklevel=2)
        else:
            model, variables, first = compile_stages(scenario.model, scenario.first_stage)
    except InputError as error:
        raise InputError(f"Scenario {name}: {error}") from None
    return as_meant(model, f"Scenario {name}"), variables, model.column_names(np.arange(first))


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: place for place, name in enumerate(dict.fromkeys(names))}


def _spread(model: Model, column: Ints, columns: dict[str, int], rows: dict[str, int]) -> Model:
    """Over the columns and rows of all scenarios. A column that it lacks is zero, and a row that it lacks is free."""
    row, entries = np.array([rows[name] for name in model.row_names()], dtype=int), model.matrix.tocoo()

    def filled(values: Array, places: Ints, size: int, blank: float) -> Array:
        whole = np.full(size, blank, dtype=values.dtype)
        whole[places] = values
        return whole

    return replace(
        model,
        cost=filled(model.cost, column, len(columns), 0),
        lower=filled(model.lower, column, len(columns), 0),
        upper=filled(model.upper, column, len(columns), 0),
        integer=filled(model.integer, column, len(columns), 0),
        switch=np.full(len(columns), NONE),
        matrix=sparse.csr_array(
            (entries.data, (row[entries.row], column[entries.col])), shape=(len(rows), len(columns))
        ),
        row_lower=filled(model.row_lower, row, len(rows), -np.inf),
        row_upper=filled(model.row_upper, row, len(rows), np.inf),
        columns=(Block.listed(list(columns)),),
        rows=(Block.listed(list(rows)),),
    )


def _shared_rows(models: Sequence[Model], first: int) -> Array:
    """The rows that have only columns of the first stage, and are the same in all scenarios."""
    base = models[0]
    shared = np.diff(base.matrix[:, first:].indptr) == 0
    for model in models[1:]:
        shared &= (model.row_lower == base.row_lower) & (model.row_upper == base.row_upper)
        shared[(model.matrix - base.matrix).nonzero()[0]] = False
    return shared


def _aligned(models: Sequence[Model], integer: Array, first: int, rows: Ints) -> Iterator[Model]:
    """The first stage must keep to its bounds in every scenario."""
    lower: Floats = np.max([model.lower[:first] for model in models], axis=0)
    upper: Floats = np.min([model.upper[:first] for model in models], axis=0)
    for model in models:
        limits: dict[str, Any] = {
            "lower": np.append(lower, model.lower[first:]),
            "upper": np.append(upper, model.upper[first:]),
        }
        yield reordered(replace(model, integer=integer, **limits), np.arange(model.width), rows)
