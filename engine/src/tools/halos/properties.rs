//! The most bound particle of each halo, its mass and radius at 200 times the critical density, vmax, spin and shape.

use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::{Pod, Zeroable};
use myria_formats::{Column, Table, Values};
use myria_halos::{Halo, MassProfile, Particle, Sphere, Spheres};
use rayon::prelude::*;

use super::groups::{Piece, Rule};
use super::measure::{Homes, Measured};
use super::physics::Physics;
use crate::data::particles::Space;
use crate::data::particles::snapshot::{Snapshot, summary};
use crate::data::particles::units::agree_on_vector;
use crate::data::table::{positions, read_whole, scan_numbers};
use crate::runtime::across::Routes;
use crate::runtime::job::Job;
use crate::spec::HalosSpec;
use crate::spec::error::{Error, Result};
use crate::spec::message::{grouped, short};

const OVERDENSITY: f64 = 200.0;
/// The softening as a share of the linking length, which makes it the usual fiftieth of the mean spacing.
const USUAL_SOFTENING: f64 = 0.1;
/// The first sphere of a halo would be overdense with so many times its mass.
const ROOM_FOR_MASS: f64 = 1.5;
/// The rows that one thread looks up at a time.
const RUN: usize = 1 << 12;
/// The most particles in spheres that are held at once, unless that is under a few for each row.
const MOST_INSIDE: usize = 1 << 25;
/// No cut-out is so many times as dense as a halo: its r200c would be 10,000 times its width.
const MOST_OVERDENSITY: f64 = 1e12;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Properties {
    pub(super) bound: [f64; 3],
    pub(super) m200c: f64,
    pub(super) r200c: f64,
    pub(super) vmax: f64,
    pub(super) spin: f64,
    pub(super) axis_ratios: [f64; 2],
}

impl Properties {
    /// Those of their columns.
    pub(super) const NAMES: [&str; 9] =
        ["bound_x", "bound_y", "bound_z", "m200c", "r200c", "vmax", "spin", "b_over_a", "c_over_a"];

    pub(super) fn values(self) -> [f64; 9] {
        bytemuck::cast(self)
    }
}

/// The positions and masses of this rank's particles of every type.
struct Matter<'a> {
    positions: [Values<'a>; 3],
    masses: Option<Values<'a>>,
}

/// A sphere whose mass is asked for by the rank of its halo.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Asked {
    centre: [f64; 3],
    radius: f64,
    rank: u32,
    /// Among that rank's halos.
    halo: u32,
}

/// A particle in the sphere with this number.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Inside {
    sphere: u64,
    distance: f64,
    mass: f64,
}

/// The columns of all the particles, if the finder has used only some types.
fn read_all_types(job: &Job<'_>, table: &Table, snapshot: &Snapshot) -> Result<Option<Vec<Column>>> {
    if job.sum(snapshot.filtered)? == 0 || table.field("type").is_err() {
        return Ok(None);
    }
    job.note(
        "m200c, r200c and vmax count the particles of every type, and the other properties a halo's own",
    );
    let axes = positions(job, table)?;
    let names = Vec::from_iter(axes.iter().map(String::as_str).chain(snapshot.masses().map(|_| "mass")));
    let mut columns = read_whole(job, table, scan_numbers(table, &names))?;
    agree_on_vector(job, table, &names[..3], &mut columns[..3]);
    Ok(Some(columns))
}

