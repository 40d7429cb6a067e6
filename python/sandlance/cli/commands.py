"""The commands, and the options that they share. Each calls the function of the same name."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import sandlance
from sandlance.startup import without_dask

FAILED, BAD_INPUT, NOT_CONVERGED = 1, 2, 3

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML config file.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")]
Engine = Annotated[str, typer.Option(help="auto, cmdstan or embedded.", metavar="NAME")]
Seed = Annotated[int | None, typer.Option(help="Replaces sampler.seed.", metavar="N")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a config key. May be repeated."),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors and warnings.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A saved run.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Fits to run at once. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the fits on this Dask cluster.")
]
Catches = Annotated[
    list[float] | None, typer.Option(metavar="C", help="A fixed catch. May be repeated.")
]
Rates = Annotated[
    list[float] | None, typer.Option(metavar="F", help="A fixed fishing rate. May be repeated.")
]
Peels = Annotated[int | None, typer.Option(metavar="N", help="Last years to peel off. Default: 5.")]
Format = Annotated[str, typer.Option(metavar="FORMAT", help="html, or docx for Word.")]
Renderer = Annotated[str, typer.Option(metavar="NAME", help="auto, quarto or embedded.")]
_ONE_CHECK = (
    "Make just this check: retrospective, hindcast, runs, bias, autocorrelation, coverage, "
    "prior_sensitivity or self_test. May be repeated."
)


def init(
    example: Annotated[str, typer.Argument(help="Such as sanriku.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    quiet: Quiet = False,
) -> None:
    """Copy a working example to start from."""
    config = sandlance.init(example, folder)
    if not quiet:
        typer.echo(f"Copied {example}. Its config is {config}, and README.md there describes it.")


def inspect(
    config: Config,
    output: Output = Path("inspection"),
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Read and draw the data, and fit nothing."""
    _finish(sandlance.inspect(config, output, overrides=_overrides(settings), quiet=quiet), quiet)


