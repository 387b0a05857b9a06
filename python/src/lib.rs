//! The module `myria._native`. It is private to the package, which turns Python's values into what it takes.

#![cfg(feature = "extension")]

mod arrays;
mod block;
mod error;
mod frames;
mod options;
mod picture;
mod relay;
mod runner;
mod table;
mod units;
mod viewer;

use std::ffi::OsString;

use myria_engine::{Spec, explore};
use pyo3::prelude::*;
use serde_json::{Map, Value};

use crate::error::Raise;

/// A JSON object that the package wrote.
fn object(text: &str) -> PyResult<Map<String, Value>> {
    serde_json::from_str(text).map_err(myria_engine::Error::from).raise()
}

fn spec_of(tool: &str, fields: &str) -> PyResult<Spec> {
    Spec::from_fields(tool, object(fields)?).raise()
}

/// Refuses a wrong spec, and tells whether a right one can be drawn from parts.
#[pyfunction]
fn can_pool(tool: &str, fields: &str) -> PyResult<bool> {
    Ok(explore::can_pool(&spec_of(tool, fields)?))
}

/// The variables that the program wants in its environment, with their values.
#[pyfunction]
fn program_environment() -> Vec<(&'static str, &'static str)> {
    myria_cli::wanted_environment()
}

/// Runs the program, once in a process, and gives its exit status.
#[pyfunction]
fn run_program(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| myria_cli::run_words(&words))
}

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // A panic becomes an exception, and the readers catch other crates' on damaged files. Neither should print.
    std::panic::set_hook(Box::new(|_| {}));
    myria_base::temporary::remove_on_signals();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(options::keywords, module)?)?;
    module.add_function(wrap_pyfunction!(can_pool, module)?)?;
    module.add_function(wrap_pyfunction!(program_environment, module)?)?;
    module.add_function(wrap_pyfunction!(run_program, module)?)?;
    module.add_function(wrap_pyfunction!(table::catalogue_paths, module)?)?;
    module.add_function(wrap_pyfunction!(table::save_catalogue_units, module)?)?;
    module.add_function(wrap_pyfunction!(picture::check_figure_path, module)?)?;
    module.add_function(wrap_pyfunction!(picture::save_bytes, module)?)?;
    module.add_function(wrap_pyfunction!(arrays::unpacked_limits, module)?)?;
    module.add_function(wrap_pyfunction!(units::is_known_unit, module)?)?;
    module.add_function(wrap_pyfunction!(units::typeset_unit, module)?)?;
    module.add_function(wrap_pyfunction!(units::unit_conversion, module)?)?;
    module.add_function(wrap_pyfunction!(relay::page_files, module)?)?;
    module.add_function(wrap_pyfunction!(relay::widget_module, module)?)?;
    module.add_class::<block::Block>()?;
    module.add_class::<picture::Picture>()?;
    module.add_class::<relay::Connection>()?;
    module.add_class::<relay::Download>()?;
    module.add_class::<runner::Data>()?;
    module.add_class::<runner::Runner>()?;
    module.add_class::<table::Table>()?;
    module.add_class::<viewer::Viewer>()
}
