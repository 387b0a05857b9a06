//! What questions need of each cell: its middle, its area, and its number in another file.

use std::ops::Range;
use std::sync::Arc;

use myria_formats::{Column, Field, GridProvider};
use myria_map::Place;
use myria_map::sphere::{self, Vector};
use myria_mesh::Polygons;
use rayon::prelude::*;

use super::cells::{Batch, Cells, Source};
use super::sky;
use crate::data::grids::dimensions::Dimension;
use crate::data::grids::places::PlaceName;
use crate::runtime::job::Job;
use crate::runtime::room;
use crate::spec::error::{Error, Result};

/// Two cells are the same if their middles agree to this share of their distance from the origin, which on the Earth
/// is a few times the rounding of single precision.
const SAME_PLACE: f64 = 1e-5;

fn is_place(place: &&Place) -> bool {
    (place[0] + place[1]).is_finite()
}

/// How another file lists the cells of a mesh.
pub(in crate::tools::fields) enum Listing {
    Same,
    /// For each cell, its number there.
    Reordered(Vec<u64>),
    /// It has other cells.
    Other,
}

impl Cells {
    /// A direction, or a point of its plane.
    fn point(&self, &place: &Place) -> Vector {
        if self.plane.is_some() { [place[0], place[1], 0.0] } else { sphere::vector(place) }
    }

    fn has_stated_middles(&self) -> bool {
        self.centres.is_some() || matches!(self.source, Source::Healpix(..))
    }

    /// The centres of a batch, or else the means of its corners.
    fn middles(&self, batch: &Batch) -> Result<Vec<Place>> {
        if let Some(names) = &self.centres {
            return self.places(names, |name| self.read(name, batch, false));
        } else if self.has_stated_middles() {
            return Ok(self.centres(batch)?.0);
        }
        let middle = |corners: &[Place]| {
            let points = || corners.iter().filter(is_place).map(|place| self.point(place));
            let mean = [0, 1, 2]
                .map(|axis| points().map(|point| point[axis]).sum::<f64>() / points().count() as f64);
            if self.plane.is_some() { [mean[0], mean[1]] } else { sphere::place(mean) }
        };
        let Polygons { corners, sides } = self.polygons(batch)?;
        Ok(corners.chunks(sides.max(1)).map(middle).collect())
    }

    /// What `work` gives for each batch, one after another.
    fn of_all<T: Send>(&self, work: impl Fn(&Batch) -> Result<Vec<T>> + Sync) -> Result<Vec<T>> {
        room::for_data(2 * size_of::<T>() as u64 * self.count(), 0)?;
        self.nodes()?;
        let each: Vec<Vec<T>> = self.batches().par_iter().map(&work).collect::<Result<_>>()?;
        Ok(each.into_iter().flatten().collect())
    }

    /// If a map of the sky does not state its frame, says which some names assume, or refuses them for being of two.
    pub(in crate::tools::fields) fn check_frames(&self, job: &Job<'_>, names: &[PlaceName]) -> Result<()> {
        let mut framed =
            names.iter().filter(|_| self.frame.is_none()).filter_map(|it| Some((it.name, it.frame?)));
        let Some((name, frame)) = framed.next() else { return Ok(()) };
        if let Some((other, _)) = framed.find(|(_, theirs)| *theirs != frame) {
            return Err(Error::data(format!(
                "{name} and {other} are of two frames, and this map has no COORDSYS that says which is its own"
            )));
        }
        job.note(format!(
            "this map has no COORDSYS, so it is taken to be in {}, as {name} is",
            sky::description(frame)
        ));
        Ok(())
    }

    /// The middles of a batch in the frame that a name is of.
    fn middles_as(&self, name: PlaceName, batch: &Batch) -> Result<Vec<Place>> {
        if self.plane.is_some() {
            return Err(Error::data(format!("this mesh lies on a plane, so it has no {}", name.name)));
        }
        let mut middles = self.middles(batch)?;
        if let Some((own, wanted)) = self.frame.zip(name.frame) {
            sky::convert(&mut middles, own, wanted);
        }
        Ok(middles)
    }

    pub(in crate::tools::fields) fn all_middles(&self, name: PlaceName) -> Result<Vec<Place>> {
        self.of_all(|batch| self.middles_as(name, batch))
    }

    /// The area of each cell in any unit, if that is known. A node has an equal share of each face around it.
    pub(in crate::tools::fields) fn areas(&self) -> Result<Option<&[f64]>> {
        if let Some(known) = self.areas.get() {
            return Ok(known.as_deref());
        }
        let areas = match (&self.source, &self.faces) {
            (Source::Centres { areas: Some(name), .. }, _) => {
                Some(self.of_all(|batch| self.read(name, batch, false))?)
            }
            (_, Some(faces)) => Some(faces.areas_of_nodes()?),
            (Source::Centres { .. }, None) => None,
            (Source::Healpix(..), _) => Some(self.of_all(|batch| Ok(vec![1.0; batch.len()]))?),
            _ => Some(self.of_all(|batch| self.areas_in(batch))?),
        };
        Ok(self.areas.get_or_init(|| areas).as_deref())
    }

