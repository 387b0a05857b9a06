//! A rank's particles before they are arranged, and moving them between ranks.

use std::sync::Arc;

use myria_composite::{Partition, Ranks};
use myria_formats::{Column, Kind};
use myria_lod::{Detail, Layout};
use myria_splat::Particles;
use rayon::prelude::*;

use crate::error::{Error, Result};

#[derive(Clone)]
pub(crate) struct Rows {
    pub(crate) positions: [Column; 3],
    pub(crate) masses: Option<Column>,
    pub(crate) radii: Option<Column>,
    /// The radius, or with a column of radii what they are multiplied by.
    pub(crate) radius: f64,
    /// The values, or the ids if some are chosen.
    pub(crate) values: Option<Column>,
    pub(crate) chosen: Option<Arc<[i64]>>,
    pub(crate) period: Option<f64>,
}

impl Rows {
    pub(crate) fn len(&self) -> usize {
        self.positions[0].len()
    }

    fn columns(&mut self) -> impl Iterator<Item = &mut Column> {
        self.positions.iter_mut().chain(&mut self.masses).chain(&mut self.radii).chain(&mut self.values)
    }

    /// A row's position, in a periodic box at its image nearest to `centre`.
    pub(crate) fn position(&self, row: usize, centre: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            let side = self.positions[axis].values().get(row);
            self.period.map_or(side, |period| side - period * ((side - centre[axis]) / period + 0.5).floor())
        })
    }

    pub(crate) fn build(&self) -> Result<Particles> {
        let [x, y, z] = self.positions.each_ref().map(Column::values);
        let mut builder = Particles::builder(x, y, z).radius(self.radius);
        builder = self.period.into_iter().fold(builder, |builder, side| builder.periodic(side));
        builder = self.masses.iter().fold(builder, |builder, masses| builder.masses(masses.values()));
        builder = self.radii.iter().fold(builder, |builder, radii| builder.radii(radii.values()));
        builder = match (&self.chosen, &self.values) {
            (Some(chosen), Some(Column::Integer(ids))) => builder.highlight(ids, chosen),
            (Some(_), _) if self.len() > 0 => {
                return Err(Error::Failed("--highlight needs a column of whole numbers called id".into()));
            }
            (_, Some(values)) => builder.values(values.values()),
            _ => builder,
        };
        Ok(builder.build()?.scaled(if self.radii.is_some() { self.radius } else { 1.0 })?)
    }

    /// Keeps what this level of detail would draw, and the rows that cannot be drawn at all.
    pub(crate) fn thin(&mut self, fraction: f64) -> Result<()> {
        let [x, y, z] = self.positions.each_ref().map(Column::values);
        let (layout, mut kept) = (Layout::builder(x, y, z).build()?, vec![true; self.len()]);
        for (brick, count) in
            layout.bricks().iter().zip(Detail::Fraction(fraction).counts(layout.bricks(), |_| 0.0))
        {
            let order = layout.order()?;
            brick
                .rows(brick.len())
                .flatten()
                .skip(count)
                .for_each(|place| kept[order[place] as usize] = false);
        }
        self.columns().for_each(|column| *column = column.take((0..kept.len()).filter(|&row| kept[row])));
        Ok(())
    }

    /// Regions of equal count, in a periodic box around `centre`.
    pub(crate) fn partition(&self, ranks: &Ranks, centre: [f64; 3]) -> Result<Partition> {
        Ok(Partition::by_count_across(ranks, self.len(), |row| self.position(row, centre))?)
    }

    /// Sends each row to the ranks that `find` lists for it, a column at a time.
    pub(crate) fn exchange(
        &mut self,
        ranks: &Ranks,
        find: impl Fn(&Self, usize, &mut Vec<usize>) + Sync,
    ) -> Result<()> {
        const RUN: usize = 1 << 20;
        let count = ranks.count();
        let sort = |start: usize| {
            let (mut rows, mut found) = (vec![Vec::new(); count], Vec::new());
            for row in start..self.len().min(start + RUN) {
                find(self, row, &mut found);
                found.drain(..).for_each(|rank| rows[rank].push((row - start) as u32));
            }
            rows
        };
        let runs: Vec<Vec<Vec<u32>>> = (0..self.len()).into_par_iter().step_by(RUN).map(sort).collect();
        let counts: Vec<usize> =
            (0..count).map(|rank| runs.iter().map(|run| run[rank].len()).sum()).collect();
        let order = || {
            (0..count).flat_map(|rank| {
                runs.iter()
                    .enumerate()
                    .flat_map(move |(run, rows)| rows[rank].iter().map(move |&row| run * RUN + row as usize))
            })
        };
        for column in self.columns() {
            *column = column.take(order());
            // Ranks can have read one column as different types, and one without rows as any.
            let kind = [Kind::F32, Kind::Integer].iter().position(|&kind| kind == column.kind()).unwrap_or(2);
            let kinds = ranks.reduce(u8::from(!column.is_empty()) << kind, |a, b| a | b)?;
            let wide =
                |column: &Column| Vec::from_iter((0..column.len()).map(|row| column.values().get(row)));
            *column = match (kinds, &*column) {
                (1, Column::F32(values)) => Column::F32(ranks.exchange(values, &counts)?.0),
                (1, _) => Column::F32(ranks.exchange(&[], &counts)?.0),
                (2, Column::Integer(values)) => Column::Integer(ranks.exchange(values, &counts)?.0),
                (2, _) => Column::Integer(ranks.exchange(&[], &counts)?.0),
                (_, Column::F64(values)) => Column::F64(ranks.exchange(values, &counts)?.0),
                (_, other) => Column::F64(ranks.exchange(&wide(other), &counts)?.0),
            };
        }
        Ok(())
    }
}

/// The square of each particle's velocity against the local mean of all the ranks' particles.
pub(crate) fn variances(
    positions: &[Column],
    velocities: &[Column],
    period: Option<f64>,
    ranks: &Ranks,
) -> Result<Vec<f64>> {
    let ranges = positions
        .iter()
        .map(|column| crate::cluster::summary_across(ranks, myria_lod::Summary::of(column.values())))
        .collect::<Result<Vec<_>>>()?;
    let (low, side) = (
        [0, 1, 2].map(|axis| Some(ranges[axis].least).filter(|least| least.is_finite()).unwrap_or(0.0)),
        ranges.iter().map(|range| range.most - range.least).fold(1e-100, f64::max),
    );
    let mut field = myria_halos::VelocityField::new(
        if period.is_some() { [0.0; 3] } else { low },
        period.unwrap_or(side),
        period.is_some(),
        ranges[0].finite as usize,
    )?;
    let of = |columns: &[Column], row: usize| [0, 1, 2].map(|axis| columns[axis].values().get(row));
    (0..positions[0].len()).for_each(|row| field.add(of(positions, row), of(velocities, row)));
    field.merge_across(ranks)?;
    Ok((0..positions[0].len())
        .into_par_iter()
        .map(|row| field.variance(of(positions, row), of(velocities, row)))
        .collect())
}
