use std::collections::HashSet;
use std::sync::Arc;

use myria_camera::Bounds;
use myria_grid::{Shared, Values};
use myria_lod::{Brick, Layout, Summary};
use rayon::prelude::*;

use crate::error::positive;
use crate::{Error, neighbour_distances_in};

/// A column in the order of a layout, with its summary in each brick.
#[derive(Clone, Debug)]
pub struct Arranged {
    pub(crate) column: Shared,
    pub(crate) summaries: Arc<[Summary]>,
}

impl Arranged {
    /// A column whose summaries are already known, such as one in a file. It is not read here.
    pub fn new(column: Shared, summaries: Vec<Summary>) -> Self {
        Self { column, summaries: summaries.into() }
    }

    fn of(layout: &Layout, column: Values<'_>) -> Result<Self, Error> {
        let column = layout.arrange_values(column)?;
        let summaries =
            layout.bricks().par_iter().map(|brick| brick.summary(column.values(), brick.len())).collect();
        Ok(Self::new(column, summaries))
    }

    fn checked(self, layout: &Layout, name: &'static str, least: f64) -> Result<Self, Error> {
        let sound = |(brick, summary): (&Brick, &Summary)| {
            summary.finite == brick.len() as u64 && summary.least >= least
        };
        let fits = self.column.values().len() == layout.positions()[0].len()
            && self.summaries.len() == layout.bricks().len();
        if fits && layout.bricks().iter().zip(&*self.summaries).all(sound) {
            Ok(self)
        } else {
            Err(Error::Arranged(name))
        }
    }

    pub(crate) fn total(&self) -> Summary {
        self.summaries.iter().copied().fold(Summary::EMPTY, Summary::join)
    }
}

/// Particles in progressive order, ready for any number of pictures. Clones share their columns.
///
/// A radius is the full support of the kernel, in the units of the positions.
///
/// ```
/// let (x, flat) = ([0.0, 1.0, f64::NAN], [0.0; 3]);
/// let particles = myria_splat::Particles::builder(&x, &flat, &flat).masses(&[2.0, 3.0, 4.0]).radius(0.5).build()?;
/// assert_eq!((particles.mass(), particles.layout().skipped()), (5.0, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Particles {
    pub(crate) layout: Layout,
    pub(crate) masses: Option<Arranged>,
    pub(crate) radii: Option<Arranged>,
    pub(crate) values: Option<Arranged>,
    /// The radius, or with a column of radii what they are multiplied by.
    pub(crate) radius: f64,
    pub(crate) period: Option<[f64; 3]>,
}

#[derive(Clone, Copy, Debug)]
enum Radii<'a> {
    Fixed(f64),
    Column(Values<'a>),
    Neighbour(usize),
}

#[derive(Clone, Copy, Debug)]
enum Quantity<'a> {
    Column(Values<'a>),
    Among(&'a [i64], &'a [i64]),
}

/// The columns for [`Particles`].
///
/// A row is skipped, and counted as such, if any of its numbers is not finite or its mass or radius is negative.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ParticlesBuilder<'a> {
    positions: [Values<'a>; 3],
    masses: Option<Values<'a>>,
    radii: Radii<'a>,
    values: Option<Quantity<'a>>,
    period: Option<[f64; 3]>,
    cells: Option<&'a myria_lod::Cells>,
}

impl<'a> ParticlesBuilder<'a> {
    /// Gives each particle a mass. The default is 1.
    pub fn masses(self, masses: impl Into<Values<'a>>) -> Self {
        Self { masses: Some(masses.into()), ..self }
    }

    /// Gives all particles one radius. The default is 0, which draws each in one pixel.
    pub fn radius(self, radius: f64) -> Self {
        Self { radii: Radii::Fixed(radius), ..self }
    }

    /// Gives each particle a radius.
    pub fn radii(self, radii: impl Into<Values<'a>>) -> Self {
        Self { radii: Radii::Column(radii.into()), ..self }
    }

    /// Takes the distance to each particle's `k`-th nearest neighbour as its radius.
    pub fn neighbours(self, k: usize) -> Self {
        Self { radii: Radii::Neighbour(k), ..self }
    }

