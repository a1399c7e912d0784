"""What a run tells its user: errors, warnings, notes, sources and progress."""

import inspect
import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Self

# Called with the name of the step, the work done and the work in all.
Progress = Callable[[str, int, int], None]


class InputError(ValueError):
    """Input that georail cannot use. The message says where, what, and what to do."""


class InputWarning(UserWarning):
    """Input that georail used, but that the user should look at."""


@dataclass
class Messages:
    """All that a step has to say beside its result. Each text is kept once, in the order in which it came."""

    warnings: list[str] = field(default_factory=list)  # What may make this result wrong, and the user can correct.
    notes: list[str] = field(default_factory=list)  # Limits of the method.
    sources: list[str] = field(default_factory=list)  # The publications that were used.

    def warn(self, *texts: str) -> None:
        _add_new(self.warnings, texts)

    def note(self, *texts: str) -> None:
        _add_new(self.notes, texts)

    def cite(self, *texts: str) -> None:
        _add_new(self.sources, texts)

    def include(self, *others: "Messages") -> Self:
        """Add the messages of other steps."""
        for other in others:
            self.warn(*other.warnings)
            self.note(*other.notes)
            self.cite(*other.sources)
        return self

    def raise_warnings(self, *, already_raised: Collection[str] = ()) -> None:
        """Raise each warning as an InputWarning, at the user's line that called georail."""
        for text in self.warnings:
            if text not in already_raised:
                warnings.warn(text, InputWarning, stacklevel=_depth_in_georail())


def no_progress(step: str, done: int, total: int) -> None:
    """Show nothing."""


def counted(count: int, noun: str) -> str:
    """A count with its noun, in the plural unless it is 1."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], limit: int = 20) -> str:
    """Names for a message: the first few, if there are many."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:limit]) + (f" and {len(texts) - limit:,} more" if len(texts) > limit else "")


def _add_new(kept: list[str], texts: Iterable[str]) -> None:
    kept[:] = dict.fromkeys([*kept, *texts])


def _depth_in_georail() -> int:
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith(("georail.", "contextlib")):
        frame, depth = frame.f_back, depth + 1
    return depth
