//! A statistic of a mesh's cells in each band of latitude, or of longitude.

use std::ops::Range;
use std::sync::Arc;

use myria_formats::{Chunks, Column, Field, GridProvider, Kind};
use myria_map::{Place, Region};
use myria_mesh::Footprint;
use rayon::prelude::*;

use super::array::{
    Array, Indices, Read, Shared, cells, chunks_along, cuts, into_reals, piece_of, pieces, projected, repeat,
};
use super::gathered::Gathered;
use super::moments::Moments;
use super::operations::Held;
use super::reduced::Input;
use super::term::Term;
use crate::data::grids::dimensions::Dimension;
use crate::data::grids::places::PlaceName;
use crate::runtime::job::Job;
use crate::spec::Reduction;
use crate::spec::error::{Error, Result};
use crate::spec::levels::stepped;

/// A band is at least this many usual cells wide, so that none falls between two rows of them.
const LEAST_CELLS: f64 = 1.5;
const MOST_BANDS: f64 = 720.0;

/// Bands of one width, each about a multiple of that.
#[derive(Clone)]
pub(super) struct Bands {
    /// The coordinate of their middles.
    field: Field,
    middles: Vec<f64>,
    /// Where the middle of each cell is, in bands from the middle of the first, or NaN.
    of_cells: Arc<Held>,
}

/// The least round number of degrees that is at least so many. All divide a quarter turn.
fn round_width(rough: f64) -> f64 {
    let power = 10_f64.powf(rough.log10().floor()).min(1.0);
    let digits = [1.0, 2.0, 5.0, 10.0, 15.0, 30.0];
    stepped(0.0, digits.into_iter().find(|digit| digit * power >= rough).unwrap_or(45.0), power)
}

/// The band that holds a place which is counted in bands.
fn band_at(place: f64) -> f64 {
    (place + 0.5).floor()
}

impl Bands {
    /// Of a term's mesh, along a coordinate that is `kept`.
    pub(super) fn of(job: &Job<'_>, term: &Term, kept: PlaceName) -> Result<Self> {
        let mesh = term.mesh.as_ref().ok_or_else(|| Error::Bug("bands were asked of no mesh".into()))?;
        mesh.cells.check_frames(job, &[kept])?;
        let places = mesh.cells.all_middles(kept)?;
        let mut footprint = Footprint::default();
        footprint.add(&places);
        let region = footprint
            .region(places.len() as u64)
            .ok_or_else(|| Error::data("the cells of this mesh have no places"))?;
        let Region { west, east, south, north } = region;
        let area = (east - west) * (north.to_radians().sin() - south.to_radians().sin()).to_degrees();
        let span = if kept.is_latitude { north - south } else { east - west };
        let width =
            round_width((LEAST_CELLS * (area / places.len() as f64).sqrt()).max(span / MOST_BANDS).max(1e-9));
        // Round the globe, the first band is about the least longitude, and so reaches to both sides of it.
        let start = match (region.is_round(), kept.frame) {
            (true, Some(_)) => 0.0,
            (true, None) => -180.0,
            (false, _) => west,
        } - width / 2.0;
        let multiple = |&[east, north]: &Place| {
            let degrees = if kept.is_latitude { north } else { start + (east - start).rem_euclid(360.0) };
            if east.abs() <= 720.0 && north.abs() <= 90.001 { degrees / width } else { f64::NAN }
        };
        let mut values: Vec<f64> = places.par_iter().map(multiple).collect();
        let first = band_at(values.iter().copied().fold(f64::INFINITY, f64::min));
        values.iter_mut().for_each(|multiple| *multiple -= first);
        let count = band_at(values.iter().copied().fold(0.0, f64::max)) as u64 + 1;
        job.note(format!("each {} is of the cells whose centres lie in a band {width}° wide", kept.name));
        Ok(Self {
            field: coordinate(term, kept, count),
            middles: (0..count).map(|band| stepped(0.0, first + band as f64, width)).collect(),
            of_cells: Arc::new(Held { dimensions: mesh.dimensions.clone(), values }),
        })
    }

    /// The statistic of some inputs along all but the `kept` dimensions, in each band. `first` is the term of the first.
    pub(super) fn reduce(
        &self,
        first: &Term,
        inputs: Vec<Input>,
        kept: Vec<Dimension>,
        statistic: Reduction,
    ) -> Result<Term> {
        let dimensions = [&kept[..], self.field.dimensions()].concat();
        let zonal = Zonal { inputs, bands: Arc::clone(&self.of_cells), dimensions, statistic };
        let table = Arc::new(first.table.supplemented(Box::new(self.clone()))?);
        Ok(Term { table, ..first.with(Arc::new(zonal)) })
    }

