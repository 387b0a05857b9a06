//! Surfaces and volumes: the box that a field stands in, its camera, its colours and its figure.

use std::ops::RangeInclusive;
use std::sync::Arc;

use myria_insitu::{Camera, Lattice, Rgba, Shell, Transfer};
use myria_plot::{Colour, ColourMap, Cuboid, Scale};
use myria_volume::{Bounds, CoarseField};
use ndarray::Array2;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::colours::{colour_map, colour_range, is_balanced, opacity};
use super::subject::narrowing;
use super::{Coordinate, Distribution, Subject, spanning};
use crate::data::picture::{Panel, channels, opacity_at};
use crate::spec::error::{Error, Result};
use crate::spec::message::short;
use crate::spec::{FieldSpec, Render, Style};

const SURFACE: Colour = Colour::rgb(245, 150, 60);
/// The opacity of a surface that has another inside it.
const OUTER_OPACITY: f64 = 0.22;
/// The camera's angle across the box, in degrees.
const ANGLE: f64 = 30.0;

/// A field in its box, with everything about the picture settled.
pub(super) struct Scene {
    /// What x, y and z are multiplied by, so that the box is the right way up and no sliver.
    pub(super) scales: [f64; 3],
    pub(super) lattice: Lattice,
    pub(super) camera: Camera,
    pub(super) render: myria_insitu::Render,
    size: [usize; 2],
    /// Along each side of a pixel.
    samples: usize,
    /// If the values that have colours are drawn as their logarithms, the least that is not taken as that.
    pub(super) log_floor: Option<f64>,
    /// The colour of each surface, if they have no other.
    key: Vec<Colour>,
}

impl Scene {
    /// Writes into the spec what it leaves open. With `may_reduce` the defaults are those that suit reduced blocks.
    pub(super) fn settle(
        subject: &Subject,
        spec: &mut FieldSpec,
        values: &Distribution,
        may_reduce: bool,
    ) -> Result<Self> {
        let scales = scales(subject);
        let lattice = subject.scaled_lattice(scales)?;
        let bounds = lattice.bounds();
        let size = match spec.size {
            Some(size) => size,
            None => *spec.size.insert(size_around(bounds, spec)?),
        };
        let is_volume = spec.render == Some(Render::Volume);
        let fits = |samples: usize| myria_grid::check_size(size[0] * samples, size[1] * samples, 1).is_ok();
        let samples = usize::from(*spec.antialias.get_or_insert(if is_volume || !fits(2) { 1 } else { 2 }));
        if !fits(samples) {
            return Err(Error::spec("⟦size⟧ times ⟦antialias⟧ is more than a picture can have"));
        }
        let (render, key) = if is_volume {
            (volume(subject, spec, values)?, Vec::new())
        } else {
            surfaces(subject, spec, values, may_reduce)?
        };
        let camera = fitted(bounds, spec, size)?.zoom(spec.magnify.unwrap_or(1.0));
        let is_log = spec.style.scale == Some(Scale::Log) && key.is_empty();
        let log_floor = spec.style.colour_range.filter(|_| is_log).map(|[low, _]| low / 10.0);
        Ok(Self { scales, lattice, camera, render, size, samples, log_floor, key })
    }

    /// The samples across and down.
    pub(super) fn fine_size(&self) -> [usize; 2] {
        self.size.map(|side| side * self.samples)
    }

    /// The rays of a volume, as its pipeline casts them.
    pub(super) fn rays(&self) -> Result<Option<myria_volume::Rays>> {
        Ok(self.render.rays(self.fine_size(), &self.camera, &self.lattice).transpose()?)
    }

    /// The pixels of a frame, each the mean of its samples.
    pub(super) fn pixels(&self, picture: myria_insitu::Picture) -> Result<Rgba> {
        let fine = match picture {
            myria_insitu::Picture::Volume(image) => image,
            myria_insitu::Picture::Surface(surface) => {
                let [red, green, blue, _] = channels(self.key[0]);
                surface.to_rgba([red, green, blue])
            }
            _ => return Err(Error::Bug("a kind of picture that cannot be shown".into())),
        };
        if self.samples == 1 {
            return Ok(fine);
        }
        let share = 1.0 / self.samples.pow(2) as f32;
        let mut sums = Array2::from_elem((self.size[1], self.size[0]), [0.0_f32; 4]);
        for (row, samples) in fine.pixels().rows().into_iter().enumerate() {
            let samples = samples.to_slice().unwrap_or_default().chunks(self.samples);
            for (sum, samples) in sums.row_mut(row / self.samples).iter_mut().zip(samples) {
                samples.iter().for_each(|sample| *sum = [0, 1, 2, 3].map(|at| sum[at] + sample[at]));
            }
        }
        Ok(Rgba::new(sums.mapv_into(|sum| sum.map(|channel| channel * share)), fine.view()))
    }

