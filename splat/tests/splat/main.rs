//! The tests of projecting particles.

mod sheet;
mod splat;

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}
