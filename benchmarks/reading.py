"""How long it takes to read tables. Each figure is from a fresh process, and the rivals take turns."""

import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import median

import numpy as np

import cat
from benchmarks.runners import Row, cateam, output
from benchmarks.teamwork import write_lanes
from cat.inputs.kinds import KINDS, vocabulary_of
from cat.problems.tables.account import Account
from cat.problems.tables.mapping.apply import applied
from cat.problems.tables.recognition.guess import guessed
from cat.problems.tables.sources.inputs import Folder

ORDER_LINES, REPEATS = 1_000_000, 7
_TIMED = """
import json, pathlib, time, warnings
warnings.simplefilter("ignore")
started = time.perf_counter()
{imports}
imported = time.perf_counter()
found = {work}
ended = time.perf_counter()
peak = 1024 * int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
print(json.dumps([ended - imported, ended - started, peak, found]))
"""
_CAT = "import cat.inputs.reading, cat.inputs.kinds; cat.inputs.kinds.network_design()"
_READER = "import pyarrow.compute, pyarrow.csv; from benchmarks.reading import VOCABULARIES, summed_demand"
VOCABULARIES = [vocabulary_of(name) for name in KINDS]


def summed_demand(folder: str) -> float:
    """Recognises, reads, sums and validates the tables, as `cat.read` does before it builds the model."""
    source, account = Folder(Path(folder)), Account()
    guess = guessed(source, VOCABULARIES, (), account)
    return float(applied(guess.mapping, source, guess.vocabulary.schemas, account)["demand"]["demand"].sum())


def order_lines(work: Path) -> Iterator[Row]:
    """A million order lines, read and summed by pandas and by CAT."""
    for customers, products, quoted in [(2000, 1, False), (2000, 20, False), (2000, 20, True)]:
        _write_orders(folder := work / f"{products} {quoted}", customers, products, quoted)
        summed = f"pandas.read_csv({str(folder / 'orders.csv')!r}).groupby(['Ship-to', 'SKU'])['Qty'].sum()"
        figures = _in_turns(
            {
                "pandas": ("import pandas", f"float({summed}.sum())"),
                "tables": (_READER, f"summed_demand({str(folder)!r})"),
                "cat": (_CAT, f"float(cat.read({str(folder)!r}).input_tables['demand']['demand'].sum())"),
            }
        )
        theirs, tables, whole = figures.values()
        if not theirs[3] == tables[3] == whole[3]:
            raise ValueError(f"pandas sums to {theirs[3]}, and CAT to {tables[3]} and {whole[3]}")
        yield {
            "lines": f"{customers:,} customers x {products}" + ", names in quotes" * quoted,
            "pandas, s": f"{theirs[0]:.2f}",
            "read and summed, s": f"{tables[0]:.2f}",
            "ratio": f"{tables[0] / theirs[0]:.1f}",
            "ratio with imports and the model": f"{whole[1] / theirs[1]:.1f}",
            "peak memory, MB": f"{whole[2] / 1e6:.0f}",
        }


def recognition(work: Path) -> Iterator[Row]:
    """`cat.read` on large inputs in our own shape, against a literal mapping, which recognises and tidies nothing."""
    for name, path in large_inputs(work).items():
        tables = cat.read(path).input_tables
        sources = {table: table if path.is_file() else f"{table}.csv" for table in tables if len(tables[table])}
        feeds = [
            {"from": source, "to": table, "columns": {column: column for column in tables[table].columns}}
            for table, source in sources.items()
        ]
        literal = f"cat.read({str(path)!r}, mapping={ ({'literal': True, 'table': feeds})!r})"
        figures = _in_turns({"literal": (_CAT, f"not {literal}"), "recognised": (_CAT, f"not cat.read({str(path)!r})")})
        without, ours = figures["literal"][0], figures["recognised"][0]
        yield {
            "input": name,
            "literal, s": f"{without:.2f}",
            "recognised, s": f"{ours:.2f}",
            "ratio": f"{ours / without:.2f}",
        }


def large_inputs(work: Path) -> dict[str, Path]:
    write_lanes(work / "lanes", 320, 3125)
    write_lanes(work / "fewer", 100, 1000)
    cateam("convert", work / "fewer", work / "lanes.xlsx")
    cateam("generate", "network-design", "--size", "paper", "--out", work / "network")
    cateam("generate", "closed-loop", "--size", "paper", "--out", work / "loop")
    cateam("generate", "spare-parts", "--size", "25", "--set", "parts=1000", "--out", work / "parts")
    return {
        "1,000,000 lanes": work / "lanes",
        "100,000 lanes in a workbook": work / "lanes.xlsx",
        "`paper` network": work / "network",
        "`paper` closed loop": work / "loop",
        "1,000 spare parts": work / "parts",
    }


def _in_turns(rivals: Mapping[str, tuple[str, str]]) -> dict[str, list[float]]:
    """The medians of the seconds without and with the imports, the peak bytes, and what the work gave."""
    scripts = {name: _TIMED.format(imports=imports, work=code) for name, (imports, code) in rivals.items()}
    rounds = [
        {name: json.loads(output(sys.executable, "-c", one)) for name, one in scripts.items()} for _ in range(REPEATS)
    ]
    return {name: [median(values) for values in zip(*(one[name] for one in rounds), strict=True)] for name in rivals}


def _write_orders(folder: Path, customers: int, products: int, quoted: bool) -> None:
    rng = np.random.default_rng(0)
    names = [f'"Store {number}, Inc."' if quoted else f"Store {number}" for number in range(customers)]
    days = np.datetime64("2027-01-01") + rng.integers(0, 365, ORDER_LINES)
    draws = (rng.integers(0, high, ORDER_LINES).tolist() for high in (customers, products, 500))
    lines = (
        f"SO{number // 3:07d},{day},{names[customer]},SKU-{product},{quantity + 1}"
        for number, (day, customer, product, quantity) in enumerate(zip(days.astype(str), *draws, strict=True))
    )
    tables = {
        "orders": ["Order no,Date,Ship-to,SKU,Qty", *lines],
        "sites": ["site,fixed_cost", "North,100", "South,80"],
        "lanes": [
            "origin,destination,unit_cost",
            *(f"{site},{name},1" for site in ("North", "South") for name in names),
        ],
    }
    folder.mkdir()
    for table, rows in tables.items():
        (folder / f"{table}.csv").write_text("\n".join(rows), encoding="utf-8")
