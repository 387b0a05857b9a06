//! What an interactive front end asks besides pictures. It is shared with the viewer and the Python package, and is
//! no stable interface.

mod halos;
mod shown;
mod sources;

use serde_json::{Value, json};

pub use self::halos::{halo_named, halos_within, nearest_halo};
pub use self::shown::{Shown, frame, shown};
pub use self::sources::Sources;
pub use crate::pool::{Findings, Step, can_pool, step};
pub use crate::spec::file::all_fields;
use crate::table::select;
use crate::{Context, Dataset, Grid, PcpSpec, Picture, Result};

/// The rows that stand for a selection.
const SAMPLE_ROWS: usize = 50;
const MOST_CELL_LETTERS: usize = 200;

/// What a page needs to know of a picture to let the pointer move over it.
pub fn facts(picture: &Picture) -> Value {
    if picture.extras.facts.is_object() { picture.extras.facts.clone() } else { json!({}) }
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
    context.run(|job| crate::agreement::require(job, settings, str::to_owned))
}

/// The seconds that each kernel takes for about so many rows, on the CPU and on a GPU.
pub fn time_kernels(context: &Context, rows: usize) -> Result<crate::Report> {
    context.run(|job| job.time_kernels(rows))
}

/// Does `work` on a context's own threads, where it can be cancelled and where a panic is an error.
pub fn on_threads<T: Send>(context: &Context, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    context.together(|| context.on_threads(work))
}

/// The field that a spec means by this name.
pub fn field<'a>(data: &'a Dataset<'_>, name: &str) -> Option<&'a myria_formats::Field> {
    data.table().field(name).ok()
}

/// The value at fractions across and up a picture.
pub fn value_at(picture: &Picture, [across, up]: [f64; 2]) -> Option<f64> {
    let grid = picture.grid()?;
    let pixel = [((1.0 - up) * grid.height() as f64) as usize, (across * grid.width() as f64) as usize];
    grid.values().get(pixel).copied().filter(|&value| !Grid::is_blank(value))
}

/// How many rows pass the brushes, and some of them, evenly spread, in the columns of the axes.
pub fn selected_rows(context: &Context, data: &Dataset<'_>, spec: &PcpSpec) -> Result<Value> {
    context.run(|job| {
        let names: Vec<&str> = spec.axes.iter().map(String::as_str).collect();
        let (columns, selection) = select(job, data, &names, &spec.brush)?;
        let selected = job.sum(selection.count())?;
        let rows = job.sum(columns.first().map_or(0, |column| column.len()))?;
        let cells = |row: usize| -> Vec<String> {
            columns
                .iter()
                .map(|column| column.cell(row).unwrap_or_default().chars().take(MOST_CELL_LETTERS).collect())
                .collect()
        };
        let step = (selected as usize).div_ceil(SAMPLE_ROWS).max(1);
        let own: Vec<_> = selection.rows().step_by(step).map(cells).collect();
        Ok(json!({"selected": selected, "rows": rows, "sample": job.gather(own)?.concat()}))
    })
}

/// The numbers of the rows that pass some brushes, on one rank.
pub fn selected_indices(context: &Context, data: &Dataset<'_>, spec: &PcpSpec) -> Result<Vec<usize>> {
    context.run(|job| {
        let names: Vec<&str> = match &spec.axes[..] {
            [] => crate::pcp::candidates(data.table(), 1)?.into_iter().map(|field| field.name()).collect(),
            axes => axes.iter().map(String::as_str).collect(),
        };
        Ok(select(job, data, &names, &spec.brush)?.1.rows().collect())
    })
}
