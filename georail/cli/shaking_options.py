"""The options that name an earthquake, and those that choose curves."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import georail
from georail.cli.groups import option
from georail.messages import InputError

if TYPE_CHECKING:
    from georail.hazard.shaking import ShakingSource

_WAYS = "--lon and --lat with --pga or --magnitude, --rupture FILE, or --shakemap FILE"

Lines = Annotated[
    Path, typer.Argument(metavar="LINES", help="The railway: a line layer in any CRS.", show_default=False)
]
Catalogs = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME|FILE",
        help="yoo2025 (the default), kim2023, yang2020, hazus, box-tunnels, NAME:ID for one curve, or a TOML or NRML "
        "file. Repeats; the later one wins. The tunnel curves of yoo2025 and kim2023 are for cut-and-cover boxes "
        "and overstate the damage of tunnels bored in rock.",
        rich_help_panel="Curves",
    ),
]


@dataclass(frozen=True, kw_only=True)
class ShakingOptions:
    lon: Annotated[float | None, option("Shaking", "X", "The epicenter, in degrees east.")] = None
    lat: Annotated[float | None, option("Shaking", "Y", "The epicenter, in degrees north.")] = None
    depth: Annotated[float | None, option("Shaking", "KM", "Depth of the hypocenter; 10 if left out.")] = None
    pga: Annotated[float | None, option("Shaking", "G", "PGA on rock at the epicenter, falling as 1 / distance.")] = (
        None
    )
    magnitude: Annotated[float | None, option("Shaking", "M", "Moment magnitude, for a ground-motion model.")] = None
    rake: Annotated[float | None, option("Shaking", "DEG", "0 is strike-slip, 90 reverse, -90 normal.")] = None
    gmm: Annotated[str | None, option("Shaking", "NAME", "boore2014 (the default), akkar2014 or zhao2006.")] = None
    rupture: Annotated[
        Path | None, option("Shaking", "FILE", "ShakeMap's rupture.json, or a layer of fault traces.")
    ] = None
    shakemap: Annotated[Path | None, option("Shaking", "FILE", "A USGS grid.xml, plain or zipped, or a GeoTIFF.")] = (
        None
    )
    uncertainty: Annotated[Path | None, option("Shaking", "FILE", "The ShakeMap's uncertainty.xml.")] = None
    intensity: Annotated[
        str | None, option("Shaking", "NAME", "What a GeoTIFF holds: pga, pgv, sa03, sa10 or sa30.")
    ] = None
    units: Annotated[str | None, option("Shaking", "UNITS", "Its units: g, %g, m/s2, gal, cm/s, m/s, or as ln(g).")] = (
        None
    )
    sigma: Annotated[
        float | None, option("Shaking", "S", "Scatter of ln(shaking), for --pga or a map without any.")
    ] = None

    def source(self) -> "ShakingSource":
        if self.shakemap:
            self._refuse_all_but("shakemap", "uncertainty", "intensity", "units", "sigma")
            return georail.ShakeMap(
                self.shakemap,
                uncertainty=self.uncertainty,
                intensity=self.intensity,
                units=self.units,
                sigma=self.sigma,
            )
        if self.rupture:
            self._refuse_all_but("rupture", "magnitude", "rake", "gmm")
            return georail.Rupture(self.rupture, magnitude=self.magnitude, rake_deg=self.rake, gmm=self.gmm)
        if self.lon is None or self.lat is None:
            raise InputError(f"The earthquake is not fully given. Use {_WAYS}.")
        self._refuse_all_but("lon", "lat", "depth", "pga", "magnitude", "rake", "gmm", "sigma")
        depth = {} if self.depth is None else {"depth_km": self.depth}
        return georail.Scenario(
            self.lon,
            self.lat,
            **depth,
            pga_g=self.pga,
            magnitude=self.magnitude,
            rake_deg=self.rake,
            gmm=self.gmm,
            sigma=self.sigma,
        )

    def _refuse_all_but(self, *usable: str) -> None:
        given = [field.name for field in fields(self) if getattr(self, field.name) is not None]
        if unused := [f"--{name}" for name in given if name not in usable]:
            raise InputError(f"{' and '.join(unused)} cannot go with --{usable[0]}. Use one of: {_WAYS}.")


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    catalog: Catalogs = None
    days: Annotated[
        int, typer.Option(metavar="N", help="The period over which loss is averaged.", rich_help_panel="Curves")
    ] = 100

    @property
    def arguments(self) -> dict[str, Any]:
        """As keyword arguments of the Python calls."""
        return {"days": self.days, **({"catalog": self.catalog} if self.catalog else {})}
