"""`crewplug prune`."""

from datetime import timedelta
from typing import Annotated

from typer import BadParameter, Option

from crewplug.cli import flags


def prune(
    keep: Annotated[int | None, Option(metavar="N", min=1, max=2**62, help="Keep the newest N runs.")] = None,
    keep_days: Annotated[
        int | None, Option(metavar="DAYS", min=0, max=36_500, help="Keep the runs of the last DAYS.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would go.")] = False,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
    log_format: flags.LogFormat = None,
) -> None:
    """Delete old runs from the store. A run stays if either limit keeps it."""
    if keep is None and keep_days is None:
        raise BadParameter("say what to keep, with --keep or --keep-days")
    from crewplug.cli.printing.words import count
    from crewplug.cli.session import session
    from crewplug.store.runs import Store

    with session(store=store, config=config, log_format=log_format) as loaded:
        gone = Store(loaded.settings.store).prune(keep or 0, timedelta(days=keep_days or 0), dry_run)
        span = (
            f", from run {gone[0]} to run {gone[-1]}" if len(gone) > 1 else f": run {gone[0]}" if gone else ""
        )
        print(f"{'Would delete' if dry_run else 'Deleted'} {count(len(gone), 'run')}{span}.")
