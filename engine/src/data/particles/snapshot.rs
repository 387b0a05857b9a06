//! The columns of a snapshot that halos are made of.

use myria_base::simd::prefetch;
use myria_formats::particle_types::{DARK_MATTER, GAS, STARS};
use myria_formats::{Column, Kind, Table, Values};
use myria_halos::Particle;
use myria_lod::Summary;

use crate::data::particles::units::agree_on_vector;
use crate::data::particles::{box_in, rows_of_given_types, rows_of_types};
use crate::data::table::{Origins, positions, read_with_origins, scan_numbers, unfiltered_numbers};
use crate::runtime::across::Routes;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// Which particles are read.
pub(crate) enum ParticleChoice<'a> {
    /// Those of these types, or all if none is named.
    Types(&'a [u8]),
    /// The dark matter, if there is that and more, or else all.
    Usual,
    /// Those with these ids, which are in ascending order.
    Ids(&'a [i64]),
}

pub(crate) struct Snapshot {
    positions: [Column; 3],
    velocities: [Option<Column>; 3],
    masses: Option<Column>,
    /// Ids of 2^63 or more are negative here.
    pub(crate) ids: Option<Vec<i64>>,
    pub(crate) id_kind: Kind,
    origins: Origins,
    /// Each particle's number among the chosen of all the ranks, once they have moved.
    ///
    /// Particles that are filtered and have no ids are known by their rows in the file.
    numbers: Option<Vec<i64>>,
    /// This rank's particles that were not chosen, or failed the reading's tests.
    pub(crate) filtered: usize,
    /// The mass of them all, if some are not chosen and together they fill a periodic box.
    pub(crate) mass_of_box: Option<f64>,
    /// Whether there is gas or are stars besides the chosen particles.
    pub(crate) has_other_baryons: bool,
    /// Whether gas alone was chosen.
    pub(crate) is_gas: bool,
}

/// The summary of a column on all the ranks.
pub(crate) fn summary(job: &Job<'_>, column: Values<'_>) -> Result<Summary> {
    job.summary(Summary::of(column))
}

impl Snapshot {
    /// This rank's share of the chosen particles.
    pub(crate) fn read(job: &Job<'_>, table: &Table, choice: &ParticleChoice<'_>) -> Result<Self> {
        let is_needed = |name: &str| match choice {
            ParticleChoice::Types(types) => name == "type" && !types.is_empty(),
            ParticleChoice::Ids(_) => name == "id",
            ParticleChoice::Usual => false,
        };
        let is_there = |name: &str| table.field(name).is_ok_and(|field| field.kind() != Kind::Text);
        let axes = positions(job, table)?;
        let optional = ["vx", "vy", "vz", "mass", "id", "type"]
            .into_iter()
            .filter(|name| is_needed(name) || is_there(name));
        let names: Vec<&str> = axes.iter().map(String::as_str).chain(optional).collect();
        let (mut columns, origins) = read_with_origins(job, table, scan_numbers(table, &names))?;
        agree_on_vector(job, table, &names[..3], &mut columns[..3]);
        if names[3..].starts_with(&["vx", "vy", "vz"]) {
            agree_on_vector(job, table, &names[3..6], &mut columns[3..6]);
        }
        let mut columns: Vec<Option<Column>> = columns.into_iter().map(Some).collect();
        let mut take = |name: &str| columns[names.iter().position(|other| *other == name)?].take();

        let ids = take("id");
        let is_unsigned = job.sum(ids.as_ref().is_some_and(|ids| ids.kind() == Kind::Unsigned).into())? > 0;
        let ids = ids.and_then(Column::into_keys);
        let lacks_ids = job.sum(ids.is_none().into())? > 0;
        let masses = take("mass");
        let all_masses = masses.as_ref().map(|masses| summary(job, masses.values())).transpose()?;
        let all_masses = all_masses.filter(|masses| !table.is_mass_a_guess() || masses.least >= 0.0);
        let numbers =
            (lacks_ids && table.is_filtered()).then(|| unfiltered_numbers(job, table, &names)).transpose()?;
        let mut snapshot = Self {
            positions: axes.each_ref().map(|name| take(name).expect("positions are always read")),
            velocities: ["vx", "vy", "vz"].map(&mut take),
            mass_of_box: None,
            masses: masses.filter(|_| all_masses.is_some()),
            id_kind: if is_unsigned { Kind::Unsigned } else { Kind::Integer },
            ids: ids.filter(|_| !lacks_ids),
            filtered: origins.filtered as usize,
            origins,
            numbers,
            has_other_baryons: false,
            is_gas: matches!(choice, ParticleChoice::Types([GAS])),
        };
        let types = take("type");
        let Some(kept) = snapshot.chosen_rows(job, table, choice, types.as_ref())? else {
            return Ok(snapshot);
        };
        if let Some(types) = &types {
            let has_any =
                rows_of_types(types, &[GAS, STARS]).iter().any(|row| kept.binary_search(row).is_err());
            snapshot.has_other_baryons = job.sum(has_any.into())? > 0;
        }
        let unchosen = snapshot.len() - kept.len();
        snapshot.filtered += unchosen;
        let lacks_density = table.snapshot().is_some_and(|header| header.mean_density.is_none());
        let is_by_type = !matches!(choice, ParticleChoice::Ids(_));
        if is_by_type && lacks_density && job.sum(unchosen)? > 0 && snapshot.spans_box(job, table)? {
            snapshot.mass_of_box = all_masses.map(|masses| masses.sum);
        }
        snapshot.keep(&kept);
        Ok(snapshot)
    }

    /// This rank's rows of the chosen particles, unless the choice is of them all.
    fn chosen_rows(
        &self,
        job: &Job<'_>,
        table: &Table,
        choice: &ParticleChoice<'_>,
        types: Option<&Column>,
    ) -> Result<Option<Vec<usize>>> {
        let range = types.map(|types| summary(job, types.values())).transpose()?;
        let are_mixed = range.is_some_and(|types| types.least < types.most);
        Ok(match (choice, types) {
            (ParticleChoice::Ids(wanted), _) => {
                let ids = self.ids.as_deref().unwrap_or_default();
                Some((0..ids.len()).filter(|&row| wanted.binary_search(&ids[row]).is_ok()).collect())
            }
            (ParticleChoice::Types(wanted @ [_, ..]), Some(types)) => {
                Some(rows_of_given_types(job, types, wanted)?)
            }
            (ParticleChoice::Usual, Some(types)) if table.snapshot().is_some() && are_mixed => {
                let dark = rows_of_types(types, &[DARK_MATTER]);
                if job.sum(dark.len())? == 0 {
                    return Ok(None);
                }
                job.note("only the particles of type 1 are used; ⟦type⟧ chooses others");
                Some(dark)
            }
            _ => None,
        })
    }

    fn keep(&mut self, rows: &[usize]) {
        self.origins.keep(rows);
        self.columns().for_each(|column| *column = column.take(rows.iter().copied()));
        for keys in self.ids.iter_mut().chain(&mut self.numbers) {
            *keys = rows.iter().map(|&row| keys[row]).collect();
        }
    }

    /// Whether any particles reach across most of the file's box.
    ///
    /// In a zoom only a few heavy ones do. A `Space` takes those for outliers, but they hold most of the mass.
    fn spans_box(&self, job: &Job<'_>, table: &Table) -> Result<bool> {
        const SLICES: f64 = 4.0;
        let Some(periodic) = box_in(table, None) else { return Ok(false) };
        let mut occupied = 0_u64;
        for (axis, (places, side)) in self.xyz().into_iter().zip(periodic.sides()).enumerate() {
            for place in (0..places.len()).map(|row| places.get(row)) {
                let slice = ((place / side).rem_euclid(1.0) * SLICES).min(SLICES - 1.0) as usize;
                occupied |= 1 << (axis * SLICES as usize + slice);
            }
        }
        Ok(job.ranks.reduce(occupied, |low, high| low | high)?.count_ones() == 3 * SLICES as u32)
    }

    fn columns(&mut self) -> impl Iterator<Item = &mut Column> {
        self.positions.iter_mut().chain(self.velocities.iter_mut().flatten()).chain(&mut self.masses)
    }

    /// Sends the particles to other ranks, a column at a time.
    pub(crate) fn send(&mut self, job: &Job<'_>, routes: &Routes<'_>) -> Result<()> {
        self.columns().try_for_each(|column| routes.column(column).map(|sent| *column = sent))?;
        if self.numbers.is_none() {
            self.numbers = Some(self.origins.numbers(&job.ranks)?);
        }
        for keys in self.ids.iter_mut().chain(&mut self.numbers) {
            *keys = routes.items(|row| keys[row])?;
        }
        Ok(())
    }

    /// The row that a particle has when one rank reads them all.
    pub(crate) fn number(&self, row: u32) -> u64 {
        self.numbers.as_ref().map_or(row.into(), |numbers| numbers[row as usize] as u64)
    }

    pub(crate) fn positions(&self) -> &[Column; 3] {
        &self.positions
    }

    pub(crate) fn len(&self) -> usize {
        self.positions[0].len()
    }

    pub(crate) fn xyz(&self) -> [Values<'_>; 3] {
        self.positions.each_ref().map(Column::values)
    }

    pub(crate) fn masses(&self) -> Option<Values<'_>> {
        self.masses.as_ref().map(Column::values)
    }

    pub(crate) fn mass_summary(&self, job: &Job<'_>) -> Result<Option<Summary>> {
        self.masses.as_ref().map(|masses| summary(job, masses.values())).transpose()
    }

    /// The particles of some rows. Each column is fetched alone, so that its cache misses overlap.
    pub(crate) fn particles(&self, rows: &[u32]) -> Vec<Particle> {
        let unstated = Particle { position: [f64::NAN; 3], velocity: [f64::NAN; 3], mass: 1.0 };
        let mut particles = vec![unstated; rows.len()];
        for (rows, particles) in rows.chunks(256).zip(particles.chunks_mut(256)) {
            for (axis, column) in self.positions.iter().enumerate() {
                gather(column, rows, particles, |particle| &mut particle.position[axis]);
            }
            for (axis, column) in self.velocities.iter().enumerate() {
                let Some(column) = column else { continue };
                gather(column, rows, particles, |particle| &mut particle.velocity[axis]);
            }
            if let Some(column) = &self.masses {
                gather(column, rows, particles, |particle| &mut particle.mass);
            }
        }
        particles
    }
}

/// Sets one number of each particle from its row of a column.
fn gather(
    column: &Column,
    rows: &[u32],
    particles: &mut [Particle],
    number: impl Fn(&mut Particle) -> &mut f64,
) {
    let values = column.values();
    myria_grid::typed!(values, values => rows.iter().for_each(|&row| prefetch(values, row as usize)));
    for (particle, &row) in particles.iter_mut().zip(rows) {
        *number(particle) = values.get(row as usize);
    }
}
