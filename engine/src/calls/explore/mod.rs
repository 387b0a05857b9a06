//! What an interactive front end asks besides pictures. It is shared with the viewer and the Python package, and is
//! no stable interface.

mod halos;
mod particles;
mod rows;
mod shown;
mod sources;

use serde_json::{Value, json};

pub use self::halos::{halo_named, halos_within, nearest_halo};
pub use self::particles::{Sight, particle_at};
pub use self::rows::{Listing, histograms, listed_rows, selected_indices, selected_rows};
pub use self::shown::{Shown, frame, shown};
pub use self::sources::Sources;
pub use crate::calls::pooling::{Step, can_pool, step};
pub use crate::runtime::pool::Findings;
pub use crate::spec::file::all_fields;
use crate::{Context, Dataset, Grid, HeatmapSpec, Picture, Result};

/// The rows of the first glimpse of a table, and how many times as many each later one has.
const GLIMPSE_ROWS: u64 = 1 << 20;
const GLIMPSE_GROWTH: usize = 8;

/// What a page needs to know of a picture to let the pointer move over it.
pub fn facts(picture: &Picture) -> Value {
    let mut facts = if picture.extras.facts.is_object() { picture.extras.facts.clone() } else { json!({}) };
    if let Some(panel) = picture.figure.only_panel().filter(|panel| panel.content.grid().is_some()) {
        facts["label"] = json!(panel.style.value_label);
    }
    facts
}

/// The name of the back end that a context draws with.
pub fn backend(context: &Context) -> Result<&'static str> {
    context.device.name(context.ranks.rank())
}

/// Fails on every rank unless all have the same `settings`, which are named as they are.
pub fn require_agreement(
    context: &Context,
    settings: &serde_json::Map<String, serde_json::Value>,
) -> Result<()> {
    context.run(|job| crate::calls::agreement::require(job, settings, str::to_owned))
}

/// The seconds that each kernel takes for about so many rows, on the CPU and on a GPU.
pub fn time_kernels(context: &Context, rows: usize) -> Result<crate::Report> {
    context.run(|job| job.time_kernels(rows))
}

/// Does `work` on a context's own threads, where it can be cancelled and where a panic is an error.
pub fn on_threads<T: Send>(context: &Context, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    context.together(|| context.on_threads(work))
}

/// The rows of some data, or 0 if only reading it would tell.
pub fn rows(data: &Dataset<'_>) -> u64 {
    data.table().rows().unwrap_or(0)
}

/// The field that a spec means by this name.
pub fn field<'a>(data: &'a Dataset<'_>, name: &str) -> Option<&'a myria_formats::Field> {
    data.table().field(name).ok()
}

/// The value at fractions across and up a picture.
pub fn value_at(picture: &Picture, [across, up]: [f64; 2]) -> Option<f64> {
    let grid = picture.figure.only_panel().and_then(|panel| panel.content.grid()).or(picture.grid())?;
    let pixel = [((1.0 - up) * grid.height() as f64) as usize, (across * grid.width() as f64) as usize];
    grid.values().get(pixel).copied().filter(|&value| !Grid::is_blank(value))
}

/// The heatmaps of ever more of a large table's first rows, to show while all of it is read. Nothing is kept.
pub fn glimpses<'a>(
    context: &'a Context,
    data: &'a Dataset<'_>,
    spec: &HeatmapSpec,
) -> impl Iterator<Item = Result<Picture>> + 'a {
    let table = data.table();
    let is_plain_text =
        |path: &std::path::Path| path.extension().is_some_and(|ending| ending == "csv" || ending == "tsv");
    let guessed_rows = || {
        table
            .paths()
            .filter(|path| is_plain_text(path))
            .filter_map(|path| path.metadata().ok())
            .map(|file| file.len() / 50)
            .sum()
    };
    let parts = (table.rows().unwrap_or_else(guessed_rows) / GLIMPSE_ROWS) as usize / context.ranks.count();
    let spec = HeatmapSpec { brush: Vec::new(), lasso: Vec::new(), preview: false, ..spec.clone() };
    std::iter::successors(Some(parts), |parts| Some(parts / GLIMPSE_GROWTH))
        .take_while(|&parts| parts >= 4)
        .map(move |parts| {
            context.run(|job| {
                job.preview_parts.set(Some(parts));
                spec.check()?;
                crate::tools::heatmap::render(job, data, &spec, None)
            })
        })
}
