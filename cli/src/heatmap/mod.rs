//! `myria heatmap`.

mod arguments;
mod brushed;
mod columns;
mod engine;
mod live;
mod tiles;
mod views;

use std::cell::RefCell;
use std::path::Path;

use myria_composite::{Compositor, Gather, Ranks};
use myria_formats::{Batch, Categories, Table, write_npy};
use myria_heatmap_kde::{Bins, Extent, Forest, Grid, Heatmap, Kernel, Points, Statistic, Tile, View, Width};
use myria_plot::{Colour, Figure};

pub(crate) use self::arguments::Arguments;
use self::brushed::Brushed;
use self::columns::Columns;
pub(crate) use self::columns::label;
use self::engine::{Density, Engine, Index};
pub(crate) use self::live::Live;
use crate::cluster::Context;
use crate::console::Progress;
use crate::error::{Error, Result};
use crate::held::Held;
use crate::options::create_folder;
use crate::reading::{Passes, agreed};
use crate::report::{Clock, Report};

/// Rows in each tree of an index.
const TREE_ROWS: usize = 1 << 26;

pub(crate) fn run(arguments: &Arguments, context: &Context<'_>) -> Result<Report> {
    let other_output = context.json || arguments.frames.is_some() || arguments.tiles.is_some();
    let inputs: Vec<_> = arguments.files.iter().chain(&arguments.trace).cloned().collect();
    let figure_path = arguments.picture.figure_path("heatmap", other_output, &inputs)?;
    arguments.kernel()?;
    let (clock, backend) = (Clock::default(), context.backend.open()?);
    let table = clock.read.time(|| arguments.input.open_on(context.ranks, &arguments.files))?;
    let mut job = Job::new(arguments, &table, context, Engine::new(&backend)?, &clock)?;
    let mut passes = Passes::new(&table, job.columns.scan.clone(), &clock.read).shared(context.ranks);
    let given = job.given_views()?;
    let (extent, categories) = job.measure(&mut passes, given.is_empty() || arguments.category.is_some())?;
    let views = job.settle(given, &extent, &categories)?;
    let (mut report, mut share) = (Report::default(), None);
    let density = match &arguments.tiles {
        Some(folder) => job.tiles(&job.index(passes)?, folder, &mut report)?,
        None if arguments.trace.is_some() => job.replay(&job.index(passes)?, &views, &mut report)?,
        None if arguments.brush.is_empty() => job.stream(passes, views[0])?,
        None => {
            let (index, brushed) =
                (job.index(passes)?, clock.read.time(|| Brushed::new(&job, &table, &mut Held::default()))?);
            let density = job.frame(&index, views[0])?;
            share = clock.render.time(|| {
                brushed.share(&job, views[0], job.fitted(&index, views[0])?, density.as_ref(), |bins| {
                    Ok(index.fill(bins)?)
                })
            })?;
            report.set("selected", context.ranks.sum([brushed.len() as u64])?[0]);
            density
        }
    };
    let Some(density) = density else { return Ok(report) };
    // Drawn first, so that a colour scale that cannot work leaves no output at all.
    let image = figure_path.as_ref().map(|_| job.figure(&density, share.as_ref()).draw()).transpose()?;
    if let Some(path) = &arguments.picture.raw {
        match &density {
            Density::Plain(grid) => write_npy(path, grid.values())?,
            Density::Layered(layers) => write_npy(path, layers.values())?,
        }
        report.wrote(path);
    }
    report.save(figure_path, image)?;
    report.of_drawing(density.grid().tally(), &backend, context.ranks, &clock);
    report.set_view(density.grid().view());
    if let Some(layers) = job.columns.layers {
        report.set("categories", layers);
    }
    Ok(report)
}

struct Job<'a> {
    arguments: &'a Arguments,
    columns: Columns<'a>,
    statistic: Statistic,
    kernel: Kernel,
    engine: Engine,
    clock: &'a Clock,
    size: [usize; 2],
    ranks: &'a Ranks,
    to_leader: RefCell<Compositor>,
    to_all: RefCell<Compositor>,
}

