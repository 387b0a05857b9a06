//! What a variable must do to be drawn on a canvas.

use myria_formats::Field;
use myria_grid::Grid;
use myria_map::{Place, Projection, Region};

use super::Canvas;
use crate::data::figures::maps::Coverage;
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::tools::fields::Subject;
use crate::tools::fields::section::Section;

/// A variable whose steps can each be drawn flat.
pub(in crate::tools::fields) trait Sheet {
    fn subject(&self) -> &Subject;

    /// In words, where a step is in time and along each dimension that is not an axis.
    fn describe(&self, step: usize) -> Vec<String>;

    /// The pixels of a step, on the rank that leads. Every rank must ask.
    fn pixels(
        &self,
        job: &Job<'_>,
        section: &Section<'_>,
        step: usize,
        canvas: &Canvas,
    ) -> Result<Option<Grid>>;

    /// What a file says of it.
    fn field(&self) -> Option<&Field> {
        None
    }

    fn steps(&self) -> usize {
        1
    }

    /// The dimension that those run along.
    fn time_name(&self) -> Option<&str> {
        None
    }

    fn is_mesh(&self) -> bool {
        false
    }

    fn is_sky(&self) -> bool {
        false
    }

    /// Where on the globe a section is, if its points have longitudes and latitudes.
    fn coverage(&self, section: &Section<'_>) -> Result<Option<Coverage>> {
        Ok(section.region().map(Coverage::from))
    }

    /// Places all over its grid at a step, if that can move, as a nest does that follows a storm.
    fn places_at(&self, _step: usize) -> Result<Vec<Place>> {
        Ok(Vec::new())
    }

    /// The projection that a section's coordinates are in, if its file names one.
    fn native(&self, _: &Job<'_>, _: &Section<'_>) -> Option<Projection> {
        None
    }

    /// For each pixel, the parts to the east and to the north of the grid's x, if that is not east everywhere.
    fn x_direction(
        &self,
        _: &Job<'_>,
        _: &Section<'_>,
        _step: usize,
        _: &Canvas,
    ) -> Result<Option<[Grid; 2]>> {
        Ok(None)
    }
}

impl Section<'_> {
    /// What it covers of the globe, if it is a map of longitudes and latitudes.
    pub(super) fn region(&self) -> Option<Region> {
        let [[west, east], [south, north]] = self.extent();
        (self.across.is_longitude() && self.up.is_latitude()).then_some(Region {
            west,
            east,
            south: south.max(-90.0),
            north: north.min(90.0),
        })
    }
}
