"""Other tools on an SMPS problem: `python -m benchmarks.decomposers NAME CORE_FILE`."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any


def scip_benders(core: Path) -> str:
    import pyscipopt

    with TemporaryDirectory() as folder:
        files = [Path(shutil.copy(core.with_suffix(ending), folder)) for ending in (".cor", ".tim", ".sto")]
        (listing := Path(folder, "problem.smps")).write_text("".join(f"{file.name}\n" for file in files))
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setParam("reading/storeader/usebenders", True)
        scip.readProblem(str(listing))
        scip.optimize()
        return f"{scip.getStatus()} {scip.getObjVal():.8g}"


def sppy_l_shaped(core: Path) -> str:
    """Our reader makes its Pyomo model of each scenario."""
    from dataclasses import replace

    import numpy as np
    from mpisppy.opt.lshaped import LShapedMethod
    from mpisppy.utils import sputils

    import cat
    from cat.problems.bare_model import problem_of

    program = cat.read(core).program
    first = program.first_stage

    def scenario(name: str) -> Any:
        number = int(name.removeprefix("s"))
        stacked = program.stack(np.array([number]), with_first_rows=True).model
        cost = stacked.cost + np.append(first.cost, np.zeros(program.recourse_columns))
        model = cat.to_pyomo(problem_of(replace(stacked, cost=cost)))
        columns = [model.variable[column] for column in first.column_names()]
        sputils.attach_root_node(
            model, sum(price * one for price, one in zip(first.cost.tolist(), columns, strict=True)), columns
        )
        model._mpisppy_probability = float(program.scenarios.probability[number])
        return model

    names = [f"s{number}" for number in range(len(program.scenarios))]
    options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": 10_000, "verbose": False}
    method = LShapedMethod(options | {"valid_eta_lb": dict.fromkeys(names, 0.0)}, names, scenario)
    method.lshaped_algorithm()
    return f"bound {method._LShaped_bound:.8g}"


if __name__ == "__main__":
    print({"scip_benders": scip_benders, "sppy_l_shaped": sppy_l_shaped}[sys.argv[1]](Path(sys.argv[2])))
