"""Conversions give the numbers of astropy, pint, unyt and pynbody, whose arrays are converted as files are."""

import os
import warnings

import astropy.cosmology.units as cu
import astropy.units as u
import h5py
import numpy as np
import pint
import pynbody
import pytest
import unyt
import xarray as xr

import myria

PINT = pint.UnitRegistry()
VALUES = np.array([1.0, 2.5, 40.0])
H = 0.7


def described(data, **keywords):
    return {column["name"]: column for column in myria.info(data, **keywords)["columns"]}


def greatest(values, unit, **more):
    return described({"v": values}, unit={"v": unit, **more})["v"]["max"]


def snapshot(path, a, length=3.085678e21):
    """A thousand particles of GADGET, in a box of 50 cMpc/h."""
    rng = np.random.default_rng(1)
    side = 50_000 * 3.085678e21 / length
    with h5py.File(path, "w") as file:
        file.create_group("Header").attrs.update(
            {"Time": a, "Redshift": 1 / a - 1, "BoxSize": side, "HubbleParam": H, "Omega0": 0.3}
            | {"UnitLength_in_cm": length, "UnitMass_in_g": 1.989e43, "UnitVelocity_in_cm_per_s": 1e5}
            | {"NumPart_ThisFile": [0, 1000, 0, 0, 0, 0], "MassTable": [0, 2.0, 0, 0, 0, 0]}
        )
        file["PartType1/Coordinates"] = side * rng.random((1000, 3))
        file["PartType1/Velocities"] = np.full((1000, 3), 100.0)
        file["PartType1/ParticleIDs"] = np.arange(1, 1001)
    return path


@pytest.mark.parametrize(
    ("stored", "wanted"),
    [
        ("solMass / pc2", "g/cm^2"),
        ("erg / (s cm2 Angstrom)", "W/m^3"),
        ("1.23456789e10 solMass", "kg"),
        ("km / (h kpc)", "1/Gyr"),
        ("mas / a", "deg/yr"),
        ("m(1/2)", "cm^0.5"),
        ("C", "A s"),
        ("jupiterRad", "km"),
        ("Ry", "eV"),
        ("mJy", "W/(m2 Hz)"),
    ],
)
def test_astropy(stored, wanted):
    values = VALUES * u.Unit(stored)
    expected = values.to_value(wanted.replace("^0.5", "(1/2)")).max()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*is read as")
        assert greatest(values, wanted) == pytest.approx(expected, rel=1e-9)
        assert greatest(values, u.Unit(wanted.replace("^0.5", "(1/2)"))) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("stored", "wanted"),
    [
        ("degC", "degF"),
        ("delta_degF", "K"),
        ("knot", "km/hour"),
        ("mm/hour", "inch/day"),
        ("m/year", "mm/day"),
        ("mile/gallon", "km/liter"),
        ("percent", "ppm"),
        ("inHg", "hPa"),
    ],
)
def test_pint(stored, wanted):
    values = PINT.Quantity(VALUES, stored)
    expected = values.to(wanted).magnitude.max()
    assert greatest(values, wanted) == pytest.approx(expected, rel=1e-6)
    assert greatest(values, PINT.Unit(wanted)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("stored", "wanted"),
    [
        ("1e10*Msun/kpc**3", "g/cm**3"),
        ("degC", "K"),
        ("delta_degC", "K"),
        ("gauss", "T"),
        ("mC", "coulomb"),
        ("furlong", "m"),
    ],
)
def test_unyt(stored, wanted):
    values = unyt.unyt_array(VALUES, stored)
    assert greatest(values, wanted) == pytest.approx(values.to_value(wanted).max(), rel=1e-5)


def test_pynbody_brings_its_a_and_h():
    sim = pynbody.new(3)
    sim.properties.update(a=0.25, h=H)
    for stored, wanted in [("3.085678e21 cm a h^-1", "Mpc"), ("1.989e43 g h^-1", "Msol"), ("km a^1/2 s^-1", "m s^-1")]:
        sim["v"] = VALUES
        sim["v"].units = stored
        assert greatest(sim["v"], wanted) == pytest.approx(float(sim["v"].in_units(wanted).max()), rel=1e-5)


