//! `myria pcp`.

mod arguments;
pub(crate) mod columns;
mod design;
mod live;

use std::path::Path;

use myria_columns::{Storage, Stored};
use myria_formats::{Batch, Table, write_npy, write_table};
use myria_pcp_binning::{Column, Counts, Grid, Lines, Rows, Selection};
use serde_json::json;

pub(crate) use self::arguments::Arguments;
use self::columns::Columns;
use self::design::{Design, Drawn};
pub(crate) use self::live::{Live, sample};
use crate::backend::Backend;
use crate::cluster::Context;
use crate::error::Result;
use crate::options::check_outputs;
use crate::reading::Passes;
use crate::report::{Clock, Report, Stopwatch};
use crate::survey::Survey;

/// The fewest rows that are counted at a time.
const BATCH_ROWS: usize = 1 << 22;

pub(crate) fn run(arguments: &Arguments, context: &Context<'_>) -> Result<Report> {
    let others = || arguments.counts.iter().chain(&arguments.export);
    let figure_path =
        arguments.picture.figure_path("pcp", context.json || others().count() > 0, &arguments.files)?;
    check_outputs(others().chain(&figure_path).chain(&arguments.picture.raw), &arguments.files)?;
    let (clock, counting, backend, ranks) =
        (Clock::default(), Stopwatch::default(), context.backend.open()?, context.ranks);
    let (engine, storage) = (Engine::new(&backend)?, arguments.packing.storage().unwrap_or_default());
    let table = clock.read.time(|| arguments.input.open_on(ranks, &arguments.files))?;
    let mut columns = clock.read.time(|| Columns::choose(&table, arguments))?;
    let mut passes = Passes::new(&table, columns.scan(), &clock.read).shared(ranks);

    let ranged = |column: &usize| {
        arguments.range.iter().any(|(name, _)| columns.find(name).is_ok_and(|found| found == Some(*column)))
    };
    let settled = !arguments.axes.is_empty()
        && columns.axes.iter().all(ranged)
        && columns.used.iter().all(|used| used.survey.kind != myria_formats::Kind::Text);
    if !settled || arguments.group.is_some() || arguments.priority.is_some() || storage != Storage::Exact {
        let mut surveys: Vec<Survey> = columns.used.iter().map(|used| used.survey.clone()).collect();
        passes.survey("surveying", None, |batch| {
            clock.render.time(|| Survey::add_batch(&mut surveys, batch))
        })?;
        clock.read.time(|| surveys.iter_mut().try_for_each(|survey| survey.settle(ranks)))?;
        columns.used.iter_mut().zip(surveys).for_each(|(used, survey)| used.survey = survey);
    }
    columns.prune(arguments)?;
    let design = Design::new(&columns, arguments)?;

    let shown = figure_path.is_some();
    let (mut all, mut bytes) = (vec![design.plot.counts()?], [0, 0]);
    all.extend((arguments.context && shown).then(|| design.whole.counts()).transpose()?);
    passes.finish("counting", BATCH_ROWS, |batch| {
        with_rows(&columns, &batch, storage, &clock.index, &mut bytes, |rows| {
            clock.render.time(|| counting.time(|| engine.add(&mut all, rows)))
        })
    })?;
    let (bytes, mut compositor) = (ranks.sum(bytes)?, context.compositor());
    let merged = clock.render.time(|| {
        counting.time(|| {
            all.into_iter().map(|counts| counts.merge_across(&mut compositor)).collect::<Result<Vec<_>, _>>()
        })
    })?;
    let (mut report, merged) = (Report::default(), Vec::from_iter(merged.into_iter().flatten()));
    let Some(counts) = merged.first() else { return Ok(report) };

    let drawn = clock.render.time(|| engine.draw(&design, counts, merged.get(1), arguments.rare, shown))?;
    let image = figure_path.as_ref().map(|_| design.figure(&drawn, arguments)).transpose()?;
    if let Some(path) = &arguments.export {
        export(path, &table, &columns, &design, storage)?;
    }
    arguments
        .counts
        .iter()
        .try_for_each(|path| -> Result<()> { Ok(write_npy(path, counts.to_array(None)?.view())?) })?;
    arguments.picture.raw.iter().try_for_each(|path| write_npy(path, drawn.selected.values()))?;
    if let Some((path, (image, alpha))) = figure_path.as_ref().zip(image) {
        image.save(path)?;
        report.set("alpha", alpha);
    }
    others().chain(&arguments.picture.raw).chain(&figure_path).for_each(|path| report.wrote(path));
    let tally = counts.tally(None)?;
    report.of_drawing(tally, &backend, ranks, &clock);
    report.set_stage("count", counting.seconds());
    report.set("selected", tally.rows() - tally.filtered);
    let axes = columns.axes.iter().zip(&design.ranges).map(|(&column, axis)| json!({"name": columns.used[column].name, "min": axis.low(), "max": axis.high(), "categories": columns.used[column].survey.names}));
    report.set("axes", Vec::from_iter(axes));
    let group = |(at, member): (usize, &design::Member)| {
        counts
            .tally(Some(at))
            .map(|tally| json!({"name": member.name, "selected": tally.rows() - tally.filtered}))
    };
    report.set("groups", design.members.iter().enumerate().map(group).collect::<Result<Vec<_>, _>>()?);
    if storage != Storage::Exact {
        report.set_storage(bytes);
    }
    Ok(report)
}

