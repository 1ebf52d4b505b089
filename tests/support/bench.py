"""A blackboard with one worker in this process, and small problems to put on it."""

import numpy as np

import cat
from cat.agents.agent import Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.roster import standard_roster
from cat.agents.worker import Worker
from cat.blackboard.board import Blackboard
from cat.blackboard.messages import Goal
from cat.blackboard.statistics import Record
from cat.blackboard.view import BoardView
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.solution import Solution


def agent_named(name):
    return next(agent for agent in standard_roster() if agent.name == name)


class Bench:
    def __init__(self, problem, *plans, goal=None, roster=None):
        self.problem = problem.bare()
        self.roster = [agent for agent in roster or standard_roster() if agent.applies(problem)]
        records = [Record(agent.name, agent.kind) for agent in self.roster] + [Record("test", "construction")]
        self.board = Blackboard.new(self.problem, records, goal or Goal(counted=True))
        self.view = BoardView(self.problem, self.call)
        for plan in plans:
            self.board.post("test", plan)

    def call(self, method, *arguments):
        return getattr(self.board, method)(*arguments)

    def step(self, name, seconds=3.0, seed=0, counted=True, post=True):
        """What one step of the agent yields."""
        agent = agent_named(name) if isinstance(name, str) else name
        self.view.refresh()
        self.view.agent, self.view.memory = agent.name, self.board.state.schedule.records[agent.name].memory
        postings = list(agent.step(self.view, Budget(seconds, counted), np.random.default_rng(seed)))
        for posting in postings if post else []:
            self.board.post(agent.name, posting)
        self.view.refresh()
        return postings

    def plans(self, name, steps=1, **options):
        return [
            one for seed in range(steps) for one in self.step(name, seed=seed, **options) if isinstance(one, Solution)
        ]

    def run(self, seed=0):
        Worker(self.problem, self.roster, self.call, seed).run()
        assert self.board.state.faults == [], self.board.state.faults
        return self.board.news()

    def priced(self, values):
        """The best plan with this design, or None."""
        priced = toolkit_of(self.view).sub_mip.price(values, Budget(10), np.random.default_rng(0))
        return priced and priced.solution


def exact(problem):
    """The optimum, by HiGHS on the whole model."""
    outcome = solve_mip(problem.model, Search(gap=1e-9))
    return None if outcome.values is None else Solution.of(problem.model, outcome.values)


def objective_of(tables, **settings):
    problem = cat.read(tables, settings=settings)
    plan = exact(problem)
    return plan and problem.model.reported(plan.cost)


def location_tables(sites, customers, seed=0, slack=3.0):
    """Capacitated facility location in a square, whose two halves are regions."""
    rng = np.random.default_rng(seed)
    places, people = rng.random((sites, 2)), rng.random((customers, 2))
    demand, size = rng.integers(5, 35, customers), rng.uniform(0.5, 1.5, sites)
    capacity = np.round(size * slack * demand.sum() / size.sum())
    fixed = np.round(rng.uniform(0, 90, sites) + rng.uniform(20, 25, sites) * np.sqrt(capacity))
    cost = np.round(10 * np.linalg.norm(places[:, None] - people, axis=2), 3)
    return {
        "sites": [
            {
                "site": f"S{i}",
                "capacity": capacity[i],
                "fixed_cost": fixed[i],
                "region": "EW"[int(places[i, 0] < 0.5)],
            }
            for i in range(sites)
        ],
        "customers": [{"customer": f"C{j}", "demand": int(demand[j])} for j in range(customers)],
        "lanes": [
            {"origin": f"S{i}", "destination": f"C{j}", "unit_cost": cost[i, j]} for i, j in np.ndindex(cost.shape)
        ],
    }
