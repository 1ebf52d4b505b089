"""A run folder of format 1 holds the plans and bound of the model that HiGHS made of its file."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

import cat
from cat.blackboard import journal
from tests.support.bench import exact

SAMPLE = Path(__file__).parents[2] / "data" / "format-1-other-columns" / "journal"
MPS = b"""*SENSE:Maximize
NAME small
ROWS
 N value
 G least
COLUMNS
    x value 1 least 1
RHS
    rhs least 1
BOUNDS
 UP bound x 5
ENDATA
"""
"""HiGHS passes over PuLP's comment, and minimises."""


def test_its_mps_file_is_read_as_it_was_then(tmp_path, monkeypatch):
    (file := tmp_path / "input" / "model.mps").parent.mkdir()
    file.write_bytes(MPS)
    header = journal.read_journal(SAMPLE).header
    header["input"] |= {"name": file.name, "checksums": {file.name: hashlib.sha256(MPS).hexdigest()}}
    plan = {"type": "plan", "agent": "greedy", "number": 1, "born": 0, "cost": 1.0, "width": 1}
    plan |= {"columns": np.zeros(1, dtype=np.int32), "amounts": np.ones(1)}
    with monkeypatch.context() as then:
        then.setattr(journal, "FORMAT", 1)
        journal.Journal(tmp_path / "journal", header).replace([plan])
    with pytest.warns(cat.InputWarning, match="another model than is read from it today"):
        result = cat.resume(tmp_path, workers=1)
    assert (result.status, result.objective) == ("optimal", 1)
    with pytest.warns(cat.InputWarning):
        assert exact(cat.read(file)).cost == -5