/// Shows `work` the used columns of a batch as they would be stored. Adds their bytes before and after to `bytes`.
fn with_rows<T>(
    columns: &Columns<'_>,
    batch: &Batch,
    storage: Storage,
    clock: &Stopwatch,
    bytes: &mut [u64; 2],
    work: impl FnOnce(&Rows<'_>) -> Result<T>,
) -> Result<T> {
    let numbers: Vec<_> =
        columns.used.iter().zip(batch.columns()).map(|(used, column)| used.survey.numbers(column)).collect();
    if storage == Storage::Exact {
        return work(&Rows::new(numbers.iter().map(|column| Column::from(column.values())))?);
    }
    let pack = |(used, column): (&columns::Used, &std::borrow::Cow<'_, myria_formats::Column>)| {
        // The values that groups are told apart by must stay as they are.
        let mut packer =
            used.survey.packer(if used.survey.distinct.is_some() { Storage::Exact } else { storage })?;
        packer.push(column.values())?;
        Ok(packer.finish())
    };
    let stored: Vec<Stored> =
        clock.time(|| columns.used.iter().zip(&numbers).map(pack).collect::<Result<_>>())?;
    *bytes = [
        bytes[0] + (4 * batch.len() * stored.len()) as u64,
        bytes[1] + stored.iter().map(|column| column.bytes() as u64).sum::<u64>(),
    ];
    work(&Rows::new(&stored)?)
}

/// Reads the table once more, and saves every column of the selected rows as the file has it.
fn export(
    path: &Path,
    table: &Table,
    columns: &Columns<'_>,
    design: &Design,
    storage: Storage,
) -> Result<()> {
    let used: Vec<&str> =
        columns.used.iter().map(|used| used.name.as_str()).filter(|name| table.field(name).is_ok()).collect();
    let names: Vec<&str> = table.fields_beside(&used)?.into_iter().map(|field| field.name()).collect();
    let scan = names.iter().fold(columns.scan(), |scan, name| {
        if table.scan().column(name).kinds().is_ok() { scan.column(name) } else { scan.text(name) }
    });
    let selected = |batch: Result<Batch, myria_formats::Error>| {
        let batch = batch?;
        let selection = with_rows(columns, &batch, storage, &Stopwatch::default(), &mut [0; 2], |rows| {
            Ok(Selection::new(rows, &design.brushes)?)
        })?;
        Ok(batch.columns()[columns.used.len()..].iter().map(|column| column.take(selection.rows())).collect())
    };
    write_table(path, &names, scan.batches()?.map(selected))
}

/// The same calls on either back end.
pub(crate) enum Engine {
    Cpu,
    #[cfg(feature = "gpu")]
    Gpu(myria_pcp_binning::Renderer),
}

impl Engine {
    pub(crate) fn new(backend: &Backend) -> Result<Self> {
        Ok(match backend {
            Backend::Cpu => Self::Cpu,
            #[cfg(feature = "gpu")]
            Backend::Gpu(gpu) => Self::Gpu(myria_pcp_binning::Renderer::new(gpu)?),
        })
    }

    fn add(&self, all: &mut [Counts], rows: &Rows<'_>) -> Result<()> {
        Ok(match self {
            Self::Cpu => all.iter_mut().try_for_each(|counts| counts.add(rows)),
            #[cfg(feature = "gpu")]
            Self::Gpu(renderer) => renderer
                .upload(rows)
                .and_then(|resident| all.iter_mut().try_for_each(|counts| counts.add(&resident))),
        }?)
    }

    fn lines(&self, lines: &Lines, counts: &Counts, nearest: bool) -> Result<Grid> {
        Ok(match (self, nearest) {
            (Self::Cpu, false) => lines.render(counts),
            (Self::Cpu, true) => lines.nearest(counts),
            #[cfg(feature = "gpu")]
            (Self::Gpu(renderer), false) => renderer.render(lines, counts),
            #[cfg(feature = "gpu")]
            (Self::Gpu(renderer), true) => renderer.nearest(lines, counts),
        }?)
    }

    /// The selected lines, and if they are to be `shown` all else that the figure needs.
    pub(crate) fn draw(
        &self,
        design: &Design,
        counts: &Counts,
        context: Option<&Counts>,
        rare: Option<u64>,
        shown: bool,
    ) -> Result<Drawn> {
        let lines = || design.lines.clone();
        Ok(Drawn {
            selected: self.lines(&lines(), counts, false)?,
            context: context.map(|context| self.lines(&lines(), context, false)).transpose()?,
            rare: rare
                .filter(|&below| shown && below > 1)
                .map(|below| self.lines(&lines().below(below), counts, false))
                .transpose()?,
            nearest: (shown && design.has_priority())
                .then(|| self.lines(&lines(), counts, true))
                .transpose()?,
            groups: (0..if shown { design.members.len() } else { 0 })
                .map(|group| self.lines(&lines().group(group), counts, false))
                .collect::<Result<_>>()?,
        })
    }
}