    fn areas_in(&self, batch: &Batch) -> Result<Vec<f64>> {
        let Polygons { corners, sides } = self.polygons(batch)?;
        let area = |corners: &[Place]| {
            let points = Vec::from_iter(corners.iter().filter(is_place).map(|place| self.point(place)));
            if self.plane.is_none() {
                return sphere::polygon_area(&points);
            }
            let twice = |pair: &[Vector]| {
                sphere::cross(sphere::minus(pair[0], points[0]), sphere::minus(pair[1], points[0]))[2]
            };
            points.windows(2).map(twice).sum::<f64>().abs() / 2.0
        };
        Ok(corners.chunks(sides.max(1)).map(area).collect())
    }

    fn areas_of_nodes(&self) -> Result<Vec<f64>> {
        let mut areas = vec![0.0; self.nodes()?.len()];
        for batch in self.batches() {
            let corners = self.corner_nodes(&batch)?;
            for (corners, area) in
                corners.chunks((corners.len() / batch.len()).max(1)).zip(self.areas_in(&batch)?)
            {
                // Some files fill the room for more corners by naming one again.
                let is_new = |&at: &usize| corners[at] < areas.len() && !corners[..at].contains(&corners[at]);
                let own = Vec::from_iter((0..corners.len()).filter(is_new));
                own.iter().for_each(|&at| areas[corners[at]] += area / own.len() as f64);
            }
        }
        Ok(areas)
    }

    /// The middles of a few hundred cells at its start, its middle and its end.
    fn sample(&self) -> Result<Vec<Vector>> {
        const CELLS: u64 = 512;
        let (_, len) = self.dimensions[self.dimensions.len() - 1];
        let mut points = Vec::new();
        for half in 0..=2 {
            let first_at = |&(_, len): &Dimension| (len - 1) * half / 2;
            let mut indices = Vec::from_iter(self.dimensions.iter().map(|it| first_at(it)..first_at(it) + 1));
            let start = len.saturating_sub(CELLS) * half / 2;
            indices.splice(indices.len() - 1.., std::iter::once(start..len.min(start + CELLS)));
            points.extend(self.middles(&Batch { first: 0, indices })?.iter().map(|place| self.point(place)));
        }
        Ok(points)
    }

    /// How another mesh of as many cells lists its own. Centres are not compared with corners, and count as the same.
    pub(in crate::tools::fields) fn listing_in(&self, other: &Self) -> Result<Listing> {
        if self.frame.zip(other.frame).is_some_and(|(own, theirs)| own != theirs) {
            return Ok(Listing::Other);
        } else if self.count() == 0
            || self.identity() == other.identity()
            || self.has_stated_middles() != other.has_stated_middles()
        {
            return Ok(Listing::Same);
        }
        let sample = self.sample()?;
        let reach =
            SAME_PLACE * sample.iter().map(|&point| sphere::chord(point, [0.0; 3])).fold(0.0, f64::max);
        if !sample.iter().zip(other.sample()?).any(|(&own, theirs)| sphere::chord(own, theirs) > reach) {
            return Ok(Listing::Same);
        }
        let points = |cells: &Self| {
            cells.of_all(|batch| Ok(cells.middles(batch)?.iter().map(|place| cells.point(place)).collect()))
        };
        let order = match (&self.source, &other.source) {
            _ if self.dimensions.len() > 1 => None,
            (Source::Healpix(own, None), Source::Healpix(theirs, None)) => {
                room::for_data(16 * self.count(), 0)?;
                (0..self.count()).into_par_iter().map(|cell| own.number_in(theirs, cell)).collect()
            }
            _ => myria_mesh::matching(&points(self)?, &points(other)?, reach),
        };
        Ok(order.map_or(Listing::Other, Listing::Reordered))
    }
}

/// Longitudes and latitudes of a mesh as variables, which are worked out as they are read.
pub(in crate::tools::fields) struct PlaceVariables {
    cells: Arc<Cells>,
    names: Vec<PlaceName>,
    fields: Vec<Field>,
}

impl PlaceVariables {
    /// Along the `dimensions` that a file has for the cells.
    pub(in crate::tools::fields) fn new(
        cells: Arc<Cells>,
        dimensions: &[Dimension],
        names: Vec<PlaceName>,
    ) -> Self {
        let fields = names.iter().map(|name| name.field().with_dimensions(dimensions.into())).collect();
        Self { cells, names, fields }
    }
}

impl GridProvider for PlaceVariables {
    fn fields(&self) -> &[Field] {
        &self.fields
    }

    fn read(&self, column: usize, indices: &[Range<u64>]) -> Result<Column, myria_formats::Error> {
        let name = self.names[column];
        let middles = self.cells.middles_as(name, &Batch { first: 0, indices: indices.into() });
        let middles = middles.map_err(|error| myria_formats::Error::Request(error.to_string()))?;
        let degrees = |[east, north]: Place| if name.is_latitude { north } else { name.wrapped(east) };
        Ok(Column::F64(middles.into_iter().map(degrees).collect()))
    }
}