    /// What [`Self::reduce`] gave, in each cell, between the middles of the bands.
    pub(super) fn spread(&self, reduced: &Term) -> Term {
        let last = reduced.dimensions().len() - 1;
        reduced.with(Arc::new(Gathered::new(Arc::clone(&reduced.array), last, Arc::clone(&self.of_cells))))
    }
}

/// The coordinate of so many bands, under a name that the file does not use.
fn coordinate(term: &Term, kept: PlaceName, count: u64) -> Field {
    let word = if kept.is_latitude { "latitude" } else { "longitude" };
    let is_free = |name: &&str| term.table.fields().iter().all(|field| field.name() != *name);
    let last_resort = format!("{}_band", kept.name);
    let name = [kept.name]
        .into_iter()
        .chain(kept.frame.is_none().then_some(word))
        .find(is_free)
        .unwrap_or(&last_resort);
    let mut field = Field::new(name, Kind::F64).with_unit(kept.unit());
    if kept.frame.is_some() {
        field.attributes_mut().insert("long_name".into(), kept.name.into());
    }
    field.with_dimensions(vec![(name.into(), count)])
}

impl GridProvider for Bands {
    fn fields(&self) -> &[Field] {
        std::slice::from_ref(&self.field)
    }

    fn read(&self, _: usize, indices: &[Range<u64>]) -> Read<Column> {
        Ok(Column::F64(self.middles[indices[0].start as usize..indices[0].end as usize].into()))
    }
}

/// It has the bands as its last dimension.
struct Zonal {
    inputs: Vec<Input>,
    bands: Arc<Held>,
    dimensions: Vec<Dimension>,
    statistic: Reduction,
}

impl Zonal {
    fn kept(&self) -> &[Dimension] {
        &self.dimensions[..self.dimensions.len() - 1]
    }

    fn band_count(&self) -> usize {
        self.dimensions[self.dimensions.len() - 1].1 as usize
    }

    /// Takes a piece of an input in. `rows` numbers the cells of a box of the kept dimensions.
    fn add(
        &self,
        input: &Input,
        piece: &Indices,
        rows: (&[f64], &Indices),
        moments: &mut Moments,
    ) -> Read<()> {
        let own = input.values.dimensions();
        let on_piece = |dimensions: &[Dimension], values: Vec<f64>| -> Read<_> {
            let repeat = repeat(dimensions, own, piece)?;
            Ok(Vec::from_iter(repeat.indices(0..repeat.rows).map(|at| values[at])))
        };
        let read = |array: &dyn Array| {
            on_piece(array.dimensions(), into_reals(array.read(&projected(piece, own, array.dimensions()))?))
        };
        let rows = on_piece(self.kept(), piece_of(rows.0, rows.1, &projected(piece, own, self.kept()))?)?;
        let bands = read(&*self.bands)?;
        let weights = input.areas.as_deref().map(read).transpose()?;
        for (at, value) in into_reals(input.values.read(piece)?).into_iter().enumerate() {
            if value.is_finite() && bands[at].is_finite() {
                let cell = rows[at] as usize * self.band_count() + band_at(bands[at]) as usize;
                moments.add_one(cell, value, weights.as_ref().map_or(1.0, |weights| weights[at]));
            }
        }
        Ok(())
    }
}

impl Array for Zonal {
    fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    fn chunks(&self) -> Vec<Chunks> {
        let mut chunks = chunks_along(&*self.inputs[0].values, self.kept());
        chunks.push(Chunks { size: self.band_count() as u64, offset: 0 });
        chunks
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        let prepare = |values: &Shared| values.prepare(&projected(indices, self.kept(), values.dimensions()));
        self.inputs.iter().try_for_each(|input| prepare(&input.values))
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        let kept = &indices[..indices.len() - 1];
        let rows = Vec::from_iter((0..cells(kept)).map(|row| row as f64));
        let mut all_pieces = Vec::new();
        for input in &self.inputs {
            let under = projected(kept, self.kept(), input.values.dimensions());
            all_pieces.extend(
                pieces(&cuts(&under, &input.values.chunks())).into_iter().map(|piece| (input, piece)),
            );
        }
        // The pieces are dealt in a fixed order, so that a job rounds the same way each time.
        let shares = rayon::current_num_threads().min(all_pieces.len());
        let new = || Moments::new(self.statistic, rows.len() * self.band_count());
        let of_share = |share: usize| {
            let mut moments = new();
            for (input, piece) in all_pieces.iter().skip(share).step_by(shares) {
                myria_base::cancel::check();
                self.add(input, piece, (&rows, kept), &mut moments)?;
            }
            Ok(moments)
        };
        let mut total = new();
        (0..shares)
            .into_par_iter()
            .map(of_share)
            .collect::<Read<Vec<_>>>()?
            .iter()
            .for_each(|own| total.merge(own));
        let with_all_bands = projected(kept, self.kept(), &self.dimensions);
        piece_of(&total.finish(), &with_all_bands, indices).map(Column::F64)
    }
}
