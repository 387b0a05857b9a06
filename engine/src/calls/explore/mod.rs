//! What an interactive front end asks besides pictures. It is shared with the viewer and the Python package, and is
//! no stable interface.

#![allow(clippy::missing_errors_doc, reason = "it is hidden, and fails as any job does")]

mod clauses;
mod facts;
mod halos;
mod histograms;
mod inquiry;
mod overlay;
mod particles;
mod rows;
mod shown;
mod sources;
mod summary;
mod times;
mod typed;

use std::path::Path;
use std::sync::Arc;

use myria_composite::Ranks;

pub use self::clauses::{Clause, Subject};
pub use self::facts::{Bar, Facts, colour_bar, facts, first_of_panels, value_label};
pub use self::halos::{Halo, halo_named, nearest_halo};
pub use self::histograms::{Histograms, histograms};
pub use self::inquiry::{Asked, Chosen, Inquiry};
pub use self::overlay::overlay;
pub use self::particles::{Particle, Sight, particle_at};
pub use self::rows::{Listing, Rows, export_selected, listed_rows, selected_indices};
pub use self::shown::{Shown, frame, shown};
pub use self::sources::{Description, Sources};
pub use self::summary::Summary;
pub use self::typed::typed_range;
pub use crate::calls::pooling::{Step, can_pool, step};
pub use crate::runtime::pool::Findings;
pub use crate::spec::file::all_fields;
use crate::{Context, Dataset, FieldSpec, Grid, HeatmapSpec, Observer, Picture, Result, Spec};

/// The rows of the first preview of a table.
const PREVIEW_ROWS: u64 = 1 << 20;
/// How many times as many rows each later preview has.
const PREVIEW_GROWTH: usize = 8;
/// A preview reads at most one part in so many of a table. More would delay the whole picture too much.
const FEWEST_PARTS: usize = 4;
/// For a guess at the rows of a text file.
const BYTES_IN_A_LINE: u64 = 50;

/// The ranks that share a context's jobs.
pub fn ranks(context: &Context) -> &Ranks {
    &context.ranks
}

/// Who hears of a context's jobs.
pub fn observer(context: &Context) -> Arc<dyn Observer> {
    Arc::clone(&context.observer)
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
pub fn time_kernels(context: &Context, rows: usize, only: Option<&str>) -> Result<crate::Report> {
    context.run(|job| job.time_kernels(rows, only))
}

/// Does `work` on a context's own threads, where it can be cancelled and where a panic is an error.
pub fn on_threads<T: Send>(context: &Context, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    context.together(|| context.on_threads(work))
}

/// The rows of some data, unless only reading it would tell.
pub fn stated_rows(data: &Dataset<'_>) -> Option<u64> {
    data.table().rows()
}

/// The greatest fraction of this rank's particles that can be drawn with little or nothing more to fetch.
pub fn fraction_at_hand(context: &Context, data: &Dataset<'_>) -> f64 {
    let of_store = |store: &myria_formats::Store| {
        store.fraction_at_hand(store.share(context.ranks.rank(), context.ranks.count()))
    };
    data.table().store().filter(|_| data.table().has_remote_files()).and_then(of_store).unwrap_or(1.0)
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

/// Draws a picture whose selected rows are those of a sample, in a time that does not grow with the rows.
pub fn render_sampled(context: &Context, data: &Dataset<'_>, spec: &Spec) -> Result<Picture> {
    context.run(|job| {
        job.sample_step.set(Some(1));
        crate::calls::draw(job, data, spec, None)
    })
}

/// Saves the numbers of a field with their coordinates as a table, on one rank.
pub fn export_field(context: &Context, data: &Dataset<'_>, spec: &FieldSpec, path: &Path) -> Result<()> {
    context.run(|job| crate::tools::fields::export(job, data, spec, path))
}

/// Refuses a spec that no data could make right.
pub fn check(spec: &Spec) -> Result<()> {
    spec.check()
}

/// A guess at the rows of a table's text files, by their sizes.
fn guessed_rows(data: &Dataset<'_>) -> u64 {
    let is_text = |path: &&Path| path.extension().is_some_and(|ending| ending == "csv" || ending == "tsv");
    let files = data.table().paths().filter(is_text).filter_map(|path| path.metadata().ok());
    files.map(|file| file.len() / BYTES_IN_A_LINE).sum()
}

/// The heatmaps of ever more of a large table's first rows, to show while all of it is read. Nothing is kept.
pub fn previews<'a>(
    context: &'a Context,
    data: &'a Dataset<'_>,
    spec: &HeatmapSpec,
) -> impl Iterator<Item = Result<Picture>> + 'a {
    let rows = stated_rows(data).unwrap_or_else(|| guessed_rows(data));
    let most_parts = (rows / PREVIEW_ROWS) as usize / context.ranks.count();
    let spec = HeatmapSpec { selection: Vec::new(), share: false, preview: false, ..spec.clone() };
    let draw_first_of = move |parts: usize| {
        context.run(|job| {
            job.preview_parts.set(Some(parts));
            spec.check()?;
            crate::tools::heatmap::render(job, data, &spec, None)
        })
    };
    std::iter::successors(Some(most_parts), |parts| Some(parts / PREVIEW_GROWTH))
        .take_while(|&parts| parts >= FEWEST_PARTS)
        .map(draw_first_of)
}
