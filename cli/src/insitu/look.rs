//! How a field is shown, and the chart of a run.

use std::ops::RangeInclusive;

use myria_grid::View;
use myria_insitu::{Camera, Direction, Frame, Lattice, Picture, Render, Rgba, Transfer};
use myria_plot::{Colour, ColourMap, Figure, Image, Scale, Sketch};

use super::arguments::{Arguments, Kind};
use crate::error::{Error, Result};
use crate::options::Style;

pub(crate) struct Look {
    pub(crate) lattice: Lattice,
    pub(crate) render: Render,
    pub(crate) range: RangeInclusive<f64>,
    /// Of the values, and of y and x.
    pub(crate) labels: [String; 3],
    pub(crate) colours: ColourMap,
}

/// A lattice on which a field looks like a box with its first level at the bottom, whatever the units of its axes.
pub(crate) fn upright([z, y, x]: [Vec<f64>; 3]) -> Result<Lattice> {
    let span = |along: &[f64]| along[along.len() - 1] - along[0];
    let (length, mut scales) = (span(&x).abs(), [1.0; 2]);
    for (scale, (along, [least, most], usual)) in
        scales.iter_mut().zip([(&z, [0.15, 1.5], 0.35), (&y, [0.1, 10.0], y.len() as f64 / x.len() as f64)])
    {
        if span(along) != 0.0 && !(least..=most).contains(&(span(along).abs() / length)) {
            *scale = usual * length / span(along).abs();
        }
    }
    // Pressure falls with height.
    let turn = if span(&z) < 0.0 { -1.0 } else { 1.0 };
    Ok(Lattice::rectilinear([
        z.iter().map(|z| z * scales[0] * turn).collect(),
        y.iter().map(|y| y * scales[1]).collect(),
        x,
    ])?)
}

/// A level of the field: a third of the way from its mean to its greatest value.
pub(crate) fn usual_level(summary: myria_lod::Summary) -> f64 {
    if summary.finite == 0 { 0.0 } else { (2.0 * summary.sum / summary.finite as f64 + summary.most) / 3.0 }
}

impl Look {
    /// `place` is the level of an isosurface, or the z of a slice.
    pub(crate) fn new(
        arguments: &Arguments,
        [z, y, x]: [(String, Vec<f64>); 3],
        place: f64,
        range: RangeInclusive<f64>,
        label: String,
    ) -> Result<Self> {
        let (kind, style) = (arguments.render, &arguments.style);
        let (coordinates, colours) = ([z.1, y.1, x.1], style.colours.unwrap_or(ColourMap::TURBO));
        let range = style.colour_range.clone().unwrap_or(range);
        let colour = |fraction: f64| {
            let [red, green, blue, _] = colours.at(fraction).rgba().map(|channel| f32::from(channel) / 255.0);
            let usual = || 0.9 * ((fraction - 0.02).max(0.0) / 0.98).powf(1.2);
            [
                red,
                green,
                blue,
                arguments.opacity.as_ref().map_or_else(usual, |opacity| opacity.at(fraction)) as f32,
            ]
        };
        let (lattice, render) = match kind {
            Kind::Slice => (Lattice::rectilinear(coordinates)?, Render::Slice(Direction::Z, place)),
            _ if coordinates[0].len() == 1 => {
                return Err(Error::usage("this field is flat, so it needs --render slice"));
            }
            Kind::Iso => (upright(coordinates)?, Render::Isosurface(place)),
            Kind::Volume => (upright(coordinates)?, Render::Volume(Transfer::new(range.clone(), colour)?)),
        };
        Ok(Self { lattice, render, range, labels: [label, y.0, x.0], colours })
    }

    pub(crate) fn rgba(picture: &Picture) -> Option<Rgba> {
        match picture {
            Picture::Surface(surface) => {
                Some(surface.to_rgba(
                    SURFACE.rgba().map(|channel| f32::from(channel) / 255.0).first_chunk().copied()?,
                ))
            }
            Picture::Volume(image) => Some(image.clone()),
            _ => None,
        }
    }

