"""The typed content of summary.json, as far as all commands share it. Each kind of run adds its own fields."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

from georail.messages import Messages
from georail.provenance import FileRecord
from georail.version import FORMAT, __version__


class Record(BaseModel):
    """A part of a summary. A field with a default is left out of the file while it has that default.

    Keys that no field declares are kept: the sums that `columns.py` derives, and a user's own additions.
    """

    model_config = ConfigDict(extra="allow", defer_build=True)

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)


class Assumption(Record):
    """A default or an approximation, and how much of the track took it."""

    field: str
    components: int
    length_km: float
    share_pct: float
    text: str


class Skipped(Record):
    """Input that was left out for one reason."""

    reason: str
    count: int
    length_km: float | None = None


class StructureToCheck(Record):
    """A row of a layer of structures that was left out, or laid with some doubt."""

    row: int
    name: str | None
    lon: float | None
    lat: float | None
    is_laid: bool
    reason: str


class LaidStructures(Record):
    """What became of one register or layer of structures."""

    file: str
    kinds: list[str]
    by: str  # What placed them: chainage, lines or points.
    rows: int
    laid: int
    length_km: float  # Of track, so a structure with two tracks counts twice.
    on_parallel_tracks: int | None = None
    median_moved_m: float | None = None
    max_moved_m: float | None = None
    to_check: list[StructureToCheck] | None = None

    @property
    def text(self) -> str:
        text = f"{self.laid:,} of {self.rows:,} in {self.file} ({', '.join(self.kinds)}), by {self.by}"
        text += f", on {self.length_km:,.3f} km of track"
        if self.max_moved_m is not None:
            text += f"; moved {self.median_moved_m:g} m (median), at most {self.max_moved_m:g} m"
        return text + (f"; {self.on_parallel_tracks:,} also on parallel track" if self.on_parallel_tracks else "")


class Summary(Record):
    format: int
    version: str
    command: str
    inputs: dict[str, Any]  # Every setting as used, and the records of the files read under "files".
    warnings: list[str]
    notes: list[str] | None = None
    sources: list[str] | None = None

    @property
    def messages(self) -> Messages:
        return Messages(list(self.warnings), list(self.notes or ()), list(self.sources or ()))

    @property
    def files(self) -> list[FileRecord]:
        return list(self.inputs.get("files", ()))

    def flat_settings(self) -> dict[str, Any]:
        """Every setting but the files, under a name such as "stations.crs"."""
        return dict(_flattened(self.inputs))


def heading(command: str, messages: Messages) -> dict[str, Any]:
    """The fields that every new summary starts with."""
    return {"format": FORMAT, "version": __version__, "command": command, **vars(messages)}


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif name != "files":
            yield prefix + name, list(value) if isinstance(value, tuple) else value
