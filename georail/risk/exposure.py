"""Components with their curves and their shaking: where every run starts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.columns import INTENSITIES, SOIL_CLASSES
from georail.fragility.catalog import Catalog
from georail.fragility.curves import AssignedCurves
from georail.fragility.selection import CatalogArg, Selection, load_catalog, select_curves
from georail.geodesy import to_lonlat
from georail.hazard.ground.offset import BreaksSurface
from georail.hazard.shaking import COMPONENT_SOURCE, Shaking, ShakingSource, Soil, component_factor
from georail.inventory.components import as_components, with_assumed_soil, with_chosen_models
from georail.messages import InputError, Messages
from georail.option_types import call_or_command
from georail.options import CurveOptions, SamplingOptions, ShakingOptions
from georail.provenance import PathArg
from georail.risk.ground import Ground


@dataclass(frozen=True)
class Assets:
    """Checked components, each with its curve."""

    given: gpd.GeoDataFrame  # `model` is filled only where the user chose it.
    lonlat: ObjectArray
    catalogs: tuple[Catalog, ...]
    selection: Selection
    ground: Ground | None = None  # With any input for ground failure.

    @classmethod
    def of(
        cls, components: gpd.GeoDataFrame | PathArg, catalog: CatalogArg, source: ShakingSource | None = None
    ) -> Self:
        """`source` is the earthquake, if the run has only one."""
        catalogs = load_catalog(catalog)
        checked = as_components(components)
        lonlat = to_lonlat(checked)
        ground = Ground.of(checked, catalogs, source.crossings(lonlat) if isinstance(source, BreaksSurface) else None)
        if ground and source:
            ground.require(source)
        assets = cls(checked, lonlat, catalogs, _select(checked, catalogs, ground), ground)
        if not assets.curves.curves:
            both = CurveOptions.catalog.set_to(CurveOptions.catalog.default, catalogs[-1].name)
            raise InputError(
                f"No curve in {assets.catalog_names} applies to any component. Pick curves by id in a `model` column, "
                f"or name another catalog before it: {both}."
            )
        return assets

    @property
    def curves(self) -> AssignedCurves:
        return self.selection.curves

    @property
    def can_ground_fail(self) -> bool:
        return bool(self.ground and self.ground.can_fail.any())

    @property
    def intensities(self) -> list[str]:
        """Those that the curves and the ground need."""
        return sorted({*self.curves.intensities, *(["pga_g"] if self.ground else [])})

    @property
    def catalog_names(self) -> str:
        return " or ".join(catalog.name for catalog in self.catalogs)

    @property
    def components(self) -> gpd.GeoDataFrame:
        """The components with `model` filled."""
        ids = np.array([*(curve.id for curve in self.curves.curves), None], dtype=object)
        return with_chosen_models(self.given, ids[self.curves.index])

    @property
    def soil(self) -> Soil:
        class_index = pd.Index(SOIL_CLASSES).get_indexer(self.given["soil_class"])
        return Soil(class_index, self.given["vs30"].to_numpy(float, na_value=np.nan))

    def on_soil(self, soil_class: str) -> Self:
        """The same assets, with that class wherever the soil was assumed."""
        given = with_assumed_soil(self.given, soil_class)
        return replace(self, given=given, selection=_select(given, self.catalogs, self.ground))

    def without_ground(self) -> Self:
        """The same assets, for a run that cannot take ground failure."""
        return replace(self, ground=None, selection=select_curves(self.given, self.catalogs))

    def under(self, horizontal_component: str | None) -> Self:
        """The same assets, with curves that take shaking in this horizontal component."""
        curves, messages = [], Messages().include(self.selection.messages)
        for curve in self.curves.curves:
            factor = component_factor(curve.intensity, horizontal_component, curve.horizontal_component)
            curves.append(replace(curve, conversion=factor))
            if factor != 1:
                messages.cite(COMPONENT_SOURCE)
                messages.note(
                    f"Shaking is given in the {horizontal_component} horizontal component. For the curves of "
                    f"{curve.catalog}, which take the {curve.horizontal_component} one, {curve.intensity} is "
                    f"multiplied by {factor:.2f}. The columns of shaking are not converted."
                )
            elif horizontal_component == "larger" and not curve.horizontal_component:
                messages.note(
                    "Shaking is given in the larger horizontal component, which is 12 to 15 % above the average one. "
                    f"{curve.catalog} does not state which its curves take, so it is used as it is."
                )
            elif curve.horizontal_component and not horizontal_component:
                messages.note(
                    f"The curves of {curve.catalog} take the {curve.horizontal_component} horizontal component. The "
                    "shaking does not state its own, and is used as it is."
                )
        converted = replace(self.curves, curves=tuple(curves))
        return replace(self, selection=replace(self.selection, curves=converted, messages=messages))

    def require_intensities(self, available: Collection[str], source: str, other_remedy: str = "") -> None:
        for curve in self.curves.curves:
            if curve.intensity not in available:
                raise InputError(
                    f"The curve {curve.id} ({curve.catalog}) needs {curve.intensity}, but the {source} gives only "
                    f"{', '.join(name for name in INTENSITIES if name in available)}. Choose a curve in one of those "
                    f"(see {call_or_command('describe_curves', 'curves')}), or a source of shaking or a "
                    f"{ShakingOptions.gmm} that has it.{other_remedy}"
                )

    def not_assessed(self, is_reached: BoolArray, unreached: str) -> ObjectArray:
        """Why each component has no result, or None."""
        reasons = np.where(is_reached, None, unreached)  # type: ignore[call-overload]
        lacks_curve = self.curves.index < 0
        reasons[lacks_curve] = (
            "no curve for " + self.given["kind"].to_numpy(object)[lacks_curve] + f" in {self.catalog_names}"
        )
        if pd.notna(reasons).all():
            raise InputError(
                f"No component can be assessed: {'; '.join(sorted(set(reasons)))}. Check the place and the catalog."
            )
        return np.asarray(reasons)


@dataclass(frozen=True)
class Exposure:
    """Assets under one earthquake."""

    assets: Assets
    source: ShakingSource
    measures: Mapping[str, FloatArray]
    shaking: Shaking
    correlation: str

    @classmethod
    def of(
        cls, assets: Assets, source: ShakingSource, correlation: str, measures: Mapping[str, FloatArray] | None = None
    ) -> Self:
        """Shaking is NaN in an intensity that the curves need and the source lacks."""
        measures, wanted = measures or source.measure(assets.lonlat), assets.intensities
        shaking = source.shake(
            measures, assets.soil, [name for name in wanted if name in source.intensities], correlation
        )
        if unknown := {name: np.full(len(assets.lonlat), np.nan) for name in wanted if name not in source.intensities}:
            median, tau, phi = (unknown | dict(one) for one in (shaking.median, shaking.tau, shaking.phi))
            shaking = replace(
                shaking,
                median=median,
                tau=tau,
                phi=phi,
                remaining_sigma=shaking.remaining_sigma and unknown | dict(shaking.remaining_sigma),
            )
        return cls(assets.under(shaking.horizontal_component), source, measures, shaking, correlation)

    @property
    def curves(self) -> AssignedCurves:
        return self.assets.curves

    @property
    def is_variable(self) -> bool:
        """Whether the shaking that the curves take has any variability."""
        return any((self.shaking.sigma[name] > 0).any() for name in self.curves.intensities)

    @property
    def magnitude(self) -> float:
        """NaN if it is not known."""
        return float(self.source.settings().get("magnitude") or np.nan)

    @property
    def lonlat(self) -> ObjectArray:
        return self.assets.lonlat

    @property
    def not_assessed(self) -> ObjectArray:
        """Why each component has no result, or None."""
        is_reached = np.ones(len(self.lonlat), bool)
        for number, curve in enumerate(self.curves.curves):
            is_reached &= (self.curves.index != number) | ~np.isnan(self.shaking.median[curve.intensity])
        if self.assets.ground:
            is_reached &= ~(self.assets.ground.can_fail & np.isnan(self.shaking.median["pga_g"]))
        return self.assets.not_assessed(is_reached, "outside the map of shaking")


def _select(components: gpd.GeoDataFrame, catalogs: tuple[Catalog, ...], ground: Ground | None) -> Selection:
    selection = select_curves(components, catalogs)
    if ground:
        curves = ground.completed(selection.curves, catalogs)
        if len(kinds := components["kind"][(curves.index >= 0) & (selection.curves.index < 0)].unique()):
            both = CurveOptions.catalog.set_to(CurveOptions.catalog.default, catalogs[-1].name)
            selection.messages.warn(
                f"No curve for shaking applies to some {'s and '.join(kinds)}s, so only ground failure damages them. "
                f"To add shaking, name another catalog first: {both}."
            )
        used = {curve.catalog for curve in ground.curves.curves}
        for catalog in catalogs:
            if catalog.files and catalog.displacement_models and catalog.name not in used:
                selection.messages.warn(
                    f"No component takes its curve in displacement from {catalog.label}. Give it an applies_to with a "
                    "kind that the lines have, and name that catalog last."
                )
        return replace(selection, curves=curves)
    for catalog in catalogs:
        if not catalog.models:
            selection.messages.warn(f"{catalog.label} has only curves for ground failure, but no input describes that.")
    return selection


def expose(
    components: gpd.GeoDataFrame | PathArg,
    source: ShakingSource,
    catalog: CatalogArg,
    correlation: str = SamplingOptions.correlation.default,
) -> Exposure:
    """Check the components, choose their curves, and shake them."""
    check_source(source)
    assets = Assets.of(components, catalog, source)
    assets.require_intensities(source.intensities, source.describe())
    return Exposure.of(assets, source, correlation)


def check_source(source: object) -> None:
    if not isinstance(source, ShakingSource):
        raise InputError(f"The earthquake is a {type(source).__name__}. Give a georail.Scenario, Rupture or ShakeMap.")
