"""A model that came from no file, such as a Pyomo model, as plain data for a run folder."""

from collections.abc import Sequence
from typing import Any

from scipy import sparse

from cat.problems.bare_model import problem_of
from cat.problems.modelling.blocks import Block, Key
from cat.problems.modelling.curves import Curves
from cat.problems.modelling.model import Model
from cat.problems.problem import Problem
from cat.problems.two_stage.outcomes import Outcomes
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.program import Program
from cat.problems.two_stage.settings import StochasticSettings

_MODEL = ("cost", "lower", "upper", "integer", "switch", "row_lower", "row_upper", "offset", "maximise")
_CURVES = ("input", "output", "use", "factor", "exponent", "group")
_OUTCOMES = ("probability", "starts", "places", "values")


def stored(problem: Problem) -> dict[str, Any]:
    model, curves = problem.model, problem.model.curves
    data = _picked(model, _MODEL) | {
        "matrix": [model.matrix.data, model.matrix.indices, model.matrix.indptr],
        "columns": _blocks(model.columns),
        "rows": _blocks(model.rows),
        "curves": curves and _picked(curves, _CURVES) | {"keys": _keys(curves.group_keys)},
    }
    if isinstance(problem, TwoStageProblem):
        program = problem.program
        outcomes = [
            _picked(one, _OUTCOMES) | {"names": list(one.names)} for one in (program.scenarios, *problem.blocks)
        ]
        first = [int(program.first_columns), int(program.first_rows)]
        data["stages"] = {"first": first, "outcomes": outcomes, "settings": problem.settings.model_dump()}
    return data


def restored(data: dict[str, Any]) -> Problem:
    curves, stages = data["curves"], data.get("stages")
    model = Model(
        **{name: data[name] for name in _MODEL},
        matrix=sparse.csr_array(tuple(data["matrix"]), shape=(len(data["row_lower"]), len(data["cost"]))),
        columns=_read_blocks(data["columns"]),
        rows=_read_blocks(data["rows"]),
        curves=curves and Curves(**{name: curves[name] for name in _CURVES}, group_keys=_read_keys(curves["keys"])),
    )
    if stages is None:
        return problem_of(model)
    scenarios, *blocks = (Outcomes(**one) for one in stages["outcomes"])
    program = Program(model, stages["first"][0], stages["first"][1], scenarios)
    return TwoStageProblem.of(program, StochasticSettings.model_validate(stages["settings"]), blocks)


def _picked(thing: object, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(thing, name) for name in names}


def _keys(keys: Sequence[Key]) -> list[Any]:
    return [[key.name, key.codes, list(key.labels)] for key in keys]


def _read_keys(data: list[Any]) -> tuple[Key, ...]:
    return tuple(Key(*key) for key in data)


def _blocks(blocks: Sequence[Block]) -> list[Any]:
    return [[block.name, block.start, block.size, _keys(block.keys)] for block in blocks]


def _read_blocks(data: list[Any]) -> tuple[Block, ...]:
    return tuple(Block(name, start, size, _read_keys(keys)) for name, start, size, keys in data)
