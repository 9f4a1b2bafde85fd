"""`crewplug show`."""

import json

from crewplug.cli import flags


def show(
    run: flags.RunNumber = None,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
    as_json: flags.Json = False,
) -> None:
    """Show a past run: its result, input files, plugins and settings."""
    from crewplug.cli.printing.past import describe_past_run, past_run_as_json
    from crewplug.cli.session import session
    from crewplug.pipeline.past import RestoredRun

    with session(store=store, config=config) as loaded:
        restored = RestoredRun.load(loaded, run, {}, needs_plan=False)
        if as_json:
            print(json.dumps(past_run_as_json(restored.stored), indent=2))
        else:
            print(*describe_past_run(restored), sep="\n")
