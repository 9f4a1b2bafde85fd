"""`crewplug convert`."""

from crewplug.cli import flags


def convert(
    input: flags.Input = None,
    adapter: flags.AdapterName = None,
    date: flags.Date = None,
    export: flags.Exports = None,
    out: flags.Out = None,
    config: flags.ConfigFile = None,
    changes: flags.Changes = None,
    absent: flags.Absent = None,
    timetable: flags.Timetable = None,
    realtime: flags.Realtime = None,
    closure: flags.Closure = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """Write a schedule in another format, with no changes applied and nothing solved."""
    given = dict(locals())
    from crewplug.cli.printing.report import describe_size
    from crewplug.cli.session import session
    from crewplug.pipeline.as_it_stands import convert_schedule

    with session(**given) as loaded:
        print(f"Wrote {describe_size(convert_schedule(loaded))} to {loaded.settings.out}.")