impl Matter<'_> {
    /// Its density, if it is all there is in a periodic box.
    fn mean_density(&self, job: &Job<'_>, table: &Table, space: &Space) -> Result<Option<f64>> {
        let sides = space.period().filter(|_| space.is_filled == [true; 3] && !table.is_filtered());
        let Some((sides, masses)) = sides.zip(self.masses) else { return Ok(None) };
        Ok(Some(summary(job, masses)?.sum / sides.iter().product::<f64>()))
    }

    /// Refuses a given critical density at which spheres would have no edge, as one in another unit is.
    fn check_density(&self, job: &Job<'_>, space: &Space, critical: f64) -> Result<()> {
        let mass = match self.masses {
            Some(masses) => summary(job, masses)?.sum,
            None => job.sum(self.positions[0].len())? as f64,
        };
        let side = space.occupied.sides().into_iter().fold(0.0, f64::max);
        let mean = mass / side.powi(3);
        let most =
            if space.periodic.is_some() && space.is_filled == [true; 3] { 1.0 } else { MOST_OVERDENSITY };
        if mean.is_finite() && mean > most * OVERDENSITY * critical {
            return Err(Error::data(format!(
                "⟦critical_density⟧ {} is far below the particles' mean density of {}; it is in their own units of \
                 mass and length",
                short(critical),
                short(mean)
            )));
        }
        Ok(())
    }

    /// The particles of all the ranks in this rank's `own` spheres, in the order of their halos.
    ///
    /// Nothing if the spheres overlap so much that those are too many to hold. One sphere a rank never does.
    fn inside(&self, job: &Job<'_>, own: &[Asked], period: Option<[f64; 3]>) -> Result<Option<Vec<Inside>>> {
        let asked = job.ranks.gather(own)?.concat();
        let spheres =
            Vec::from_iter(asked.iter().map(|&Asked { centre, radius, .. }| Sphere { centre, radius }));
        let index = Spheres::new(&spheres, period);
        let rows = self.positions[0].len();
        let allowed = job.memory().map_or(MOST_INSIDE, |bytes| bytes as usize / size_of::<Inside>());
        let most = allowed.min(MOST_INSIDE).max(rows * job.ranks.count().max(4));
        let held = AtomicUsize::new(0);
        let of_run = |first: usize| {
            myria_base::cancel::check();
            let [x, y, z] = self.positions.map(|column| {
                let mut places = vec![0.0; RUN.min(rows - first)];
                column.widen(first, &mut places);
                places
            });
            let mut found = Vec::new();
            let before = held.load(Ordering::Relaxed);
            for row in 0..x.len() {
                if before + found.len() > most {
                    break;
                }
                index.around([x[row], y[row], z[row]], |sphere, distance| {
                    let mass = self.masses.map_or(1.0, |masses| masses.get(first + row));
                    found.extend((mass > 0.0 && mass.is_finite()).then_some(Inside {
                        sphere: sphere as u64,
                        distance,
                        mass,
                    }));
                });
            }
            held.fetch_add(found.len(), Ordering::Relaxed);
            found
        };
        let mut found: Vec<Inside> = (0..rows).into_par_iter().step_by(RUN).flat_map_iter(of_run).collect();
        if job.sum(usize::from(found.len() > most))? > 0 {
            return Ok(None);
        }
        let of = |inside: &Inside| asked[inside.sphere as usize];
        if job.ranks.count() > 1 {
            let routes =
                Routes::new(&job.ranks, found.len(), |at, ranks| ranks.push(of(&found[at]).rank as usize));
            found = routes.items(|at| found[at])?;
        }
        found.par_iter_mut().for_each(|inside| inside.sphere = of(inside).halo.into());
        found.par_sort_unstable_by_key(|inside| inside.sphere);
        Ok(Some(found))
    }

    /// Gives each halo its m200c, r200c and vmax. A sphere that is still overdense at its rim is tried again, larger.
    fn weigh(
        &self,
        job: &Job<'_>,
        halos: &mut [Measured],
        physics: Physics,
        softening: f64,
        period: Option<[f64; 3]>,
    ) -> Result<()> {
        let density = OVERDENSITY * physics.critical_density;
        let widest = period.into_iter().flatten().fold(f64::INFINITY, f64::min) / 2.0;
        let first = |(halo, number): (&Measured, u32)| Asked {
            centre: halo.properties.bound,
            radius: Sphere::radius_of(ROOM_FOR_MASS * halo.mass, density).min(widest),
            rank: job.ranks.rank() as u32,
            halo: number,
        };
        let mut open = Vec::from_iter(
            halos.iter().zip(0..).map(first).filter(|it| it.radius.is_normal() && it.radius > 0.0),
        );
        let mut at_once = usize::MAX;
        while job.sum(open.len())? > 0 {
            let first = open.len().saturating_sub(at_once);
            let Some(inside) = self.inside(job, &open[first..], period)? else {
                at_once = (open.len().min(at_once) / 4).max(1);
                continue;
            };
            let batch = open.split_off(first);
            let weighed = |asked: &Asked| {
                let before = |halo: u32| inside.partition_point(|it| it.sphere < u64::from(halo));
                let own = &inside[before(asked.halo)..before(asked.halo + 1)];
                let profile = MassProfile::new(own.iter().map(|it| [it.distance, it.mass]));
                let mass = profile.mass_at(density);
                let radius = Sphere::radius_of(mass, density);
                // A sphere that is overdense with no more than its central particle says nothing of the halo.
                if own.iter().filter(|it| it.distance <= radius).count() < 2 {
                    return [f64::NAN; 3];
                }
                [mass, radius, (physics.gravity * profile.most_mass_over_radius(radius, softening)).sqrt()]
            };
            let results: Vec<[f64; 3]> = batch.par_iter().with_max_len(16).map(weighed).collect();
            for (asked, [mass, radius, vmax]) in batch.into_iter().zip(results) {
                let properties = &mut halos[asked.halo as usize].properties;
                *properties = Properties { m200c: mass, r200c: radius, vmax, ..*properties };
                if radius > asked.radius && asked.radius < widest {
                    open.push(Asked { radius: (1.5 * radius).min(widest), ..asked });
                }
            }
        }
        Ok(())
    }
}

/// Those that a halo's own particles give. Without a critical density, so does vmax.
fn of_members(
    particles: &[Particle],
    period: Option<[f64; 3]>,
    physics: Physics,
    softening: f64,
) -> Properties {
    myria_base::cancel::check();
    let mut halo = Halo::in_box(particles, period);
    let bound = halo.most_bound(particles, softening);
    let axis_ratios = halo.axis_ratios(particles);
    let mut vmax = f64::NAN;
    if physics.critical_density.is_nan() && physics.gravity.is_finite() {
        halo.centre = bound;
        let profile = MassProfile::new(particles.iter().map(|it| [halo.distance_and_speed(it)[0], it.mass]));
        vmax = (physics.gravity * profile.most_mass_over_radius(f64::INFINITY, softening)).sqrt();
    }
    Properties { bound, m200c: f64::NAN, r200c: f64::NAN, vmax, spin: f64::NAN, axis_ratios }
}

