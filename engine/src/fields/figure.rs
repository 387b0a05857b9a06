//! How a field is shown: its place in space, and the figure of each frame.

use std::ops::RangeInclusive;

use myria_grid::{Axis, Grid, View};
use myria_insitu::{Camera, Direction, Lattice, Rgba, Transfer};
use myria_lod::Summary;
use myria_plot::{Colour, ColourMap, Scale, Sketch};
use ndarray::s;

use super::axes::{Coordinate, Role};
use super::spanning;
use crate::picture::{Content, Panel, channels, opacity_at};
use crate::spec::{Render, Style};
use crate::{Error, InsituSpec, Result};

const SURFACE: Colour = Colour::rgb(245, 150, 60);
const EDGES: Colour = Colour::rgb(140, 145, 155);
const USUAL_SIZE: [usize; 2] = [800, 600];

/// What is known of a field before it is drawn.
pub(super) struct Subject {
    /// Of z, y and x.
    pub(super) coordinates: [Coordinate; 3],
    /// Its name with its unit.
    pub(super) label: String,
    /// Its name in full.
    pub(super) long_name: String,
    /// Of its first step.
    pub(super) summary: Summary,
    pub(super) is_simulated: bool,
}

impl Subject {
    fn is_flat(&self) -> bool {
        self.coordinates[0].places.len() == 1
    }

    fn is_map(&self) -> bool {
        let [_, y, x] = &self.coordinates;
        x.role == Role::X && y.role == Role::Y && x.is_degrees
    }

    /// The values that an entropy's bins span.
    pub(super) fn range(&self, spec: &InsituSpec) -> RangeInclusive<f64> {
        spanning(spec.range.or(self.is_simulated.then_some([-60.0, 80.0])), self.summary)
    }

    /// Writes into the spec what it leaves open: what is drawn, where, and how large.
    pub(super) fn settle(&self, spec: &mut InsituSpec) {
        let asks_for_depth = spec.iso.is_some()
            || spec.mesh
            || spec.orbit.is_some()
            || spec.magnify.is_some()
            || spec.budget.is_some()
            || spec.reduce.is_some();
        let has_no_depth = self.is_map() || self.coordinates.iter().any(Coordinate::is_no_place);
        if spec.render.is_none() && (self.is_flat() || has_no_depth && !asks_for_depth) {
            spec.render = Some(Render::Slice);
            spec.size.get_or_insert(self.slice_size());
        }
        spec.size.get_or_insert(USUAL_SIZE);
        let Summary { sum, finite, most, .. } = self.summary;
        let heights = &self.coordinates[0].places;
        match spec.render.get_or_insert(Render::Iso) {
            Render::Slice => spec.at = spec.at.or(Some(heights[heights.len() / 2])),
            _ if self.is_simulated => spec.iso = spec.iso.or(Some(45.0)),
            // A third of the way from the mean to the greatest value.
            _ => {
                spec.iso = spec.iso.or(Some(if finite == 0 {
                    0.0
                } else {
                    (2.0 * sum / finite as f64 + most) / 3.0
                }))
            }
        }
    }

    /// A size in which a map, or a plane with one unit on both axes, keeps its shape.
    fn slice_size(&self) -> [usize; 2] {
        let [_, y, x] = &self.coordinates;
        let narrowing = if self.is_map() && y.span().abs() < 90.0 {
            (y.places[0] + y.span() / 2.0).to_radians().cos()
        } else {
            1.0
        };
        let aspect = (x.span() * narrowing / y.span()).abs();
        let has_shape = self.is_map() || x.unit == y.unit && !x.is_time && !y.is_time;
        if !has_shape || !(0.25..=5.0).contains(&aspect) {
            return [1000, 600];
        }
        let height = (1200.0 / aspect).min(800.0);
        [height * aspect, height].map(|side| side.round() as usize)
    }

