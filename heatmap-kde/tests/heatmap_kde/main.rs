//! The tests of heatmaps.

mod cases;
#[cfg(feature = "gpu")]
mod gpu;
mod paths;
mod properties;
mod reference;

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}