impl<'a> Job<'a> {
    fn new(
        arguments: &'a Arguments,
        table: &'a Table,
        context: &Context<'a>,
        engine: Engine,
        clock: &'a Clock,
    ) -> Result<Self> {
        Ok(Self {
            arguments,
            statistic: arguments.statistic()?,
            kernel: arguments.kernel()?,
            columns: clock.read.time(|| Columns::choose(table, arguments))?,
            engine,
            clock,
            size: [0; 2],
            ranks: context.ranks,
            to_leader: context.compositor().into(),
            to_all: context.compositor().gather(Gather::All).into(),
        })
    }

    fn given_views(&self) -> Result<Vec<View>> {
        let (arguments, kinds) = (self.arguments, self.columns.kinds);
        Ok(match (&arguments.view, &arguments.trace) {
            (Some(ends), _) => {
                vec![views::parsed(kinds, ends).map_err(|reason| Error::usage(format!("--view: {reason}")))?]
            }
            (_, Some(path)) => views::trace(path, kinds)?,
            _ => Vec::from_iter(arguments.tiles.as_ref().map(|_| Tile::WORLD.view())),
        })
    }

    /// The extent and the categories of all the ranks' rows, which are read only if that is `needed`.
    fn measure(&self, passes: &mut Passes<'a>, needed: bool) -> Result<(Extent, Categories)> {
        let (mut extent, mut categories) =
            (Extent::new(self.columns.kinds[0], self.columns.kinds[1]), Categories::new());
        if needed {
            passes.survey(
                "surveying",
                self.arguments.category.is_none().then_some(&self.columns.positions),
                |batch| {
                    let columns = batch.columns();
                    self.clock.render.time(|| {
                        columns
                            .iter()
                            .filter_map(|column| column.text())
                            .try_for_each(|text| categories.add(text))?;
                        Ok(extent.add(&Points::new(columns[0].values(), columns[1].values()))?)
                    })
                },
            )?;
        }
        self.clock.read.time(|| extent.merge_across(self.ranks))?;
        Ok((extent, agreed(self.ranks, categories)?))
    }

    /// Settles the views, the size and the categories, where the arguments leave them open.
    fn settle(
        &mut self,
        mut views: Vec<View>,
        extent: &Extent,
        categories: &Categories,
    ) -> Result<Vec<View>> {
        let arguments = self.arguments;
        if arguments.category.is_some() {
            self.columns.set_categories(categories, arguments.max_categories.into());
        }
        let automatic = views.is_empty();
        if automatic {
            views.push(extent.view()?);
        }
        self.size = arguments.picture.size.unwrap_or_else(|| views::default_size(views[0]));
        if automatic && arguments.geo {
            views[0] = views::squared(views[0], self.size)?;
        }
        Ok(views)
    }

    fn heatmap(&self, kernel: Kernel) -> Heatmap {
        let heatmap = Heatmap::new(self.size[0], self.size[1])
            .statistic(self.statistic)
            .kernel(kernel)
            .preview(self.arguments.preview);
        self.columns.layers.iter().fold(heatmap, |heatmap, layers| heatmap.categories(layers.len()))
    }

    /// The plain counts that a width by rule is fitted to, if the width is by rule.
    fn pilot(&self) -> Option<Heatmap> {
        let by_rule = matches!(self.kernel.width(), Width::Scott | Width::Silverman);
        by_rule.then(|| Heatmap::new(self.size[0], self.size[1]).statistic(Statistic::Count))
    }

    /// Draws one view without holding the table.
    fn stream(&self, mut passes: Passes<'_>, view: View) -> Result<Option<Density>> {
        let add = |bins: &mut Bins, batch: &Batch| -> Result<()> {
            Ok(self
                .clock
                .render
                .time(|| self.columns.with_points(batch, |points| self.engine.add(bins, points)))?)
        };
        let mut kernel = self.kernel;
        if let Some(pilot) = self.pilot() {
            let mut counts = pilot.bins(view)?;
            passes.survey("fitting", None, |batch| add(&mut counts, batch))?;
            kernel = kernel.fit(&self.clock.render.time(|| self.on_every_rank(counts))?);
        }
        let mut bins = self.heatmap(kernel).bins(view)?;
        passes.finish("binning", self.engine.batch_rows(), |batch| add(&mut bins, &batch))?;
        self.clock.render.time(|| self.on_leader(bins))
    }

