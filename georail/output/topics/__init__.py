"""Subjects that any kind of run may have. Every description adds what they say, so no kind needs to know of them."""

from collections.abc import Callable
from typing import Any, Protocol

from georail.output.listing import Listing
from georail.output.topics.ground import GroundFailure
from georail.risk.run import Run


class Topic(Protocol):
    """Each method gives nothing for a run without the subject."""

    @property
    def subject(self) -> str: ...

    def finding(self) -> str:
        """The rest of a sentence that starts with the subject."""

    def listings(self) -> list[Listing]: ...

    def on_retrofit(self) -> str:
        """A sentence for the table of what to strengthen."""


TOPICS: list[Callable[[Run[Any]], Topic]] = [GroundFailure]
