"""Write futures prices as clean prices.csv and maturities.csv, and say how it was read."""

import argparse
from pathlib import Path

from pdsim.cli import console
from pdsim.cli.data import add_data_options, input_paths, load_panel
from pdsim.errors import InputError
from pdsim.io.export import write_panel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of `pdsim convert`."""
    add_data_options(parser)
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder to write to")


def run(args: argparse.Namespace) -> None:
    """Convert."""
    inputs = input_paths(args)
    targets = [Path(args.out, name) for name in ("prices.csv", "maturities.csv")]
    if clashes := [target for target in targets if target.resolve() in inputs]:
        raise InputError(
            f"That would overwrite the input {clashes[0]}. Choose another --out folder.",
            kind="argument",
            place="--out",
        )
    panel = load_panel(args)
    with console.saving_to(args.out):
        write_panel(panel, args.out)
    console.say(panel.describe(), f"Wrote {targets[0]} and {targets[1]}")
