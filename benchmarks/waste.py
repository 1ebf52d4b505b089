"""Where the cores' time goes, by the samples of Linux's `perf`."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.instances import published
from benchmarks.runners import CATEAM, CORES, Row, cateam, output

START_SECONDS, WATCHED_SECONDS, SAMPLES_A_SECOND = 40, 40, 100
LIBRARIES = {
    "HiGHS": r"highspy|libhighs",
    "our kernels": r"perf-\d+\.map",
    "NumPy and SciPy": r"numpy|scipy",
    "Python": r"python[\d.]*(\.so[\d.]*)?\)",
    "system and Ray": r"",
}
"""The first pattern that is in a library's path names its column. numba's code has no file, which perf calls a map."""
COMPILED = list(LIBRARIES)[:3]


def waste(work: Path) -> Iterator[Row]:
    """The shares of both cores' time from second 40 to second 80, over all processes of a run."""
    for name in ("i500_1", "PSC1-C3-50-5", "i300_1 single_sourcing=true", "medium", "paper"):
        if name in published():
            arguments = published()[name].arguments
        else:
            cateam("generate", "network-design", "--size", name, "--out", work / name)
            arguments = [str(work / name)]
        shares = _shares(arguments, work / f"{name} run", work / f"{name}.perf")
        cells = {title: f"{share:.0%}" for title, share in shares.items()}
        yield {"file": name, "first three": f"{sum(shares[title] for title in COMPILED):.0%}", **cells}


def _shares(arguments: list[str], out: Path, samples: Path) -> dict[str, float]:
    record = ["perf", "record", "-e", "cpu-clock", "-F", SAMPLES_A_SECOND, "-D", 1000 * START_SECONDS, "-o", samples]
    limits = ["--time-limit", START_SECONDS + WATCHED_SECONDS + 2, "--gap", 0, "--workers", CORES, "--out", out]
    output(*record, *CATEAM, "solve", *arguments, *limits)
    lines = [line.split(":", 1) for line in output("perf", "script", "-i", samples, "-F", "time,ip,dso").splitlines()]
    places = [place for when, place in lines if float(when) < float(lines[0][0]) + WATCHED_SECONDS]
    counts = Counter(next(title for title, path in LIBRARIES.items() if re.search(path, place)) for place in places)
    most = max(len(places), CORES * WATCHED_SECONDS * SAMPLES_A_SECOND)
    return {title: counts[title] / most for title in LIBRARIES} | {"idle": 1 - len(places) / most}
