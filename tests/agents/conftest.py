import numpy as np
import pytest

import cat
from cat.inputs.writing import generate
from cat.problems.bare_model import problem_of
from cat.problems.network_design import generator
from cat.problems.network_design.problem import NetworkProblem
from tests.support.bench import Bench, exact, location_tables


@pytest.fixture(scope="session")
def location():
    return cat.read(location_tables(30, 40))


@pytest.fixture(scope="session")
def location_optimum(location):
    return exact(location)


@pytest.fixture(scope="session")
def problems(location):
    size = generator.Size(2, 2, (2, 1), 4, (2, 1), 6, 6, 2, 2, 2, 2, 1.2)
    return {
        "network": NetworkProblem.from_tables(generator.generate(size, 0)),
        "concave": generate("network-design", "small", 1, {"inventory": "concave"}),
        "single": cat.read(location_tables(8, 14), settings={"single_sourcing": True}),
        "location": location,
        "bare": problem_of(cat.read(location_tables(12, 15)).model.spelled_out()),
    }


@pytest.fixture(scope="session")
def poor_plans(problems):
    """For each problem some different plans with far too much open, so that every agent has work."""
    plans = {}
    for name, problem in problems.items():
        bench, structure, rng, found = Bench(problem), problem.structure, np.random.default_rng(0), {}
        values = (
            np.ones(problem.model.width) if name in ("location", "single", "bare") else bench.plans("greedy")[0].values
        )
        for _ in range(400):
            state, trial = rng.integers(len(structure.state_owner)), values.copy()
            trial[structure.owner == structure.state_owner[state]] = 0
            trial[structure.states[[state]].indices] = 1
            if (plan := bench.priced(trial)) and len(found) < (30 if name == "network" else 8):
                values, found[trial[structure.decisions].tobytes()] = plan.values, plan
            elif plan:
                break
        plans[name] = list(found.values())[-6:]
    return plans
