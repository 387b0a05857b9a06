"""Frames, FITS and catalogues, and the snapshots of pynbody and swiftsimio."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pynbody
import pytest
import swiftsimio
import unyt
from astropy import units, wcs
from astropy.io import fits
from swiftsimio.visualisation.slice import slice_gas

import myria

PROGRAM = Path(sys.executable).with_name("myria")
FRAME = {"unit": {"length": "kpc"}, "width": 40, "size": (40, 30)}


@pytest.fixture(scope="module")
def galaxy(tmp_path_factory):
    path = tmp_path_factory.mktemp("galaxy") / "galaxy.myria"
    subprocess.run([PROGRAM, "sample", "galaxy", "-n", "20000", "-o", path], check=True)
    return path


@pytest.fixture
def sim():
    """A disc of gas that turns about x, and some dark matter."""
    rng = np.random.default_rng(1)
    sim = pynbody.new(gas=3000, dm=500)
    sim["pos"] = rng.normal(size=(3500, 3)) * [0.1, 3, 3]
    sim["vel"] = np.cross([20, 0, 0], sim["pos"])
    sim["mass"] = np.full(3500, 1e6)
    sim.gas["temp"] = rng.uniform(1e3, 1e6, 3000)
    for name, unit in ("pos", "kpc"), ("vel", "km s^-1"), ("mass", "Msol"):
        sim[name].units = unit
    sim.gas["temp"].units = "K"
    return sim


@pytest.fixture(params=[1.0, 0.5])
def swift_file(tmp_path, request):
    """Gas at a scale factor."""
    a = request.param
    rng = np.random.default_rng(2)

    def array(values, unit, power=0):
        return swiftsimio.cosmo_array(values, unit, comoving=True, scale_factor=a, scale_exponent=power)

    writer = swiftsimio.Writer(boxsize=array([10.0] * 3, unyt.Mpc, 1), scale_factor=a)
    writer.gas.coordinates = array(10 * rng.random((4000, 3)), unyt.Mpc, 1)
    writer.gas.velocities = array(rng.normal(size=(4000, 3)), unyt.km / unyt.s)
    writer.gas.masses = array(np.full(4000, 1e10), unyt.Msun)
    writer.gas.internal_energy = array(rng.uniform(1e3, 1e4, 4000), (unyt.km / unyt.s) ** 2, -2)
    writer.gas.smoothing_lengths = array(rng.uniform(0.5, 1, 4000), unyt.Mpc, 1)
    writer.write(str(tmp_path / "snapshot.hdf5"))
    return tmp_path / "snapshot.hdf5"


def test_astropy_reads_the_scale_and_the_unit_of_a_saved_map(galaxy, tmp_path):
    keywords = FRAME | {"unit": {"length": "kpc", "value": "Msun/pc^2"}}
    picture = myria.splat(galaxy, type="stars", face_on=True, **keywords)
    picture.save(tmp_path / "map.fits")
    values, header = fits.getdata(tmp_path / "map.fits", header=True)
    np.testing.assert_array_equal(values[::-1], picture.values)
    assert units.Unit(header["BUNIT"], format="fits") == units.Msun / units.pc**2
    assert [place.to_value("kpc") for place in wcs.WCS(header).pixel_to_world(-0.5, -0.5)] == [-20, -15]


def test_a_plotted_frame_keeps_its_object_when_it_is_zoomed(galaxy, tmp_path):
    myria.halos(galaxy, properties=True).save(tmp_path / "halos.csv")
    keywords = {"centre": "halo:0", "circles": tmp_path / "halos.csv", "scale_bar": True, "edge_on": True}
    picture = myria.splat(galaxy, type="gas", mean="v_los", **FRAME, **keywords)
    image = picture.plot()
    image.axes.set(xlim=(2, 12), ylim=(-0.3, 0.3))
    image.figure.canvas.draw()
    assert image.picture.view == pytest.approx((2, 12, -0.3, 0.3))
    assert image.picture.report["spin"] == picture.report["spin"] and np.nanmedian(image.picture.values) > 50
    assert image.axes.patches[0].radius == picture.report["circles"][0]["radius"]


def test_a_width_takes_the_quantities_of_every_library(galaxy):
    expected = myria.splat(galaxy, type="stars", **FRAME)
    for width in "40 kpc", 40 * units.kpc, 40 * unyt.kpc, 40 * pynbody.units.kpc, pynbody.array.SimArray(40.0, "kpc"):
        picture = myria.splat(galaxy, type="stars", width=width, size=(40, 30))
        assert picture.view == (-20, 20, -15, 15) and picture.plot().axes.get_xlabel() == "x [kpc]"
        np.testing.assert_allclose(picture.values, expected.values)
    np.testing.assert_allclose(myria.splat(galaxy, **picture.spec).values, expected.values)
    in_mpc = myria.splat(galaxy, type="stars", width="0.04 Mpc", slab=[-5, 5] * units.kpc, scale_bar=True, size=(9, 9))
    assert in_mpc.tally == myria.splat(galaxy, type="stars", slab=(-5, 5), **FRAME | {"size": (9, 9)}).tally
    assert in_mpc.to_xarray().x.attrs["units"] == "Mpc"
    assert in_mpc.plot().axes.artists[0].txt_label.get_text() == "0.01 Mpc"
    in_parsecs = myria.splat(galaxy, type="stars", **FRAME | {"width": 40_000 * units.pc})
    assert in_parsecs.view == pytest.approx(expected.view)
    with pytest.raises(myria.SpecError, match="unit of length"):
        myria.splat(galaxy, width=3 * units.s)


def test_halos_in_memory_serve_as_their_file_does(galaxy, tmp_path):
    halos = myria.halos(galaxy, properties=True, unit={"length": "Mpc"})
    halos.save(tmp_path / "halos.csv")
    for keywords in {"centre": "halo:1", **FRAME}, {"halo": 0, "size": (30, 30)}:
        found, expected = (
            myria.splat(galaxy, catalogue=it, circles=it, **keywords) for it in (halos, tmp_path / "halos.csv")
        )
        assert found.report["circles"] and found.view == pytest.approx(expected.view)
        np.testing.assert_allclose(found.values, expected.values, rtol=1e-5)


def test_halos_keep_their_units_in_files_and_in_trees(galaxy, tmp_path):
    halos = myria.halos(galaxy, properties=True, unit={"mass": "Msun"})
    halos.save(tmp_path / "halos.parquet")
    for data in halos, tmp_path / "halos.parquet":
        assert myria.trees(data).plot().axes.get_ylabel() == r"mass [M$_\odot$]"


def test_pynbodys_winds_are_no_stars_though_it_has_derived_their_times():
    sim = pynbody.new(star=300)
    sim["pos"] = np.random.default_rng(3).normal(size=(300, 3))
    sim["mass"] = np.ones(300)
    sim["aform"] = np.where(np.arange(300) < 100, -0.3, 0.3)
    sim["tform"] = np.where(sim["aform"] < 0, np.nan, 1.0)
    sim.properties.update(a=0.5, h=0.7, omegaM0=0.3, omegaL0=0.7, boxsize=100.0)
    assert [myria.splat(sim, type=it, radius=0).tally.filtered for it in ("stars", 4)] == [100, 0]


def test_a_snapshot_of_pynbody_is_drawn_as_its_arrays_are(sim):
    view = {"view": (-9, 9, -9, 9), "size": (20, 20), "radius": 1, "mean": "temperature"}
    arrays = {name: np.asarray(sim.gas[name]) for name in ("x", "y", "z", "mass")} | {"temperature": sim.gas["temp"]}
    expected = myria.splat(arrays, **view).values
    for data, types in (sim, "gas"), (sim.gas, None):
        picture = myria.splat(data, type=types, **view)
        np.testing.assert_allclose(picture.values, expected, rtol=1e-5)
        assert picture.report["unit"] == "K"
    turned = myria.splat(sim, type="gas", face_on=True, centre=(0, 0, 0), width=20, size=(8, 8))
    assert turned.report["spin"] == pytest.approx([1, 0, 0], abs=0.01)


def test_a_slice_of_swiftsimios_data_is_its_own(swift_file):
    data = swiftsimio.load(swift_file)
    data.gas.masses *= 2
    expected = slice_gas(data, 48, z_slice=0.4 * data.metadata.boxsize[2]).to_physical_value("Msun/Mpc**3").T[::-1]
    for particles in data, data.gas:
        found = myria.splat(particles, plane=4, size=(48, 48), unit={"value": "Msun/Mpc^3"}).values
        assert np.abs(found - expected).sum() < 0.01 * expected.sum()


def test_a_cut_out_of_pynbody_gets_its_linking_length_from_its_cosmology(sim):
    sim.properties.update(a=0.5, h=0.7, omegaM0=0.3, omegaL0=0.7, boxsize=pynbody.units.Unit("5000 kpc"))
    density = 0.3 * 277.5366 * 0.7**2 / 0.5**3
    (snapshot,) = myria.halos(sim.dm).report["snapshots"]
    assert snapshot["linking_length"] == pytest.approx(0.2 * (1e6 / density) ** (1 / 3), rel=1e-3)


@pytest.mark.real_files
@pytest.mark.parametrize("name", ["temperature", "age", "n_H", "v_los"])
def test_a_real_snapshot_is_the_same_through_pynbody(name):
    path = os.path.join(os.environ["MYRIA_TEST_DATA"], "tipsy/tiny.000640")
    keywords = FRAME | {"width": 200, "type": "stars" if name == "age" else "gas", "mean": name, "radius": 30}
    found, expected = (myria.splat(data, centre=(629, 2894, -598), **keywords) for data in (pynbody.load(path), path))
    np.testing.assert_allclose(found.values, expected.values, rtol=2e-3, atol=1e-3 * np.nanmax(expected.values))


@pytest.mark.real_files
@pytest.mark.filterwarnings("ignore::UserWarning:pynbody")
@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("gadget-hdf5/lcdm_gas_series/snapshot_003.hdf5", {"mean": "temperature", "width": 9000, "box": 50_000}),
        ("tipsy/tiny.000640", {"centre": "halo:1", "width": 500, "unit": {"length": "kpc"}, "mass": "none"}),
    ],
)
def test_pynbodys_conventions_do_not_change_a_picture(name, keywords):
    path = os.path.join(os.environ["MYRIA_TEST_DATA"], name)
    catalogue = f"{path}.z2.964.AHF_halos" if "centre" in keywords else None
    keywords = keywords | {"type": "gas", "size": (20, 20), "catalogue": catalogue}
    found, expected = (myria.splat(data, **keywords) for data in (pynbody.load(path), path))
    assert found.report["length_unit"] == expected.report["length_unit"]
    # The two work out h from Tipsy's parameters with constants that differ in the fourth digit.
    assert found.report["centre"] == pytest.approx(expected.report["centre"], abs=2)
    assert np.nansum(np.abs(found.values - expected.values)) < 0.03 * np.nansum(expected.values)
