"""`crewplug check`."""

from typing import Annotated

from typer import Exit, Option

from crewplug.cli import flags


def check(
    input: flags.Input = None,
    adapter: flags.AdapterName = None,
    date: flags.Date = None,
    cost: flags.Costs = None,
    preset: flags.PresetName = None,
    run: Annotated[
        int | None, Option(metavar="N", min=1, max=2**62, help="INPUT is that run's output, edited.")
    ] = None,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """List the rules that a schedule breaks as it stands. Its changes are validated but not applied."""
    given = {name: value for name, value in locals().items() if name != "run"}
    from crewplug.cli.printing.report import describe_breach, describe_size
    from crewplug.cli.printing.words import count
    from crewplug.cli.session import FINDINGS, session
    from crewplug.pipeline.as_it_stands import check_schedule

    with session(**given) as loaded:
        if run:
            from crewplug.cli.printing.answers import describe_edit
            from crewplug.pipeline.past import RestoredRun
            from crewplug.pipeline.questions import judge_edit

            edit = judge_edit(RestoredRun.load(loaded, run, {}), loaded)
            print(
                *(describe_breach(vars(breach)) for breach in edit.edited.violations),
                *describe_edit(edit, run),
                sep="\n",
            )
            raise Exit(FINDINGS if edit.edited.violations else 0)
        result = check_schedule(loaded)
        breaches = result.breaches.to_pylist()
        for breach in breaches:
            print(describe_breach(breach))
        duties = count(len({breach["duty_id"] for breach in breaches}), "duty", "duties")
        found = f"{count(len(breaches), 'violation')} in {duties}" if breaches else "no violations"
        uncovered = count(len(result.uncovered), "task")
        print(f"Checked {describe_size(result)}: {found}, {uncovered} with no driver.")
        if breaches:
            raise Exit(FINDINGS)
