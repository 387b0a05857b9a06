//! `myria insitu`.

mod arguments;
mod live;
mod look;

use std::ops::RangeInclusive;
use std::path::Path;

use myria_base::file::write_atomically;
use myria_composite::Ranks;
use myria_formats::write_npy;
use myria_grid::Tally;
use myria_insitu::{Controller, Field, Frame, InSitu, Picture, Placement, Render, Sample};
use myria_lod::Summary;
use myria_samples::Storm;
use myria_volume::{Mesh, Piece};
use ndarray::{Array3, s};
use serde_json::json;

pub(crate) use self::arguments::Arguments;
use self::arguments::Kind;
pub(crate) use self::live::Live;
use self::look::Look;
use crate::backend::Backend;
use crate::cluster::{Context, barrier, summary_across};
use crate::console::{self, Progress};
use crate::error::{Error, Result};
use crate::field::{Cube, Points, Series, part, with_cube};
use crate::options::blocks::{metric, spanning};
use crate::options::{check_outputs, create_folder, write_rgba};
use crate::report::{Clock, Report};

/// Where the steps come from.
enum Source {
    Files(Box<Series>),
    /// It runs on rank 0, which hands each rank its part, as a parallel simulation would have it.
    Storm(Option<Storm>, [usize; 3]),
}

impl Source {
    fn next(&mut self, step: usize, ranks: &Ranks, parts: &[Points]) -> Result<Cube> {
        match self {
            Self::Files(series) => series.read(step % series.steps.len(), &parts[ranks.rank()]),
            Self::Storm(storm, _) => {
                let whole = storm.as_mut().and_then(Iterator::next);
                let theirs = Vec::from_iter(parts.iter().map(|[z, y, x]| {
                    whole.as_ref().map_or(Vec::new(), |whole| {
                        whole.slice(s![z.clone(), y.clone(), x.clone()]).iter().copied().collect()
                    })
                }));
                let (own, _) =
                    ranks.exchange(&theirs.concat(), &Vec::from_iter(theirs.iter().map(Vec::len)))?;
                Ok(Cube::F32(Array3::from_shape_vec(
                    parts[ranks.rank()].each_ref().map(ExactSizeIterator::len),
                    own,
                )?))
            }
        }
    }
}

pub(crate) fn storm_coordinates(shape: [usize; 3]) -> [(String, Vec<f64>); 3] {
    [0, 1, 2].map(|axis| {
        (
            format!("{} (km)", ["z", "y", "x"][axis]),
            (0..shape[axis]).map(|index| index as f64 * Storm::spacing(shape)).collect(),
        )
    })
}

pub(crate) fn storm(cells: usize, seed: u64) -> Result<Storm> {
    if cells > 1 << 27 {
        Err(Error::usage("a storm has at most 134,217,728 cells"))
    } else {
        Ok(Storm::new(cells, seed))
    }
}

pub(crate) fn run(arguments: &Arguments, context: &Context<'_>) -> Result<Report> {
    let (ranks, clock) = (context.ranks, Clock::default());
    check_outputs(&arguments.raw, &arguments.files)?;
    if arguments.mesh && arguments.render != Kind::Iso {
        return Err(Error::usage("--mesh needs --render iso"));
    }
    let mut source = match arguments.var.as_deref() {
        name if !arguments.files.is_empty() => Source::Files(Box::new(
            clock.read.time(|| Series::open(&arguments.files, name, &arguments.input, ranks))?,
        )),
        None | Some("dbz") => Source::Storm(
            context.leads().then(|| storm(arguments.n, arguments.seed)).transpose()?,
            Storm::shape_for(arguments.n),
        ),
        Some(name) => return Err(Error::Failed(format!("the storm has no variable {name:?}, only \"dbz\""))),
    };
    let (coordinates, label, steps) = match &source {
        Source::Files(series) => {
            (series.coordinates(), crate::heatmap::label(&series.field), series.steps.len())
        }
        Source::Storm(_, shape) => (storm_coordinates(*shape), "dbz (dBZ)".into(), 30),
    };
    let shape = coordinates.each_ref().map(|along| along.1.len());
    let parts = Vec::from_iter(
        (0..ranks.count()).map(|rank| part(shape, arguments.scoring.block, rank, ranks.count())),
    );
    let first = clock.read.time(|| source.next(0, ranks, &parts))?;
    let (look, range, _) = settle(arguments, coordinates, label, summary_across(ranks, first.summary())?)?;
    let folder =
        arguments.output.clone().or((!context.json && arguments.raw.is_none()).then(|| "insitu".into()));
    let mut run = Run {
        arguments,
        context,
        clock: &clock,
        source,
        parts,
        look,
        range,
        folder: folder.as_deref(),
        steps: arguments.steps.map_or(steps, |steps| steps as usize),
    };
    match first {
        Cube::F32(first) => {
            run.all(first, |cube| if let Cube::F32(values) = cube { values } else { Array3::zeros([0; 3]) })
        }
        Cube::F64(first) => run.all(first, |cube| with_cube!(cube, values => values.mapv(Into::into))),
    }
}

