//! The panels of a figure of merger trees.

use myria_formats::Table;
use myria_grid::{Axis, AxisKind, Grid, Transfer, View};
use myria_halos::{Anomaly as Kind, Halo, Particle};
use myria_pcp_binning::{Ink, paint};
use myria_plot::{Colour, ColourMap, Scale, Sketch};

use super::anomalies::{colour_of, name_of};
use super::plotted::{Key, Plotted, RED};
use crate::data::particles::units::unit_of;
use crate::data::particles::{at_redshift, redshift_of};
use crate::data::picture::{Panel, channels};
use crate::data::table::with_unit;
use crate::spec::Style;
use crate::spec::error::{Error, Result};
use crate::spec::message::grouped;

const BLUE: Colour = Colour::rgb(20, 110, 200);
const GREY: Colour = Colour::rgb(175, 175, 175);
/// In pixels, at the usual size.
const HEADROOM: f64 = 36.0;

/// An axis around some values, with a little room. It is logarithmic if that suits them and is allowed.
pub(super) fn axis_around(values: impl Iterator<Item = f64>, may_be_log: bool) -> Result<Axis> {
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    for value in values.filter(|value| value.abs() < 1e300) {
        low = low.min(value);
        high = high.max(value);
    }
    let kind = if may_be_log && low > 0.0 && high / low >= 30.0 { AxisKind::Log } else { AxisKind::Linear };
    let [low, high] = if low > high { [0.0, 1.0] } else { [low, high].map(|end| kind.project(end)) };
    let room =
        if low < high { (0.03 * (high - low)).max(1e-12 * low.abs()) } else { (0.1 * low.abs()).max(0.5) };
    Ok(Axis::new(kind, kind.unproject(low - room)..=kind.unproject(high + room))?)
}

/// What all the panels share.
pub(super) struct Canvas {
    size: [usize; 2],
    style: Style,
    /// The left, right, bottom and top edges, if they are given.
    edges: Option<[f64; 4]>,
    ink: Colour,
    /// How much thicker lines and dots are than usual.
    scale: f64,
}

impl Canvas {
    pub(super) fn new(size: [usize; 2], style: Style, edges: Option<[f64; 4]>) -> Self {
        let scale = match style.text_size {
            Some(pixels) => (f64::from(pixels) / 18.0).max(0.7),
            None => (size[0] as f64 / 1200.0).max(1.0),
        };
        Self { size, ink: if style.is_dark() { Colour::WHITE } else { Colour::BLACK }, style, edges, scale }
    }

    /// An axis with room above its values for the names of redshifts, and below those for a ring.
    pub(super) fn with_headroom(&self, axis: Axis) -> Result<Axis> {
        let share = (HEADROOM * self.scale / self.size[1] as f64).min(0.3);
        let kind = axis.kind();
        let [low, high] = [axis.low(), axis.high()].map(|end| kind.project(end));
        Ok(Axis::new(kind, axis.low()..=kind.unproject(low + (high - low) / (1.0 - share)))?)
    }

    fn around(&self, points: &[[f64; 2]], has_redshifts: bool) -> Result<Sketch> {
        let [x, y] = [0, 1].map(|axis| match self.edges {
            Some(edges) => Axis::linear(edges[2 * axis]..=edges[2 * axis + 1]).map_err(Error::spec),
            None => axis_around(points.iter().map(|point| point[axis]), false),
        });
        let y = if has_redshifts && self.edges.is_none() { self.with_headroom(y?) } else { y };
        Ok(Sketch::new(self.size[0], self.size[1], View::new(x?, y?))?)
    }

    fn panel(&self, sketch: Sketch, key: Key, x: &str, y: &str) -> Panel {
        Panel { key, ..Panel::new(sketch.finish(), self.style.or(Style::labelled(x, y, "lines per pixel"))) }
    }

    pub(super) fn lines(&self, plotted: &Plotted, view: View) -> Result<Panel> {
        let mut sketch = Sketch::new(self.size[0], self.size[1], view)?;
        let opacity = plotted.opacity(self.size, view, self.scale)?;
        let key = plotted.draw(&mut sketch, Some(self.ink.with_alpha((255.0 * opacity) as u8)), self.scale);
        Ok(self.panel(sketch, key, &plotted.x.label, &plotted.y.label))
    }

