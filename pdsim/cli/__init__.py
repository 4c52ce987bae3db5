"""The `pdsim` command."""

import argparse
import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from pdsim.cli import console
from pdsim.errors import InputError
from pdsim.version import __version__

# Each is a module of this package, which is imported only if it is the one asked for.
COMMANDS = {
    "app": "start the dashboard",
    "simulate": "simulate futures prices, and write them as CSV",
    "convert": "write futures files as clean prices and maturities",
    "fit": "fit a model to futures files, and write a summary or a report",
    "value": "value, hedge and stress a book of trades on the last prices",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit code, which is 0 or one of those in `console`."""
    console.spell_out_symbols()
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="pdsim", description="Simulate, filter and fit commodity futures curves."
    )
    parser.add_argument("--version", action="version", version=f"pdsim {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, text in COMMANDS.items():
        command = commands.add_parser(name, help=text)
        if words[:1] == [name]:
            module = _imported(name, is_whole_process=argv is None)
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args, others = parser.parse_known_args(words)
    if others and words[0] != "app":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    args.others = others
    try:
        return args.run(args) or 0
    except InputError as error:
        console.complain(error)
        return console.BAD_INPUT
    except OSError as error:
        place = f"{error.filename}: " * bool(error.filename)
        console.complain(f"{place}{error.strerror or error}.{' Check the path.' * bool(place)}")
        return console.BAD_INPUT
    except KeyboardInterrupt:
        return console.INTERRUPTED
    except Exception as error:
        console.complain(f"internal error, please report it: {error!r}")
        return console.INTERNAL_ERROR


def _imported(command: str, is_whole_process: bool) -> ModuleType:
    """The libraries' objects last as long as the process. Looking for garbage among them, while
    they load and again at the exit, would take a tenth of a fit's command."""
    if not is_whole_process:
        return import_module(f"{__name__}.{command}")
    gc.disable()
    try:
        return import_module(f"{__name__}.{command}")
    finally:
        gc.freeze()
        gc.enable()
