"""crewplug as a real process. Run as a script, it forks one for each trial, which is quick."""

import json
import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

CREWPLUG = (sys.executable, "-m", "crewplug")
PATIENCE = 300  # seconds; only a hang reaches it
_FILE_CHANGES = ("os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.link", "shutil.rmtree")


@contextmanager
def started(*command, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, words):
    return next(line for line in process.stderr if words in line)


def own_mounts(script):
    """The start of a command that runs with mounts of its own, made by `script`, and with no network."""
    start = ("unshare", "--map-root-user", "--mount", "--net", "sh", "-c")
    try:
        subprocess.run([*start, "mount -t tmpfs tmpfs ."], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this system does not let a test make mounts of its own")
    return (*start, f'{script} && exec "$@"', "sh")


@contextmanager
def trials(*prefix):
    """Yields a function that runs a command, and gives its status and stderr. See `_child` for its faults."""
    with started(*prefix, sys.executable, __file__, stdin=subprocess.PIPE, stderr=None) as server:

        def trial(*arguments, **faults):
            print(json.dumps([list(map(str, arguments)), faults]), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        trial.root = f"/proc/{server.pid}/root"
        yield trial


def _child(arguments, kill_at=None, largest_file=None, dies_of_it=False):
    """`kill_at`: SIGKILL before that change to a file. `largest_file`: writes are cut at that size."""
    from crewplug.cli import main

    def count_down(event, details):
        nonlocal kill_at
        writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
        swaps = event == "ctypes.dlsym" and str(details[1]).startswith("rename")
        if (writes or swaps or event in _FILE_CHANGES) and (kill_at := kill_at - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)

    if kill_at is not None:
        sys.addaudithook(count_down)
    if largest_file is not None:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if dies_of_it else signal.SIG_IGN)
    sys.argv[1:] = arguments
    try:
        main()
    except SystemExit as end:
        sys.stdout.flush()
        os._exit(end.code)  # an orderly exit would wait for libraries' threads, which a fork does not have


def _serve():
    import crewplug.cli.app
    import crewplug.cli.watching
    import crewplug.engine
    import crewplug.pipeline.run  # noqa: F401 loaded once, for every child

    sys.dont_write_bytecode = True
    for line in sys.stdin:
        arguments, faults = json.loads(line)
        reader, writer = os.pipe()
        if not (child := os.fork()):
            os.dup2(writer, 1)
            os.dup2(writer, 2)
            return _child(arguments, **faults)
        os.close(writer)
        with os.fdopen(reader) as pipe:
            said = pipe.read()
        print(json.dumps([os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), said]), flush=True)
    return None


if __name__ == "__main__":
    _serve()
