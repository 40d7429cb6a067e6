"""Run a study of sandlance's results or speed. `STUDY --help` gives its options."""

import argparse
import inspect
import sys
from importlib import import_module
from typing import get_args, get_origin

#: The studies of each module. Each is a function, whose parameters are its options.
MODULES = {
    "fish": "delay-difference-coverage delay-difference-stocks predation-curves "
    "catch-at-age-coverage catch-at-age-stocks",
    "whales": "age-length-coverage age-length-reweighting age-length-growth multispecies-coverage",
    "production": "production-timing production-convergence",
    "advice": "advice-risk advice-ices iwc-trials dask-refits",
    "options": "production-options",
    "efficiency": "against-jags",
    "peers": "against-peers",
    "speed": "commands after-fit",
    "growth": "growth",
    "fuzz": "fuzz",
}
HELP = {
    "output": "keep the results in this folder",
    "stocks": "how many to simulate",
    "seconds": "start no more work after this long",
    "data": "the folder of the real stocks",
}


def add_option(parser: argparse.ArgumentParser, parameter: inspect.Parameter) -> None:
    """A keyword-only parameter is a flag. A list takes several values, a Literal its choices."""
    kind, settings = parameter.annotation, {"help": HELP.get(parameter.name)}
    is_flag, optional = parameter.kind is parameter.KEYWORD_ONLY, parameter.default is None
    if optional:
        kind = get_args(kind)[0]
    if get_origin(kind) is list:
        kind, settings["nargs"] = get_args(kind)[0], "*" if optional and not is_flag else "+"
    if choices := get_args(kind):

        def kind(text: str) -> str:
            if text not in choices:
                raise argparse.ArgumentTypeError(f"choose from: {'; '.join(choices)}")
            return text

        settings["help"] = "; ".join(choices)
    if parameter.default not in (None, parameter.empty):
        settings["default"] = parameter.default
        settings["help"] = f"{settings['help'] or ''} (default: %(default)s)"
    names = ["-o"] * (parameter.name == "output") + ["--" * is_flag + parameter.name]
    parser.add_argument(*names, type=kind, **settings)


def main(arguments: list[str]) -> int:
    """A study may return 1, if what it tests does not hold."""
    homes = {name: module for module, names in MODULES.items() for name in names.split()}
    layout = {"formatter_class": argparse.RawDescriptionHelpFormatter}
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__, **layout)
    parser.epilog = "studies:"
    studies = parser.add_subparsers(metavar="STUDY", required=True)
    for name in [name for name in arguments[:1] if name in homes] or homes:
        study = getattr(import_module(f"benchmarks.{homes[name]}"), name.replace("-", "_"))
        parser.epilog += f"\n  {name:27}{study.__doc__.splitlines()[0]}"
        options = studies.add_parser(name, description=inspect.getdoc(study), **layout)
        options.set_defaults(study=study)
        for parameter in inspect.signature(study).parameters.values():
            add_option(options, parameter)
    given = vars(parser.parse_args(arguments))
    return int(given.pop("study")(**given) or 0)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    sys.exit(main(sys.argv[1:]))
