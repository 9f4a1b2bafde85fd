"""`crewplug explain` and `crewplug suggest`."""

from typing import Annotated

from typer import Argument, Option

from crewplug.cli import flags

_SECONDS = 60


def explain(
    name: Annotated[str | None, Argument(metavar="[TASK|DUTY]", help="Default: all that need it.")] = None,
    run: flags.OfRun = None,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
    time_limit: flags.TimeLimit = None,
) -> None:
    """Say why a task has no driver and what would give it one, or why a duty was changed."""
    from crewplug.cli.printing.answers import describe_explanations
    from crewplug.cli.session import session
    from crewplug.model.clock import Clock
    from crewplug.pipeline import questions
    from crewplug.pipeline.past import RestoredRun

    with session(store=store, config=config) as loaded:
        result = questions.explain(RestoredRun.load(loaded, run, {}), name, Clock(time_limit or _SECONDS))
        print(*describe_explanations(result, name), sep="\n")


def suggest(
    task: Annotated[str, Argument(metavar="TASK", help="Uncovered, or to be given to another driver.")],
    count: Annotated[int, Option(min=1, metavar="N", help="How many ways to list.")] = 5,
    run: flags.OfRun = None,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
) -> None:
    """List the best legal ways for one duty to drive a task, with their cost."""
    from crewplug.cli.printing.answers import describe_ways
    from crewplug.cli.session import session
    from crewplug.model.clock import Clock
    from crewplug.pipeline import questions
    from crewplug.pipeline.past import RestoredRun

    with session(store=store, config=config) as loaded:
        print(
            describe_ways(
                task, questions.suggest(RestoredRun.load(loaded, run, {}), task, count, Clock(_SECONDS))
            )
        )
