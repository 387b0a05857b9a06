//! `myria splat`.

mod arguments;
mod cameras;
mod halo;
mod live;
pub(crate) mod load;
mod look;
pub(crate) mod rows;
pub(crate) mod sheet;
pub(crate) mod stage;

use myria_composite::{Compositor, Partition, Ranks};
use myria_formats::{Table, write_npy};
use myria_plot::{Image, Levels};
use myria_splat::{Bounds, Camera, Detail, Kernel, Mesh, Particles, Splat, Summary, Tally, Transfer};

pub(crate) use self::arguments::Arguments;
use self::arguments::Method;
pub(crate) use self::live::Live;
use self::load::Loaded;
use self::look::Look;
use self::rows::Rows;
use self::stage::{Picture, Stage};
use crate::backend::Backend;
use crate::cluster::{Context, summary_across};
use crate::console::Progress;
use crate::error::Result;
use crate::options::{create_folder, write_rgba};
use crate::report::{Clock, Report};

pub(crate) fn run(arguments: &Arguments, context: &Context<'_>) -> Result<Report> {
    let inputs: Vec<_> = arguments
        .files
        .iter()
        .chain(&arguments.highlight)
        .chain(&arguments.path)
        .chain(&arguments.lattice)
        .chain(&arguments.catalogue)
        .cloned()
        .collect();
    let figure_path =
        arguments.picture.figure_path("splat", context.json || arguments.frames.is_some(), &inputs)?;
    arguments.check()?;
    let (mut report, image) = match arguments.halo.zip(arguments.catalogue.as_ref()) {
        Some((halo, catalogue)) => halo::follow(arguments, halo, catalogue, context, figure_path.is_some())?,
        None => draw(arguments, context, figure_path.is_some())?,
    };
    report.save(figure_path, image)?;
    Ok(report)
}

/// Does all but save the figure, which rank 0 gets if it is to be `shown`.
fn draw(arguments: &Arguments, context: &Context<'_>, shown: bool) -> Result<(Report, Option<Image>)> {
    let (clock, backend, ranks) = (Clock::default(), context.backend.open()?, context.ranks);
    let table = clock.read.time(|| arguments.input.open_on(ranks, &arguments.files))?;
    let loaded = load::load(&table, arguments, ranks, &clock)?;
    let periodic = load::periodic_box(&table, arguments.period);
    let mapped =
        clock.index.seconds() == 0.0 && arguments.method != Method::Grid && matches!(backend, Backend::Cpu);
    let mut job = if mapped { &clock.read } else { &clock.index }
        .time(|| Job::new(arguments, context, &backend, loaded, periodic))?;
    let camera = job.aim(arguments)?;
    let cameras = [vec![camera], cameras::frames(arguments, camera)?].concat();

    let picture = job.draw(arguments, &cameras, 0, &clock)?;
    let look = job.look(arguments, &table, picture.as_ref());
    if let Some(folder) = &arguments.frames {
        let progress = Progress::new("drawing");
        create_folder(folder)?;
        for (number, camera) in cameras[1..].iter().enumerate() {
            progress.step(number, cameras.len() - 1);
            if let Some(frame) = job.draw(arguments, &cameras, 1 + number, &clock)? {
                look.image(&frame, camera)?.save(folder.join(format!("frame_{number:05}.png")))?;
            }
        }
    }

    let mut report = Report::default();
    let Some(picture) = picture else { return Ok((report, None)) };
    let image = shown.then(|| look.image(&picture, &camera)).transpose()?;
    if let Some(path) = &arguments.picture.raw {
        match &picture {
            Picture::Mass(grid, _) | Picture::Mean(grid) => write_npy(path, grid.values())?,
            Picture::Discs(image) => write_rgba(path, image)?,
        }
        report.wrote(path);
    }
    let drawn = match &picture {
        Picture::Mass(grid, _) | Picture::Mean(grid) => grid.tally(),
        Picture::Discs(image) => image.tally(),
    };
    report.of_drawing(
        job.tally.unwrap_or(drawn) + Tally::from_counts([0, 0, 0, job.filtered]),
        &backend,
        ranks,
        &clock,
    );
    report.set_view(camera.projection(job.size[0], job.size[1])?.view());
    report.set("mass", job.mass.sum);
    job.selected.into_iter().for_each(|selected| report.set("selected", selected));
    Ok((report, image))
}

