//! `myria splat`.

mod arguments;
mod cameras;
pub(crate) mod load;

use std::ops::RangeInclusive;

use myria_formats::write_npy;
use myria_plot::{Colour, ColourMap, Figure, Image, Levels, Scale};
use myria_splat::{
    Bounds, Camera, Detail, Grid, Kernel, Mesh, Particles, Rgba, Source, Splat, Tally, Transfer,
};
use ndarray::Array3;

pub(crate) use self::arguments::Arguments;
use self::arguments::Method;
use crate::backend::{self, Backend};
use crate::console::Progress;
use crate::error::{Error, Result};
use crate::options::create_folder;
use crate::report::{Clock, Report};

pub(crate) fn run(arguments: &Arguments, backend: backend::Choice, json: bool) -> Result<Report> {
    let inputs: Vec<_> =
        arguments.files.iter().chain(&arguments.highlight).chain(&arguments.path).cloned().collect();
    let figure_path = arguments.picture.figure_path("splat", json || arguments.frames.is_some(), &inputs)?;
    if arguments.method == Method::Grid && arguments.lod < 1.0 {
        return Err(Error::usage("--method grid uses every particle, so it takes no --lod"));
    }
    let (clock, backend) = (Clock::default(), backend.open()?);
    let table = clock.read.time(|| arguments.input.open(&arguments.files))?;
    let (particles, other_types) = load::load(&table, arguments, &clock)?;
    let periodic = load::periodic_box(&table, arguments.period);
    let (camera, size) =
        cameras::framing(arguments, periodic.unwrap_or_else(|| particles.reach()), periodic.is_some())?;
    let mut splat =
        Splat::new(size[0], size[1]).kernel(arguments.kernel()).detail(Detail::Fraction(arguments.lod));
    let (mut drawn, mut camera, mut tally) = (particles.clone(), camera, None);
    if arguments.method == Method::Grid {
        let space = periodic.unwrap_or(
            Some(particles.reach()).filter(|reach| !reach.is_empty()).unwrap_or(Bounds::cube(1.0)),
        );
        let space = if space.sides() == [0.0; 3] { space.grown(0.5) } else { space };
        drawn = clock.index.time(|| {
            Mesh::new(&particles, space, arguments.cells.unwrap_or(size[0].max(size[1]).min(256)))?
                .particles()
        })?;
        (camera, _) =
            cameras::framing(arguments, periodic.unwrap_or_else(|| drawn.reach()), periodic.is_some())?;
        (tally, splat) = (Some(splat.tally(&particles, &camera)?), splat.kernel(Kernel::Square));
    }
    let weighed = table
        .field(arguments.mass.as_deref().unwrap_or("mass"))
        .ok()
        .filter(|_| particles.mass() != particles.layout().len() as f64);
    let value_label = match &arguments.mean {
        Some(name) if arguments.method == Method::Discs => name.clone(),
        Some(name) => format!("mass-weighted mean {name}"),
        None => format!("{} per pixel", weighed.map_or("particles", |field| field.name())),
    };
    let job = Job {
        arguments,
        splat,
        clock: &clock,
        periodic: periodic.is_some(),
        value_label,
        transfer: transfer(arguments, &particles)?,
    };
    let frames = cameras::frames(arguments, camera)?;
    let picture = match &backend {
        Backend::Cpu => job.draw_all(&drawn, &camera, &frames)?,
        #[cfg(feature = "gpu")]
        Backend::Gpu(gpu) => job.draw_all(
            &clock.index.time(|| myria_splat::Renderer::new(gpu)?.upload(&drawn))?,
            &camera,
            &frames,
        )?,
    };

    let mut report = Report::default();
    let image = figure_path.as_ref().map(|_| job.image(&picture, &camera, &picture.levels())).transpose()?;
    if let Some(path) = &arguments.picture.raw {
        match &picture {
            Picture::Mass(grid, _) | Picture::Mean(grid) => write_npy(path, grid.values())?,
            Picture::Discs(image) => write_npy(
                path,
                Array3::from_shape_fn((size[1], size[0], 4), |(y, x, channel)| {
                    f64::from(image.pixels()[[y, x]][channel])
                })
                .view(),
            )?,
        }
        report.wrote(path);
    }
    if let Some((path, image)) = figure_path.zip(image) {
        image.save(&path)?;
        report.wrote(&path);
    }
    report.of_drawing(
        tally.unwrap_or(picture.tally()) + Tally::from_counts([0, 0, 0, other_types]),
        &backend,
        &clock,
    );
    report.set_view(camera.projection(size[0], size[1])?.view());
    report.set("mass", particles.mass());
    Ok(report)
}

