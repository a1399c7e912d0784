"""Small source models, layers of faults and event sets, beside the railways of `tests.network.railways`."""

import geopandas as gpd
import pandas as pd
import shapely

import georail
from tests.network.railways import CATALOG, bridged, layer

FAULT = """<simpleFaultSource id="f" name="Fault"><simpleFaultGeometry>
<gml:LineString><gml:posList>{trace}</gml:posList></gml:LineString><dip>{dip}</dip>
<upperSeismoDepth>{top}</upperSeismoDepth><lowerSeismoDepth>{bottom}</lowerSeismoDepth></simpleFaultGeometry>
<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>{mfd}<rake>90</rake></simpleFaultSource>"""
_AROUND = """<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth></{0}Geometry>
<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>{{mfd}}
<nodalPlaneDist><nodalPlane probability="1" strike="0" dip="{{dip}}" rake="90"/></nodalPlaneDist>
<hypoDepthDist><hypoDepth probability="1" depth="{{depth}}"/></hypoDepthDist></{0}Source>"""
POINT = (
    '<pointSource id="p" name="Point"><pointGeometry><gml:Point><gml:pos>{at}</gml:pos></gml:Point>'
    + _AROUND.format("point")
)
AREA = (
    '<areaSource id="a" name="Area"><areaGeometry><gml:Polygon><gml:exterior><gml:LinearRing><gml:posList>{ring}'
    "</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>" + _AROUND.format("area")
)
LINE = bridged((0, 0), (5000, 0), line="A", name="Only")  # From 129 E, 36 N to the east.


def listed_mfd(magnitudes, rates):
    return f"<arbitraryMFD><occurRates>{rates}</occurRates><magnitudes>{magnitudes}</magnitudes></arbitraryMFD>"


def fault(mfd=None, trace="129.1 35.9 129.12 36.0 129.1 36.1", dip=60, top=2, bottom=14):
    """By default it breaks whole, once in 100 years."""
    return FAULT.format(mfd=mfd or listed_mfd(7, 0.01), trace=trace, dip=dip, top=top, bottom=bottom)


def point(mfd=None, at="129.1 36.1", dip=45, depth=10):
    return POINT.format(mfd=mfd or listed_mfd(6, 0.01), at=at, dip=dip, depth=depth)


def area(
    mfd='<truncGutenbergRichterMFD aValue="3" bValue="1" minMag="5" maxMag="6.5"/>',
    ring="128.6 35.6 129.6 35.6 129.6 36.5 128.6 36.5",
):
    return AREA.format(mfd=mfd, ring=ring, dip=45, depth=10)


def source_model(folder, *sources, region="Active Shallow Crust"):
    path = folder / "sources.xml"
    path.write_text(
        '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml"><sourceModel>'
        f'<sourceGroup tectonicRegion="{region}">{"".join(sources)}</sourceGroup></sourceModel></nrml>',
        encoding="utf-8",
    )
    return path


def faults(*rows):
    """Each row changes a fault of 41.963 by 17.321 km that slips 1 mm a year."""
    trace = shapely.LineString([(129.08, 35.85), (129.22, 36.21)])
    usual = {"dip": 60, "top_km": 0, "bottom_km": 15, "rake": 90, "slip_rate": 1.0, "geometry": trace}
    return gpd.GeoDataFrame([usual | row for row in rows], crs=4326)


def event_set(
    folder, pga_g, *, weights=None, realization=0, head="investigation_time=50.0, ses_per_logic_tree_path=20"
):
    """One event for each PGA, at one site beside `LINE`, in 1,000 years for each realization. 0 leaves out its row."""
    events = pd.DataFrame({"event_id": range(len(pga_g)), "rup_id": 1073743196, "rlz_id": realization})
    shaking = events[["event_id"]].assign(gmv_PGA=pga_g, custom_site_id="007")
    hypocenter = {
        "mag": 6.5,
        "centroid_lon": 129.1,
        "centroid_lat": 36.1,
        "centroid_depth": 9,
        "rake": 90,
        "trt": "Subduction IntraSlab",
    }
    tables = {
        "events": events,
        "gmf-data": shaking[shaking["gmv_PGA"] != 0],
        "sitemesh": pd.DataFrame({"custom_site_id": ["7", "007"], "lon": [120, 129.03], "lat": 36}),
        "ruptures": pd.DataFrame([{"rup_id": 1073743196, "source_id": "one", **hypocenter}]),
    }
    if weights:
        tables["realizations"] = pd.DataFrame({"rlz_id": range(len(weights)), "weight": weights})
    for name, table in tables.items():
        first = f"#,,\"generated_by='OpenQuake engine 3.26.2'{f', {head}' * (name == 'ruptures')}\"\n"
        (folder / f"{name}_5.csv").write_text(first + table.to_csv(index=False), encoding="utf-8")
    return folder


def components(features=LINE):
    return georail.read_components(layer(features), default_soil="S4")


def annual(features=LINE, **options):
    return georail.assess_annual(components(features), **{"catalog": CATALOG, "samples": 100, **options})


def lost(result):
    """The days of service a year, and their standard error."""
    estimate = result.summary["network"]["annual_service_days"]
    return estimate["mean"], estimate["standard_error"]
