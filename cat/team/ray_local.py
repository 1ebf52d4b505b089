"""The program of the child process that starts a private Ray or joins a cluster, hosts the pool, and clears up."""

import ctypes
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress

import psutil

from cat.team.child import Parent

PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    if sys.platform == "linux":  # orphans become our children, so that none escapes `_clear_up`
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    parent = Parent(_clear_up)
    signal.signal(signal.SIGTERM, lambda *_: parent.leave())
    # Ray takes over the signal handlers of a main thread, and its calls would delay ours.
    server = threading.Thread(target=_serve, args=(parent,), daemon=True)
    server.start()
    server.join()
    parent.leave()


def _serve(parent: Parent) -> None:
    try:
        import ray

        from cat.team.ray_pool import RayPool
        from cat.team.ray_tasks import RayTasks

        address, cores, store_bytes = parent.receive()
        if address is None:
            ray.init(
                address="local",
                num_cpus=cores,
                num_gpus=0,
                object_store_memory=store_bytes,
                include_dashboard=False,
                log_to_driver=False,
                _node_ip_address="127.0.0.1",
            )
        else:
            ray.init(address=address, log_to_driver=False)
        pool, tasks = RayPool(cluster=address is not None), RayTasks(cluster=address is not None)
        parent.send((None, None))
        while True:
            method, arguments = parent.receive()
            parent.send((getattr(pool if hasattr(pool, method) else tasks, method)(*arguments), None))
    except Exception as error:
        parent.send((None, f"{type(error).__name__}: {error}"))


def _clear_up() -> None:
    """Quicker than `ray.shutdown`, and it works in the middle of `ray.init` too."""
    while children := psutil.Process().children(recursive=True):
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        psutil.wait_procs(children, timeout=0.2)
    shutil.rmtree(os.environ["CAT_RAY_FOLDER"], ignore_errors=True)
