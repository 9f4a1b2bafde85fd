"""One job's process: an order on stdin, a reply on stdout."""

import json
import os
import pickle
import sys
import threading
import time
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version

import structlog

from crewplug.config.layers import allow_list, from_document, from_environment
from crewplug.config.loading import trusted_config
from crewplug.model.clock import Clock
from crewplug.model.errors import InputError, PluginError
from crewplug.model.job import Progress
from crewplug.pipeline import core
from crewplug.pipeline.batch.orders import Order, Reply
from crewplug.pipeline.stages.default_cost import with_default_cost_model
from crewplug.pipeline.stages.reading import reading_of
from crewplug.plugin.manager import Plugins

_say_once = cache(partial(print, file=sys.stderr))


def main() -> None:
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a plugin prints must not get into the reply
    structlog.configure([structlog.processors.LogfmtRenderer(key_order=["event"])])
    try:
        reply = _solve(pickle.load(sys.stdin.buffer))
    except (InputError, PluginError, OSError) as error:
        reply = Reply(error=str(error))
    with replies:
        pickle.dump(reply, replies)
    os._exit(0)  # a solver that overran may still be busy


def _solve(order: Order) -> Reply:
    for name, wanted in order.versions.items():
        try:
            found = version(name)
        except PackageNotFoundError:
            raise PluginError(f"the worker lacks {name} {wanted}") from None
        if found != wanted:
            raise PluginError(f"the worker has {name} {found}, but the batch was started with {wanted}")
    layer = from_document(json.loads(order.settings), "the job")
    # Only the job's own plugins load, and a worker's own allow-list binds them too.
    allowed = allow_list(from_environment(os.environ))
    config = trusted_config(layer, Plugins.installed(list(order.versions) if allowed is None else allowed))
    clock, reading = Clock(config.settings.time_limit), reading_of("", order.schedule, config)
    config = with_default_cost_model(config, reading.problem, warns=False).with_settings(explain=False)
    result = core.solve(reading, config, clock, _tell_of_compiling)
    return Reply(result, tuple(config.settings.cost.models))


def _tell_of_compiling(progress: Progress) -> None:
    if progress.stage == "compiling":
        _say_once("compiled the kernels, which `crewplug warmup` does ahead")


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    main()