    /// Each point of some streamlines as fractions of the picture, with how much of it the surfaces or the volume let through.
    pub(super) fn seen(
        &self,
        field: &CoarseField,
        lines: &[Vec<[f64; 3]>],
        spec: &FieldSpec,
    ) -> Result<Vec<Vec<[f64; 3]>>> {
        /// The opacities of a volume are those of a layer that is this share of the box deep.
        const LAYER: f64 = 1.0 / 20.0;
        let [width, height] = self.size;
        let projection = self.camera.projection(width, height).map_err(Error::spec)?;
        let eye = self.camera.eye().unwrap_or(projection.target());
        let stretched = |value: f64| self.log_floor.map_or(value, |floor| value.max(floor).ln());
        let [low, high] = spec.style.colour_range.unwrap_or([0.0, 1.0]).map(stretched);
        let opacity = |[from, to]: [f64; 2], depth: f64| match &self.render {
            _ if (from + to).is_nan() => 0.0,
            myria_insitu::Render::Isosurface(level) => f64::from(u8::from((from < *level) != (to < *level))),
            myria_insitu::Render::Shells(shells, _) => {
                let crossed = shells.iter().filter(|shell| (from < shell.level) != (to < shell.level));
                1.0 - crossed.map(|shell| 1.0 - f64::from(shell.colour[3])).product::<f64>()
            }
            _ => {
                1.0 - (1.0
                    - opacity_at(&spec.opacity, ((stretched(to) - low) / (high - low)).clamp(0.0, 1.0))
                        .unwrap_or(0.0))
                .powf(depth / LAYER)
            }
        };
        let point = |&point: &[f64; 3]| {
            let place = projection.place([0, 1, 2].map(|axis| point[axis] - projection.target()[axis]));
            let light = if place.magnification > 0.0 { field.visibility(point, eye, &opacity) } else { 0.0 };
            [place.x / width as f64, 1.0 - place.y / height as f64, light]
        };
        Ok(lines.par_iter().map(|line| line.iter().step_by(2).map(point).collect()).collect())
    }

    /// Where the camera is and what it looks at, in the field's coordinates times its `scale`.
    pub(super) fn described(&self) -> Value {
        json!({"eye": self.camera.eye(), "target": self.camera.target(), "height": self.camera.height(), "scale": self.scales})
    }

    pub(super) fn panel(
        &self,
        image: Arc<Rgba>,
        subject: &Subject,
        spec: &FieldSpec,
        title: String,
    ) -> Result<Panel> {
        let value_label = subject
            .second_label
            .as_ref()
            .filter(|_| spec.render == Some(Render::Iso))
            .unwrap_or(&subject.label);
        let mut style = spec.style.or(Style {
            title: Some(title),
            value_label: Some(value_label.clone()),
            ..Style::default()
        });
        style.colour_range.take_if(|_| !self.key.is_empty());
        let [_, y, x] = &subject.coordinates;
        let entry =
            |(&level, &colour): (&f64, &Colour)| (format!("{} = {}", subject.label, short(level)), colour);
        Ok(Panel {
            cuboid: Some(Arc::new(self.cuboid(subject, &style)?)),
            has_coastlines: x.is_longitude() && y.is_latitude() && !spec.no_coastlines,
            key: spec.iso.iter().zip(&self.key).map(entry).collect(),
            ..Panel::new(crate::data::picture::Content::Coloured(image), style)
        })
    }

    fn cuboid(&self, subject: &Subject, style: &Style) -> Result<Cuboid> {
        let [width, height] = self.size;
        let projection = self.camera.projection(width, height).map_err(Error::spec)?;
        let [z, y, x] = &subject.coordinates;
        let ends = [x, y, z].map(Coordinate::ends);
        let corners = std::array::from_fn(|corner| {
            let offset =
                |axis: usize| ends[axis][corner >> axis & 1] * self.scales[axis] - projection.target()[axis];
            let place = projection.place([0, 1, 2].map(offset));
            [place.x, height as f64 - place.y, 1.0 / place.magnification]
        });
        let axis = |along: &Coordinate, label: &Option<String>| -> Result<_> {
            Ok((
                along.axis(along.ends())?,
                along.notation.clone(),
                label.clone().unwrap_or(along.label.clone()),
            ))
        };
        Ok(Cuboid::new(corners, [axis(x, &style.x_label)?, axis(y, &style.y_label)?, axis(z, &None)?]))
    }
}

