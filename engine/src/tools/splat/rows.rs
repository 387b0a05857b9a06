//! A rank's particles before they are arranged, and moving them between ranks.

use std::sync::Arc;

use myria_composite::{Partition, Ranks};
use myria_formats::{Column, Values};
use myria_lod::{Cells, Detail, Layout};
use myria_splat::{Bounds, Particles, Summary};
use rayon::prelude::*;

use super::anchor::Anchor;
use crate::data::table::reals;
use crate::runtime::across::{Routes, scrambled};
use crate::spec::error::{Error, Result};

/// The most rows that are arranged together, since their order is kept in 32 bits.
const PART_ROWS: usize = if cfg!(test) { 1000 } else { u32::MAX as usize };

#[derive(Clone)]
pub(super) struct Rows {
    pub(super) positions: [Column; 3],
    pub(super) masses: Option<Column>,
    pub(super) radii: Option<Column>,
    /// The radius, or with a column of radii what they are multiplied by.
    pub(super) radius: f64,
    /// The values, or the ids if some are chosen.
    pub(super) values: Option<Column>,
    /// The velocities, until their variances become the values.
    pub(super) velocities: Vec<Column>,
    /// A hash of which rows of all the ranks were [left out](Self::leave_out_unsound), which is 0 for none.
    pub(super) left_out: u64,
    pub(super) chosen: Option<Arc<[i64]>>,
    pub(super) period: Option<[f64; 3]>,
    /// Each row's number among those of all the ranks, until they have been dealt by cells.
    pub(super) numbers: Option<Column>,
    pub(super) cells: Option<Cells>,
    /// Columns that are not drawn, but go where their rows go.
    pub(super) extra: Vec<Column>,
}

