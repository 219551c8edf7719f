"""Reruns the papers' experiments. Published figures stand in square brackets."""

from __future__ import annotations

import argparse

from ..markdown import print_table
from . import dme, dpalm, sdcam, sesqm
from .runs import Experiment, Scale

EXPERIMENTS: dict[str, Experiment] = {
    "dme-6.1": dme.unconstrained,
    "dme-6.2": dme.constrained,
    "dme-6.3": dme.quadratic,
    "dpalm-4.1": dpalm.lcqp,
    "dpalm-4.2": dpalm.qcqp,
    "dpalm-4.3": dpalm.robust,
    "sdcam-5.1": sdcam.fused,
    "sdcam-5.2": sdcam.matrix,
    "sesqm-convex": sesqm.convex,
    "sesqm-cubic": sesqm.cubic,
}


def main() -> None:
    known = ", ".join(EXPERIMENTS)
    parser = argparse.ArgumentParser("python -m benchmarks.papers", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"{known}; or a prefix"
    )
    parser.add_argument(
        "--full",
        action="store_true",
        help="the papers' sizes and numbers of instances; takes many hours",
    )
    parser.add_argument(
        "--instances", type=int, default=10, metavar="N", help="average over at most N"
    )
    arguments = parser.parse_args()
    if arguments.instances < 1:
        parser.error("--instances must be at least 1")
    scale = Scale(arguments.full, arguments.instances)
    for prefix in arguments.names:
        if not any(name.startswith(prefix) for name in EXPERIMENTS):
            parser.error(f"unknown: {prefix}; choose from {known}")
    for name, experiment in EXPERIMENTS.items():
        if name.startswith(tuple(arguments.names or [""])):
            print_table(f"{name}: {experiment.__doc__}", experiment(scale))


if __name__ == "__main__":
    main()
