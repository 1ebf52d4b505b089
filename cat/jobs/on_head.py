"""What a job runs on the cluster's head node: `python -m cat.jobs.on_head run|send JOB [OPTION]...`."""

import base64
import os
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

PACKED = "run.tar.gz"
LINE_START, END = "cateam-data ", "cateam-end"
LINE_BYTES = 57_000


def run_folder(job: str) -> Path:
    """It outlasts the job, whose own folder Ray removes."""
    return Path(os.environ.get("CAT_RUNS", Path.home() / "cateam-runs")) / job


def run(job: str, options: list[str]) -> None:
    """The client has packed a run folder, so the job only has to resume it."""
    with tarfile.open(PACKED) as archive:
        archive.extractall(run_folder(job), filter="data")
    command = [sys.executable, "-m", "cat", "resume", str(run_folder(job)), "--address", "auto", *options]
    os.execv(sys.executable, command)


def send(job: str) -> None:
    """A job can return nothing but its log, so the folder goes there."""
    with tempfile.TemporaryDirectory() as folder:
        packed = Path(shutil.make_archive(f"{folder}/run", "gztar", run_folder(job)))
        with packed.open("rb") as file:
            while piece := file.read(LINE_BYTES):
                print(LINE_START + base64.b64encode(piece).decode())
        print(END, packed.stat().st_size, flush=True)


if __name__ == "__main__":
    run(sys.argv[2], sys.argv[3:]) if sys.argv[1] == "run" else send(sys.argv[2])
