//! What a tool drew.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use myria_engine::explore::{self, Shown};
use myria_engine::{Figure, Grid, Image};
use pyo3::prelude::*;
use serde_json::json;

use crate::block::Block;
use crate::error::{Raise, unusable, unwritable};
use crate::runner::{Data, Runner};
use crate::table::Table;

#[pyclass(frozen, module = "myria._native")]
pub(crate) struct Picture(pub(crate) Arc<myria_engine::Picture>);

fn pixels(image: &Image) -> Block {
    let channels = image.pixels().iter().flat_map(|pixel| pixel.rgba()).collect();
    Block::new(channels, &[image.height(), image.width(), 4])
}

fn numbers(grid: &Grid) -> Block {
    let values = grid.values();
    Block::new(values.iter().copied().collect(), values.shape())
}

#[pymethods]
impl Picture {
    /// Its `report`, its `spec` and its `frame`, as JSON.
    fn described(&self) -> String {
        json!({"report": self.0.report().json(), "spec": self.0.spec().fields(), "frame": explore::frame(&self.0)}).to_string()
    }

    fn values(&self) -> Option<Block> {
        let values = self.0.values()?;
        let in_place =
            Block::within(Arc::clone(&self.0), values.shape(), |picture| picture.grid()?.values().to_slice());
        in_place
            .filter(|_| values.ndim() == 2)
            .or_else(|| Some(Block::new(values.iter().copied().collect(), values.shape())))
    }

    fn counts(&self, py: Python<'_>, runner: &Runner) -> PyResult<Option<Block>> {
        runner.run(py, |_| {
            Ok(self.0.counts().map(|counts| Block::new(counts.iter().copied().collect(), counts.shape())))
        })
    }

    fn anomalies(&self) -> PyResult<Option<Table>> {
        self.0.anomalies().map(Table::of).transpose().raise()
    }

    fn matches(&self) -> PyResult<Option<Table>> {
        self.0.matches().map(Table::of).transpose().raise()
    }

    fn png(&self, py: Python<'_>, runner: &Runner) -> PyResult<Vec<u8>> {
        runner.run(py, |_| {
            let mut bytes = Vec::new();
            self.0.figure().draw()?.write_png(&mut bytes).map_err(unusable)?;
            Ok(bytes)
        })
    }

    fn save(&self, py: Python<'_>, runner: &Runner, path: PathBuf) -> PyResult<()> {
        let is_fits = myria_engine::Picture::is_fits(&path);
        runner.run(py, |_| if is_fits { self.0.save_values(path) } else { self.0.figure().save(path) })
    }

    fn export(&self, py: Python<'_>, runner: &Runner, data: &Data, path: PathBuf) -> PyResult<()> {
        runner.run(py, |context| context.export(&data.0, &self.0, path))
    }

    /// Its layers, and if it `has_map` its coastlines and graticule, as JSON.
    fn overlay(&self, py: Python<'_>, runner: &Runner, text_share: f64, has_map: bool) -> PyResult<String> {
        runner.run(py, |_| Ok(explore::overlay(&self.0, text_share, has_map)?.to_string()))
    }

    /// What is between its axes, and if that is numbers, their colour scale as JSON and any opacities.
    fn shown(&self, py: Python<'_>, runner: &Runner) -> PyResult<(Block, Option<String>, Option<Block>)> {
        runner.run(py, |_| {
            Ok(match explore::shown(&self.0)? {
                Shown::Numbers(grid, scale, opacity) => {
                    (numbers(&grid), Some(scale.to_string()), opacity.as_deref().map(numbers))
                }
                Shown::Pixels(image) | Shown::Page(image) => (pixels(&image), None, None),
            })
        })
    }
}

/// Saves a file that appears whole or not at all.
#[pyfunction]
pub(crate) fn save_bytes(py: Python<'_>, path: PathBuf, content: &[u8]) -> PyResult<()> {
    py.detach(|| myria_base::file::write_atomically(&path, |out| out.write_all(content)))
        .map_err(|cause| unwritable(py, &path, &cause))
}

/// Refuses a name whose ending is of no format that figures have.
#[pyfunction]
pub(crate) fn check_figure_path(path: PathBuf) -> PyResult<()> {
    Figure::check_path(&path).raise()
}