/// The box around the kernels of all the ranks.
fn reach_across(ranks: &Ranks, particles: &Particles) -> Result<Bounds> {
    let (own, bounds) = (particles.reach(), |[low, high]: [[f64; 3]; 2]| Bounds { low, high });
    let join = |a, b| {
        let both = bounds(a).join(bounds(b));
        [both.low, both.high]
    };
    Ok(bounds(ranks.reduce([own.low, own.high], join)?))
}

struct Job<'a> {
    backend: &'a Backend,
    compositor: Compositor,
    splat: Splat,
    size: [usize; 2],
    transfer: Option<Transfer>,
    /// The sum of the masses, and the number of particles.
    mass: Summary,
    values: Summary,
    /// How many particles are tinted, if any can be.
    selected: Option<u64>,
    /// What the camera frames, and whether that is a periodic box.
    space: (Bounds, bool),
    /// Whether the cameras of later frames are unknown.
    roams: bool,
    /// The fates of the particles, where something else is drawn in their place.
    tally: Option<Tally>,
    filtered: u64,
    /// Discs that are still to be sent to their regions.
    discs: Option<Rows>,
    stage: Option<Stage>,
    regions: Partition,
}

impl<'a> Job<'a> {
    fn new(
        arguments: &Arguments,
        context: &Context<'_>,
        backend: &'a Backend,
        loaded: Loaded,
        periodic: Option<Bounds>,
    ) -> Result<Self> {
        let (ranks, Loaded { mut particles, mut discs, sheet, mut filtered }) = (context.ranks, loaded);
        let mass = summary_across(
            ranks,
            Summary { sum: particles.mass(), finite: particles.layout().len() as u64, ..Summary::EMPTY },
        )?;
        let (values, reach) = (
            summary_across(ranks, particles.values().unwrap_or(Summary::EMPTY))?,
            periodic.map_or_else(|| reach_across(ranks, &particles), Ok)?,
        );
        let ((mut camera, size), mut framed) =
            (cameras::framing(arguments, reach, periodic.is_some())?, reach);
        let splat = Splat::new(size[0], size[1]).kernel(arguments.kernel());
        let mut tally = None;
        if arguments.method == Method::Grid {
            let space = if reach.is_empty() { Bounds::cube(1.0) } else { reach };
            let space = if space.sides() == [0.0; 3] { space.grown(0.5) } else { space };
            // Depositing and projecting are both linear, so each rank draws a mesh of its own particles.
            let cells =
                Mesh::new(&particles, space, arguments.cells.unwrap_or(size[0].max(size[1]).min(256)))?
                    .particles()?;
            framed = periodic.unwrap_or(reach_across(ranks, &cells)?);
            (camera, _) = cameras::framing(arguments, framed, periodic.is_some())?;
            (tally, particles) = (Some(splat.tally(&particles, &camera)?), cells);
        } else if let Some(rows) = &mut discs {
            // Chosen before they are copied across the boundaries, so that none is cut in half.
            if arguments.lod < 1.0 {
                let before = rows.len();
                rows.thin(arguments.lod)?;
                (filtered, particles) = (filtered + (before - rows.len()) as u64, rows.build()?);
            }

            tally = Some(splat.tally(&particles, &camera)?);
        }
        Ok(Self {
            backend,
            compositor: context.compositor(),
            splat,
            size,
            transfer: None,
            values,
            selected: arguments.highlights().then_some(values.sum.round() as u64),
            space: (framed, periodic.is_some()),
            roams: false,
            mass,
            tally: tally.map(|tally| ranks.sum(tally.counts())).transpose()?.map(Tally::from_counts),
            filtered: ranks.sum([filtered])?[0],
            stage: discs
                .is_none()
                .then(|| {
                    sheet.map_or_else(
                        || Stage::new(backend, particles),
                        |sheet| Stage::of_sheet(backend, sheet),
                    )
                })
                .transpose()?,
            discs,
            regions: Partition::by_volume(Bounds::cube(1.0), 1)?,
        })
    }

