//! A rank's particles before they are arranged, and moving them between ranks.

use std::sync::Arc;

use myria_composite::{Partition, Ranks};
use myria_formats::{Column, Kind, Values};
use myria_lod::{Detail, Layout};
use myria_splat::Particles;
use rayon::prelude::*;

use crate::table::reals;
use crate::{Error, Result};

/// The rows that one thread sorts by their ranks at a time.
const RUN: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Rows {
    pub(super) positions: [Column; 3],
    pub(super) masses: Option<Column>,
    pub(super) radii: Option<Column>,
    /// The radius, or with a column of radii what they are multiplied by.
    pub(super) radius: f64,
    /// The values, or the ids if some are chosen.
    pub(super) values: Option<Column>,
    pub(super) chosen: Option<Arc<[i64]>>,
    pub(super) period: Option<[f64; 3]>,
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.positions[0].len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.positions
            .iter()
            .chain(&self.masses)
            .chain(&self.radii)
            .chain(&self.values)
            .map(Column::bytes)
            .sum()
    }

    pub(super) fn xyz(&self) -> [Values<'_>; 3] {
        self.positions.each_ref().map(Column::values)
    }

    fn columns(&mut self) -> impl Iterator<Item = &mut Column> {
        self.positions.iter_mut().chain(&mut self.masses).chain(&mut self.radii).chain(&mut self.values)
    }

    /// A row's position, in a periodic box at its image nearest to `centre`.
    pub(super) fn position(&self, row: usize, centre: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            let place = self.positions[axis].values().get(row);
            let Some(side) = self.period.map(|sides| sides[axis]) else { return place };
            place - side * ((place - centre[axis]) / side + 0.5).floor()
        })
    }

    /// Moves every particle to its image nearest to `centre`, after which space no longer repeats.
    pub(super) fn unwrap_around(&mut self, centre: [f64; 3]) {
        let along = |axis: usize| {
            Column::F64((0..self.len()).into_par_iter().map(|row| self.position(row, centre)[axis]).collect())
        };
        self.positions = [0, 1, 2].map(along);
        self.period = None;
    }

    pub(super) fn build(&self) -> Result<Particles> {
        let [x, y, z] = self.xyz();
        let mut builder = Particles::builder(x, y, z).radius(self.radius);
        if let Some(sides) = self.period {
            builder = builder.periodic_box(sides);
        }
        if let Some(masses) = &self.masses {
            builder = builder.masses(masses.values());
        }
        if let Some(radii) = &self.radii {
            builder = builder.radii(radii.values());
        }
        builder = match (&self.chosen, &self.values) {
            (Some(chosen), Some(Column::Integer(ids))) => builder.highlight(ids, chosen),
            (Some(_), _) if self.len() > 0 => {
                return Err(Error::data("⟦highlight⟧ needs a column of whole numbers called id"));
            }
            (_, Some(values)) => builder.values(values.values()),
            _ => builder,
        };
        Ok(builder.build()?.scaled(if self.radii.is_some() { self.radius } else { 1.0 })?)
    }

    /// Keeps what this level of detail would draw, and the rows that cannot be drawn at all.
    pub(super) fn thin(&mut self, fraction: f64) -> Result<()> {
        let [x, y, z] = self.xyz();
        let layout = Layout::builder(x, y, z).build()?;
        let order = layout.order()?;
        let counts = Detail::Fraction(fraction).counts(layout.bricks(), |_| 0.0);
        let mut is_kept = vec![true; self.len()];
        for (brick, count) in layout.bricks().iter().zip(counts) {
            for place in brick.rows(brick.len()).flatten().skip(count) {
                is_kept[order[place] as usize] = false;
            }
        }
        for column in self.columns() {
            *column = column.take((0..is_kept.len()).filter(|&row| is_kept[row]));
        }
        Ok(())
    }

    /// Regions of equal count, in a periodic box around `centre`.
    pub(super) fn partition(&self, ranks: &Ranks, centre: [f64; 3]) -> Result<Partition> {
        Ok(Partition::by_count_across(ranks, self.len(), |row| self.position(row, centre))?)
    }

    /// Sends each row to the ranks that `find` lists for it, a column at a time.
    pub(super) fn exchange(
        &mut self,
        ranks: &Ranks,
        find: impl Fn(&Self, usize, &mut Vec<usize>) + Sync,
    ) -> Result<()> {
        let by_rank = |start: usize| {
            let mut offsets = vec![Vec::new(); ranks.count()];
            let mut found = Vec::new();
            for row in start..self.len().min(start + RUN) {
                find(self, row, &mut found);
                found.drain(..).for_each(|rank| offsets[rank].push((row - start) as u32));
            }
            offsets
        };
        let runs: Vec<Vec<Vec<u32>>> = (0..self.len()).into_par_iter().step_by(RUN).map(by_rank).collect();
        let counts: Vec<usize> =
            (0..ranks.count()).map(|rank| runs.iter().map(|run| run[rank].len()).sum()).collect();
        let rows_for = |rank: usize| {
            runs.iter().enumerate().flat_map(move |(run, offsets)| {
                offsets[rank].iter().map(move |&offset| run * RUN + offset as usize)
            })
        };
        for column in self.columns() {
            *column = column.take((0..ranks.count()).flat_map(rows_for));
            *column = send(ranks, column, &counts)?;
        }
        Ok(())
    }
}

/// Ranks can have read one column as different types, and one without rows as any. They agree on the widest.
fn send(ranks: &Ranks, column: &Column, counts: &[usize]) -> Result<Column> {
    let differs_from = |kind: Kind| u64::from(!column.is_empty() && column.kind() != kind);
    let [not_f32, not_integer] = ranks.sum([differs_from(Kind::F32), differs_from(Kind::Integer)])?;
    Ok(match column {
        Column::Integer(values) if not_integer == 0 => Column::Integer(ranks.exchange(values, counts)?.0),
        _ if not_integer == 0 => Column::Integer(ranks.exchange(&[], counts)?.0),
        Column::F32(values) if not_f32 == 0 => Column::F32(ranks.exchange(values, counts)?.0),
        _ if not_f32 == 0 => Column::F32(ranks.exchange(&[], counts)?.0),
        Column::F64(values) => Column::F64(ranks.exchange(values, counts)?.0),
        other => Column::F64(ranks.exchange(&reals(other), counts)?.0),
    })
}