/// The look, the range that scores span, and the level or the height that is shown.
fn settle(
    arguments: &Arguments,
    coordinates: [(String, Vec<f64>); 3],
    label: String,
    summary: Summary,
) -> Result<(Look, RangeInclusive<f64>, f64)> {
    let simulated = arguments.files.is_empty();
    let range =
        arguments.scoring.range.clone().unwrap_or(if simulated { -60.0..=80.0 } else { spanning(summary) });
    let place = match arguments.render {
        Kind::Slice => arguments.at.unwrap_or(coordinates[0].1[coordinates[0].1.len() / 2]),
        _ => arguments.iso.unwrap_or(if simulated { 45.0 } else { look::usual_level(summary) }),
    };
    let shown = if simulated && arguments.scoring.range.is_none() { 10.0..=65.0 } else { range.clone() };
    Ok((Look::new(arguments, coordinates, place, shown, label)?, range, place))
}

fn pipeline<T: Sample>(
    arguments: &Arguments,
    look: &Look,
    range: &RangeInclusive<f64>,
    context: &Context<'_>,
) -> Result<InSitu<T>> {
    let placement = match arguments.balance.as_str() {
        "none" => Placement::None,
        "random" => Placement::Shuffle(arguments.seed),
        "round-robin" => Placement::RoundRobin,
        _ => Placement::Cost,
    };
    let builder = InSitu::builder(&look.lattice, look.render.clone())
        .size(arguments.size[0], arguments.size[1])
        .block(arguments.scoring.block);
    let builder = builder
        .metric(metric(&arguments.scoring.metric, range))
        .placement(placement)
        .algorithm(context.algorithm)
        .reduce(arguments.reduce.unwrap_or(0.0));
    let controller = arguments
        .budget
        .map(|budget| {
            if arguments.controller == "secant" {
                Controller::secant(budget)
            } else {
                Controller::new(budget)
            }?
            .cap(arguments.max_reduce)
        })
        .transpose()?;
    let mut pipeline = controller
        .into_iter()
        .fold(builder, |builder, controller| builder.controller(controller))
        .build(context.ranks)?;
    let (camera, [right, up]) = (pipeline.camera(), arguments.orbit.unwrap_or_default());
    // Around z, so that it stays upright.
    let (target, eye, (sine, cosine)) =
        (camera.target(), camera.eye().unwrap_or_default(), right.to_radians().sin_cos());
    let [x, y] = [0, 1].map(|axis| eye[axis] - target[axis]);
    pipeline.set_camera(
        camera
            .seen_from(
                [target[0] + cosine * x - sine * y, target[1] + sine * x + cosine * y, eye[2]],
                [0.0, 0.0, 1.0],
            )
            .orbit(0.0, up)
            .zoom(arguments.magnify),
    );
    Ok(pipeline)
}

struct Run<'a> {
    arguments: &'a Arguments,
    context: &'a Context<'a>,
    clock: &'a Clock,
    source: Source,
    parts: Vec<Points>,
    look: Look,
    range: RangeInclusive<f64>,
    folder: Option<&'a Path>,
    steps: usize,
}