    fn on_leader(&self, bins: Bins) -> Result<Option<Density>> {
        Ok(bins
            .merge_across(&mut self.to_leader.borrow_mut())?
            .map(|bins| Density::of(bins, self.columns.layers.is_some())))
    }

    fn on_every_rank(&self, bins: Bins) -> Result<Grid> {
        Ok(bins.merge_across(&mut self.to_all.borrow_mut())?.expect("every rank gets the bins").finish())
    }

    fn index(&self, passes: Passes<'_>) -> Result<Index> {
        let mut forest = Forest::new();
        passes.finish("indexing", TREE_ROWS, |batch| {
            Ok(self.clock.index.time(|| self.columns.with_points(&batch, |points| forest.add(points)))?)
        })?;
        Ok(self.clock.index.time(|| self.engine.index(forest))?)
    }

    fn fitted(&self, index: &Index, view: View) -> Result<Kernel> {
        self.pilot().map_or(Ok(self.kernel), |pilot| {
            Ok(self.kernel.fit(&self.on_every_rank(index.fill(pilot.bins(view)?)?)?))
        })
    }

    fn frame(&self, index: &Index, view: View) -> Result<Option<Density>> {
        self.clock.render.time(|| {
            let heatmap = self.heatmap(self.fitted(index, view)?);
            match self.columns.layers {
                None if self.ranks.count() == 1 => Ok(Some(Density::Plain(index.render(&heatmap, view)?))),
                _ => self.on_leader(index.fill(heatmap.bins(view)?)?),
            }
        })
    }

    /// Draws every view, and gives the last.
    fn replay(&self, index: &Index, views: &[View], report: &mut Report) -> Result<Option<Density>> {
        let (progress, mut seconds, mut last) = (Progress::new("drawing"), Vec::new(), None);
        self.arguments.frames.iter().try_for_each(|folder| create_folder(folder))?;
        for (number, &view) in views.iter().enumerate() {
            progress.step(number, views.len());
            drop(last.take());
            let before = self.clock.render.seconds();
            last = self.frame(index, view)?;
            seconds.push(self.clock.render.seconds() - before);
            if let Some((folder, density)) = self.arguments.frames.as_ref().zip(last.as_ref()) {
                self.figure(density, None).save(folder.join(format!("frame_{number:05}.png")))?;
            }
        }
        report.say(format!(
            "{} frames, {:.1} ms each on average",
            views.len(),
            1e3 * seconds.iter().sum::<f64>() / views.len() as f64
        ));
        report.set("frame_seconds", seconds);
        Ok(last)
    }

    /// Writes the tiles, and gives the whole world.
    fn tiles(&self, index: &Index, folder: &Path, report: &mut Report) -> Result<Option<Density>> {
        let world = Tile::WORLD.view();
        let heatmap = Heatmap::new(tiles::SIDE, tiles::SIDE)
            .statistic(self.statistic)
            .kernel(self.fitted(index, world)?);
        let render = |heatmap: &Heatmap, tile| {
            self.clock.render.time(|| self.on_every_rank(index.fill(heatmap.tile_bins(tile)?)?))
        };
        tiles::write(self.arguments, (self.ranks.rank() == 0).then_some(folder), &heatmap, render, report)?;
        self.frame(index, world)
    }

    fn figure<'b>(&self, density: &'b Density, share: Option<&'b Grid>) -> Figure<'b> {
        let figure = match density {
            Density::Plain(grid) => Figure::new(grid),
            Density::Layered(layers) => Figure::categories(layers, self.columns.layers.iter().flatten()),
        };
        let figure =
            share.into_iter().fold(figure, |figure, share| figure.highlight(share, Colour::rgb(255, 110, 0)));
        let [x, y, value] = &self.columns.labels;
        self.arguments.picture.style.apply(figure.x_label(x).y_label(y).value_label(value))
    }
}