    /// Gives each particle a value, to be averaged or to choose its colour.
    pub fn values(self, values: impl Into<Values<'a>>) -> Self {
        Self { values: Some(Quantity::Column(values.into())), ..self }
    }

    /// Gives the value 1 to the particles whose id is among `chosen`, and 0 to the others. The mean is then the
    /// chosen particles' share of each pixel's mass.
    pub fn highlight(self, ids: &'a [i64], chosen: &'a [i64]) -> Self {
        Self { values: Some(Quantity::Among(ids, chosen)), ..self }
    }

    /// Makes space repeat every `side` on all three axes.
    pub fn periodic(self, side: f64) -> Self {
        self.periodic_box([side; 3])
    }

    /// Makes space repeat after these lengths along x, y and z.
    pub fn periodic_box(self, sides: [f64; 3]) -> Self {
        Self { period: Some(sides), ..self }
    }

    /// Arranges them as a part of more particles, if that has any cells.
    #[doc(hidden)]
    pub fn cells(self, cells: Option<&'a myria_lod::Cells>) -> Self {
        Self { cells, ..self }
    }

    /// Arranges the particles on all threads.
    ///
    /// # Errors
    /// If the columns differ in length or have 2^32 rows, the radius is negative, the period is not positive, or no
    /// neighbours are asked for.
    pub fn build(self) -> Result<Particles, Error> {
        let ([x, y, z], distances, flags): (_, Vec<f64>, Vec<f32>);
        [x, y, z] = self.positions;
        let radii = match self.radii {
            Radii::Fixed(_) => None,
            Radii::Column(radii) => Some(radii),
            Radii::Neighbour(k) => {
                distances = neighbour_distances_in(x, y, z, k, self.period)?;
                Some(Values::from(&distances))
            }
        };
        let values = match self.values {
            None => None,
            Some(Quantity::Column(values)) => Some(values),
            Some(Quantity::Among(ids, chosen)) => {
                let chosen: HashSet<i64> = chosen.iter().copied().collect();
                flags = ids.par_iter().map(|id| f32::from(chosen.contains(id))).collect();
                Some(Values::from(&flags))
            }
        };
        let columns = [(self.masses, 0.0), (radii, 0.0), (values, f64::MIN)];
        let keep = sound_rows(
            x.len(),
            columns.iter().filter_map(|&(column, least)| Some((column?, least))).collect(),
        );
        let layout = keep
            .iter()
            .fold(Layout::builder(x, y, z).cells(self.cells), |builder, keep| builder.keep(keep))
            .build()?;
        let [masses, radii, values] =
            columns.map(|(column, _)| column.map(|column| Arranged::of(&layout, column)).transpose());
        let particles = Particles {
            layout: layout.without_order(),
            masses: masses?,
            radii: radii?,
            values: values?,
            radius: 1.0,
            period: None,
        };
        let particles =
            if let Radii::Fixed(radius) = self.radii { particles.with_radius(radius)? } else { particles };
        self.period.into_iter().try_fold(particles, Particles::with_periodic_box)
    }
}

