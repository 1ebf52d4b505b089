"""Sends a run folder to a cluster, follows it there, and brings it back."""

import base64
import io
import os
import re
import secrets
import shlex
import shutil
import sys
import tarfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from cat.jobs.on_head import END, LINE_START, PACKED
from cat.problems.errors import Fault, InputError, RunError
from cat.runs.run_folder import LOCK
from cat.team.cluster import cluster_environment, refuse_unreachable

PROGRAM = "exec python -m cat.jobs.on_head"
POLL_SECONDS, POLLED_BYTES_PER_SECOND = 0.5, 200_000
SILENT_SECONDS = 120.0
"""For which a cluster may fail to answer while we follow a job."""


class Cluster:
    def __init__(self, address: str) -> None:
        refuse_unreachable(address, "http")
        os.environ.update(cluster_environment())
        for overriding in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
            os.environ.pop(overriding, None)
        from ray.job_submission import JobSubmissionClient

        self.address = address
        with self._asking():
            self._client = JobSubmissionClient(address)

    def submit(self, run: Path, options: Sequence[str]) -> str:
        """`options` are those of `cateam resume`. Returns the job's name."""
        job = f"cateam-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
        with TemporaryDirectory() as folder, self._asking():
            shutil.make_archive(f"{folder}/{PACKED.removesuffix('.tar.gz')}", "gztar", run)
            variables = {"RAY_JOB_STOP_WAIT_TIME_S": "30", "PYTHONUNBUFFERED": "1"}
            self._client.submit_job(
                entrypoint=f"{PROGRAM} run {shlex.join([job, *options])}",
                submission_id=job,
                runtime_env={"working_dir": folder, "env_vars": variables},
            )
        return job

    def follow(self, job: str, show: Callable[[str], object]) -> None:
        """Show its log from the start, until it has ended."""
        with self._asking():
            if job not in {one.submission_id for one in self._client.list_jobs()}:
                raise InputError(Fault(f'there is no job "{job}".', self.address))
        shown, heard_at, ended = 0, time.monotonic(), False
        while not ended:
            try:
                with self._asking():
                    ended, log = self._client.get_job_status(job).is_terminal(), self._client.get_job_logs(job)
            except RunError:
                if time.monotonic() > heard_at + SILENT_SECONDS:
                    raise
            else:
                show(log[shown:])
                shown, heard_at = len(log), time.monotonic()
            time.sleep(0 if ended else max(POLL_SECONDS, shown / POLLED_BYTES_PER_SECOND))

    def stop(self, job: str) -> None:
        """As SIGTERM does: the results are written."""
        with self._asking():
            self._client.stop_job(job)

    def fetch(self, job: str, out: Path) -> None:
        with self._asking():
            sender = self._client.submit_job(entrypoint=f"{PROGRAM} send {shlex.quote(job)}")
        pieces: list[str] = []
        self.follow(sender, pieces.append)
        with suppress(RuntimeError, OSError):
            self._client.delete_job(sender)
        lines = "".join(pieces).splitlines()
        data = b"".join(base64.b64decode(line[len(LINE_START) :]) for line in lines if line.startswith(LINE_START))
        if f"{END} {len(data)}" not in lines:
            raise RunError(f"The run folder of {job} did not come back whole: {(lines or ['no answer'])[-1][:300]}")
        with tarfile.open(fileobj=io.BytesIO(data)) as archive:
            archive.extractall(out, [one for one in archive if Path(one.name).name != LOCK], filter="data")

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:300]
            if re.search(r"authenticat|\b40[13]\b", f"{type(error).__name__} {cause}", re.IGNORECASE):
                advice = "Put the cluster's token in RAY_AUTH_TOKEN, or in ~/.ray/auth_token."
                raise InputError(Fault(f"the cluster refused us. {advice}", self.address)) from None
            if "ray[default]" in cause:
                raise RunError("`cateam submit` needs the extra `cluster`: pip install '.[cluster]'") from None
            raise RunError(f"{self.address}: {cause}") from None


def to_stderr(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)