/// The factors for x, y and z that make the field look like a box that is the right way up, whatever its units.
fn scales(subject: &Subject) -> [f64; 3] {
    let [z, y, x] = &subject.coordinates;
    let x_scale = if subject.is_map() { narrowing(y.ends()) } else { 1.0 };
    let length = x_scale * x.span().abs();
    let scale = |axis: &Coordinate, believable: RangeInclusive<f64>, usual: f64| {
        let share = axis.span().abs() / length;
        if believable.contains(&share) { 1.0 } else { usual / share }
    };
    let y_scale = scale(y, 0.1..=10.0, (y.places.len() as f64 / x.places.len() as f64).clamp(0.1, 10.0));
    let turn = if z.is_downwards.unwrap_or_else(|| z.is_pressure()) { -1.0 } else { 1.0 };
    let heights = if subject.is_map() {
        0.0..=0.0
    } else if z.unit == x.unit {
        0.15..=4.0
    } else {
        0.15..=1.5
    };
    [x_scale, y_scale, turn * scale(z, heights, 0.35)]
}

/// The camera from the spec's direction, with z upright, in which the box just fills a picture.
fn fitted(bounds: Bounds, spec: &FieldSpec, [width, height]: [usize; 2]) -> Result<Camera> {
    let [right, up] = spec.orbit.unwrap_or_default();
    let (sine, cosine) = right.to_radians().sin_cos();
    let far = bounds.sides().into_iter().fold(0.0, f64::max);
    let way = [sine - 0.5 * cosine, -0.5 * sine - cosine, 0.5];
    let eye = [0, 1, 2].map(|axis| bounds.centre()[axis] + far * way[axis]);
    let turned = Camera::new(bounds.centre(), far).seen_from(eye, [0.0, 0.0, 1.0]).orbit(0.0, up);
    let flat = turned.fit(bounds, width, height);
    let diagonal = bounds.sides().into_iter().fold(0.0, f64::hypot);
    let slope = (ANGLE / 2.0).to_radians().tan() * flat.height() / diagonal;
    let mut camera = flat.perspective(2.0 * slope.atan().to_degrees()).fit(bounds, width, height);
    // In perspective each move changes the outline a little.
    for _ in 0..8 {
        let projection = camera.projection(width, height).map_err(Error::spec)?;
        let Some(seen) = projection.footprint(&bounds) else { break };
        let [across, down] = [width as f64, height as f64];
        let scale = projection.scale()[0];
        let room = (across / (seen.x[1] - seen.x[0])).min(down / (seen.y[1] - seen.y[0]));
        let moved = camera.pan(
            (seen.x[0] + seen.x[1] - across) / 2.0 / scale,
            (seen.y[0] + seen.y[1] - down) / 2.0 / scale,
        );
        camera = moved.zoom((0.99 * room).clamp(0.5, 2.0).powf(0.6));
    }
    Ok(camera)
}

/// A size with the shape of the box's outline.
fn size_around(bounds: Bounds, spec: &FieldSpec) -> Result<[usize; 2]> {
    let [width, height] = [1100, 800];
    let projection = fitted(bounds, spec, [width, height])?.projection(width, height).map_err(Error::spec)?;
    let sides = |seen: myria_camera::Footprint| {
        [seen.x, seen.y].map(|[low, high]| ((high - low) / 0.99).clamp(200.0, 1100.0).round() as usize)
    };
    Ok(projection.footprint(&bounds).map_or([width, height], sides))
}

/// The colours of a settled style, with some opacities.
fn transfer(style: &Style, opacities: &[f64]) -> Result<Transfer> {
    let map = style.colours.unwrap_or(ColourMap::VIRIDIS);
    let mut ends = style.colour_range.unwrap_or([0.0, 1.0]);
    if style.scale == Some(Scale::Log) {
        if ends[0] <= 0.0 {
            return Err(Error::spec("a log ⟦scale⟧ needs a positive ⟦colour_range⟧"));
        }
        ends = ends.map(f64::log10);
    }
    Ok(Transfer::new(ends[0]..=ends[1], |fraction| {
        let [red, green, blue, _] = channels(map.at(fraction));
        [red, green, blue, opacity_at(opacities, fraction).unwrap_or(1.0) as f32]
    })?)
}

