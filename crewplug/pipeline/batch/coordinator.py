"""Running a batch: prepare each job, hand it to a pool, then store and write what comes back."""

import hashlib
import json
import os
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import structlog

from crewplug.config.layers import PATH_KEYS
from crewplug.config.loading import Config, load_config
from crewplug.config.saving import LOCAL_KEYS, settings_json
from crewplug.config.settings import Cost
from crewplug.config.unused import unused_settings, warn_of_default_rules
from crewplug.inputs.files.own_files import SUMMARY
from crewplug.model.errors import InputError, PluginError, describe_error
from crewplug.model.log import keeping_warnings, log
from crewplug.model.result import with_summary_fields
from crewplug.model.summary import Summary
from crewplug.pipeline.batch.comparison import Outcome
from crewplug.pipeline.batch.manifest import BatchJob
from crewplug.pipeline.batch.orders import Answer, Order, Reply
from crewplug.pipeline.batch.pools import Pool
from crewplug.pipeline.stages.default_cost import default_model, warn_of_added_model
from crewplug.pipeline.stages.exporting import Export, check_export
from crewplug.pipeline.stages.input_checks import warn_of
from crewplug.pipeline.stages.output_folder import is_whole
from crewplug.pipeline.stages.reading import Reading, read, reading_of
from crewplug.pipeline.stages.recording import (
    Recording,
    require_solving_plugins,
    solving_plugins,
    used_plugins,
    versions,
)
from crewplug.plugin.records import CostModel, Record
from crewplug.store.runs import Store

_FINGERPRINT = ".crewplug-job"  # it is written with the output, so it vouches for all of it
_SECONDS_BETWEEN_LOOKS = 5


@dataclass(frozen=True)
class _Prepared:
    outcome: Outcome
    config: Config
    reading: Reading
    warnings: Sequence[str]
    recording: Recording
    fingerprint: str


class Batch:
    def __init__(self, jobs: Sequence[BatchJob], folder: Path, store: Path, rerun: bool) -> None:
        self.outcomes = [Outcome(job) for job in jobs]
        self.has_begun = False
        self._folder, self._store, self._rerun = folder, store, rerun
        self._last_read: tuple[object, Config, Reading, list[str]] | None = None

    def run(self, pool: Pool) -> None:
        Store(self._store).make_ready()
        self.has_begun = True
        waiting, running, is_idle = iter(self.outcomes), dict[Future[Answer], _Prepared](), False
        while True:
            slots = pool.slots()
            if not slots and not is_idle:
                log.warning("the cluster has no workers; waiting for one")
            is_idle = not slots
            # Only a few jobs are read ahead, so a batch's memory does not grow with its length.
            while len(running) <= slots and (outcome := next(waiting, None)):
                with _own_failure(outcome):
                    if prepared := self._prepare(outcome):
                        running[pool.submit(_order(prepared))] = prepared
            if not running:
                return
            for future in wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                with _own_failure((prepared := running.pop(future)).outcome):
                    _finish(prepared, future)

    def _prepare(self, outcome: Outcome) -> _Prepared | None:
        job, out = outcome.job, self._folder / outcome.job.name
        config, reading, warnings = self._read(job)
        # Jobs run side by side, so each takes one core unless it asks for more.
        config = config.with_settings(out=out, store=self._store, threads=config.settings.threads or 1)
        outcome.fails_on_uncovered = config.settings.fail_on_uncovered
        fingerprint = _fingerprint(job, config, reading)
        if not self._rerun and (summary := _finished(out, fingerprint)):
            outcome.summary, outcome.skipped = summary, True
            return None
        if job.scenario:
            schedule = job.scenario.apply(reading.schedule, reading.problem)
            reading = reading_of(reading.adapter, schedule, config, reading.inputs)
        check_export(config)
        return _Prepared(
            outcome, config, reading, warnings, Recording(config, reading, job.name), fingerprint
        )

    def _read(self, job: BatchJob) -> tuple[Config, Reading, list[str]]:
        """The scenarios of one study follow each other, and share one reading."""
        if not self._last_read or self._last_read[0] is not job.settings:
            config = load_config({}, os.environ, job.settings)
            require_solving_plugins(config)
            with keeping_warnings() as warnings:
                warn_of_default_rules(config)
                reading = read(config)
            self._last_read = job.settings, reading.completed(config), reading, warnings
        return self._last_read[1:]


