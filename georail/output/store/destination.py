"""Where a run's results go and in what forms: checked before the work, and written all or none."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from georail.messages import InputError, Messages
from georail.options import OutputOptions
from georail.output.context.own_layers import Sources, files_among, read_own_layers
from georail.output.scales import Breaks, parse_breaks
from georail.output.store.exports import export_formats, first_file, write_exports
from georail.output.store.folder import GEOPACKAGE, MAP, REPORT, SUMMARY, check_folder, replacing, write_summary
from georail.output.store.geopackage import tables_of, write_geopackage
from georail.output.store.project import adding_to, check_project, layer_prefix
from georail.output.store.ruptures import rupture_files
from georail.provenance import FileRecord, file_record
from georail.readers.formats.ogr import is_plain_path
from georail.risk.run import Run
from georail.risk.summaries import RunSummary


@dataclass(frozen=True, kw_only=True)
class Destination:
    folder: Path
    with_map: bool
    into: Path | None
    prefix: str
    export: str | Sequence[str]
    tiles: str | None
    context: Sources
    breaks: Breaks

    @classmethod
    def of(cls, options: OutputOptions) -> Self:
        if options.folder is None:
            raise InputError(f"{OutputOptions.folder} is missing. Name a folder for the results.")
        into = None if options.into is None else Path(options.into).expanduser()
        return cls(**{**vars(options), "folder": Path(options.folder).expanduser(), "into": into})

    def check(self, inputs: Iterable[Path], input_layer: str | None) -> None:
        """Refuse whatever would fail, or do harm, at the end of a run that reads these files."""
        if self.with_map:
            read_own_layers(self.context, Messages())
        self._check_output(inputs, input_layer)

    def write(self, run: Run[RunSummary]) -> tuple[list[Path], Messages]:
        """The files written, and what the user should know about them."""
        self._check_output(self._inputs_at_risk(run.summary.files), run.summary.inputs.get("layer"))
        messages = Messages()
        prefix = layer_prefix(self.prefix) if self.into else ""
        project = adding_to(self.into, prefix, run, self.breaks) if self.into else nullcontext()
        with project as add_to_project, replacing(self.folder) as staging:
            with _reachable_by_gdal(staging) as folder:
                self._write_files(run, folder, messages)
                if add_to_project:
                    add_to_project(folder / "scratch.gpkg")
            paths = [self.folder / path.name for path in sorted(staging.iterdir())]
        if self.into:
            paths.append(self.into)
        return paths, messages

    def _write_files(self, run: Run[RunSummary], staging: Path, messages: Messages) -> None:
        write_geopackage(run, staging / GEOPACKAGE, breaks=self.breaks)
        write_summary(staging / SUMMARY, run.summary.as_dict())
        for name, rupture in rupture_files(run.summary).items():
            write_summary(staging / name, rupture)
        if self.with_map:
            self._write_pages(run, staging, messages)
        elif files_among(self.context):
            messages.warn(f"{OutputOptions.context} is not used, because no map and no report are written.")
        write_exports(tables_of(run), staging, export_formats(self.export), messages)

    def _write_pages(self, run: Run[RunSummary], staging: Path, messages: Messages) -> None:
        from georail.output.context.backdrop import Backdrop
        from georail.output.report.page import write_report
        from georail.output.webmap.page import build_map

        backdrop = Backdrop.of(run, self.context, messages)
        build_map(run, backdrop, tiles=self.tiles, breaks=self.breaks).save(staging / MAP)
        write_report(run, backdrop, staging / REPORT, breaks=self.breaks)

    def _check_output(self, inputs: Iterable[Path], input_layer: str | None) -> None:
        inputs = [*inputs, *filter(Path.exists, files_among(self.context))]
        parse_breaks(self.breaks)
        if self.with_map:
            from georail.output.webmap.tiles import base_map

            base_map(self.tiles)
        pages = (MAP, REPORT) if self.with_map else ()
        check_folder(self.folder, [GEOPACKAGE, SUMMARY, *pages, *map(first_file, export_formats(self.export))], inputs)
        if self.into is not None:
            self._check_into(self.into, inputs, input_layer)

    def _check_into(self, into: Path, inputs: Sequence[Path], input_layer: str | None) -> None:
        prefix = layer_prefix(self.prefix)
        if into.resolve() == (self.folder / GEOPACKAGE).resolve():
            raise InputError(
                f"{OutputOptions.into} is {into}, which {OutputOptions.folder} replaces. "
                f"Name another GeoPackage, or another {OutputOptions.folder}."
            )
        check_project(into, prefix)
        is_read = any(into.samefile(path) for path in inputs)
        if is_read and str(input_layer).lower() in (f"{prefix}components".lower(), f"{prefix}lines".lower()):
            raise InputError(
                f"The layer {input_layer} of {into} is the input of this run, and the results would replace it. "
                f"Choose another {OutputOptions.prefix}."
            )

    def _inputs_at_risk(self, files: Iterable[FileRecord]) -> list[Path]:
        """A summary keeps no paths, so an input is known by its name and content."""
        return [
            path
            for file in files
            for path in (self.folder / file["name"], self.into)
            if path and path.name == file["name"] and path.is_file()
            if file_record("input", path)["sha256"] == file["sha256"]
        ]


@contextmanager
def _reachable_by_gdal(folder: Path) -> Iterator[Path]:
    """The folder, or a temporary one whose files move to it, if its path would be misread as an archive's."""
    if is_plain_path(folder / GEOPACKAGE):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="georail-") as scratch:
        yield Path(scratch)
        shutil.copytree(scratch, folder, dirs_exist_ok=True)