/// The colours of the discs, if those are drawn.
fn transfer(arguments: &Arguments, particles: &Particles) -> Result<Option<Transfer>> {
    let (style, found) =
        (&arguments.picture.style, particles.values().filter(|values| values.least < values.most));
    let range =
        style.colour_range.clone().or(found.map(|values| values.least..=values.most)).unwrap_or(-2.0..=1.0);
    let colour = |fraction: f64| {
        let [red, green, blue, _] = style
            .colours
            .unwrap_or(ColourMap::PLASMA)
            .at(fraction)
            .rgba()
            .map(|channel| f32::from(channel) / 255.0);
        [red, green, blue, arguments.opacity as f32]
    };
    Ok((arguments.method == Method::Discs).then(|| Transfer::new(range, colour)).transpose()?)
}

enum Picture {
    /// With the highlighted share of each pixel.
    Mass(Grid, Option<Box<Grid>>),
    Mean(Grid),
    Discs(Rgba),
}

impl Picture {
    fn tally(&self) -> Tally {
        match self {
            Self::Mass(grid, _) | Self::Mean(grid) => grid.tally(),
            Self::Discs(image) => image.tally(),
        }
    }

    fn levels(&self) -> Levels {
        let mut levels = Levels::new();
        if let Self::Mass(grid, _) | Self::Mean(grid) = self {
            levels.add(grid);
        }
        levels
    }
}

struct Job<'a> {
    arguments: &'a Arguments,
    splat: Splat,
    clock: &'a Clock,
    periodic: bool,
    value_label: String,
    transfer: Option<Transfer>,
}

impl Job<'_> {
    fn draw(&self, source: &impl Source, camera: &Camera) -> Result<Picture> {
        self.clock.render.time(|| {
            if let Some(transfer) = &self.transfer {
                return Ok(Picture::Discs(self.splat.blend(source, camera, transfer)?));
            }
            let plain = self.arguments.mean.is_none() && self.arguments.highlight.is_none();
            let mut deposit =
                if plain { self.splat.deposit(camera) } else { self.splat.deposit_with_mean(camera) }?;
            deposit.add(source)?;
            Ok(match deposit.finish_with_mean() {
                (_, Some(mean)) if self.arguments.mean.is_some() => Picture::Mean(mean),
                (mass, share) => Picture::Mass(mass, share.map(Box::new)),
            })
        })
    }

    /// Draws the picture, and saves any frames with its colour scale.
    fn draw_all(&self, source: &impl Source, camera: &Camera, frames: &[Camera]) -> Result<Picture> {
        let picture = self.draw(source, camera)?;
        if let Some(folder) = &self.arguments.frames {
            let (progress, levels) = (Progress::new("drawing"), picture.levels());
            create_folder(folder)?;
            for (number, camera) in frames.iter().enumerate() {
                progress.step(number, frames.len());
                self.image(&self.draw(source, camera)?, camera, &levels)?
                    .save(folder.join(format!("frame_{number:05}.png")))?;
            }
        }
        Ok(picture)
    }

    /// From the faintest structure to the brightest. Around open space, the faintest pixels are kernels' tails.
    fn mass_range(&self, levels: &Levels) -> Option<RangeInclusive<f64>> {
        let (least, most) = levels.range()?.into_inner();
        let low = match self.arguments.kernel() {
            Kernel::Point => least / 4.0,
            _ if self.periodic => levels.quantile(0.002)?.max(levels.quantile(0.5)? / 30.0),
            _ => levels.quantile(0.25)?,
        };
        Some(low.min(0.99 * most)..=most)
    }

    fn image(&self, picture: &Picture, camera: &Camera, levels: &Levels) -> Result<Image> {
        let figure = match picture {
            Picture::Mass(mass, share) => {
                let figure = self
                    .mass_range(levels)
                    .into_iter()
                    .fold(Figure::new(mass).scale(Scale::Log).colours(ColourMap::INFERNO), Figure::range);
                share.iter().fold(figure, |figure, share| figure.highlight(share, Colour::rgb(60, 240, 255)))
            }
            Picture::Mean(mean) => Figure::new(mean),
            Picture::Discs(image) => {
                let ranges =
                    self.transfer.iter().filter(|_| self.arguments.mean.is_some()).map(Transfer::range);
                ranges.fold(Figure::blended(image).colours(ColourMap::PLASMA), Figure::range)
            }
        };
        let [x, y, _] = camera.direction().map_or(["right of centre", "above centre", ""], |direction| {
            direction.axes().map(|axis| ["x", "y", "z"][axis])
        });
        let figure =
            figure.levels(levels).blank(Colour::BLACK).x_label(x).y_label(y).value_label(&self.value_label);
        Ok(self.arguments.picture.style.apply(figure).draw()?)
    }
}
