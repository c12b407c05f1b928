"""Times prepcirq beside its first release, Qiskit and BQSKit, and writes docs/benchmarks/speed.md.

The first release comes out of git into build/speed. Each target's rows are kept as they arrive, so
a run that is started again goes on where it stopped, unless prepcirq's source has changed.
"""

import argparse
import warnings

from experiments import speed_kernels, speed_peers, speed_releases
from experiments.peer_data import target_names
from experiments.publishing import publish

PAGE = "benchmarks/speed.md"


def main() -> None:
    parts = {
        "kernels": speed_kernels.shares_of_peak,
        "commands": speed_releases.commands,
        "default": lambda: speed_releases.default_effort(target_names(arguments.targets)),
        "high": speed_releases.high_effort,
        "bound": speed_kernels.generic_states,
        "qiskit": speed_peers.against_qiskit,
        "bqskit": speed_peers.against_bqskit,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help="for the default effort; all unless named")
    parser.add_argument("--only", nargs="+", choices=list(parts), help="the tables to measure")
    arguments = parser.parse_args()
    with warnings.catch_warnings(action="ignore"):
        for part in arguments.only or (["default"] if arguments.targets else parts):
            publish(PAGE, f"speed-{part}", parts[part]())


if __name__ == "__main__":
    main()
