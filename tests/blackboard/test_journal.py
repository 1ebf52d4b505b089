import random
from contextlib import suppress

import numpy as np
import pytest

import cat
from cat.agents.roster import rosters
from cat.blackboard import journal
from cat.blackboard.journal import Journal, read_journal
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Cuts
from cat.inputs.writing import generate
from cat.problems.modelling.solution import Solution
from cat.runs.checkpoints import Checkpoints
from tests.support.bench import Bench

RECORDS = [{"type": "note", "number": number, "values": np.arange(20.0)} for number in range(5)]


@pytest.fixture
def path(tmp_path):
    written = Journal(tmp_path / "journal", {"name": "test"})
    written.replace(RECORDS[:2])
    written.append(RECORDS[2:], sync=True)
    return written.path


def numbers(contents):
    return [record["number"] for record in contents.records]


def test_a_torn_last_record_is_cut_off_without_a_word(path):
    whole = path.read_bytes()
    for lost in range(1, len(journal._framed(RECORDS[4])) + 1):
        path.write_bytes(whole[:-lost])
        assert (numbers(contents := read_journal(path)), contents.damage) == ([0, 1, 2, 3], [])


def test_any_one_damaged_byte_costs_one_record_at_most_and_is_reported(path):
    whole, last = path.read_bytes(), len(journal._framed(RECORDS[4]))
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        contents = read_journal(path)
        assert contents.header["name"] == "test"
        assert len(contents.records) >= 4
        assert all((record["values"] == np.arange(20.0)).all() for record in contents.records)
        assert len(contents.damage) == 1 or 4 <= place - (len(whole) - last) < 12  # a length beyond the end is a tear


def test_no_bytes_end_in_a_traceback(path):
    whole, rng, opened = path.read_bytes(), random.Random(0), 0
    for _ in range(500):
        data = bytearray(whole)
        for _ in range(rng.randint(1, 6)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.randrange(300)] = rng.choice([b"", journal.MARK, rng.randbytes(30), bytes(50)])
        path.write_bytes(data)
        with suppress(cat.InputError):
            found = numbers(read_journal(path))
            assert set(found) <= set(range(5))
            opened += bool(found)
    assert opened > 250


def test_a_later_format_is_refused(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(journal, "FORMAT", 3)
        Journal(path, {}).replace([])
    with pytest.raises(cat.InputError, match="has format 3"):
        read_journal(path)


def test_compaction_keeps_it_bounded_and_keeps_the_last_plan(three_files, tmp_path, monkeypatch):
    monkeypatch.setattr("cat.runs.checkpoints.LEAST_GROWTH", 2000)
    bench, checkpoints, sizes = Bench(cat.read(three_files)), Checkpoints(Journal(tmp_path / "journal", {})), []
    checkpoints.journal.replace([])
    for sent in np.linspace(0, 60, 200):
        bench.board.post("test", Solution.of(bench.problem.model, np.array([1, 1, sent, 0, 60 - sent, 40])))
        checkpoints.keep(bench.board.news(), 0.0)
        sizes.append(checkpoints.journal.path.stat().st_size)
    assert max(sizes) < 3500
    assert [one["cost"] for one in read_journal(checkpoints.journal.path).records if one["type"] == "plan"][-1] == 320


def test_population_cuts_and_learned_state_come_back(tmp_path):
    problem = generate("closed-loop", "small", 0, {})
    roster = rosters(problem.family)["team"]
    first, second = (Bench(problem, goal=Goal(gap=1e-7), roster=roster) for _ in range(2))
    first.run()
    Journal(tmp_path / "journal", {}).replace(first.board.news(save=True).saved)
    second.board.restore(read_journal(tmp_path / "journal").records)
    before, after = first.board.state, second.board.state

    def cuts(state):
        return [note.constant.tolist() for note in state.notes if isinstance(note, Cuts)]

    assert [(one.number, one.solution.cost) for one in after.population.members] == [
        (one.number, pytest.approx(one.solution.cost)) for one in before.population.members
    ]
    assert cuts(after) == cuts(before) != []
    learned = after.schedule.records["l-shaped"]
    assert (learned.steps, learned.memory["root"]) == (
        before.schedule.records["l-shaped"].steps,
        before.schedule.records["l-shaped"].memory["root"],
    )
    assert "_seat" not in learned.memory