    /// The picture over the edges of the field's box.
    pub(crate) fn boxed(&self, picture: &Rgba, camera: &Camera) -> Result<Rgba> {
        let (height, width) = picture.pixels().dim();
        let (projection, corners) = (camera.projection(width, height)?, self.lattice.bounds().corners());
        let mut sketch = Sketch::new(width, height, View::linear(0.0..=width as f64, 0.0..=height as f64)?)?;
        for ends in (0..8)
            .flat_map(|corner| [1, 2, 4].map(|bit| [corner, corner | bit]))
            .filter(|ends| ends[0] != ends[1])
        {
            sketch.line(
                &Vec::from_iter(
                    ends.iter()
                        .filter_map(|&end| projection.project(corners[end]))
                        .map(|place| [place.x, place.y]),
                ),
                Colour::rgb(140, 145, 155),
                1.2,
            );
        }
        let mut pixels = sketch.finish().into_pixels();
        pixels.zip_mut_with(&picture.pixels(), |behind, front| {
            *behind = [0, 1, 2, 3].map(|channel| front[channel] + (1.0 - front[3]) * behind[channel])
        });
        Ok(Rgba::new(pixels, picture.view()))
    }

    pub(crate) fn image(
        &self,
        picture: &Picture,
        camera: &Camera,
        title: &str,
        style: &Style,
    ) -> Result<Image> {
        let ([value, y, x], plain) = (&self.labels, Self::rgba(picture));
        let image =
            if style.bare { plain } else { plain.map(|plain| self.boxed(&plain, camera)).transpose()? };
        let figure = match (picture, &image, &self.render) {
            (Picture::Slice(grid), ..) => {
                Figure::new(grid).scale(Scale::Linear).x_label(x).y_label(y).range(self.range.clone())
            }
            (_, Some(image), Render::Isosurface(level)) => {
                Figure::blended(image).axes(false).key(format!("{value} = {}", *level as f32), SURFACE)
            }
            (_, Some(image), _) => Figure::blended(image).axes(false).range(self.range.clone()),
            _ => return Err(Error::Failed("this kind of picture cannot be shown".into())),
        };
        Ok(style.apply(figure.colours(self.colours).value_label(value).title(title)).draw()?)
    }
}

const SURFACE: Colour = Colour::rgb(245, 150, 60);

/// The time of each step against the budget, above the share that was reduced.
pub(super) fn chart(frames: &[Frame], budget: Option<f64>) -> Result<Image> {
    let (last, series) = (frames.len() as f64 - 0.5, |of: fn(&Frame) -> f64| {
        Vec::from_iter(frames.iter().zip(0..).map(|(frame, step)| [f64::from(step), of(frame)]))
    });
    let panel = |top: f64, label: &str, curves: &[(&str, Vec<[f64; 2]>, Colour)]| -> Result<Image> {
        let mut sketch = Sketch::new(800, 260, View::linear(-0.5..=last, -0.02 * top..=1.05 * top)?)?;
        for (name, points, colour) in curves {
            sketch.line(points, *colour, 2.0);
            points
                .iter()
                .filter(|_| *name != "budget" && points.len() <= 100)
                .for_each(|&point| sketch.dot(point, *colour, 6.0));
        }
        let image = sketch.finish();
        Ok(curves
            .iter()
            .fold(Figure::blended(&image).x_label("step").y_label(label), |figure, (name, _, colour)| {
                figure.key(*name, *colour)
            })
            .draw()?)
    };
    let mut times = Vec::from_iter(budget.map(|budget| {
        ("budget", vec![[-0.5, 1e3 * budget], [last, 1e3 * budget]], Colour::rgb(200, 40, 40))
    }));
    times.extend([
        ("rendering", series(|frame| 1e3 * frame.stages.render), Colour::category(1)),
        ("whole step", series(|frame| 1e3 * frame.seconds), Colour::category(0)),
    ]);
    let top = times.iter().flat_map(|curve| &curve.1).map(|point| point[1].min(1e300)).fold(1e-6, f64::max);
    let panels = [
        panel(top, "milliseconds", &times)?,
        panel(
            100.0,
            "percent of blocks",
            &[("reduced", series(|frame| frame.percent_reduced), Colour::category(2))],
        )?,
    ];
    Ok(Image::tiled(&panels, 1, Colour::WHITE))
}
