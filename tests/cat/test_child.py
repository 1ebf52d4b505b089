from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from cat.team.child import PIPE_ERRORS, Child


def test_threads_may_end_a_child_at_once_while_a_message_is_unsent():
    for _ in range(30):
        child = Child("cat.team.local_worker")
        child.kill()
        with suppress(*PIPE_ERRORS):
            while True:
                child.send("x" * 1000)
        with ThreadPoolExecutor(4) as threads:
            statuses = list(threads.map(child.end, [0.0] * 4))
        assert len(set(statuses)) == 1