/// A flag for each row whose values are all finite and at least their column's least, unless all rows are.
fn sound_rows(rows: usize, mut columns: Vec<(Values<'_>, f64)>) -> Option<Vec<bool>> {
    columns.retain(|&(column, least)| {
        let parts = (0..column.len())
            .into_par_iter()
            .step_by(1 << 16)
            .map(|start| Summary::of(column.slice(start..column.len().min(start + (1 << 16)))));
        let summary = parts.reduce(|| Summary::EMPTY, Summary::join);
        summary.finite < column.len() as u64 || summary.least < least
    });
    let sound = |row| columns.iter().all(|&(column, least)| (least..=f64::MAX).contains(&column.get(row)));
    (!columns.is_empty()).then(|| (0..rows).into_par_iter().map(sound).collect())
}

impl Particles {
    /// Starts particles of mass 1 and radius 0.
    pub fn builder<'a>(
        x: impl Into<Values<'a>>,
        y: impl Into<Values<'a>>,
        z: impl Into<Values<'a>>,
    ) -> ParticlesBuilder<'a> {
        ParticlesBuilder {
            positions: [x.into(), y.into(), z.into()],
            masses: None,
            radii: Radii::Fixed(0.0),
            values: None,
            period: None,
            cells: None,
        }
    }

    /// Particles of mass 1 and radius 0 that are already arranged.
    pub fn from_layout(layout: Layout) -> Self {
        Self { layout, masses: None, radii: None, values: None, radius: 0.0, period: None }
    }

    /// The same particles with these masses.
    ///
    /// # Errors
    /// [`Error::Arranged`] if the column does not suit the layout.
    pub fn with_masses(self, masses: Arranged) -> Result<Self, Error> {
        Ok(Self { masses: Some(masses.checked(&self.layout, "masses", 0.0)?), ..self })
    }

    /// The same particles with these radii.
    ///
    /// # Errors
    /// [`Error::Arranged`] if the column does not suit the layout.
    pub fn with_radii(self, radii: Arranged) -> Result<Self, Error> {
        Ok(Self { radii: Some(radii.checked(&self.layout, "radii", 0.0)?), radius: 1.0, ..self })
    }

    /// The same particles with these values.
    ///
    /// # Errors
    /// [`Error::Arranged`] if the column does not suit the layout.
    pub fn with_values(self, values: Arranged) -> Result<Self, Error> {
        Ok(Self { values: Some(values.checked(&self.layout, "values", f64::MIN)?), ..self })
    }

    /// The same particles, all with this radius.
    ///
    /// # Errors
    /// [`Error::Setting`] if it is negative or not finite.
    pub fn with_radius(self, radius: f64) -> Result<Self, Error> {
        Ok(Self {
            radii: None,
            radius: if radius == 0.0 { 0.0 } else { positive("radius", radius)? },
            ..self
        })
    }

    /// The same particles with their radii multiplied by `factor`.
    ///
    /// # Errors
    /// [`Error::Setting`] unless it is positive and finite.
    pub fn scaled(self, factor: f64) -> Result<Self, Error> {
        Ok(Self { radius: self.radius * positive("factor for the radii", factor)?, ..self })
    }

    /// The same particles in a space that repeats every `side`.
    ///
    /// # Errors
    /// [`Error::Setting`] unless it is positive and finite.
    pub fn with_period(self, side: f64) -> Result<Self, Error> {
        self.with_periodic_box([side; 3])
    }

    /// The same particles in a space that repeats after these lengths along x, y and z.
    ///
    /// # Errors
    /// [`Error::Setting`] unless they are positive and finite.
    pub fn with_periodic_box(self, sides: [f64; 3]) -> Result<Self, Error> {
        Ok(Self { period: Some(crate::error::box_sides(sides)?), ..self })
    }

    /// The positions and the bricks.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The mass of all the particles that were not skipped.
    pub fn mass(&self) -> f64 {
        self.masses.as_ref().map_or(self.layout.len() as f64, |masses| masses.total().sum)
    }

    /// The range and the sum of the values, if there are any.
    pub fn values(&self) -> Option<Summary> {
        self.values.as_ref().map(Arranged::total)
    }

    /// The smallest box that holds every particle's whole kernel.
    pub fn reach(&self) -> Bounds {
        let (Some(radii), positions) = (&self.radii, self.layout.positions()) else {
            return self.layout.bounds().grown(self.radius);
        };
        let kernel = |row: usize| {
            Bounds::from(positions.map(|column| column.get(row)))
                .grown(self.radius * radii.column.values().get(row))
        };
        // Only the bricks that could stick out are read.
        self.layout.bricks().iter().enumerate().fold(self.layout.bounds(), |reach, (index, brick)| {
            let inside = reach.join(brick.bounds().grown(self.largest_radius(index))) == reach;
            let rows = brick.rows(if inside { 0 } else { brick.len() }).flatten();
            // The rows of a remote file that have not been fetched are zeros.
            rows.filter(|&row| radii.column.values().get(row) > 0.0).map(kernel).fold(reach, Bounds::join)
        })
    }

    pub(crate) fn largest_radius(&self, brick: usize) -> f64 {
        self.radius * self.radii.as_ref().map_or(1.0, |radii| radii.summaries[brick].most)
    }
}