def test_h_is_asked_for_and_can_be_given():
    masses = VALUES * u.Msun / cu.littleh
    with pytest.raises(myria.Error, match="needs the Hubble parameter h"):
        greatest(masses, "Msun")
    assert greatest(masses, "Msun", h=0.5) == 80


def test_a_grid_is_converted_with_its_notes():
    rain = xr.DataArray(np.full((2, 3), 1e-4), dims=("y", "x"), attrs={"units": "kg m-2 s-1"})
    heat = rain.copy(data=np.full((2, 3), 5.0)).assign_attrs(units="K")
    data = xr.Dataset({"pr": rain, "t": heat, "t_anomaly": heat})
    with pytest.warns(myria.Note, match="water"):
        picture = myria.field(data, var="pr", unit={"pr": "mm/day"}, size=(6, 4))
    np.testing.assert_allclose(picture.values, 8.64)
    with pytest.warns(myria.Note, match="a difference of temperatures"):
        found = described(data, unit={"t": "degC", "t_anomaly": "degC"})
    assert (found["t"]["max"], found["t_anomaly"]["max"]) == (pytest.approx(-268.15), 5)
    assert described(data, unit={"t_anomaly": "K:degC"})["t_anomaly"]["max"] == pytest.approx(-268.15)


def test_a_difference_that_is_defined_has_no_offset():
    data = {"high": [300.0] * u.K, "low": [290.0] * u.K}
    found = described(data, define={"d": "high - low", "m": "(high + low) / 2"}, unit={"d": "degF", "m": "degC"})
    assert (found["d"]["max"], found["m"]["max"]) == pytest.approx((18, 21.85))
    assert (found["d"]["unit"], found["m"]["unit"]) == ("degF", "degC")


def test_a_snapshot_in_physical_units(tmp_path):
    path = snapshot(tmp_path / "a.hdf5", 0.25)
    side = 50 * 0.25 / H
    assert myria.info(path, unit={"length": "Mpc"})["box"] == pytest.approx(side)
    picture = myria.splat(path, unit={"length": "Mpc", "value": "Msun/kpc^2"}, size=(16, 16))
    assert picture.values.mean() * (1e3 * side) ** 2 == pytest.approx(2e13 / H, rel=1e-5)
    assert picture.plot().axes.get_xlabel() == "x [Mpc]"
    speeds = myria.splat(path, mean="vx", unit={"value": "km/s"}, size=(8, 8))
    np.testing.assert_allclose(speeds.values, 50, rtol=1e-4)


def test_a_series_has_the_units_of_its_first_file(tmp_path):
    paths = [snapshot(tmp_path / "0.hdf5", 0.25), snapshot(tmp_path / "1.hdf5", 0.5, length=3.085678e24)]
    with pytest.warns(myria.Note, match="is in cMpc/h, but in ckpc/h in the first file; it is converted"):
        picture = myria.splat(paths, unit={"value": "Msun/Mpc^2"}, size=(8, 8))
    assert picture.report["view"][:2] == pytest.approx([0, 50_000])
    assert picture.values.mean() == pytest.approx(2e13 / H / (50 * 0.5 / H) ** 2, rel=1e-5)


@pytest.mark.real_files
@pytest.mark.parametrize("name", ["gadget-hdf5/lcdm_gas_series/snapshot_002.hdf5", "tipsy/tiny.000832"])
def test_real_snapshots_agree_with_pynbody(name):
    path = os.path.join(os.environ["MYRIA_TEST_DATA"], name)
    sim = pynbody.load(path)
    for units in {"x": "kpc", "vx": "km s^-1", "mass": "Msol"}, {"x": "Mpc a h^-1", "mass": "Msol h^-1"}:
        found = described(path, unit=units)
        for column, unit in units.items():
            expected = np.asarray(sim[column], float).max() * sim[column].units.ratio(unit, **sim.conversion_context())
            # GADGET's Sun is heavier by 3 in 10,000.
            assert found[column]["max"] == pytest.approx(expected, rel=5e-4)
