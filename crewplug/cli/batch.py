"""`crewplug batch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Exit, Option

from crewplug.cli import flags


def batch(
    manifest: Annotated[Path, Argument(metavar="MANIFEST", help="A TOML file that lists the jobs.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Gets a folder for each job. Default: batch, beside the manifest."),
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    rerun: Annotated[bool, Option("--rerun", help="Solve finished jobs again too.")] = False,
    store: flags.Store = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """Run many days, depots or scenarios, and compare them in one table."""
    if workers and scheduler:
        raise BadParameter("--workers counts local processes, so it does not go with --scheduler")
    from crewplug.cli.printing.batch_report import describe_batch
    from crewplug.cli.session import FAULT, FINDINGS, session
    from crewplug.pipeline.batch.comparison import write_comparison
    from crewplug.pipeline.batch.coordinator import Batch
    from crewplug.pipeline.batch.manifest import read_manifest
    from crewplug.pipeline.batch.pools import open_pool

    with session(verbose, store=store, log_format=log_format) as loaded:
        folder, jobs = out or manifest.parent / "batch", read_manifest(manifest)
        work = Batch(jobs, folder, loaded.settings.store, rerun)
        try:
            with open_pool(workers, scheduler) as pool:
                work.run(pool)
        finally:  # a batch that is stopped still says how far it came
            if work.has_begun:
                write_comparison(work.outcomes, folder)
                print(*describe_batch(work.outcomes, folder), sep="\n")
        if any(outcome.error for outcome in work.outcomes):
            raise Exit(FAULT)
        if any(outcome.is_finding for outcome in work.outcomes):
            raise Exit(FINDINGS)
