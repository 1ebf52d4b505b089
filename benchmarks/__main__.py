"""Prints each table as Markdown, a row at a time. Run nothing else on the machine meanwhile."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.suites import SUITES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}; by default all")
    names = parser.parse_args().suites or list(SUITES)
    if unknown := set(names) - SUITES.keys():
        parser.error(f"there is no suite {', '.join(sorted(unknown))}")
    for name in names:
        print(f"\n{name}: {SUITES[name].__doc__}\n", flush=True)
        with TemporaryDirectory() as work:
            for number, row in enumerate(SUITES[name](Path(work))):
                if not number:
                    print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
                print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main()