/// The spin of Bullock et al. (2001), from a halo's own particles within its r200c.
fn spin(particles: &[Particle], period: Option<[f64; 3]>, physics: Physics, own: Properties) -> f64 {
    let speed = (physics.gravity * own.m200c / own.r200c).sqrt();
    let halo = Halo::in_box(&particles[..1], period);
    let turning = physics.to_km_per_s * halo.specific_angular_momentum(particles, own.bound, own.r200c);
    turning / (std::f64::consts::SQRT_2 * speed * own.r200c)
}

/// Says how many halos lie in the sphere of a heavier one. Their own spheres then hold much of its mass.
fn tell_of_satellites(job: &Job<'_>, halos: &[Measured], period: Option<[f64; 3]>) -> Result<()> {
    let weighed = || halos.iter().filter(|halo| halo.properties.r200c.is_finite());
    let described =
        |&Measured { mass, properties: Properties { bound: [x, y, z], r200c, .. }, .. }: &Measured| {
            [x, y, z, r200c, mass]
        };
    let all = job.ranks.gather(&Vec::from_iter(weighed().map(described)))?.concat();
    let spheres =
        Vec::from_iter(all.iter().map(|&[x, y, z, radius, _]| Sphere { centre: [x, y, z], radius }));
    let index = Spheres::new(&spheres, period);
    let has_host = |halo: &&Measured| {
        let mut heaviest = 0.0_f64;
        index.around(halo.properties.bound, |sphere, _| {
            let [.., mass] = all[sphere];
            heaviest = heaviest.max(mass);
        });
        heaviest > halo.mass
    };
    let satellites = job.sum(weighed().filter(has_host).count())?;
    if satellites > 0 {
        job.warn(format!(
            "the r200c of a heavier halo holds {} of a snapshot's halos, whose m200c, r200c and vmax then count its \
             particles too; their mass and radius are their own",
            grouped(satellites)
        ));
    }
    Ok(())
}

/// What finding the properties of one snapshot's halos takes.
#[derive(Clone, Copy)]
pub(super) struct Survey<'a> {
    pub(super) table: &'a Table,
    pub(super) spec: &'a HalosSpec,
    pub(super) space: &'a Space,
    pub(super) rule: Rule,
}

impl Survey<'_> {
    /// Fills in the properties of the `halos` whose home is this rank.
    pub(super) fn add(
        &self,
        job: &Job<'_>,
        snapshot: &Snapshot,
        pieces: &[Piece],
        halos: &mut [Measured],
    ) -> Result<()> {
        let Self { table, spec, space, rule: Rule { length, period, .. } } = *self;
        let softening = spec.softening.unwrap_or(USUAL_SOFTENING * length);
        if spec.softening.is_none() {
            job.note(format!(
                "the potential is softened over {}, a tenth of the linking length; ⟦softening⟧ sets it",
                short(softening)
            ));
        }
        let all_types = read_all_types(job, table, snapshot)?;
        let matter = match &all_types {
            Some(columns) => Matter {
                positions: [0, 1, 2].map(|axis| columns[axis].values()),
                masses: columns.get(3).map(Column::values),
            },
            None => Matter { positions: snapshot.xyz(), masses: snapshot.masses() },
        };
        spec.critical_density.map_or(Ok(()), |critical| matter.check_density(job, space, critical))?;
        let physics = Physics::of(
            job,
            table,
            spec,
            &positions(job, table)?[0],
            matter.mean_density(job, table, space)?,
        );
        let homes = Homes::whole(job, snapshot, pieces)?;
        halos.par_iter_mut().zip(&homes.own).with_max_len(4).for_each(|(halo, piece)| {
            halo.properties = of_members(&homes.particles(piece), period, physics, softening);
        });
        if physics.critical_density.is_finite() {
            matter.weigh(job, halos, physics, softening, period)?;
            let unweighed = job.sum(halos.iter().filter(|halo| halo.properties.m200c.is_nan()).count())?;
            if unweighed > 0 {
                job.warn(format!(
                    "m200c, r200c, vmax and spin are left empty for {} of a snapshot's halos, in which no sphere of two \
                     particles has {OVERDENSITY} times the critical density",
                    grouped(unweighed)
                ));
            }
            tell_of_satellites(job, halos, period)?;
        }
        if (physics.critical_density * physics.gravity * physics.to_km_per_s).is_finite() {
            halos.par_iter_mut().zip(&homes.own).with_max_len(4).for_each(|(halo, piece)| {
                halo.properties.spin = spin(&homes.particles(piece), period, physics, halo.properties);
            });
        }
        Ok(())
    }
}
