"""Simulate futures prices, and write prices.csv, maturities.csv and states.csv."""

import argparse
from pathlib import Path

import numpy as np

from pdsim.cli import console
from pdsim.errors import InputError
from pdsim.estimation.specs import assignments, number_list
from pdsim.io.export import panel_files, to_csv
from pdsim.models.curves import MODEL_NAMES, build_model, cautions
from pdsim.models.factors import Factors
from pdsim.models.simulation import simulate
from pdsim.saving import save


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `pdsim simulate`."""
    add = parser.add_argument
    add("--model", choices=MODEL_NAMES, default=MODEL_NAMES[0], help="default: %(default)s")
    add("--days", type=int, default=100, metavar="N", help="default: %(default)s")
    add("--contracts", type=int, default=10, metavar="N", help="default: %(default)s")
    add("--seed", type=int, default=1234, metavar="N", help="default: %(default)s")
    add("--set", action="append", metavar="NAME=VALUE", help="change a parameter, like kappa=1.5")
    add("--alpha", default="1,1,1,1,1,1", metavar="LIST", help="default: %(default)s")
    add("--noise", default="0.1,0.01", metavar="FIRST,LAST", help="default: %(default)s")
    add("--noise-half-life", type=float, default=0.0, metavar="YEARS", help="default: 0")
    add("--out", metavar="DIR", required=True, help="the folder to write to")


def run(args: argparse.Namespace) -> None:
    """Simulate."""
    changes, known = assignments("--set", args.set), Factors.two_factor().parameters
    if unknown := changes.keys() - known.keys():
        raise InputError(
            f"--set names {unknown.pop()!r}. Choose from {', '.join(known)}.",
            kind="not-found",
            place="--set",
        )
    model = build_model(
        args.model, Factors.two_factor(**changes), number_list("--alpha", args.alpha)
    )
    ends = number_list("--noise", args.noise)
    if len(ends) > 2:
        raise InputError(
            "--noise takes the first and the last contract's level, like 0.1,0.01.",
            kind="argument",
            place="--noise",
        )
    noise = np.linspace(ends[0], ends[-1], min(max(args.contracts, 0), 10_000))
    result = simulate(
        model,
        args.days,
        args.contracts,
        args.seed,
        noise=noise,
        noise_half_life=args.noise_half_life,
    )
    states = {Path(args.out, "states.csv"): to_csv(result.states)}
    with console.saving_to(args.out):
        save(panel_files(result.panel, args.out) | states)
    console.say(result.panel.describe(), *cautions(model))
    console.say(f"Wrote prices.csv, maturities.csv and states.csv to {args.out}")