def assess(
    config: Config,
    output: Output,
    peels: Peels = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    to: Format = "html",
    renderer: Renderer = "auto",
    engine: Engine = "auto",
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Fit, check, run the trials, advise and report. Only what is out of date is done."""
    if scheduler is None:
        without_dask()
    run = sandlance.assess(
        config,
        output,
        overrides=_overrides(settings),
        peels=peels,
        jobs=jobs,
        scheduler=scheduler,
        to=to,
        renderer=renderer,
        engine=engine,
        seed=seed,
        quiet=quiet,
    )
    if not quiet:
        typer.echo(f"The report is {run.path / f'report.{to}'}")
    _finish(run, quiet, "assessment")


def fit(
    config: Config,
    output: Output,
    prior_only: Annotated[
        bool, typer.Option("--prior-only", help="Fit nothing: show what the priors alone imply.")
    ] = False,
    figures: Annotated[bool, typer.Option(help="Draw the figures. If not, report does.")] = True,
    engine: Engine = "auto",
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Fit a statistical model."""
    from sandlance.workflow.batch.spare import spare_worker

    without_dask()
    with spare_worker() if figures else nullcontext():
        run = sandlance.fit(
            config,
            output,
            overrides=_overrides(settings),
            prior_only=prior_only,
            figures=figures,
            engine=engine,
            seed=seed,
            quiet=quiet,
        )
    _finish(run, quiet)


def simulate(
    config: Config,
    output: Output,
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Run a model forward from given parameters."""
    _finish(sandlance.simulate(config, output, overrides=_overrides(settings), seed=seed), quiet)


def msy(
    draws: Annotated[Path, typer.Argument(metavar="DRAWS.csv", help="A row for each draw.")],
    output: Output,
    quiet: Quiet = False,
) -> None:
    """Work out the MSY scenarios over draws from any source."""
    _finish(sandlance.msy(draws, output), quiet)


def trials(
    config: Config,
    output: Output,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run just this trial and the base. May be repeated."),
    ] = None,
    standard: Annotated[
        bool, typer.Option("--standard", help="Run the model's own trials, and not the config's.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    engine: Engine = "auto",
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Fit the base case and each trial, and compare them."""
    run = sandlance.trials(
        config,
        output,
        overrides=_overrides(settings),
        only=only or None,
        standard=standard,
        jobs=jobs,
        scheduler=scheduler,
        engine=engine,
        seed=seed,
        quiet=quiet,
    )
    _finish(run, quiet)


def project(
    run: RunFolder,
    years: Annotated[
        int | None, typer.Option(metavar="N", help="Years to project. Default: 20.")
    ] = None,
    limit: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The limit, over the unfished stock. Default: 0.2."),
    ] = None,
    catch: Catches = None,
    rate: Rates = None,
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Project a fit under catch policies, and write a decision table."""
    projected = sandlance.project(
        run,
        years=years,
        limit=limit,
        catches=catch or None,
        rates=rate or None,
        overrides=_overrides(settings),
        seed=seed,
        quiet=quiet,
    )
    _finish(projected, quiet, "projection")


def advise(
    run: RunFolder,
    year: Annotated[
        int | None, typer.Option(metavar="Y", help="The year of the catch. Default: the next.")
    ] = None,
    rule: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as escapement. Default: the model's.")
    ] = None,
    risk: Annotated[
        float | None, typer.Option(metavar="P", help="The highest risk accepted. Default: 0.05.")
    ] = None,
    catch: Catches = None,
    rate: Rates = None,
    sheet: Annotated[bool, typer.Option(help="Write advice.html and advice.docx.")] = True,
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Advise next year's catch, with its options, from a fit or a folder of trials."""
    without_dask()
    from sandlance.cli.printing import show_advice

    advised = sandlance.advise(
        run,
        year=year,
        rule=rule,
        risk=risk,
        catches=catch or None,
        rates=rate or None,
        overrides=_overrides(settings),
        sheet=sheet,
        seed=seed,
        quiet=quiet,
    )
    show_advice(advised, quiet=quiet)
    if not advised.info["advice"]["converged"]:
        raise typer.Exit(NOT_CONVERGED)


def evaluate(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A fit, a folder of trials, or a config.")
    ],
    output: Output,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take [evaluation] from this TOML file.")
    ] = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FILE.py:FUNCTION", help="Run your own rule. May be repeated."),
    ] = None,
    years: Annotated[
        int | None, typer.Option(metavar="N", help="Years to manage. Default: 30.")
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Histories in each world. Default: 1,000.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    engine: Engine = "auto",
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Test harvest rules in closed loop."""
    functions = dict(each.partition("=")[::2] for each in rule or [])
    if len(functions) < len(rule or []):
        raise sandlance.InputError("--rule: two rules have the same name. Rename one.")
    evaluated = sandlance.evaluate(
        source,
        output,
        config=config,
        rules=functions,
        years=years,
        replicates=replicates,
        overrides=_overrides(settings),
        jobs=jobs,
        scheduler=scheduler,
        engine=engine,
        seed=seed,
        quiet=quiet,
    )
    _finish(evaluated, quiet)


def check(
    run: RunFolder,
    only: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_ONE_CHECK)] = None,
    peels: Peels = None,
    lifespan: Annotated[
        str | None, typer.Option(metavar="short|long", help="Sets the band for Mohn's rho.")
    ] = None,
    self_test: Annotated[
        int | None, typer.Option(metavar="N", help="Also refit N data sets simulated from the fit.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    engine: Engine = "auto",
    seed: Seed = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Check a fit: retrospective, hindcast, residuals and prior sensitivity."""
    checked = sandlance.check(
        run,
        only=only or None,
        peels=peels,
        lifespan=lifespan,
        self_test=self_test,
        overrides=_overrides(settings),
        jobs=jobs,
        scheduler=scheduler,
        engine=engine,
        seed=seed,
        quiet=quiet,
    )
    _finish(checked, quiet, "checks")


def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier fit.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The later fit.")],
    output: Output,
    bridge: Annotated[
        bool, typer.Option("--bridge", help="Also refit with one change at a time.")
    ] = False,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    engine: Engine = "auto",
    seed: Seed = None,
    quiet: Quiet = False,
) -> None:
    """Show what changed between two assessments, and what it did to status and advice."""
    run = sandlance.compare(
        old,
        new,
        output,
        bridge=bridge,
        report=report,
        jobs=jobs,
        scheduler=scheduler,
        engine=engine,
        seed=seed,
        quiet=quiet,
    )
    _finish(run, quiet)


def report(
    run: RunFolder,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE.qmd", help="A source of your own.")
    ] = None,
    to: Format = "html",
    renderer: Renderer = "auto",
    quiet: Quiet = False,
) -> None:
    """Render the report of a run, or of a folder of trials."""
    written = sandlance.report(run, template=template, to=to, renderer=renderer, quiet=quiet)
    if not quiet:
        typer.echo(f"Saved {written}")
    if sandlance.load(run).converged is False:
        typer.echo("Warning: this run has NOT CONVERGED, and its report says so.", err=True)


def doctor() -> None:
    """Say which engine and renderer would run, and how to mend what is broken."""
    typer.echo(sandlance.doctor())


#: In the order that --help lists them.
COMMANDS = (
    init,
    inspect,
    assess,
    fit,
    simulate,
    trials,
    msy,
    project,
    advise,
    evaluate,
    check,
    compare,
    report,
    doctor,
)


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    from sandlance.config.files import parse_setting  # too slow to import for --help

    return dict(map(parse_setting, settings or []))


def _finish(run: "sandlance.Run", quiet: bool, part: str | None = None) -> None:
    """Print a run, or one part of its record, and exit with the code that it has earned."""
    from sandlance.cli.printing import show

    show(run, quiet=quiet, part=part)
    if run.info.get("failed"):
        raise typer.Exit(FAILED)
    if run.converged is False:
        raise typer.Exit(NOT_CONVERGED)