    /// A lattice on which the field looks like a box that is the right way up, whatever the units of its axes.
    fn upright(&self) -> Result<Lattice> {
        let [z, y, x] = &self.coordinates;
        let length = x.span().abs();
        let scale = |axis: &Coordinate, believable: RangeInclusive<f64>, usual: f64| {
            let share = axis.span().abs() / length;
            if share == 0.0 || believable.contains(&share) { 1.0 } else { usual / share }
        };
        // With nothing else to go by, the first level is the lowest.
        let turn = if z.is_downwards.unwrap_or(z.span() < 0.0) { -1.0 } else { 1.0 };
        let z_scale = turn * scale(z, 0.15..=1.5, 0.35);
        let y_scale = scale(y, 0.1..=10.0, y.places.len() as f64 / x.places.len() as f64);
        let scaled = |axis: &Coordinate, scale: f64| axis.places.iter().map(|place| place * scale).collect();
        Ok(Lattice::rectilinear([scaled(z, z_scale), scaled(y, y_scale), x.places.clone()])?)
    }

    /// The lattice in the file's own coordinates.
    pub(super) fn lattice(&self) -> Result<Lattice> {
        Ok(Lattice::rectilinear(self.coordinates.each_ref().map(|axis| axis.places.clone()))?)
    }
}

/// A slice with the axes that its coordinates have: of times, or running downwards.
pub(super) fn placed(slice: Grid, y: &Coordinate, x: &Coordinate) -> Result<Grid> {
    let axis = |axis: Axis, coordinate: &Coordinate| {
        if coordinate.is_time { Axis::time(axis.low() as i64..=axis.high() as i64) } else { Ok(axis) }
    };
    let view = View::new(axis(slice.view().x(), x)?, axis(slice.view().y(), y)?);
    let values = if y.is_downwards == Some(true) {
        slice.values().slice(s![..;-1, ..]).as_standard_layout().into_owned()
    } else {
        slice.into_values()
    };
    Ok(Grid::new(values, view))
}

/// The panel of a [placed] slice.
pub(super) fn slice_panel(
    content: impl Into<Content>,
    y: &Coordinate,
    x: &Coordinate,
    style: Style,
) -> Panel {
    let usual = Style { scale: Some(Scale::Linear), ..Style::labelled(&x.label, &y.label, "") };
    Panel {
        notations: [x.notation.clone(), y.notation.clone()],
        y_downwards: y.is_downwards == Some(true),
        ..Panel::new(content, style.or(usual))
    }
}

/// Colours for values with these ends: ones that diverge from 0 if there is much on both sides of it.
fn colours_for(low: f64, high: f64) -> (ColourMap, [f64; 2]) {
    let reach = high.max(-low);
    if high.min(-low) > 0.25 * reach {
        (ColourMap::BLUE_RED, [-reach, reach])
    } else {
        (ColourMap::VIRIDIS, [low, high])
    }
}

pub(super) struct Presentation<'a> {
    subject: &'a Subject,
    spec: &'a InsituSpec,
    pub(super) lattice: Lattice,
    pub(super) render: myria_insitu::Render,
    /// The colours of every frame and the values at their ends, once they are known.
    colours: Option<(ColourMap, [f64; 2])>,
}

impl<'a> Presentation<'a> {
    /// For a spec that the subject has [settled](Subject::settle).
    pub(super) fn new(subject: &'a Subject, spec: &'a InsituSpec) -> Result<Self> {
        let given = spec.style.colour_range.or(spec.range).or(subject.is_simulated.then_some([10.0, 65.0]));
        let (low, high) = spanning(given, subject.summary).into_inner();
        let map = spec.style.colours.unwrap_or(ColourMap::TURBO);
        let colour = |fraction: f64| {
            let [red, green, blue, _] = channels(map.at(fraction));
            let rising = 0.9 * ((fraction - 0.02).max(0.0) / 0.98).powf(1.2);
            [red, green, blue, opacity_at(&spec.opacity, fraction).unwrap_or(rising) as f32]
        };
        let (lattice, render, colours) = match spec.render.unwrap_or_default() {
            Render::Slice => (
                subject.lattice()?,
                myria_insitu::Render::Slice(Direction::Z, spec.at.unwrap_or_default()),
                given.map(|range| (ColourMap::VIRIDIS, range)),
            ),
            _ if subject.is_flat() => {
                return Err(Error::spec("this field is flat, so it needs ⟦render⟧ slice"));
            }
            Render::Iso => {
                (subject.upright()?, myria_insitu::Render::Isosurface(spec.iso.unwrap_or_default()), None)
            }
            Render::Volume => (
                subject.upright()?,
                myria_insitu::Render::Volume(Transfer::new(low..=high, colour)?),
                Some((map, [low, high])),
            ),
        };
        Ok(Self { subject, spec, lattice, render, colours })
    }

