"""`crewplug check`."""

from typer import Exit

from crewplug.cli import flags


def check(
    input: flags.Input = None,
    adapter: flags.AdapterName = None,
    date: flags.Date = None,
    cost: flags.Costs = None,
    preset: flags.PresetName = None,
    config: flags.ConfigFile = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """List the rules that a schedule breaks as it stands. Its changes are validated but not applied."""
    given = dict(locals())
    from crewplug import pipeline
    from crewplug.cli.report import describe_breach, describe_size
    from crewplug.cli.session import FINDINGS, session
    from crewplug.cli.words import count

    with session(**given) as loaded:
        result = pipeline.check(loaded)
        breaches = result.breaches.to_pylist()
        for breach in breaches:
            print(describe_breach(breach))
        duties = count(len({breach["duty_id"] for breach in breaches}), "duty", "duties")
        found = f"{count(len(breaches), 'violation')} in {duties}" if breaches else "no violations"
        uncovered = count(len(result.uncovered), "task")
        print(f"Checked {describe_size(result)}: {found}, {uncovered} with no driver.")
        if breaches:
            raise Exit(FINDINGS)
