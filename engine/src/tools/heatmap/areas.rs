//! Densities for each km² of a map, each square degree of the sky, or each unit of x times y.

use std::sync::Arc;

use myria_grid::{AxisKind, Grid, Layers, View};
use myria_heatmap_kde::{Heatmap, Points, Statistic as Of, Width};
use myria_map::{EARTH_RADIUS, solid_angles};
use ndarray::Array2;

use super::Plot;
use crate::data::picture::Content;
use crate::spec::Per;
use crate::spec::error::{Error, Result};

/// The most pixels beyond the picture that a kernel is taken to reach.
const MOST_MARGIN: usize = 400;

impl Plot<'_> {
    /// What a density is for each of, if it is not a pixel.
    pub(super) fn unit_of_area(&self) -> Option<&'static str> {
        let unit = if self.spec.sky {
            "square degree"
        } else if self.spec.is_map() {
            "km²"
        } else {
            "unit area"
        };
        (self.spec.per == Some(Per::Area)).then_some(unit)
    }

    /// The area that each bin has taken its rows from, if the picture is for each unit of area.
    ///
    /// It is smoothed as the rows are, so that an even density stays even up to the edge of the map.
    pub(super) fn areas(&self, view: View) -> Result<Option<Array2<f64>>> {
        let [width, height] = self.size;
        let pixel = [view.x().span() / width as f64, view.y().span() / height as f64];
        if self.unit_of_area().is_none() {
            return Ok(None);
        } else if !self.spec.is_map() {
            let is_even = [view.x(), view.y()].iter().all(|axis| axis.kind() == AxisKind::Linear);
            let areas = is_even.then(|| Array2::from_elem((height, width), pixel[0] * pixel[1]));
            return areas
                .map(Some)
                .ok_or_else(|| Error::spec("⟦per⟧ area needs a map, or even axes of numbers"));
        }
        let sigma = match self.kernel().width() {
            Width::Pixels(sigma) => sigma,
            Width::Data { x, y } => (x / pixel[0]).max(y / pixel[1]),
            _ => 1.0,
        };
        let margin = ((4.0 * sigma) as usize + 5).min(MOST_MARGIN);
        let size = self.size.map(|side| side + 2 * margin);
        let own = |point: [f64; 2]| point.map(|at| at - margin as f64);
        let map = self.map.as_ref();
        let angles = solid_angles(size, |point| match (map, own(point)) {
            (Some(map), point) => map.place(point),
            (None, [x, y]) => {
                Some([view.x().value(x / width as f64), view.y().value(1.0 - y / height as f64)])
            }
        });
        let centre = |at: usize| own([(at % size[0]) as f64 + 0.5, (at / size[0]) as f64 + 0.5]);
        let (x, y): (Vec<f64>, Vec<f64>) =
            (0..angles.len()).map(|at| (centre(at)[0] * pixel[0], -centre(at)[1] * pixel[1])).unzip();
        let plane = View::linear(0.0..=width as f64 * pixel[0], -(height as f64) * pixel[1]..=0.0)?;
        let smooth = Heatmap::new(width, height)
            .statistic(Of::Sum)
            .kernel(self.kernel())
            .render(&Points::new(&x, &y).weights(&angles), plane)?;
        let in_steradian = if self.spec.sky { 1_f64.to_degrees() } else { EARTH_RADIUS / 1000.0 }.powi(2);
        let mut areas = smooth.into_values() * in_steradian;
        let is_off_map = self.map.iter().flat_map(|map| map.mask()).map(|is_on| !is_on);
        areas.iter_mut().zip(is_off_map).filter(|(_, is_off)| *is_off).for_each(|(area, _)| *area = f64::NAN);
        Ok(Some(areas))
    }
}

/// Sums divided by their areas. They are NaN off the map.
pub(super) fn divided(content: Content, areas: &Array2<f64>) -> Content {
    match content {
        Content::Grid(grid) => Grid::new(&grid.values() / areas, grid.view())
            .with_tally(grid.tally())
            .with_kernel_peak(grid.kernel_peak())
            .into(),
        Content::Layers(layers, names) => {
            let total = layers.total();
            let layers = Layers::new(&layers.values() / areas, total.view())
                .with_tally(total.tally())
                .with_kernel_peak(total.kernel_peak());
            Content::Layers(Arc::new(layers), names)
        }
        Content::Coloured(_) => content,
    }
}