fn volume(subject: &Subject, spec: &mut FieldSpec, values: &Distribution) -> Result<myria_insitu::Render> {
    let style = &mut spec.style;
    let is_log = style.scale.map(|scale| scale == Scale::Log);
    let is_signed = is_log != Some(true)
        && style
            .colour_range
            .map_or(values.is_signed(subject), |ends| subject.diverges(ends) && is_balanced(ends, 0.9));
    if style.colour_range.is_none() && spec.opacity.is_empty() {
        let opacities = values.opacities(is_signed, is_log);
        style.colour_range = Some(opacities.range);
        style.scale = opacities.is_log.then_some(Scale::Log);
        spec.opacity = opacities.stops;
    } else if spec.opacity.is_empty() {
        let rising = |way: f64| opacity(way.powf(if is_signed { 3.5 } else { 2.5 }));
        let way = |fraction: f64| if is_signed { (2.0 * fraction - 1.0).abs() } else { fraction };
        spec.opacity = (0..=50).map(|at| rising(way(f64::from(at) / 50.0))).collect();
    }
    let (low, high) = spanning(None, values.summary).into_inner();
    let ends = *style.colour_range.get_or_insert([low, high]);
    style.colours.get_or_insert(colour_map(is_signed && is_balanced(ends, 0.9)));
    let transfer = transfer(style, &spec.opacity)?;
    Ok(if spec.unlit {
        myria_insitu::Render::Volume(transfer)
    } else {
        myria_insitu::Render::LitVolume(transfer)
    })
}

/// Also gives the colour of each surface, unless a second variable colours them.
fn surfaces(
    subject: &Subject,
    spec: &mut FieldSpec,
    values: &Distribution,
    may_reduce: bool,
) -> Result<(myria_insitu::Render, Vec<Colour>)> {
    if spec.iso.is_empty() {
        let pair = values.signed_levels().filter(|_| values.is_signed(subject) && !may_reduce && !spec.mesh);
        let is_reached = |level: &f64| (values.summary.least..=values.summary.most).contains(level);
        spec.iso = pair.map_or(vec![values.level()], |pair| pair.into_iter().filter(is_reached).collect());
    }
    let levels = &spec.iso;
    let median = values.median();
    let usual_opacity = |level: f64| {
        let is_inside = |&other: &f64| if level < median { other < level } else { other > level };
        if levels.iter().any(is_inside) { OUTER_OPACITY } else { 1.0 }
    };
    let opacities: Vec<f64> = match spec.opacity[..] {
        [every] => vec![every; levels.len()],
        ref each if each.len() == levels.len() => each.into(),
        _ => levels.iter().map(|&level| usual_opacity(level)).collect(),
    };
    let key = surface_colours(levels, spec.style.colours);
    let shell = |((&level, &colour), &opacity): ((&f64, &Colour), &f64)| {
        let [red, green, blue, _] = channels(colour);
        Shell { level, colour: [red, green, blue, opacity as f32] }
    };
    let shells = levels.iter().zip(&key).zip(&opacities).map(shell).collect();
    if spec.colour_by.is_some() {
        let second = values.second_near(levels);
        let diverges = is_balanced(spec.style.colour_range.unwrap_or([second.least, second.most]), 0.15);
        spec.style.colour_range.get_or_insert(colour_range(second, diverges));
        spec.style.colours.get_or_insert(colour_map(diverges));
        return Ok((myria_insitu::Render::Shells(shells, Some(transfer(&spec.style, &[])?)), Vec::new()));
    }
    Ok(match (&levels[..], &opacities[..]) {
        (&[level], [1.0]) => (myria_insitu::Render::Isosurface(level), key),
        _ => (myria_insitu::Render::Shells(shells, None), key),
    })
}

/// Colours that follow the order of some levels.
fn surface_colours(levels: &[f64], given: Option<ColourMap>) -> Vec<Colour> {
    if levels.len() == 1 {
        return vec![given.map_or(SURFACE, |map| map.at(0.7))];
    }
    let has_both_signs = levels.iter().any(|&level| level < 0.0) && levels.iter().any(|&level| level > 0.0);
    let map = given.unwrap_or(if has_both_signs && levels.len().is_multiple_of(2) {
        ColourMap::BLUE_RED
    } else {
        ColourMap::PLASMA
    });
    let rank = |level: f64| levels.iter().filter(|&&other| other < level).count() as f64;
    levels.iter().map(|&level| map.at(0.15 + 0.7 * rank(level) / (levels.len() - 1) as f64)).collect()
}
