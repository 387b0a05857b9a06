//! A projection on the pixels of a picture.

use rayon::prelude::*;

use crate::sphere::{self, short_way};
use crate::{Edges, Pixel, Place, Projection, Region};

/// What a map shows is judged at this many steps along each side.
const STEPS: usize = 64;

/// A rectangle of a projection's plane, on so many pixels.
#[derive(Clone, Debug, PartialEq)]
pub struct Map {
    projection: Projection,
    edges: Edges,
    size: [usize; 2],
    /// The pixels in a unit across, and in one up.
    scale: [f64; 2],
}

impl Map {
    /// The part of a projection between some edges, on this many pixels across and down.
    pub fn new(projection: Projection, edges: Edges, size: [usize; 2]) -> Self {
        let [left, right, bottom, top] = edges;
        Self {
            projection,
            edges,
            size,
            scale: [size[0] as f64 / (right - left), size[1] as f64 / (top - bottom)],
        }
    }

    /// The same on other pixels.
    #[must_use]
    #[doc(hidden)]
    pub fn resized(&self, size: [usize; 2]) -> Self {
        Self::new(self.projection.clone(), self.edges, size)
    }

    /// Its projection.
    pub fn projection(&self) -> &Projection {
        &self.projection
    }

    /// Its left, right, bottom and top.
    pub fn edges(&self) -> Edges {
        self.edges
    }

    /// Its pixels across and down.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// Where a place is, unless the projection hides it. That may be beyond the picture.
    #[inline]
    pub fn pixel(&self, place: Place) -> Option<Pixel> {
        let [x, y] = self.projection.forward(place)?;
        Some([(x - self.edges[0]) * self.scale[0], (self.edges[3] - y) * self.scale[1]])
    }

    /// The place at a point of the picture, unless that is off the map.
    #[inline]
    pub fn place(&self, [across, down]: Pixel) -> Option<Place> {
        self.projection
            .inverse([self.edges[0] + across / self.scale[0], self.edges[3] - down / self.scale[1]])
    }

    /// The number of the pixel that holds a point, row by row. The last ones include their far edges.
    #[inline]
    #[doc(hidden)]
    pub fn index(&self, [across, down]: Pixel) -> Option<usize> {
        const ROUNDING: f64 = 1e-9;
        let [width, height] = self.size;
        let is_within = |at: f64, len: usize| (-ROUNDING..=len as f64 + ROUNDING).contains(&at);
        (is_within(across, width) && is_within(down, height))
            .then(|| (down as usize).min(height - 1) * width + (across as usize).min(width - 1))
    }

    /// The place at the centre of the pixel with a number.
    #[inline]
    #[doc(hidden)]
    pub fn place_of(&self, index: usize) -> Option<Place> {
        self.place([(index % self.size[0]) as f64 + 0.5, (index / self.size[0]) as f64 + 0.5])
    }

    /// Whether each pixel has its centre on the map, row by row.
    pub fn mask(&self) -> Vec<bool> {
        let [width, height] = self.size;
        let run = (width / 128).clamp(1, 8);
        let mut mask = vec![false; width * height];
        mask.par_chunks_mut(width).enumerate().for_each(|(row, flags)| {
            let is_on = |column: usize| self.place_of(row * width + column.min(width - 1)).is_some();
            let mut at_start = is_on(0);
            for (start, flags) in (0..).step_by(run).zip(flags.chunks_mut(run)) {
                let at_end = is_on(start + run);
                for (column, flag) in (start..).zip(flags) {
                    *flag = if at_start == at_end { at_start } else { is_on(column) };
                }
                at_start = at_end;
            }
        });
        mask
    }

    /// Some points all over the picture that are on the map, each with its place.
    fn samples(&self) -> impl Iterator<Item = (Pixel, Place)> {
        let at = |step: usize, axis: usize| (step * self.size[axis]) as f64 / STEPS as f64;
        let points =
            (0..=STEPS).flat_map(move |row| (0..=STEPS).map(move |column| [at(column, 0), at(row, 1)]));
        points.filter_map(|point| Some((point, self.place(point)?)))
    }

    /// The degrees that a usual pixel spans on the globe, along its longer side.
    #[doc(hidden)]
    pub fn degrees_per_pixel(&self) -> f64 {
        const NUDGE: f64 = 0.25;
        let span = |([across, down], place): (Pixel, Place)| {
            let way = |to: Pixel| Some(sphere::chord(sphere::vector(place), sphere::vector(self.place(to)?)));
            Some(way([across + NUDGE, down])?.max(way([across, down + NUDGE])?).to_degrees() / NUDGE)
        };
        let mut spans: Vec<f64> = self.samples().filter_map(span).collect();
        spans.sort_by(f64::total_cmp);
        spans.get(spans.len() / 2).copied().unwrap_or(1.0)
    }

    /// A region that holds all that the picture shows, and little more.
    pub fn region(&self) -> Region {
        let rim = self.projection.boundary().into_iter().flatten();
        let is_seen = |place: &Place| self.pixel(*place).and_then(|pixel| self.index(pixel)).is_some();
        let places: Vec<Place> = self.samples().map(|(_, place)| place).chain(rim.filter(is_seen)).collect();
        if places.is_empty() {
            return Region::WORLD;
        }
        let poles = [[0.0, -90.0], [0.0, 90.0]].map(|pole| is_seen(&pole));
        let south = if poles[0] { -90.0 } else { places.iter().map(|place| place[1]).fold(90.0, f64::min) };
        let north = if poles[1] { 90.0 } else { places.iter().map(|place| place[1]).fold(-90.0, f64::max) };

        let mut longitudes: Vec<f64> = places.iter().map(|place| short_way(place[0])).collect();
        longitudes.sort_by(f64::total_cmp);
        longitudes.push(longitudes[0] + 360.0);
        let gap =
            longitudes.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).unwrap_or(&[0.0; 2]);
        let span = 360.0 - (gap[1] - gap[0]);
        let margins = [span, north - south].map(|span| span / STEPS as f64);
        let is_round = span > 300.0;
        let west = if is_round { -180.0 } else { short_way(gap[1]) - margins[0] };
        let east = if is_round { 180.0 } else { west + span + 2.0 * margins[0] };
        Region { west, east, south: (south - margins[1]).max(-90.0), north: (north + margins[1]).min(90.0) }
    }

    /// The direction on the picture, right and down, of one at a place that is given by its parts east and north.
    pub fn direction(&self, place: Place, heading: [f64; 2]) -> Option<[f64; 2]> {
        /// In degrees. Robinson's table is not smooth over much less.
        const STEP: f64 = 0.01;
        let here = self.pixel(place)?;
        [STEP, -STEP].into_iter().find_map(|step| {
            let ahead = sphere::moved(place, heading, step);
            let there = self.pixel(ahead).filter(|_| !self.projection.is_cut_between(place, ahead))?;
            let way = [there[0] - here[0], there[1] - here[1]];
            Some(way.map(|part| part / way[0].hypot(way[1]).copysign(step)))
        })
    }
}
