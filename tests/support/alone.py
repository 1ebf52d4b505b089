"""Solves in this process, which spares a test the start of the workers."""

from cat.agents.roster import rosters
from cat.blackboard.messages import Goal
from tests.support.bench import Bench


def solved(problem, method="team", seconds=100.0, gap=1e-7, steps=None):
    """The blackboard's state and its last news."""
    roster = rosters(problem.family)[problem.method_for(method)]
    bench = Bench(problem, goal=Goal(seconds, gap, steps=steps, counted=bool(steps)), roster=roster)
    news = bench.run()
    return news, bench.board.state.bound


def optimum(problem, method="team", **options):
    """In the user's sense, after checking that it is proved. None if it is proved that there is no plan."""
    news, bound = solved(problem, method, **options)
    if news.best is None:
        assert news.stop_reason == "infeasible"
        return None
    assert abs(news.best.cost - bound) <= 1e-6 * max(1, abs(bound))
    return problem.model.reported(news.best.cost)


def pyomo_optimum(model):
    import pyomo.environ as pyo

    result = pyo.SolverFactory("appsi_highs").solve(
        model, load_solutions=False, options={"mip_rel_gap": 1e-9, "threads": 1}
    )
    if result.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return None
    assert result.solver.termination_condition == pyo.TerminationCondition.optimal
    model.solutions.load_from(result)
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