/// The x, y and z of some vectors.
pub(super) fn columns_of(vectors: &[[f64; 3]]) -> [Column; 3] {
    [0, 1, 2].map(|axis| Column::F64(vectors.par_iter().map(|vector| vector[axis]).collect()))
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
        self.positions
            .iter_mut()
            .chain(&mut self.masses)
            .chain(&mut self.radii)
            .chain(&mut self.values)
            .chain(&mut self.velocities)
            .chain(&mut self.numbers)
            .chain(&mut self.extra)
    }

    /// Keeps these rows, in this order.
    pub(super) fn keep(&mut self, rows: &[usize]) {
        self.columns().for_each(|column| *column = column.take(rows.iter().copied()));
    }

    pub(super) fn stored_position(&self, row: usize) -> [f64; 3] {
        self.xyz().map(|values| values.get(row))
    }

    /// Whether a row can be drawn.
    pub(super) fn is_sound(&self, row: usize) -> bool {
        let at_least = |column: &Option<Column>, least: f64| {
            column.as_ref().is_none_or(|column| (least..=f64::MAX).contains(&column.values().get(row)))
        };
        let has_value = self.chosen.is_some() || at_least(&self.values, f64::MIN);
        self.stored_position(row).iter().all(|place| place.is_finite())
            && at_least(&self.masses, 0.0)
            && at_least(&self.radii, 0.0)
            && has_value
            && self.velocities.iter().all(|column| column.values().get(row).is_finite())
    }

    /// Takes away the positions of the rows that cannot be drawn, so that they have no say in the view or the radii.
    pub(super) fn leave_out_unsound(&mut self, ranks: &Ranks) -> Result<()> {
        let is_placed = |row: usize| self.stored_position(row).iter().any(|place| place.is_finite());
        let unsound: Vec<usize> =
            (0..self.len()).into_par_iter().filter(|&row| !self.is_sound(row) && is_placed(row)).collect();
        let number = |row: usize| (row * ranks.count() + ranks.rank()) as u64;
        let own = unsound.iter().fold(0, |hash: u64, &row| hash.wrapping_add(scrambled(number(row) + 1)));
        self.left_out = ranks.reduce(own, u64::wrapping_add)?;
        for column in self.positions.iter_mut().filter(|_| !unsound.is_empty()) {
            if !matches!(column, Column::F32(_) | Column::F64(_)) {
                *column = Column::F64(reals(column));
            }
            match column {
                Column::F32(places) => unsound.iter().for_each(|&row| places[row] = f32::NAN),
                Column::F64(places) => unsound.iter().for_each(|&row| places[row] = f64::NAN),
                _ => unreachable!("it has been made one of reals"),
            }
        }
        Ok(())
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

    /// Makes the positions count from an anchor, along its axes.
    pub(super) fn place_about(&mut self, anchor: &Anchor) {
        self.positions = columns_of(&anchor.filter_map(&self.positions, [1.0; 3], |_, offset| Some(offset)));
    }

    /// The rows that can be drawn.
    fn sound(&self) -> impl ParallelIterator<Item = usize> {
        (0..self.len()).into_par_iter().with_min_len(1 << 12).filter(|&row| self.is_sound(row))
    }

    fn mass(&self, row: usize) -> f64 {
        self.masses.as_ref().map_or(1.0, |masses| masses.values().get(row))
    }

    /// The mass within a cube about the origin.
    pub(super) fn mass_in_cube(&self, side: f64) -> f64 {
        let is_inside =
            |row: &usize| self.stored_position(*row).iter().all(|place| place.abs() <= side / 2.0);
        self.sound().filter(is_inside).map(|row| self.mass(row)).sum()
    }

    /// The summaries of the masses and of the values.
    pub(super) fn summaries(&self) -> [Summary; 2] {
        // Rows that cannot be drawn have been left without positions.
        let rows = self.len() as u64;
        if Summary::of(self.positions[0].values()).finite == rows {
            let of = |column: &Option<Column>| column.as_ref().map(|column| Summary::of(column.values()));
            let counted = Summary { sum: rows as f64, finite: rows, ..Summary::EMPTY };
            return [of(&self.masses).unwrap_or(counted), of(&self.values).unwrap_or(Summary::EMPTY)];
        }
        let one = |value: f64| Summary { least: value, most: value, sum: value, finite: 1 };
        let value = |row: usize| self.values.as_ref().map_or(Summary::EMPTY, |it| one(it.values().get(row)));
        let each = self.sound().map(|row| [one(self.mass(row)), value(row)]);
        each.reduce(|| [Summary::EMPTY; 2], |a, b| [a[0].join(b[0]), a[1].join(b[1])])
    }

    /// The box around the kernels.
    pub(super) fn reach(&self) -> Bounds {
        let radius =
            |row: usize| self.radius * self.radii.as_ref().map_or(1.0, |radii| radii.values().get(row));
        let each = self.sound().map(|row| Bounds::from(self.stored_position(row)).grown(radius(row)));
        each.reduce(|| Bounds::EMPTY, Bounds::join)
    }

    pub(super) fn build(&self) -> Result<Particles> {
        self.build_part(0..self.len())
    }

    /// The particles in as few parts as can be, of which there is at least one.
    pub(super) fn build_parts(&self) -> Result<Vec<Particles>> {
        (0..self.len().max(1))
            .step_by(PART_ROWS)
            .map(|start| self.build_part(start..self.len().min(start.saturating_add(PART_ROWS))))
            .collect()
    }

    fn build_part(&self, rows: std::ops::Range<usize>) -> Result<Particles> {
        let [x, y, z] = self.xyz().map(|values| values.slice(rows.clone()));
        let mut builder = Particles::builder(x, y, z).radius(self.radius).cells(self.cells.as_ref());
        if let Some(sides) = self.period {
            builder = builder.periodic_box(sides);
        }
        if let Some(masses) = &self.masses {
            builder = builder.masses(masses.values().slice(rows.clone()));
        }
        if let Some(radii) = &self.radii {
            builder = builder.radii(radii.values().slice(rows.clone()));
        }
        builder = match (&self.chosen, &self.values) {
            (Some(chosen), Some(Column::Integer(ids))) => builder.highlight(&ids[rows], chosen),
            (Some(_), _) if self.len() > 0 => {
                return Err(Error::data("⟦highlight⟧ needs a column of whole numbers called id"));
            }
            (_, Some(values)) => builder.values(values.values().slice(rows)),
            _ => builder,
        };
        Ok(builder.build()?.scaled(if self.radii.is_some() { self.radius } else { 1.0 })?)
    }

    /// Keeps what this level of detail would draw, and the rows that cannot be drawn at all.
    pub(super) fn thin(&mut self, fraction: f64) -> Result<()> {
        let [x, y, z] = self.xyz();
        let is_sound: Vec<bool> = (0..self.len()).into_par_iter().map(|row| self.is_sound(row)).collect();
        let layout = Layout::builder(x, y, z).keep(&is_sound).cells(self.cells.as_ref()).build()?;
        let order = layout.order()?;
        let counts = Detail::Fraction(fraction).counts(layout.bricks(), |_| 0.0);
        let mut is_kept = vec![true; self.len()];
        for (brick, count) in layout.bricks().iter().zip(counts) {
            for place in brick.rows(brick.len()).flatten().skip(count) {
                is_kept[order[place] as usize] = false;
            }
        }
        self.keep(&Vec::from_iter((0..is_kept.len()).filter(|&row| is_kept[row])));
        self.cells = None;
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
        let routes = Routes::new(ranks, self.len(), |row, found| find(self, row, found));
        self.cells = None;
        self.columns().try_for_each(|column| routes.column(column).map(|sent| *column = sent))
    }
}

#[cfg(test)]
mod tests {
    use crate::data::dataset::Dataset;
    use crate::runtime::context::Context;
    use crate::spec::SplatSpec;
    use crate::spec::from_fields;

    #[test]
    fn more_particles_than_one_part_holds_are_all_drawn() {
        let rows = 3 * super::PART_ROWS + 7;
        let [x, mass] = [|row| (row % 10) as f64 + 0.5, |row| row as f64]
            .map(|of: fn(usize) -> f64| Vec::from_iter((0..rows).map(of)));
        let data = Dataset::from_columns([("x", &x), ("y", &x), ("z", &x), ("mass", &mass)]).unwrap();
        let fields = serde_json::json!({"radius": 0, "size": [10, 10], "view": [0, 10, 0, 10]});
        let spec: SplatSpec = from_fields(fields.as_object().unwrap().clone()).unwrap();
        let picture = Context::default().render(&data, spec).unwrap();
        assert_eq!(picture.tally().drawn, rows as u64);
        assert_eq!(picture.values().unwrap()[[6, 3]], (3..rows).step_by(10).sum::<usize>() as f64);
    }
}
