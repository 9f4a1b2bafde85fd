"""A result, through the chosen exporters, into the output folder."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from crewplug.config.layers import FILE_NAME
from crewplug.config.loading import Config
from crewplug.config.saving import config_text
from crewplug.inputs.files.own_files import SUMMARY
from crewplug.model.log import keeping_warnings
from crewplug.model.result import Result, with_summary_fields
from crewplug.pipeline.stages.output_folder import OutputFolder
from crewplug.plugin.records import Exporter


class Export:
    """Writes a result. `applied` are the files of changes that the result has absorbed.

    It checks the exporters and the folder when it is made, so that neither fails after the solving.
    """

    def __init__(self, config: Config, applied: Collection[Path] = (), has_summary: bool = True) -> None:
        settings = config.settings
        self._config, self._applied = config, applied
        self._exporters = [config.plugins.get(Exporter, name) for name in settings.export]
        self._out = OutputFolder(
            settings.out, [FILE_NAME, SUMMARY] if has_summary else [FILE_NAME], settings.store
        )

    def write(self, result: Result, further_files: Mapping[str, str] | None = None) -> None:
        settings, texts = self._config.settings, dict(further_files or {})
        with self._out.replace(self._applied) as folder:
            with keeping_warnings() as warnings:
                self._write_formats(replace(result, date=settings.date, now=settings.now), folder)
            if result.summary:
                summary = with_summary_fields(result, warnings=[*result.summary.warnings, *warnings]).summary
                assert summary
                texts[SUMMARY] = summary.model_dump_json(indent=2) + "\n"
            for name, text in texts.items():
                (folder / name).write_text(text, encoding="utf-8")

    def _write_formats(self, result: Result, folder: Path) -> None:
        is_planned, exporters = result.summary and result.summary.planning, self._exporters
        config = self._config.after_planning() if is_planned else self._config.fitted_to(result.schedule)
        groups: dict[Path, list[Exporter]] = {folder: []}
        for exporter in exporters:
            apart = exporter.subfolder if len(exporters) > 1 else None
            groups.setdefault(folder / apart if apart else folder, []).append(exporter)
        for target, group in groups.items():
            target.mkdir(exist_ok=True)
            for exporter in group:
                with config.plugins.blame(exporter):
                    exporter.write(result, target, config.options(exporter))
            # The top folder's config also serves an adapter that is pointed there to find its subfolder.
            described = [*group, *exporters] if target == folder else group
            text = config_text(config, described, with_defaults=result.summary is not None)
            (target / FILE_NAME).write_text(text, encoding="utf-8")


def check_export(config: Config, has_summary: bool = True) -> None:
    """Raises InputError for an unknown exporter, or for an output folder that cannot be written."""
    Export(config, has_summary=has_summary)