    pub(super) fn density(&self, plotted: &Plotted, density: &Grid) -> Result<Panel> {
        let colours = self.style.colours.unwrap_or(ColourMap::VIRIDIS.reversed());
        let most = density.values().iter().copied().fold(2.0, f64::max);
        let [low, high] = self.style.colour_range.unwrap_or([1.0, most]);
        // A log scale cannot start at 0.
        let high = if high > 0.0 { high } else { most };
        let low = if low > 0.0 { low } else { (0.5 * high).min(1.0) };
        let transfer = Transfer::new(low.log10()..=high.log10(), |fraction| channels(colours.at(fraction)))?;
        let mut sketch = Sketch::over(paint(&[(density, Ink::Density(&transfer))])?);
        let key = plotted.draw(&mut sketch, None, self.scale);
        let mut panel = self.panel(sketch, key, &plotted.x.label, &plotted.y.label);
        panel.style = Style {
            colours: Some(colours),
            colour_range: Some([low, high]),
            scale: Some(Scale::Log),
            ..panel.style
        };
        Ok(panel)
    }

    /// The main branch through a halo, from its root: each one's mass, and its progenitors' sum.
    pub(super) fn history(&self, plotted: &Plotted, halo: usize) -> Result<Panel> {
        let lineage = &plotted.lineage;
        let forest = &lineage.forest;
        let mut branch: Vec<usize> =
            std::iter::successors(forest.descendant(halo), |&row| forest.descendant(row)).collect();
        branch.reverse();
        branch.extend(forest.main_branch(halo, lineage.masses()));
        let point = |row: usize| [lineage.times().get(row), lineage.masses().get(row)];
        let points: Vec<[f64; 2]> = branch.iter().map(|&row| point(row)).collect();
        let sums: Vec<[f64; 2]> = branch
            .iter()
            .filter_map(|&row| {
                Some([lineage.times().get(row), forest.progenitor_mass(row, lineage.masses())?])
            })
            .collect();

        let mut sketch = self.around(&[&points[..], &sums].concat(), !lineage.redshifts.is_empty())?;
        sketch.line(&points, self.ink, 1.2 * self.scale);
        sketch.line(&sums, BLUE, 2.0 * self.scale);
        sums.iter().for_each(|&sum| sketch.dot(sum, BLUE, 4.0 * self.scale));
        for &row in &branch {
            sketch.dot(point(row), if row == halo { RED } else { self.ink }, 7.0 * self.scale);
        }
        let mut key = vec![("halo".into(), self.ink), ("sum of progenitors".into(), BLUE)];
        let kind = Kind::MissedProgenitor;
        branch.sort_unstable();
        for anomaly in plotted
            .anomalies
            .iter()
            .filter(|anomaly| anomaly.kind == kind && branch.binary_search(&anomaly.row).is_ok())
        {
            sketch.ring(point(anomaly.row), colour_of(kind), 16.0 * self.scale, 2.0 * self.scale);
            key.resize(3, (name_of(kind).into(), colour_of(kind)));
        }
        Ok(self.panel(sketch, key, lineage.time_name(), &lineage.mass_label))
    }

    /// Each particle's speed against its distance from their centre. If some are `selected`, the others are grey.
    pub(super) fn speeds(
        &self,
        particles: &[Particle],
        selected: Option<&[Particle]>,
        period: Option<[f64; 3]>,
        snapshot: &Table,
    ) -> Result<Panel> {
        let halo = Halo::in_box(particles, period);
        let points: Vec<[f64; 2]> =
            particles.iter().map(|particle| halo.distance_and_speed(particle)).collect();
        let mut sketch = self.around(&[&points[..], &[[0.0; 2]]].concat(), false)?;
        let crowding = (points.len() as f64).sqrt();
        let mut key = Key::new();
        let all = (particles, "particles", if selected.is_some() { GREY } else { BLUE });
        for (particles, name, colour) in
            std::iter::once(all).chain(selected.map(|some| (some, "selected", BLUE)))
        {
            let ink = colour.with_alpha((6000.0 / crowding).clamp(20.0, 220.0) as u8);
            let diameter = (120.0 / crowding).clamp(2.0, 6.0) * self.scale;
            particles
                .iter()
                .for_each(|particle| sketch.dot(halo.distance_and_speed(particle), ink, diameter));
            key.push((format!("{} {name}", grouped(particles.len())), colour));
        }
        let labelled = |name: &str, column: &str| {
            with_unit(name, unit_of(snapshot, column).map(|unit| unit.to_string()).as_deref())
        };
        let [x, y] = [labelled("distance from the centre", "x"), labelled("relative speed", "vx")];
        let mut panel = self.panel(sketch, key, &x, &y);
        panel.style.title = panel.style.title.or(redshift_of(snapshot).map(at_redshift));
        Ok(panel)
    }
}