@contextmanager
def _own_failure(outcome: Outcome) -> Iterator[None]:
    try:
        with structlog.contextvars.bound_contextvars(job=outcome.job.name):
            yield
    except Exception as error:
        expected = isinstance(error, InputError | PluginError | OSError)
        outcome.error = str(error) if expected else describe_error(error)
        log.error("job failed", job=outcome.job.name, error=outcome.error)
        log.debug("traceback", exc_info=error)


def _order(prepared: _Prepared) -> bytes:
    config, records = prepared.config, solving_plugins(prepared.config)
    needed = {
        row.distribution: row.version
        for row in versions(config, records)
        if row.kind != "library" or row.name == "crewplug"
    }
    return pickle.dumps(
        Order(_settings(config, prepared.reading, records), prepared.reading.schedule, needed)
    )


def _settings(config: Config, reading: Reading, records: Sequence[Record]) -> str:
    """With the weights of the default cost model, which the worker may have to add."""
    return settings_json(config, [*records, config.plugins.get(CostModel, default_model(reading.problem))])


def _finish(prepared: _Prepared, done: Future[Answer]) -> None:
    config, reading, recording = prepared.config, prepared.reading, prepared.recording
    with recording.noting_failure():
        reply = _reply_of(done)
        assert reply.result
        assert reply.result.summary
        with keeping_warnings() as warnings:
            # A cost model's code runs only in the worker, since a crash in it must not stop the batch.
            if list(reply.cost_models) != config.settings.cost.models:
                warn_of_added_model(default_model(reading.problem), config.settings.cost.models)
                config = config.with_settings(cost=Cost(models=list(reply.cost_models)))
                recording.revise(config, reading)
            warn_of(unused_settings(config, reading.adapter, reading.problem.from_scratch))
        result = with_summary_fields(
            reply.result,
            warnings=[*prepared.warnings, *warnings, *reply.result.summary.warnings],
            adapter=reading.adapter,
            default_rules=config.default_rules,
            run_id=recording.run_id,
        )
        recording.finish(result, lambda: Export(config).write(result, {_FINGERPRINT: prepared.fingerprint}))
    assert result.summary
    prepared.outcome.summary = result.summary
    log.info("job finished", **result.summary.model_dump(include={"status", "cost", "uncovered"}))


def _reply_of(done: Future[Answer]) -> Reply:
    if done.cancelled():
        raise OSError("the cluster dropped the job")
    answer, said = done.result()
    for line in said:
        log.warning(f"the worker says: {line}")
    reply: Reply = pickle.loads(answer)
    if not reply.result:
        raise PluginError(reply.error)
    return reply


def _fingerprint(job: BatchJob, config: Config, reading: Reading) -> str:
    """Of all that decides a job's output. Paths do not, so a batch may be moved."""
    records = used_plugins(config, reading.adapter)
    settings = json.loads(_settings(config, reading, records))
    scenario = job.scenario and [
        job.scenario.study.model_dump(
            mode="json", include={"absent", "absence_rate", "sample_seed", "pattern"}
        ),
        job.scenario.standby,
        job.scenario.sample,
    ]
    facts = [
        {key: value for key, value in settings.items() if key not in (*LOCAL_KEYS, *PATH_KEYS)},
        sorted((Path(found.file).name, found.sha256) for found in reading.inputs),
        [row for row in versions(config, records) if row.kind != "library"],
        scenario,
    ]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _finished(out: Path, fingerprint: str) -> Summary | None:
    try:
        if (out / _FINGERPRINT).read_text(encoding="utf-8") == fingerprint and is_whole(out):
            return Summary.model_validate_json((out / SUMMARY).read_bytes())
    except (OSError, ValueError):
        pass
    return None
