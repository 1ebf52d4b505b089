"""Prints each table as Markdown, a row at a time. Run nothing else on the machine meanwhile."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import (
    contributions,
    networks,
    proving,
    races,
    reading,
    resilience,
    scenarios,
    spare_parts,
    teamwork,
    two_stage,
    waste,
)
from benchmarks.first_run import first_run
from benchmarks.load import throughput
from benchmarks.questions import greenfield, sweep
from benchmarks.rules import rules
from benchmarks.runners import KEPT, output, two_cores
from benchmarks.starting import no_slower, start_up

SUITES = {
    suite.__name__.replace("_", "-"): suite
    for suite in (
        two_cores,
        *(start_up, no_slower),
        *(proving.footprint_proof, proving.location_proofs, proving.studies, proving.more_customers),
        *(proving.paper_gaps, proving.paper_proofs, proving.tree_workers),
        first_run,
        rules,
        *(networks.proofs, networks.miplib, networks.generated),
        *(races.quick, races.sooner, races.single_sourcing, races.paper_scale),
        *(contributions.contributions, teamwork.teamwork, teamwork.second_worker, waste.waste, teamwork.lane_scaling),
        *(reading.order_lines, reading.recognition),
        *(sweep, greenfield),
        *(two_stage.smps, two_stage.sampled, two_stage.loops, two_stage.fix_and_relax),
        *(two_stage.sslp, two_stage.sppy, two_stage.scenario_scaling),
        *(spare_parts.parts_proved, spare_parts.parts_scaling, spare_parts.parts_workers),
        *(resilience.kills, resilience.stops, resilience.soak, throughput),
        *(scenarios.robust_footprint, scenarios.pricing, scenarios.many_servers, scenarios.dcap),
    )
}
"""Each yields the rows of one table, which docs/performance.md shows or sums up."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}; by default all")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep figures here, and go on from those it has")
    arguments = parser.parse_args()
    names = arguments.suites or list(SUITES)
    if unknown := set(names) - SUITES.keys():
        parser.error(f"there is no suite {', '.join(sorted(unknown))}")
    output(sys.executable, "-m", "cat.team.precompile")
    for name in names:
        print(f"\n{name}: {SUITES[name].__doc__}\n", flush=True)
        with TemporaryDirectory() as work:
            if arguments.keep:
                (Path(work) / KEPT).symlink_to(arguments.keep.resolve() / name)
            (Path(work) / KEPT).resolve().mkdir(parents=True, exist_ok=True)
            for number, row in enumerate(SUITES[name](Path(work))):
                if not number:
                    print(f"| {' | '.join(row)} |\n|{'---|' * len(row)}")
                print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main()