    /// Sets the size and the colours of the next frames, and gives their camera.
    fn aim(&mut self, arguments: &Arguments) -> Result<Camera> {
        let (camera, [width, height]) = cameras::framing(arguments, self.space.0, self.space.1)?;
        // Discs that go to their regions have been thinned already.
        let (drawn, stands_for) =
            if self.discs.is_some() { (1.0, 1.0 / arguments.lod) } else { (arguments.lod, 1.0) };
        let kernel = if arguments.method == Method::Grid { Kernel::Square } else { arguments.kernel() };
        (self.size, self.splat) =
            ([width, height], Splat::new(width, height).kernel(kernel).detail(Detail::Fraction(drawn)));
        self.transfer = (arguments.method == Method::Discs)
            .then(|| look::transfer(arguments, self.values, stands_for))
            .transpose()?;
        Ok(camera)
    }

    /// The shading that suits the `first` picture.
    fn look<'b>(&self, arguments: &'b Arguments, table: &Table, first: Option<&Picture>) -> Look<'b> {
        let mut levels = Levels::new();
        if let Some(Picture::Mass(grid, _) | Picture::Mean(grid)) = first {
            levels.add(grid);
        }
        Look {
            arguments,
            periodic: self.space.1,
            value_label: self.value_label(arguments, table),
            disc_range: self.transfer.as_ref().map(Transfer::range),
            levels,
        }
    }

    fn value_label(&self, arguments: &Arguments, table: &Table) -> String {
        let weighed = table
            .field(arguments.mass.as_deref().unwrap_or("mass"))
            .ok()
            .filter(|_| self.mass.sum != self.mass.finite as f64);
        match &arguments.mean {
            Some(name) if self.transfer.is_some() => name.clone(),
            Some(name) => format!("mass-weighted mean {name}"),
            None => format!("{} per pixel", weighed.map_or("particles", |field| field.name())),
        }
    }

    /// Sends the discs to their regions: once, or for each frame if the camera travels through a periodic box.
    fn place_discs(&mut self, cameras: &[Camera], frame: usize) -> Result<()> {
        let travels = |rows: &Rows| {
            self.roams
                || rows.period.is_some()
                    && cameras.iter().any(|camera| camera.target() != cameras[0].target())
        };
        let (rows, cameras) = match self.discs.take() {
            Some(rows) if travels(&rows) => (self.discs.insert(rows).clone(), &cameras[frame..=frame]),
            Some(rows) => (rows, cameras),
            None => return Ok(()),
        };
        let (particles, regions) = stage::discs_of_region(rows, self.compositor.ranks(), cameras, self.size)?;
        (self.stage, self.regions) = (Some(Stage::new(self.backend, particles)?), regions);
        Ok(())
    }

    /// One frame, on the rank that leads.
    fn draw(
        &mut self,
        arguments: &Arguments,
        cameras: &[Camera],
        frame: usize,
        clock: &Clock,
    ) -> Result<Option<Picture>> {
        if self.discs.is_some() {
            clock.index.time(|| self.place_discs(cameras, frame))?;
        }
        let (stage, camera) = (self.stage.as_ref().expect("the discs have been placed"), &cameras[frame]);
        clock.render.time(|| {
            if let Some(transfer) = &self.transfer {
                return Ok(stage
                    .blend(&self.splat, camera, transfer, &self.regions, &mut self.compositor)?
                    .map(Picture::Discs));
            }
            let deposit =
                stage.deposit(&self.splat, camera, arguments.mean.is_some() || arguments.highlights())?;
            Ok(deposit.merge_across(&mut self.compositor)?.map(|deposit| match deposit.finish_with_mean() {
                (_, Some(mean)) if arguments.mean.is_some() => Picture::Mean(mean),
                (mass, share) => Picture::Mass(mass, share.map(Box::new)),
            }))
        })
    }
}
