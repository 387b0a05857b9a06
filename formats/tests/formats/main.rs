//! The tests of reading and writing files. The files that they read are in `tests/corpus` and `tests/damaged`.

mod binary;
#[cfg(all(feature = "blosc", feature = "netcdf"))]
mod corpus;
#[cfg(all(
    feature = "blosc",
    feature = "fits",
    feature = "geojson",
    feature = "netcdf",
    feature = "parquet",
    feature = "tipsy",
    feature = "xlsx",
    feature = "zarr"
))]
mod damaged;
mod grids;
mod particles;
mod questions;
#[cfg(all(
    feature = "fits",
    feature = "geojson",
    feature = "http",
    feature = "parquet",
    feature = "tipsy",
    feature = "xlsx",
    feature = "zarr"
))]
mod remote;
mod server;
mod text;
#[cfg(feature = "xlsx")]
mod workbooks;
#[cfg(feature = "zarr")]
mod zarr;

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}