impl Run<'_> {
    fn all<T: Sample>(&mut self, mut values: Array3<T>, typed: impl Fn(Cube) -> Array3<T>) -> Result<Report> {
        let (ranks, mut pipeline, mut report) = (
            self.context.ranks,
            pipeline(self.arguments, &self.look, &self.range, self.context)?,
            Report::default(),
        );
        let (progress, mut frames, mut tally, mut last) =
            (Progress::new("drawing"), Vec::new(), Tally::default(), None);
        self.folder.into_iter().try_for_each(create_folder)?;
        for step in 0..self.steps {
            progress.step(step, self.steps);
            if step > 0 {
                values = typed(self.clock.read.time(|| self.source.next(step, ranks, &self.parts))?);
            }
            // No rank's clock runs while another still simulates, reads or writes.
            barrier(ranks)?;
            let mut frame = pipeline.step(
                &Field::new(values.view()),
                self.parts[ranks.rank()].each_ref().map(|points| points.start),
            )?;
            let present = values.iter().filter(|value| value.is_finite()).count() as u64;
            tally += Tally::from_counts(ranks.sum([present, 0, values.len() as u64 - present, 0])?);
            self.clock.render.add(frame.seconds);
            last = frame.picture.take();
            if let Some((folder, picture)) = self.folder.zip(last.as_ref()) {
                let title = format!(
                    "step {step}: {:.1} ms, {:.0}% reduced",
                    1e3 * frame.seconds,
                    frame.percent_reduced
                );
                self.look
                    .image(picture, &pipeline.camera(), &title, &self.arguments.style)?
                    .save(folder.join(format!("frame_{step:05}.png")))?;
            }
            if let Some((folder, &Render::Isosurface(level))) =
                self.folder.zip(Some(&self.look.render)).filter(|_| self.arguments.mesh)
            {
                self.save_mesh(&folder.join(format!("surface_{step:05}.ply")), &values, level)?;
            }
            frames.push(frame);
        }
        let Some(last) = last else { return Ok(report) };
        if let Some(path) = &self.arguments.raw {
            match &last {
                Picture::Slice(grid) => write_npy(path, grid.values())?,
                other => Look::rgba(other).into_iter().try_for_each(|image| write_rgba(path, &image))?,
            }
            report.wrote(path);
        }
        if let Some(folder) = self.folder {
            look::chart(&frames, self.arguments.budget)?.save(folder.join("chart.png"))?;
            report.say(format!("wrote {} frames in {}", frames.len(), folder.display()));
            report.wrote(&folder.join("chart.png"));
        }
        report.of_drawing(tally, &Backend::Cpu, ranks, self.clock);
        summarise(&frames, self.arguments.budget, &mut report);
        Ok(report)
    }

    /// Rank 0 collects the field, so that the mesh is one piece with shared vertices.
    fn save_mesh<T: Sample>(&self, path: &Path, own: &Array3<T>, level: f64) -> Result<()> {
        let ranks = self.context.ranks;
        let (all, _) = ranks.exchange(
            own.as_slice().unwrap_or_default(),
            &Vec::from_iter((0..ranks.count()).map(|rank| if rank == 0 { own.len() } else { 0 })),
        )?;
        if !self.context.leads() {
            return Ok(());
        }
        let (mut whole, mut all) = (Array3::from_elem(self.look.lattice.shape(), T::nan()), all.into_iter());
        self.parts.iter().cloned().for_each(|[z, y, x]| {
            whole.slice_mut(s![z, y, x]).iter_mut().zip(&mut all).for_each(|(cell, value)| *cell = value)
        });
        // In the file's own coordinates, however the picture was stretched.
        let coordinates = match &self.source {
            Source::Files(series) => series.coordinates(),
            Source::Storm(_, shape) => storm_coordinates(*shape),
        };
        let mesh: Mesh =
            Piece::whole(&myria_volume::Lattice::rectilinear(coordinates.map(|along| along.1))?, whole)?
                .isosurface(level)?;
        write_atomically(path, |out| mesh.write_ply(out))
            .map_err(|cause| Error::Failed(format!("cannot write {}: {cause}", path.display())))
    }
}

fn summarise(frames: &[Frame], budget: Option<f64>, report: &mut Report) {
    let step = |frame: &Frame| {
        let myria_insitu::Stages { score, sort, reduce, redistribute, render, composite, adapt, .. } =
            frame.stages;
        json!({
            "seconds": frame.seconds, "percent_reduced": frame.percent_reduced, "imbalance": frame.imbalance, "busiest_seconds": frame.busiest_seconds,
            "blocks_moved": frame.blocks_moved, "impossible": frame.impossible.is_some(),
            "stages": {"score": score, "sort": sort, "reduce": reduce, "redistribute": redistribute, "render": render, "composite": composite, "adapt": adapt},
        })
    };
    let mut seconds = Vec::from_iter(frames.iter().map(|frame| frame.seconds));
    seconds.sort_unstable_by(f64::total_cmp);
    report.say(format!(
        "{} steps, with a median of {:.1} ms",
        frames.len(),
        1e3 * seconds[seconds.len() / 2]
    ));
    report.set("budget", budget);
    report.set("steps", Vec::from_iter(frames.iter().map(step)));
    let missed = Vec::from_iter(frames.iter().filter_map(|frame| frame.impossible));
    if let Some(least) = missed.last() {
        console::say(&format!(
            "warning: the budget could not be met in {} steps; with as much reduced as is allowed, one takes about {least:.2e} s",
            missed.len()
        ));
    }
}
