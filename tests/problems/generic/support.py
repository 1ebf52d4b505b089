import re
import warnings

import numpy as np

import cat
from cat.problems.modelling import highs


def read(path, text=None, says=None):
    """The problem, which must come with a warning that matches `says`, or with none."""
    if text is not None:
        path.write_text(text, encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        problem = cat.read(path)
    said = "\n".join(str(one.message) for one in caught)
    assert re.search(says, said) if says else not said, said
    return problem


def best(problem):
    outcome = highs.solve_mip(problem.model, highs.Search())
    assert outcome.status is highs.Status.OPTIMAL
    return round(problem.model.reported(outcome.bound), 6)


def content(model):
    """All numbers of a model, to compare."""
    parts = (model.cost, model.lower, model.upper, model.integer, model.row_lower, model.row_upper)
    return [*map(np.ndarray.tolist, (*parts, model.matrix.toarray())), model.offset, model.maximise]


def edited(text, *changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    return text