    /// The numbers of a frame.
    pub(super) fn content(&self, picture: myria_insitu::Picture) -> Result<Content> {
        let [_, y, x] = &self.subject.coordinates;
        let [red, green, blue, _] = channels(SURFACE);
        match picture {
            myria_insitu::Picture::Slice(grid) => Ok(placed(grid, y, x)?.into()),
            myria_insitu::Picture::Surface(surface) => Ok(surface.to_rgba([red, green, blue]).into()),
            myria_insitu::Picture::Volume(image) => Ok(image.into()),
            _ => Err(Error::Bug("a kind of picture that cannot be shown".into())),
        }
    }

    /// Fits the colours to the first slice that has any values.
    pub(super) fn fit_colours(&mut self, content: &Content) {
        let Some(grid) = content.grid().filter(|_| self.colours.is_none()) else { return };
        let summary = Summary::of(grid.values().as_slice().unwrap_or_default().into());
        let (low, high) = spanning(None, summary).into_inner();
        self.colours = (summary.finite > 0).then(|| colours_for(low, high));
    }

    pub(super) fn panel(&self, content: &Content, camera: &Camera, title: String) -> Result<Panel> {
        let Subject { coordinates: [_, y, x], label, .. } = self.subject;
        let (colours, colour_range) = self.colours.unzip();
        let style = self.spec.style.or(Style {
            colours,
            colour_range,
            title: Some(title),
            value_label: Some(label.clone()),
            ..Style::default()
        });
        let Content::Coloured(image) = content else { return Ok(slice_panel(content.clone(), y, x, style)) };
        let shown = if style.bare { content.clone() } else { self.boxed(image, camera)?.into() };
        let mut panel = Panel { has_ticks: false, ..Panel::new(shown, style) };
        if let myria_insitu::Render::Isosurface(level) = self.render {
            panel.style.colour_range = None;
            panel.key.push((format!("{label} = {}", crate::message::short(level)), SURFACE));
        }
        Ok(panel)
    }

    /// The picture over the edges of the field's box.
    fn boxed(&self, picture: &Rgba, camera: &Camera) -> Result<Rgba> {
        let (height, width) = picture.pixels().dim();
        let projection = camera.projection(width, height).map_err(Error::spec)?;
        let corners = self.lattice.bounds().corners();
        let mut sketch = Sketch::new(width, height, View::linear(0.0..=width as f64, 0.0..=height as f64)?)?;
        for corner in 0..8 {
            for other in [1, 2, 4].into_iter().filter(|bit| corner & bit == 0).map(|bit| corner | bit) {
                let ends = [corner, other].into_iter().filter_map(|end| projection.project(corners[end]));
                sketch.line(&ends.map(|place| [place.x, place.y]).collect::<Vec<_>>(), EDGES, 1.2);
            }
        }
        let mut pixels = sketch.finish().into_pixels();
        pixels.zip_mut_with(&picture.pixels(), |behind, front| {
            *behind = [0, 1, 2, 3].map(|channel| front[channel] + (1.0 - front[3]) * behind[channel]);
        });
        Ok(Rgba::new(pixels, picture.view()))
    }
}
