"""The kernel that drops the states which a row on the binaries alone leaves no room for."""

from cat.agents.methods.compiling import compiled
from cat.agents.methods.lagrangian.parts import Choices, Quotas
from cat.problems.modelling.arrays import Bools, Floats

ROUNDS = 8


@compiled
def tighten(choices: Choices, quotas: Quotas, alive: Bools, least: Floats) -> bool:
    """In place. False if no choice is left. `least` is room to work in, for each entry."""
    first, (most, start, chooser, weight_start, weight) = choices.start, quotas
    for one in range(len(first) - 1):
        has_state = False
        for state in range(first[one], first[one + 1]):
            has_state |= alive[state]
        if not has_state:
            return False
    for _ in range(ROUNDS):
        has_dropped = False
        for quota in range(len(most)):
            room = most[quota]
            for entry in range(start[quota], start[quota + 1]):
                own, least[entry] = first[chooser[entry]], 1e300
                for place in range(weight_start[entry + 1] - weight_start[entry]):
                    if alive[own + place]:
                        least[entry] = min(least[entry], weight[weight_start[entry] + place])
                room -= least[entry]
            if room < 0:
                return False
            for entry in range(start[quota], start[quota + 1]):
                own = first[chooser[entry]]
                for place in range(weight_start[entry + 1] - weight_start[entry]):
                    if alive[own + place] and weight[weight_start[entry] + place] - least[entry] > room:
                        alive[own + place], has_dropped = False, True
        if not has_dropped:
            break
    return True
