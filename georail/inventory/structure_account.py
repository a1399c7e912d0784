"""What became of each row of a layer of structures: for the warnings, and for the summary."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, sums
from georail.inventory.filters import SkipCounter
from georail.inventory.matching import FORMATION_M, REACH_M, Match
from georail.inventory.structures import Structures
from georail.messages import InputError, Messages, counted, listed
from georail.summary import LaidStructures, StructureToCheck

IN_GAP = "it fills a gap in the track"
_GAP_REMEDY = "Copy such rows into the layer of the track, with their kind in a column 'kind'. "
_OTHER_RAILWAY = "the track beside it is another type of railway"
_REMEDIES = {IN_GAP: _GAP_REMEDY, _OTHER_RAILWAY: "To lay it there, empty its type. "}
_SAME_LENGTH_M, _SAME_LENGTH_SHARE = 15.0, 0.05


def nothing_laid(record: LaidStructures) -> InputError:
    """The error for a layer of which every row was left out."""
    rows = [one for one in record.to_check or () if one.lon is not None]
    if any(one.reason == IN_GAP for one in rows):
        return InputError(f"{record.file}: its structures fill gaps in the track. {_GAP_REMEDY.strip()}")
    return InputError(
        f"{record.file}: no structure lies along the track (row {rows[0].row}, at longitude {rows[0].lon:.5f}, "
        f"latitude {rows[0].lat:.5f}: {rows[0].reason}). Check the coordinate systems of both layers. If this railway "
        "has none of these structures, leave the file out."
    )


@dataclass(frozen=True)
class Account:
    """A row may have several shapes, or none."""

    structures: Structures
    lonlat: FloatArray  # By row.
    match: Match
    entry: IntArray  # The row of each shape.
    shape_m: FloatArray  # The length of each shape.
    laid_m: FloatArray  # By row.
    to_check: list[StructureToCheck] = field(default_factory=list)

    @cached_property
    def _length_m(self) -> FloatArray:
        return self._by_row(self.shape_m)

    @cached_property
    def _moved_m(self) -> FloatArray:
        moved_m = np.zeros(len(self.lonlat))
        np.maximum.at(moved_m, self.entry, self.match.moved_m)
        return moved_m

    def leave_out(self, reasons: ObjectArray, skipped: SkipCounter, messages: Messages) -> None:
        """Report the rows that were not laid. `reasons` has those that were known before they met the track."""
        no_track, covered = (
            f"no track runs its way within {REACH_M:g} m",
            "another structure of the layer has its place",
        )
        reasons = np.select(
            [reasons != "", self._by_row(self.match.found_m) > 0, self._by_row(self.match.is_by_other_railway) > 0],
            [reasons, covered, _OTHER_RAILWAY],
            no_track,
        )
        for reason in dict.fromkeys(reasons[self.laid_m == 0]):
            rows = (reasons == reason) & (self.laid_m == 0)
            skipped.add(f"structure in {self.structures.name}: {reason}", rows.sum(), self._length_m[rows].sum())
            self._tell(rows, reason, _REMEDIES.get(reason, ""), messages)

    def point_out_doubts(self, others: Iterable[tuple[BoolArray, str, str]], messages: Messages) -> None:
        """Report the rows that were laid, and may be in the wrong place. A doubt is its rows, reason and remedy."""
        found_m = self._by_row(self.match.found_m)
        slack_m = np.maximum(_SAME_LENGTH_M, _SAME_LENGTH_SHARE * self._length_m)
        doubts = (
            (found_m < self._length_m - slack_m, "a part of it found no track", ""),
            (self.laid_m < found_m - slack_m, "another structure of the layer has a part of its place", ""),
            (self._moved_m > FORMATION_M, f"it moved more than {FORMATION_M:g} m", "Check that it is on its track. "),
            (self._by_row(self.match.is_on_other_line) > 0, "it lies on another line than it names", ""),
            *others,
            (
                self._by_row(self.match.leaves_parallel) > 0,
                "a parallel track stays plain, since the layer draws a structure for each track",
                "If that track is on it too, draw it there. ",
            ),
        )
        for rows, reason, remedy in doubts:
            self._tell(rows & (self.laid_m > 0), reason, remedy, messages)

    def record(self, *, has_points: bool) -> LaidStructures:
        is_laid = self.laid_m > 0
        moved_m = self._moved_m[is_laid] if is_laid.any() else np.zeros(1)
        return LaidStructures(
            file=self.structures.name,
            kinds=self.structures.kinds,
            by="middle points" if has_points else "lines",
            rows=len(is_laid),
            laid=int(is_laid.sum()),
            length_km=float(self.laid_m.sum() / 1000),
            on_parallel_tracks=int((self._by_row(self.match.carries) > 0).sum()),
            median_moved_m=round(float(np.median(moved_m)), 1),
            max_moved_m=round(float(moved_m.max()), 1),
            to_check=self.to_check,
        )

    def _by_row(self, values: FloatArray | BoolArray) -> FloatArray:
        return sums(self.entry, values, len(self.lonlat))

    def _tell(self, rows: BoolArray, reason: str, remedy: str, messages: Messages) -> None:
        """One warning for rows that were all laid, or all left out. The longest come first."""
        if not len(found := np.flatnonzero(rows)):
            return
        found = found[np.argsort(-self._length_m[found], kind="stable")]
        index, is_laid = self.structures.table.index, bool(self.laid_m[found[0]])
        labels = list(zip(index[found].tolist(), self.structures.attributes["name"][found], strict=True))
        for (row, name), place in zip(labels, self.lonlat[found].round(6), strict=True):
            lon, lat = place.tolist() if np.isfinite(place).all() else (None, None)
            self.to_check.append(
                StructureToCheck(row=row, name=name or None, lon=lon, lat=lat, is_laid=is_laid, reason=reason)
            )
        length_km = self._length_m[found].sum() / 1000
        extent = counted(len(found), "structure") + (f" ({length_km:,.3f} km)" if length_km else "")
        outcome = f"laid {extent}, but" if is_laid else f"left out {extent}:"
        some = listed((f"{row} {name!r}" if name else row for row, name in labels), 5)
        messages.warn(
            f"{self.structures.name}: {outcome} {reason}. {remedy}See row {some}"
            f"{f' ({index.name})' if index.name else ''}. The summary's 'structures' has the place of each."
        )
