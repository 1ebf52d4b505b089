"""The public benchmark files and their published values."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Instance:
    path: Path
    format: str
    setting: str
    value: float

    @property
    def name(self) -> str:
        return " ".join([self.path.name.split(".")[0], *self.setting.split()])

    @property
    def arguments(self) -> list[str]:
        return [str(self.path), "--format", self.format, *(["--set", self.setting] if self.setting else [])]

    def distance(self, objective: float | None) -> float:
        return float("inf") if objective is None else (objective - self.value) / abs(self.value)


def data_folder() -> Path:
    if "CAT_BENCHMARK_DATA" not in os.environ:
        raise SystemExit("Set CAT_BENCHMARK_DATA to the folder with the benchmark files and their values.tsv.")
    return Path(os.environ["CAT_BENCHMARK_DATA"])


def published() -> dict[str, Instance]:
    """By name, such as "capa capacity=8000"."""
    folder = data_folder()
    with (folder / "values.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    instances = (Instance(folder / row["file"], row["format"], row["set"], float(row["value"])) for row in rows)
    return {instance.name: instance for instance in instances}
