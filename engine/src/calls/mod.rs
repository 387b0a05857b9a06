//! The calls that a context offers.

mod agreement;
pub mod explore;
mod pooling;
pub(crate) mod simulation;
mod unused;

use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;

use self::unused::RangeCheck;
use crate::calls::agreement::require_one_job;
use crate::data::dataset::Dataset;
use crate::data::outputs::misleading_ending;
use crate::data::picture::{Picture, Selected, Sink};
use crate::runtime::context::{Context, Level};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::Message;
use crate::spec::report::Report;
use crate::spec::{ConvertSpec, HalosSpec, HeatmapSpec, Reading, Sample, SampleSpec, Spec, to_fields};
use crate::tools::halos::Halos;

/// Does on rank 0 what the ranks do not share. The others get `idle`.
fn on_leader<T>(
    job: &Job<'_>,
    data: &Dataset<'_>,
    idle: T,
    work: impl FnOnce(&Job<'_>) -> Result<T>,
) -> Result<T> {
    if !job.leads() {
        return Ok(idle);
    }
    let alone = job.alone();
    data.announce(&alone);
    work(&alone)
}

pub(crate) fn draw(
    job: &Job<'_>,
    data: &Dataset<'_>,
    spec: &Spec,
    sink: Option<Sink<'_>>,
) -> Result<Picture> {
    spec.check()?;
    require_one_job(job, data, spec.fields())?;
    if !matches!(spec, Spec::Splat(_)) {
        unused::warn_of_value(job, data);
    }
    let style = unused::style_of(spec);
    let spec = &unused::without_idle_range(spec);
    let mut range = RangeCheck::new(&style);
    let mut picture = match sink {
        Some(sink) => {
            let mut watched = |frame: &Picture| {
                range.add(frame);
                sink(frame)
            };
            draw_with_tool(job, data, spec, Some(&mut watched))?
        }
        None => draw_with_tool(job, data, spec, None)?,
    };
    range.add(&picture);
    range.tell(job);
    unused::warn_of_style(job, &style, &picture);
    job.warn_of(picture.figure.text_flaw());
    data.report_fetched(job, spec.paths(), &mut picture.report)?;
    Ok(picture)
}

fn draw_with_tool(job: &Job<'_>, data: &Dataset<'_>, spec: &Spec, sink: Option<Sink<'_>>) -> Result<Picture> {
    if let Spec::Trees(trees) = spec {
        return on_leader(job, data, Picture::empty(spec.clone()), |job| {
            crate::tools::trees::render(job, data, trees)
        });
    }
    let is_of_field = matches!(spec, Spec::Score(_) | Spec::Field(_) | Spec::Insitu(_));
    let data = &if is_of_field { data.as_grid()? } else { data.clone() };
    data.announce(job);
    match spec {
        Spec::Heatmap(spec) => crate::tools::heatmap::render(job, data, spec, sink),
        Spec::Splat(spec) => {
            let (data, spec) = crate::tools::splat::lengths::settle(job, data, spec)?;
            crate::tools::splat::render(job, &data, &spec, sink)
        }
        Spec::Pcp(spec) => crate::tools::pcp::render(job, data, spec),
        Spec::Score(spec) => crate::tools::fields::score::render(job, data, spec),
        Spec::Field(spec) => crate::tools::fields::plain::render(job, data, spec, sink),
        Spec::Insitu(spec) => crate::tools::fields::insitu::render(job, data, spec, sink),
        Spec::Trees(_) => unreachable!("trees are drawn above"),
    }
}

impl Context {
    /// Runs a job on `data`. If a file of it has changed, that is the outcome, whatever was made of its bytes.
    fn run_on<T: Send>(
        &self,
        data: &Dataset<'_>,
        work: impl FnOnce(&Job<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        self.run(|job| {
            data.table().check_unchanged()?;
            let outcome = catch_unwind(AssertUnwindSafe(|| work(job)));
            data.table().check_unchanged()?;
            let value = outcome.unwrap_or_else(|panic| resume_unwind(panic))?;
            job.warn_of_idle_gpu();
            Ok(value)
        })
    }

    /// Opens files as [`Dataset::open_all`] does, on every rank.
    ///
    /// # Errors
    /// If any rank cannot open them, or several ranks are to share a pipe.
    pub fn open(&self, paths: &[impl AsRef<Path> + Sync], reading: &Reading) -> Result<Dataset<'static>> {
        Dataset::open_in(self, paths, reading)
    }

    /// Draws `data` as a spec of any tool says.
    ///
    /// # Errors
    /// If the spec is wrong, the data cannot be read or does not suit it, or the job is cancelled.
    pub fn render(&self, data: &Dataset<'_>, spec: impl Into<Spec>) -> Result<Picture> {
        let spec = spec.into();
        self.run_on(data, |job| draw(job, data, &spec, None))
    }

    /// As [`Self::render`], but also shows `frame` each view of a heatmap's trace, each frame of a flight around
    /// particles, or each step of a field. The data is prepared once for them all.
    ///
    /// # Errors
    /// As [`Self::render`], or that of `frame`.
    pub fn film(
        &self,
        data: &Dataset<'_>,
        spec: impl Into<Spec>,
        mut frame: impl FnMut(&Picture) -> Result<()> + Send,
    ) -> Result<Picture> {
        let spec = spec.into();
        self.run_on(data, |job| draw(job, data, &spec, Some(&mut frame)))
    }

    /// Saves a map as slippy-map tiles, `folder/z/x/y.png`, leaving out the empty ones. Gives the whole world.
    ///
    /// # Errors
    /// As [`Self::render`], or if the spec is not of a plain map, or a tile cannot be written.
    pub fn tiles(
        &self,
        data: &Dataset<'_>,
        spec: &HeatmapSpec,
        zooms: RangeInclusive<u8>,
        folder: impl AsRef<Path>,
    ) -> Result<Picture> {
        let folder = folder.as_ref();
        self.run_on(data, |job| {
            spec.check()?;
            require_one_job(job, data, to_fields(spec))?;
            data.announce(job);
            unused::warn_of_value(job, data);
            let mut world = crate::tools::heatmap::tiles(job, data, spec, &zooms, folder)?;
            unused::warn_of_style(job, &spec.style, &world);
            data.report_fetched(job, Vec::new(), &mut world.report)?;
            Ok(world)
        })
    }

    /// Saves the rows of `data` that a picture of parallel coordinates or of merger trees selects, as `.csv`, `.tsv`
    /// or `.parquet`. Every cell stays as its file has it. The file appears whole or not at all.
    ///
    /// # Errors
    /// If the picture is of another tool, the data cannot be read, or the file cannot be written.
    pub fn export(&self, data: &Dataset<'_>, picture: &Picture, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.run_on(data, |job| {
            on_leader(job, data, (), |job| match &picture.extras.selection {
                Some(Selected::Brushed(brushed)) => {
                    crate::tools::pcp::export(job, data.table(), brushed, path)
                }
                Some(Selected::Rows(rows)) => {
                    crate::data::table::export_rows(job, data.table(), rows.as_deref(), path)
                }
                None => Err(Error::spec("only parallel coordinates and merger trees select rows to export")),
            })
        })
    }

    /// Finds the friends-of-friends halos of each snapshot in `data`, and links them through time.
    ///
    /// # Errors
    /// If the spec is wrong, the data has no positions, or several snapshots have no ids.
    pub fn halos(&self, data: &Dataset<'_>, spec: &HalosSpec) -> Result<Halos> {
        self.run_on(data, |job| {
            spec.check()?;
            require_one_job(job, data, to_fields(spec))?;
            data.announce(job);
            unused::warn_of_value(job, data);
            let mut halos = crate::tools::halos::find(job, data, spec)?;
            data.report_fetched(job, Vec::new(), &mut halos.report)?;
            Ok(halos)
        })
    }

    /// Does [`Halos::save`] with every rank, each of which has a share of the members.
    ///
    /// # Errors
    /// As [`Halos::paths`], or if a file cannot be written.
    pub fn save_halos(&self, halos: &Halos, catalogue: impl AsRef<Path>) -> Result<()> {
        let catalogue = catalogue.as_ref();
        self.run(|job| halos.save_across(job, catalogue))
    }

    /// Describes `data`: its `format`, its `rows`, and for each of its `columns` the type, counts, range and unit.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn info(&self, data: &Dataset<'_>) -> Result<Report> {
        /// A cube that would be a wider table than this is described as a grid.
        const MOST_COLUMNS_OF_A_CUBE: usize = 64;
        self.run_on(data, |job| {
            let grid = (data.fields().len() > MOST_COLUMNS_OF_A_CUBE).then(|| data.as_grid().ok()).flatten();
            let data = grid.as_ref().unwrap_or(data);
            let mut report =
                on_leader(job, data, Report::default(), |job| crate::tools::info::describe(job, data))?;
            data.report_fetched(job, Vec::new(), &mut report)?;
            Ok(report)
        })
    }

    /// Saves `data` as a `.myria` file, which opens at once. The file appears whole or not at all.
    ///
    /// # Errors
    /// If the spec is wrong, the data cannot be read, or the file cannot be written.
    pub fn convert(&self, data: &Dataset<'_>, spec: &ConvertSpec, path: impl AsRef<Path>) -> Result<Report> {
        let path = path.as_ref();
        self.run_on(data, |job| {
            spec.check()?;
            require_one_job(job, data, to_fields(spec))?;
            data.announce(job);
            unused::warn_of_value(job, data);
            let mut report = crate::tools::convert::convert(job, data, spec, path)?;
            data.report_fetched(job, Vec::new(), &mut report)?;
            Ok(report)
        })
    }

    /// Warns if a file that will have the format of `ending` is named as another.
    #[doc(hidden)]
    pub fn warn_of_ending(&self, path: &Path, ending: &str) {
        if let Some(text) = misleading_ending(path, &[ending]).filter(|_| self.ranks.rank() == 0) {
            self.observer.message(Level::Warning, &Message(text));
        }
    }

    /// Writes seeded sample data. Its report has the `rows` and the `files`.
    ///
    /// # Errors
    /// If it is too large for its kind, or cannot be written.
    pub fn sample(&self, spec: &SampleSpec, path: impl AsRef<Path>) -> Result<Report> {
        let path = path.as_ref();
        self.run(|job| {
            if matches!(spec.kind, Sample::Ensemble | Sample::Storm | Sample::Globe | Sample::Mesh) {
                job.warn_of(misleading_ending(path, &["nc", "cdf", "nc3", "netcdf"]));
            }
            job.warn_of(misleading_ending(path, &["myria"]).filter(|_| spec.kind == Sample::Galaxy));
            job.warn_of_idle_gpu();
            if job.leads() {
                crate::tools::samples::write(&job.alone(), spec, path)
            } else {
                Ok(Report::default())
            }
        })
    }
}
