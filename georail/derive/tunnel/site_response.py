"""One-dimensional equivalent-linear site response, as in SHAKE (Idriss and Sun 1992)."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from georail.arrays import ComplexArray, FloatArray, IntArray
from georail.derive.tunnel.model import Site, SiteResponse, SoilLayer
from georail.derive.tunnel.motions import Motion

GRAVITY_MS2 = 9.80665
ATMOSPHERE_PA = 101_325.0
WATER_KG_M3 = 1000.0
_STRAINS_PCT = np.logspace(-5, 1, 241)


@dataclass(frozen=True)
class SoilColumn:
    """Thin sublayers from the surface down. Properties have one more row than `thickness_m`: the bedrock's."""

    thickness_m: FloatArray
    density_kg_m3: FloatArray
    max_modulus_pa: FloatArray
    poisson: FloatArray
    strains_pct: FloatArray  # Where the two curves are tabulated.
    modulus_ratio: FloatArray
    damping: FloatArray
    last_strain_pct: FloatArray  # Where each sublayer's own curves end.

    @property
    def depths_m(self) -> FloatArray:
        """The boundaries of the sublayers."""
        return np.concatenate([[0.0], np.cumsum(self.thickness_m)])

    def at_strain(self, strain_pct: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Shear modulus and damping ratio, linear in the logarithm of strain and held beyond the curves' ends."""
        held = np.clip(np.append(strain_pct, 0.0), self.strains_pct[0], self.strains_pct[-1])
        position = np.interp(np.log(held), np.log(self.strains_pct), np.arange(len(self.strains_pct)))
        ratio = _along_rows(self.modulus_ratio, position)
        return self.max_modulus_pa * ratio, _along_rows(self.damping, position)


def darendeli(
    strain_pct: FloatArray, mean_stress_pa: float, plasticity_pct: float, ocr: float
) -> tuple[FloatArray, FloatArray]:
    """G/Gmax and damping in percent at rising strains, for ten cycles at 1 Hz (Darendeli 2001)."""
    stress_atm, a = mean_stress_pa / ATMOSPHERE_PA, 0.919
    relative = strain_pct / ((0.0352 + 0.0010 * plasticity_pct * ocr**0.3246) * stress_atm**0.3483)
    ratio = 1 / (1 + relative**a)
    hyperbolic = 100 / np.pi * (4 * (relative - np.log1p(relative)) * (relative + 1) / relative**2 - 2)
    masing = (
        (-1.1143 * a**2 + 1.8618 * a + 0.2523) * hyperbolic
        + (0.0805 * a**2 - 0.0710 * a - 0.0095) * hyperbolic**2
        + (-0.0005 * a**2 + 0.0002 * a + 0.0003) * hyperbolic**3
    )
    least = (0.8005 + 0.0129 * plasticity_pct * ocr**-0.1069) * stress_atm**-0.2889
    # The formula turns down at very large strains, which soil does not.
    return ratio, least + np.maximum.accumulate((0.6329 - 0.00566 * np.log(10)) * ratio**0.1 * masing)


def layer_bottoms_m(site: Site) -> FloatArray:
    """The depth at which each layer ends."""
    return np.cumsum([layer.thickness_m for layer in site.layers])


def stresses_pa(site: Site, depth_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Total vertical stress and pore pressure at rest."""
    loads = np.cumsum([layer.thickness_m * layer.density_kg_m3 * GRAVITY_MS2 for layer in site.layers])
    vertical = np.interp(depth_m, np.append(0.0, layer_bottoms_m(site)), np.append(0.0, loads))
    water_table_m = np.inf if site.water_table_m is None else site.water_table_m
    return vertical, WATER_KG_M3 * GRAVITY_MS2 * np.maximum(depth_m - water_table_m, 0.0)


def build_column(site: Site, depths_m: FloatArray) -> SoilColumn:
    """Split the site at the given depths, which run from the surface to the bedrock."""
    middle_m = (depths_m[:-1] + depths_m[1:]) / 2
    layers = [site.layers[index] for index in np.searchsorted(layer_bottoms_m(site)[:-1], middle_m)]
    vertical, pore = stresses_pa(site, middle_m)
    mean_stress = (vertical - pore) * (1 + 2 * site.k0) / 3
    own_strains = [layer.curves.strain_pct for layer in layers if layer.curves]
    strains = np.unique(np.concatenate([_STRAINS_PCT, *own_strains]))
    curves = [_curves(layer, strains, stress) for layer, stress in zip(layers, mean_stress, strict=True)]
    curves.append((np.ones_like(strains), np.full_like(strains, site.bedrock.damping_pct)))
    ground = [*layers, site.bedrock]
    return SoilColumn(
        thickness_m=np.diff(depths_m),
        density_kg_m3=np.array([part.density_kg_m3 for part in ground]),
        max_modulus_pa=np.array([part.density_kg_m3 * part.vs_ms**2 for part in ground]),
        poisson=np.array([part.poisson for part in ground]),
        strains_pct=strains,
        modulus_ratio=np.array([ratio for ratio, _ in curves]),
        damping=np.array([damping_pct for _, damping_pct in curves]) / 100,
        last_strain_pct=np.array([layer.curves.strain_pct[-1] if layer.curves else np.inf for layer in layers]),
    )


def _curves(layer: SoilLayer, strains_pct: FloatArray, mean_stress_pa: float) -> tuple[FloatArray, FloatArray]:
    if layer.damping_pct is not None:
        return np.ones_like(strains_pct), np.full_like(strains_pct, layer.damping_pct)
    if layer.curves is None:
        return darendeli(strains_pct, mean_stress_pa, layer.plasticity_index_pct, layer.ocr)
    wanted, given = np.log(strains_pct), np.log(layer.curves.strain_pct)
    return np.interp(wanted, given, layer.curves.modulus_ratio), np.interp(wanted, given, layer.curves.damping_pct)


def _along_rows(table: FloatArray, position: FloatArray) -> FloatArray:
    rows = np.arange(len(table))
    left: IntArray = np.minimum(position.astype(int), table.shape[1] - 2)
    return np.asarray(table[rows, left] + (position - left) * (table[rows, left + 1] - table[rows, left]))


# Vertically traveling shear waves in linear, damped layers over a half-space (Kramer 1996, 7.2.1).


@dataclass(frozen=True)
class Waves:
    """Rising and falling waves at the middle of each layer, per unit input motion: (layers, frequencies)."""

    rising: ComplexArray
    falling: ComplexArray
    half_passage: ComplexArray  # What half a layer does to a wave: exp(-ikh/2).
    velocity_ms: ComplexArray
    angular_frequency: FloatArray

    def surface(self) -> ComplexArray:
        """The motion of the ground surface."""
        return np.asarray(2 * self.rising[0] * self.half_passage[0])

    def strain(self) -> ComplexArray:
        """Shear strain at the middle of each layer, per m/s² of input. Depth is positive."""
        slowness = -1j / self.velocity_ms[:, None]
        inverse_frequency = np.concatenate([[0.0], 1 / self.angular_frequency[1:]])
        return np.asarray((self.rising - self.falling) * slowness * inverse_frequency)

    def mean_strain(self, thickness_m: FloatArray) -> ComplexArray:
        """Displacement across each layer over its thickness, per m/s² of input."""
        half_phase = np.outer(thickness_m / (2 * self.velocity_ms), self.angular_frequency)
        half_phase[:, 0] = 1  # The strain is zero there, whatever the factor.
        sine = (1 / self.half_passage - self.half_passage) / 2j
        return np.asarray(self.strain() * sine / half_phase)


def complex_modulus(modulus_pa: FloatArray, damping: FloatArray) -> ComplexArray:
    """The form that keeps both the secant stiffness and the energy lost in a cycle."""
    return np.asarray(modulus_pa * (np.sqrt(1 - 4 * damping**2) + 2j * damping))


def propagate(
    thickness_m: FloatArray,
    density_kg_m3: FloatArray,
    modulus_pa: ComplexArray,
    angular_frequency: FloatArray,
    *,
    outcrop: bool,
) -> Waves:
    """Solve the layers for frequencies evenly spaced from zero. Density and modulus end with the half-space's.

    The input is the motion of outcropping rock, or else the motion within the ground at the top of the rock.
    The recursion carries ratios of waves, which only decay, so deep and soft ground cannot overflow.
    """
    velocity_ms = np.sqrt(modulus_pa / density_kg_m3)
    impedance = density_kg_m3 * velocity_ms
    half = _powers(np.exp(-0.5j * angular_frequency[1] * thickness_m / velocity_ms[:-1]), len(angular_frequency))
    rising, falling = np.empty_like(half), np.empty_like(half)
    reflected = np.ones_like(half[0])  # Falling over rising wave, at the top of a layer.
    for layer, contrast in enumerate(impedance[:-1] / impedance[1:]):
        passage = half[layer] * half[layer]
        falling[layer] = reflected * passage
        at_bottom = falling[layer] * passage
        transmitted = 2 / ((1 + contrast) + (1 - contrast) * at_bottom)
        reflected = ((1 - contrast) / 2 + (1 + contrast) / 2 * at_bottom) * transmitted
        rising[layer] = transmitted * half[layer]
    from_below = np.full_like(reflected, 0.5) if outcrop else 1 / (1 + reflected)
    for layer in reversed(range(len(half))):
        rising[layer] *= from_below
        from_below = rising[layer] * half[layer]
    falling *= rising
    return Waves(rising, falling, half, velocity_ms[:-1], angular_frequency)


def _powers(base: ComplexArray, count: int) -> ComplexArray:
    """Each base to the powers 0 to `count` - 1: several times quicker than as many complex exponentials."""
    factors = np.repeat(base[:, None], count, axis=1)
    factors[:, 0] = 1
    return np.cumprod(factors, axis=1, out=factors)


@dataclass(frozen=True)
class FreeField:
    """The ground without the box, with the stiffness and damping that suit its strains."""

    column: SoilColumn
    modulus_pa: FloatArray
    damping: FloatArray
    peak_strain_pct: FloatArray
    converged: bool
    waves: Waves
    input_ms2: ComplexArray  # The Fourier transform of the input motion.

    def surface_pga_g(self) -> float:
        """Peak acceleration of the ground surface."""
        return float(np.abs(fft.irfft(self.waves.surface() * self.input_ms2)).max() / GRAVITY_MS2)

    def at_peak_racking(self, sublayers: slice) -> tuple[FloatArray, FloatArray]:
        """Each sublayer's mean strain and its stress, damping included, when `sublayers` are most sheared."""
        mean_strain = self.waves.mean_strain(self.column.thickness_m) * self.input_ms2
        racking_m = fft.irfft(self.column.thickness_m[sublayers] @ mean_strain[sublayers])
        instant = _inverse_transform_at(int(np.abs(racking_m).argmax()), len(racking_m))
        strain = self.waves.strain() @ (self.input_ms2 * instant)
        stress_pa = complex_modulus(self.modulus_pa, self.damping)[:-1] * strain
        return (mean_strain @ instant).real, stress_pa.real


def equivalent_linear(column: SoilColumn, motion: Motion, settings: SiteResponse, *, outcrop: bool) -> FreeField:
    """Repeat the linear analysis until stiffness and damping agree with the strains that they give."""
    input_ms2, angular_frequency = motion.transform()
    input_ms2 = input_ms2 * GRAVITY_MS2
    suited = column.at_strain(np.zeros_like(column.thickness_m))
    for _ in range(settings.max_iterations):
        modulus_pa, damping = suited
        complex_pa = complex_modulus(modulus_pa, damping)
        waves = propagate(column.thickness_m, column.density_kg_m3, complex_pa, angular_frequency, outcrop=outcrop)
        peak_pct = 100 * _peaks(waves.strain() * input_ms2)
        suited = column.at_strain(settings.strain_ratio * peak_pct)
        converged = np.allclose(suited, (modulus_pa, damping), rtol=settings.tolerance_pct / 100, atol=0)
        if converged:
            break
    return FreeField(column, modulus_pa, damping, peak_pct, converged, waves, input_ms2)


def _peaks(transforms: ComplexArray) -> FloatArray:
    # Single precision halves the cost of the transform, and a peak needs no more.
    return np.asarray(np.abs(fft.irfft(transforms.astype(np.complex64))).max(axis=-1), dtype=float)


def _inverse_transform_at(sample: int, length: int) -> ComplexArray:
    """Weights whose product with a real signal's transform has that one sample as its real part."""
    weights = 2 / length * np.exp(2j * np.pi * sample / length * np.arange(length // 2 + 1))
    weights[[0, -1]] /= 2
    return np.asarray(weights)
