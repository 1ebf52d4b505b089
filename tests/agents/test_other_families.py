"""Each agent for two-stage problems and for spare parts does its own work."""

import numpy as np
import pytest

import cat
from cat.agents.methods.two_stage.evaluator import Depth, Evaluator
from cat.agents.roster import on_request, rosters
from cat.blackboard.messages import Goal
from cat.inputs.writing import generate
from cat.options import RunOptions
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.protocols.solvable import Family
from tests.support.bench import Bench

AGENTS = {agent.name: agent for family in (Family.TWO_STAGE, Family.PART) for agent in rosters(family)["team"]}


def bench_for(problem, *plans):
    return Bench(
        problem,
        *plans,
        goal=Goal(counted=True, gap=1e-6),
        roster=[*rosters(problem.family)["team"], *on_request(problem.family)],
    )


def optimum_of(problem):
    return solve_mip(problem.whole_model(), Search(gap=1e-9)).bound


@pytest.mark.slow
def test_first_stage_search_improves_designs_with_too_much_open():
    problem = generate("closed-loop", "small", 0, {})
    bench, variables = bench_for(problem), problem.variables
    for shut in (0, 1):
        design = np.zeros(problem.program.first_columns)
        design[variables.open.column] = design[variables.serve.column] = design[variables.step.column[[0, -1]]] = 1
        design[variables.open.column[-1 - shut]] = design[variables.serve.column[shut]] = 0
        bench.view.agent = "test"
        Evaluator.of(bench.view).examine(design)
    before = bench.board.cost
    bench.step(on_request(problem.family)[0], seconds=10)
    assert optimum_of(problem) - 1e-3 <= bench.board.cost < before < np.inf


def test_an_agent_that_is_not_in_the_team_still_runs_by_name():
    problem, names = generate("closed-loop", "small", 0, {}), ["design-search", "design-crossover"]
    assert not {*names} & {agent.name for agent in RunOptions().roster(problem)}
    assert [agent.name for agent in RunOptions(agents=["all", *names]).roster(problem)][-2:] == names


@pytest.mark.slow
def test_scenario_bounds_rise_above_the_lp_and_a_trust_region_improves_the_plan(public):
    bench = bench_for(cat.read(public["dcap233_200"].path))
    bench.step(AGENTS["scenario-bounds"])
    assert 1700 < bench.board.state.bound < public["dcap233_200"].value
    before = bench.board.cost
    bench.step(AGENTS["trust-region"], seconds=0.05)
    assert public["dcap233_200"].value - 0.01 < bench.board.cost < before


def test_cuts_from_the_means_of_groups_never_pass_the_true_cost(public):
    bench = bench_for(cat.read(public["sslp_5_25_50"].path))
    bench.view.agent = "test"
    evaluator = Evaluator.of(bench.view)
    for design in ([1.0, 0, 1, 0, 0], [0.0, 0, 0, 1, 0], [1.0, 1, 1, 1, 1]):
        by_means = evaluator.deepen(np.array(design))
        exact = solve_mip(bench.problem.within(np.array(design), np.array(design)).whole_model(), Search(gap=1e-3))
        assert by_means.depth == Depth.MEAN_LP
        assert -np.inf < by_means.least <= exact.bound + 1e-3 * abs(exact.bound)


@pytest.mark.parametrize("name", ["bis", "min-cost-flow", "sequence-rebuild", "window-mip", "subtree-mip"])
@pytest.mark.slow
def test_a_part_agent_improves_on_doing_nothing(name):
    problem = generate("spare-parts", "small", 0, {"hub_demand": True, "stock": "med"})
    idle = problem.solution(np.zeros(len(problem.part.actions)))
    bench = bench_for(problem, idle)
    for seed in range(3):
        bench.step(AGENTS[name], seconds=0.3, seed=seed)
    assert (bench.board.state.faults, bench.board.cost < idle.cost) == ([], True)
    assert bench.board.state.bound <= bench.board.cost
