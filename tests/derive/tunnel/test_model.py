import pytest

from tests.derive.tunnel.models import PUSHOVER, write_small

SPECTRUM = {"periods_s": [0, 0.2, 4], "sa_g": [1, 2.5, 0.2]}
CURVES = {"strain_pct": [0.001, 1], "modulus_ratio": [1, 0.1], "damping_pct": [1, 20]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"box.soil_cover_m": 7}, ["box.soil_cover_m", "12.5 m, below the bedrock at 12 m"]),
        ({"site.layers.0.thickness_m": -12}, ["site.layers[1].thickness_m is -12"]),
        ({"box.roof.thickness_m": -0.5}, ["box.roof.thickness_m is -0.5"]),
        ({"box.roof.thicknes_m": 0.5, "box.roof.thickness_m": None}, ["box.roof.thicknes_m", "mean thickness_m?"]),
        ({"format": 2}, ["format", "upgrade"]),
        ({"site.layers.0.density_kg_m3": 1.9}, ["density_kg_m3 is 1.9"]),
        ({"site.layers.0.vs_ms": float("nan")}, ["vs_ms"]),
        ({"concrete.modulus_gpa": 28693}, ["concrete.modulus_gpa"]),
        ({"concrete.modulus_gpa": True}, ["concrete.modulus_gpa is true"]),
        ({"box.clear_widths_m": [4, 4]}, ["box.columns"]),
        ({"box.slabs": {"thickness_m": 0.4}}, ["no place for box.slabs"]),
        ({"box.clear_widths_m": [4, 4], "box.columns": {"thickness_m": 1, "length_m": 1}}, ["spacing_m"]),
        ({"drift_limits_pct": None}, ["[pushover]", "[drift_limits_pct]"]),
        ({"drift_limits_pct.moderate": 0.02}, ["drift_limits_pct", "0.02 follows 0.03"]),
        ({"pushover": PUSHOVER, "box.walls.steel_pct": None}, ["box.walls.steel_pct"]),
        ({"pushover": PUSHOVER, "pushover.bar_cover_mm.mean": 260}, ["bar_cover_mm", "box.roof"]),
        ({"pushover": PUSHOVER, "pushover.steel_yield_mpa.mean": 4e8}, ["steel_yield_mpa"]),
        ({"motions.levels_g": [0.2, 0.1]}, ["motions.levels_g"]),
        ({"motions.kds_class": "S1", "motions.spectrum": SPECTRUM}, ["kds_class and spectrum"]),
        ({"motions.spectrum": {**SPECTRUM, "periods_s": [0.1, 0.2, 4]}}, ["motions.spectrum", "PGA"]),
        ({"motions.records": ["absent.AT2"]}, ["absent.AT2"]),
        ({"motions.per_level": 1}, ["cannot determine β"]),
        ({"site.layers.0.curves": {**CURVES, "damping_pct": [1]}}, ["same length"]),
        ({"site.layers.0.curves": CURVES, "site.layers.0.ocr": 2}, ["curves and ocr"]),
        ({"mesh.element_size_m": 0.05}, ["mesh.element_size_m"]),
    ],
)
def test_a_bad_model_names_its_file_and_key(cli, tmp_path, changes, words):
    run = cli("tunnel", write_small(tmp_path, changes), "--out", tmp_path / "out")
    assert run.status == 2
    assert [word for word in ["box.toml", *words] if word not in run.err] == []
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("option", "value"), [("--motions", 0), ("--seed", -1), ("--workers", 0)])
def test_a_bad_option_is_named(cli, tmp_path, option, value):
    run = cli("tunnel", write_small(tmp_path), option, value, "--out", tmp_path / "out")
    assert (run.status, f"{option} is {value}" in run.err) == (2, True)
