import os
import signal
import uuid
from contextlib import suppress

import psutil
import pytest

from cat.inputs.writing import generate, write
from tests.support.isolation import ISOLATED, can_isolate


@pytest.fixture(scope="session")
def medium(tmp_path_factory):
    write(generate("network-design", "medium", 0, {}), folder := tmp_path_factory.mktemp("medium"))
    return folder


@pytest.fixture
def start():
    """Starts a command, and afterwards checks that nothing that it started is left."""
    mark, started = uuid.uuid4().hex, []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it, as would a child

    def begin(arguments, **environment):
        started.append(
            psutil.Popen(
                [*ISOLATED * can_isolate(), *map(str, arguments)],
                env=os.environ | environment | {"CAT_TEST": mark},
            )
        )
        return started[-1]

    def marked():
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                found += [process] * (process.environ().get("CAT_TEST") == mark)
        return found

    begin.marked = marked
    yield begin
    left = psutil.wait_procs(marked(), timeout=5)[1]
    for process in left:
        process.kill()
    assert left == []
