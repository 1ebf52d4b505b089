"""The model and the team against a literal Pyomo transcription of Carle et al."""

import pytest

import cat
from cat.blackboard.messages import Goal
from cat.problems.network_design.audit import violations
from tests.support import oracle, tiny
from tests.support.bench import Bench, exact

# A seed on which leaving the family out of the transcription changes its optimum. Each of (1) to (3) follows
# from the others with (4) and (5), so they go together.
BINDING = {
    ("1", "2", "3"): 0,
    ("4",): 3,
    ("5",): 0,
    ("6",): 1,
    ("7",): 0,
    ("8",): 0,
    ("9",): 0,
    ("10",): 0,
    ("11",): 0,
    ("12",): 0,
    ("13",): 5,
    ("14",): 0,
    ("startup",): 0,
    ("15",): 1,
    ("16 least",): 0,
    ("16 most",): 0,
    ("17 least",): 0,
    ("17 most",): 0,
    ("sources",): 0,
    ("23",): 1,
    ("24",): 1,
    ("status",): 1,
    ("max_sites",): 3,
    ("single",): 2,
}
SEEDS = sorted({*range(10), 14, *BINDING.values()})


@pytest.mark.parametrize(("family", "seed"), BINDING.items(), ids=["+".join(family) for family in BINDING])
@pytest.mark.slow
def test_every_family_binds_on_some_seed(family, seed):
    assert abs(oracle.optimum(seed, family) - oracle.optimum(seed)) > 0.01


@pytest.mark.parametrize("seed", SEEDS)
def test_the_model_has_the_optimum_of_the_paper_and_its_plan_adds_up(seed):
    problem = cat.read(tiny.tables(tiny.parameters(seed)))
    best = exact(problem)
    assert problem.model.reported(best.cost) == pytest.approx(oracle.optimum(seed), rel=1e-7)
    plan = problem.plan(best.values)
    assert violations(plan) == []
    assert plan.objective() == pytest.approx(oracle.optimum(seed), rel=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_team_proves_that_optimum_and_no_bound_passes_it(seed):
    problem = cat.read(tiny.tables(tiny.parameters(seed)))
    optimum = problem.model.reported(oracle.optimum(seed))
    bench = Bench(problem, goal=Goal(gap=1e-7, steps=400, counted=True))
    bounds = [posting.value for posting in bench.step("relaxation") if hasattr(posting, "value")]
    news = bench.run(seed)
    assert news.stop_reason == "gap"
    assert news.best.cost == pytest.approx(optimum, rel=1e-6)
    bounds += [event.bound for event in news.events] + [problem.model.dual_bound(problem.structure.first_duals)]
    assert max(bounds) <= optimum + 1e-6 * abs(optimum)
