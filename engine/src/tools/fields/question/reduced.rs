//! A statistic along some dimensions. Each chunk is reduced on the thread that unpacked it.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use myria_formats::{Chunks, Column};
use rayon::prelude::*;

use super::array::{
    Array, Indices, Read, Shared, axis_of, cells, chunks_along, cuts, into_reals, piece_of, pieces,
    projected, put, shape,
};
use super::moments::{Moments, Stride};
use crate::data::grids::dimensions::Dimension;
use crate::spec::Reduction;

/// The pieces that a thread takes before it waits for the others. With few, all stay near one place in the files.
const PIECES_IN_A_TURN: usize = 8;
/// What a cell of the result takes at most while it is worked out.
const CELL_BYTES: u64 = 32;

/// What one file gives to a reduction.
pub(super) struct Input {
    /// It has the result's dimensions in their order, and any others among them.
    pub(super) values: Shared,
    /// The weights, along some of those.
    pub(super) areas: Option<Shared>,
}

/// A box of the result.
struct Known {
    indices: Vec<Range<u64>>,
    values: Vec<f64>,
}

pub(super) struct Reduced {
    inputs: Vec<Input>,
    dimensions: Vec<Dimension>,
    statistic: Reduction,
    /// The latest box that was prepared, if it is one of a kind. Those of a long series would pile up.
    latest: Option<Mutex<Option<Arc<Known>>>>,
}

/// Some of an input's entries along each dimension that is reduced.
struct Layer<'a> {
    input: &'a Input,
    indices: Vec<Range<u64>>,
}

impl Reduced {
    /// Along all but these `dimensions`.
    pub(super) fn new(
        inputs: Vec<Input>,
        dimensions: Vec<Dimension>,
        statistic: Reduction,
        keeps: bool,
    ) -> Self {
        Self { inputs, dimensions, statistic, latest: keeps.then(Mutex::default) }
    }

    fn known(&self, indices: &Indices) -> Option<Arc<Known>> {
        let latest = self.latest.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner).clone()?;
        let holds =
            |(own, wanted): (&Range<u64>, &Range<u64>)| own.start <= wanted.start && wanted.end <= own.end;
        latest.indices.iter().zip(indices).all(holds).then_some(latest)
    }

    /// The parts of the axes of an input that lie under a box of the result.
    fn cuts_of(&self, input: &Input, indices: &Indices) -> Vec<Vec<Range<u64>>> {
        cuts(&projected(indices, &self.dimensions, input.values.dimensions()), &input.values.chunks())
    }

    /// The boxes of the result that the first input's pieces fall on.
    fn tiles(&self, indices: &Indices) -> Vec<Vec<Range<u64>>> {
        let first = &self.inputs[0];
        let cuts = self.cuts_of(first, indices);
        let parts = |((name, _), range): (&Dimension, &Range<u64>)| {
            axis_of(first.values.dimensions(), name).map_or(vec![range.clone()], |axis| cuts[axis].clone())
        };
        pieces(&self.dimensions.iter().zip(indices).map(parts).collect::<Vec<_>>())
    }

    /// In the order of the files and of their chunks.
    fn layers(&self, indices: &Indices) -> Vec<Layer<'_>> {
        let mut layers = Vec::new();
        for input in &self.inputs {
            let mut cuts = self.cuts_of(input, indices);
            for (parts, (name, _)) in cuts.iter_mut().zip(input.values.dimensions()) {
                if axis_of(&self.dimensions, name).is_some() {
                    parts.truncate(1);
                }
            }
            layers.extend(pieces(&cuts).into_iter().map(|indices| Layer { input, indices }));
        }
        layers
    }

    /// Reads what a layer has under a tile, and takes it in.
    fn add(&self, layer: &Layer<'_>, tile: &Indices, moments: &mut Moments) -> Read<()> {
        let Input { values, areas } = layer.input;
        let own = values.dimensions();
        let along = |((name, _), range): (&Dimension, &Range<u64>)| {
            axis_of(&self.dimensions, name).map_or(range, |axis| &tile[axis]).clone()
        };
        let piece: Vec<Range<u64>> = own.iter().zip(&layer.indices).map(along).collect();
        let weighted = areas.as_ref().map_or(&[][..], |areas| areas.dimensions());
        let under = projected(&piece, own, weighted);
        let weights = areas.as_ref().map_or(Ok(vec![1.0]), |areas| areas.read(&under).map(into_reals))?;
        let stride = |dimensions: &[Dimension], indices: &Indices, name: &str| {
            axis_of(dimensions, name).map_or(0, |axis| cells(&indices[axis + 1..]))
        };
        let axis = |((name, _), len): (&Dimension, usize)| Stride {
            len,
            cell: stride(&self.dimensions, tile, name),
            weight: stride(weighted, &under, name),
        };
        let axes: Vec<Stride> = own.iter().zip(shape(&piece)).map(axis).collect();
        moments.add(values.read(&piece)?.values(), &axes, &weights);
        Ok(())
    }

    fn compute(&self, indices: &Indices) -> Read<Vec<f64>> {
        crate::runtime::room::for_data((cells(indices) as u64).saturating_mul(CELL_BYTES), 0)
            .map_err(|error| myria_formats::Error::Request(error.to_string()))?;
        let tiles = self.tiles(indices);
        let layers = self.layers(indices);
        // Where the tiles are too few for the threads, several share each and their moments are merged. The layers are
        // dealt to them in a fixed order, so that a job rounds the same way each time.
        let threads = rayon::current_num_threads();
        let tasks = if threads.is_multiple_of(tiles.len()) { threads } else { 2 * threads };
        let shares = tasks.div_ceil(tiles.len().max(1)).clamp(1, layers.len().max(1));
        let new = |number: usize| Moments::new(self.statistic, cells(&tiles[number / shares]));
        let mut all: Vec<Moments> = (0..tiles.len() * shares).map(new).collect();
        for turn in layers.chunks(PIECES_IN_A_TURN * shares) {
            all.par_iter_mut().with_max_len(1).enumerate().try_for_each(|(number, moments)| {
                let mut own = turn.iter().skip(number % shares).step_by(shares);
                own.try_for_each(|layer| self.add(layer, &tiles[number / shares], moments))
            })?;
        }
        let mut result = vec![0.0; cells(indices)];
        let mut all = all.into_iter();
        for tile in &tiles {
            let Some(mut moments) = all.next() else { break };
            all.by_ref().take(shares - 1).for_each(|other| moments.merge(&other));
            put(&mut result, indices, &moments.finish(), tile)?;
        }
        Ok(result)
    }
}

impl Array for Reduced {
    fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    fn chunks(&self) -> Vec<Chunks> {
        chunks_along(&*self.inputs[0].values, &self.dimensions)
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        if self.known(indices).is_some() {
            return Ok(());
        }
        for Input { values, .. } in &self.inputs {
            values.prepare(&projected(indices, &self.dimensions, values.dimensions()))?;
        }
        if let Some(latest) = &self.latest {
            let known = Known { indices: indices.into(), values: self.compute(indices)? };
            *latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(known));
        }
        Ok(())
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        Ok(Column::F64(match self.known(indices) {
            Some(known) => piece_of(&known.values, &known.indices, indices)?,
            None => self.compute(indices)?,
        }))
    }
}
