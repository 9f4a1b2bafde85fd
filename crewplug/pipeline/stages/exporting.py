"""A result, through the chosen exporters, into the output folder."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from crewplug.config.layers import FILE_NAME
from crewplug.config.loading import Config
from crewplug.config.saving import config_text
from crewplug.inputs.files.own_files import SUMMARY
from crewplug.model.result import Result
from crewplug.pipeline.stages.output import OutputFolder
from crewplug.plugin.records import Exporter


class Export:
    """Checks the exporters and the folder when it is made, so that neither fails after the solving."""

    def __init__(self, config: Config, has_summary: bool = True) -> None:
        settings = config.settings
        self._config = config
        self.exporters = [config.plugins.get(Exporter, name) for name in settings.export]
        self._out = OutputFolder(
            settings.out, [FILE_NAME, SUMMARY] if has_summary else [FILE_NAME], settings.store
        )

    def write(
        self, result: Result, applied: Collection[Path] = (), notes: Mapping[str, str] | None = None
    ) -> None:
        """`applied` are the files of changes that the result has absorbed. `notes` are further files."""
        texts = dict(notes or {})
        if result.summary:
            texts[SUMMARY] = result.summary.model_dump_json(indent=2) + "\n"
        with self._out.replace(applied) as folder:
            self._write_formats(
                replace(result, date=self._config.settings.date, now=self._config.settings.now), folder
            )
            for name, text in texts.items():
                (folder / name).write_text(text, encoding="utf-8")

    def _write_formats(self, result: Result, folder: Path) -> None:
        is_planned, exporters = result.summary and result.summary.planning, self.exporters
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
