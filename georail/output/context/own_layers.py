"""The layers that the option `context` names."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import geopandas as gpd

from georail.messages import Messages
from georail.readers.layers import read_layer

if TYPE_CHECKING:
    from georail.options import Source

Sources: TypeAlias = "Source | Sequence[Source] | None"


@dataclass(frozen=True)
class OwnLayer:
    label: str
    frame: gpd.GeoDataFrame


def read_own_layers(sources: Sources, messages: Messages) -> list[OwnLayer]:
    layers = []
    for number, source in enumerate(_layers_among(sources), 1):
        layer = read_layer(source, role="context", geometry="any")
        messages.include(layer.messages)
        label = Path(source).stem if isinstance(source, str | os.PathLike) else f"Layer {number}"
        layers.append(OwnLayer(label or layer.name, layer.frame))
    return layers


def files_among(sources: Sources) -> list[Path]:
    return [Path(source).expanduser() for source in _layers_among(sources) if isinstance(source, str | os.PathLike)]


def declines_world(sources: Sources) -> bool:
    """Whether the word `none` is among them, which leaves out georail's own coasts, borders and towns."""
    return any(map(_is_none, _listed(sources)))


def _layers_among(sources: Sources) -> "list[Source]":
    return [source for source in _listed(sources) if not _is_none(source)]


def _is_none(source: "Source") -> bool:
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower() == "none"


def _listed(sources: Sources) -> "Sequence[Source]":
    if sources is None:
        return []
    return sources if isinstance(sources, list | tuple) else [sources]
