"""`crewplug warmup`."""

from crewplug.cli import flags


def warmup(
    config: flags.ConfigFile = None, log_format: flags.LogFormat = None, verbose: flags.Verbose = False
) -> None:
    """Compile the solvers' kernels now, so that no run has to."""
    from crewplug.cli.session import session
    from crewplug.cli.warming import warm_up

    with session(verbose, config=config, log_format=log_format) as loaded:
        print(f"The kernels are compiled, in {' and '.join(map(str, warm_up(loaded)))}.")
