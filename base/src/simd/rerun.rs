//! Testing the kernels that older processors run.

/// Runs this program's tests again at each level below the one in use. Call it from a test.
///
/// Each level gets a process of its own, so that every thread keeps to it and the tests that are under way here are
/// not disturbed. The tests are those whose names hold one of `filters`, or all if there is none.
///
/// # Panics
/// If a test fails, or a filter matches none.
pub fn rerun_tests_at_lower_levels(filters: &[&str]) {
    #[cfg(target_arch = "x86_64")]
    {
        use super::x86::{IN_USE, VARIABLE, tiers};

        // This is one of those processes, or the whole run has been given a level.
        if let Ok(wanted) = std::env::var(VARIABLE) {
            return assert_eq!(IN_USE.name, wanted, "{VARIABLE} names no level of this processor");
        }
        let program = std::env::current_exe().expect("a test knows its program");
        for tier in tiers().iter().take_while(|tier| tier.name != IN_USE.name) {
            let mut command = std::process::Command::new(&program);
            let output = command.args(filters).env(VARIABLE, tier.name).output().expect("the tests start");
            let report = String::from_utf8_lossy(&output.stdout);
            let errors = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "with {VARIABLE}={}:\n{report}{errors}", tier.name);
            for filter in filters {
                let has_run = report.lines().any(|line| line.contains(filter) && !line.contains("ignored"));
                assert!(has_run, "no test has {filter:?} in its name");
            }
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = filters;
}
