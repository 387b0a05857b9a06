//! The dark-matter sheet (Kaehler, Hahn and Abel, 2012).

mod creases;
mod section;
pub(crate) mod sites;
pub(crate) mod tetrahedron;

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use myria_base::{memory, with_widest};
use myria_camera::{Camera, Place, Projection};
use myria_grid::{Tally, Values};
use rayon::prelude::*;

use self::creases::Creases;
use self::tetrahedron::{Tetrahedron, clip};
use crate::error::box_sides;
use crate::scene::{Lens, period_along, wrapped};
use crate::{Deposit, Error, Kernel, Splat};

/// The cubes along a side of a block, within which edges are shared.
const BLOCK: usize = 8;
/// The other two corners of each of the six tetrahedra that share a cube's long diagonal, from corner 0 to 7.
const AROUND_THE_DIAGONAL: [[usize; 2]; 6] = [[1, 3], [1, 5], [2, 3], [2, 6], [4, 5], [4, 6]];

/// The lattice that particles started on, carried along by them. Each of its cubes is six even tetrahedra.
///
/// ```
/// use myria_splat::{Camera, Sheet, Splat};
///
/// // Particles that have not yet left their sites.
/// let sites = Vec::from_iter(0..512);
/// let [x, y, z] = [64, 8, 1].map(|step| Vec::from_iter(sites.iter().map(|site| (site / step % 8) as f64)));
/// let sheet = Sheet::builder(8, &sites, &x, &y, &z).periodic(8.0).build()?;
/// let mass = Splat::new(32, 32).sheet(&sheet, &Camera::new([4.0; 3], 8.0))?.finish();
/// assert!((mass.total() - 512.0).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sheet {
    pub(crate) side: usize,
    period: Option<[f64; 3]>,
    /// Its own planes of the lattice.
    planes: Range<usize>,
    /// The position and the mass at each site of those and of the next plane.
    sites: Vec<[f64; 4]>,
}

/// The columns for a [`Sheet`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SheetBuilder<'a> {
    side: usize,
    sites: &'a [i64],
    positions: [Values<'a>; 3],
    masses: Option<Values<'a>>,
    period: Option<[f64; 3]>,
    planes: Range<usize>,
}

impl<'a> SheetBuilder<'a> {
    /// Gives each particle a mass. The default is 1.
    pub fn masses(self, masses: impl Into<Values<'a>>) -> Self {
        Self { masses: Some(masses.into()), ..self }
    }

    /// Makes space repeat every `side`, and joins the lattice's last planes to its first.
    pub fn periodic(self, side: f64) -> Self {
        self.periodic_box([side; 3])
    }

    /// Makes the sheet lie in a space that repeats after these lengths along x, y and z.
    pub fn periodic_box(self, sides: [f64; 3]) -> Self {
        Self { period: Some(sides), ..self }
    }

    /// Takes only the cubes that start in these planes of the slowest index, such as one rank's. The particles of
    /// those planes and of the next are needed.
    pub fn planes(self, planes: Range<usize>) -> Self {
        Self { planes, ..self }
    }

    /// Puts the particles on their sites, and checks that neighbours there are near each other.
    ///
    /// # Errors
    /// [`Error::Lattice`] if a site has no particle, a particle has no site, no finite position or a negative mass, or
    /// neighbours on the lattice are no nearer than any others.
    pub fn build(self) -> Result<Sheet, Error> {
        let Self { side, period, .. } = self;
        let (planes, area, fault) = (
            self.planes.start.min(side)..self.planes.end.min(side),
            side.saturating_mul(side),
            |fault: String| Err(Error::Lattice(fault)),
        );
        period.map(box_sides).transpose()?;
        let held = if planes.is_empty() {
            0
        } else {
            planes.len() + usize::from(period.is_some() || planes.end < side)
        };
        if side < 2 || held.min(side).saturating_mul(area) > self.sites.len() {
            return fault(format!("{} particles are too few for {side} a side", self.sites.len()));
        }
        let mut sites = vec![[f64::NAN; 4]; held * area];
        for (row, &site) in self.sites.iter().enumerate() {
            let [x, y, z] = self.positions.map(|column| column.get(row));
            let (particle, plane) =
                ([x, y, z, self.masses.map_or(1.0, |masses| masses.get(row))], site as usize / area);
            if plane >= side || !particle.iter().all(|number| number.is_finite()) || particle[3] < 0.0 {
                return fault(format!(
                    "particle {} has no site on a lattice of {side} a side, no finite position, or a negative mass",
                    row + 1
                ));
            }
            for place in [plane, plane + side]
                .into_iter()
                .filter_map(|plane| plane.checked_sub(planes.start))
                .filter(|&place| place < held)
            {
                sites[place * area + site as usize % area] = particle;
            }
        }
        if sites.iter().any(|site| site[3].is_nan()) {
            return fault("some sites have no particle".into());
        }
        let sheet = Sheet { side, period, planes, sites };
        if sheet.is_tangled() {
            fault("particles at neighbouring sites are no nearer than any others".into())
        } else {
            Ok(sheet)
        }
    }
}

impl Sheet {
    /// Starts a sheet of particles of mass 1. A site is `(i * side + j) * side + k`, for the axes in any order. Most
    /// codes number their particles so, and a site is then an id less the least one.
    pub fn builder<'a>(
        side: usize,
        sites: &'a [i64],
        x: impl Into<Values<'a>>,
        y: impl Into<Values<'a>>,
        z: impl Into<Values<'a>>,
    ) -> SheetBuilder<'a> {
        SheetBuilder {
            side,
            sites,
            positions: [x.into(), y.into(), z.into()],
            masses: None,
            period: None,
            planes: 0..side,
        }
    }

    /// From one particle to the nearest image of another.
    #[inline(always)]
    fn offset(&self, from: &[f64], to: &[f64]) -> [f64; 3] {
        let side = |axis: usize| {
            self.period.map_or(to[axis] - from[axis], |sides| wrapped(to[axis] - from[axis], sides[axis]))
        };
        [side(0), side(1), side(2)]
    }

    /// Whether sites that are a step apart along some axis are typically as far as those across the lattice.
    fn is_tangled(&self) -> bool {
        let median = |step: usize| {
            let apart = |at: usize| {
                self.offset(&self.sites[at], &self.sites[at + step])
                    .iter()
                    .map(|side| side * side)
                    .sum::<f64>()
            };
            let mut squares = Vec::from_iter(
                (0..self.sites.len().saturating_sub(step)).step_by((self.sites.len() / 2000) | 1).map(apart),
            );
            squares.sort_unstable_by(f64::total_cmp);
            squares.get(squares.len() / 2).copied().unwrap_or(0.0)
        };
        self.side >= 8
            && [1, self.side, self.side * self.side]
                .into_iter()
                .any(|step| median(step) > 0.6 * median(self.side / 2 * (self.side + 1)))
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn heaviest(&self) -> f64 {
        2.0 * self.sites.iter().map(|site| site[3]).fold(f64::MIN_POSITIVE, f64::max)
    }

    /// Its rows of cubes.
    pub(crate) fn lines(&self) -> Range<usize> {
        0..self.planes.len() * self.side
    }

    /// Where the particle of a site is seen. If a cube starts there, also its corners and each tetrahedron's mass.
    #[inline(always)]
    fn cube(&self, first: [usize; 3], projection: &Projection) -> (Place, Option<([Place; 8], f64)>) {
        let side = self.side;
        let around = |index: usize| if index == side { 0 } else { index };
        let index =
            |corner: usize| [first[0] + (corner >> 2), first[1] + (corner >> 1 & 1), first[2] + (corner & 1)];
        let site = |[i, j, k]: [usize; 3]| &self.sites[(i * side + around(j)) * side + around(k)];
        let base = self.offset(&projection.target(), site(first));
        let place = projection.place(base);
        let last = |[i, j, k]: [usize; 3]| [self.planes.start + i, j, k];
        if self.period.is_none() && last(index(7)).contains(&side) {
            return (place, None);
        }
        // A particle's mass is shared between the cubes that meet at it.
        let cubes = |corner: usize| {
            last(index(corner))
                .iter()
                .map(|&at| if self.period.is_none() && (at == 0 || at == side - 1) { 1.0 } else { 2.0 })
                .product::<f64>()
        };
        let mass = (0..8).map(|corner| site(index(corner))[3] / cubes(corner)).sum::<f64>() / 6.0;
        let mut places = [place; 8];
        for (corner, place) in places.iter_mut().enumerate().skip(1) {
            let offset = self.offset(site(first), site(index(corner)));
            *place = projection.place([base[0] + offset[0], base[1] + offset[1], base[2] + offset[2]]);
        }
        (place, Some((places, mass)))
    }

    /// Calls `visit` with each tetrahedron of some cubes of a row that reaches the picture. Gives their particles in view.
    #[inline(always)]
    pub(crate) fn project(
        &self,
        line: usize,
        cubes: Range<usize>,
        lens: &Lens,
        mut visit: impl FnMut(Tetrahedron),
    ) -> u64 {
        let (side, projection, mut seen, mut parts) = (self.side, lens.projection, 0, Vec::new());
        let [plane, row] = [line / side, line % side];
        for first in (cubes.start..cubes.end.min(side)).map(|k| [plane, row, k]) {
            let (place, cube) = self.cube(first, &projection);
            seen += u64::from(projection.sees(place.depth) && lens.holds(place.x, place.y));
            let Some((places, mass)) = cube else { continue };
            for [a, b] in AROUND_THE_DIAGONAL {
                let places = [places[0], places[a], places[b], places[7]];
                if !places
                    .iter()
                    .all(|place| place.magnification > 0.0 && place.x.abs().max(place.y.abs()) < 1e9)
                {
                    continue;
                }
                let corners = places.map(|place| [place.x, place.y, place.depth]);
                if places.iter().all(|place| projection.sees(place.depth)) {
                    parts.push((corners, mass));
                } else {
                    let [near, far] = projection.depths();
                    let period = self
                        .period
                        .map(|sides| period_along(sides, projection.axes()[2]))
                        .filter(|&period| lens.repeat != [0.0; 2] && far - near <= period);
                    for turn in period.into_iter().flat_map(|period| [-period, period]).chain([0.0]) {
                        clip(corners, mass, [near + turn, far + turn], &mut parts);
                    }
                }
                for (corners, mass) in parts.drain(..).filter(|part| part.1 > 0.0) {
                    let tetrahedron = Tetrahedron::new(corners.map(|[x, y, _]| [x, y]), mass);
                    let [across, up] = tetrahedron.extent();
                    for (x, y) in lens
                        .images(0, across, [0.0, lens.size[0]])
                        .flat_map(|x| lens.images(1, up, [0.0, lens.size[1]]).map(move |y| (x, y)))
                    {
                        visit(Tetrahedron {
                            corners: tetrahedron.corners.map(|corner| [corner[0] + x, corner[1] + y]),
                            ..tetrahedron
                        });
                    }
                }
            }
        }
        seen
    }

    /// Draws blocks of cubes until all are `taken`, and gives their particles in view.
    fn draw_blocks(&self, taken: &AtomicUsize, lens: &Lens, size: [usize; 2], cells: &mut [f64]) -> u64 {
        let blocks = self.side.div_ceil(BLOCK);
        let mut creases = Creases::new(size);
        let mut tetrahedra = Vec::new();
        let mut seen = 0;
        loop {
            let block = taken.fetch_add(1, Ordering::Relaxed);
            let [plane, row, cube] =
                [block / blocks / blocks, block / blocks % blocks, block % blocks].map(|at| at * BLOCK);
            if plane >= self.planes.len() {
                break;
            }
            let rows = row..self.side.min(row + BLOCK);
            let lines = (plane..self.planes.len().min(plane + BLOCK))
                .flat_map(|plane| rows.clone().map(move |row| (plane, row)));
            with_widest!(simd => {
                for (plane, row) in lines.clone() {
                    myria_base::cancel::check();
                    seen += self.project(plane * self.side + row, cube..cube + BLOCK, lens, |found| tetrahedra.push(found));
                    for tetrahedron in tetrahedra.drain(..) {
                        if !creases.add(simd, &tetrahedron) {
                            tetrahedron.deposit(cells, size);
                        }
                    }
                }
                creases.flush(simd);
            });
        }
        creases.finish(cells);
        seen
    }

    /// An empty deposit, and what `fill` makes of its cells. That gives the particles in view.
    pub(crate) fn deposit(
        &self,
        splat: &Splat,
        camera: &Camera,
        fill: impl FnOnce(&Lens, &mut [f64]) -> Result<u64, Error>,
    ) -> Result<Deposit, Error> {
        let mut deposit = splat.kernel(Kernel::Point).deposit(camera)?;
        let lens = Lens::new(camera.projection(splat.size[0], splat.size[1])?, splat.size, self.period);
        let seen = fill(&lens, &mut deposit.buffer)?;
        deposit.tally = Tally::from_counts([seen, (self.lines().len() * self.side) as u64 - seen, 0, 0]);
        Ok(deposit)
    }
}

impl Splat {
    /// The mass of a sheet in each pixel, to be [finished](Deposit::finish). The kernel and the detail play no part.
    ///
    /// In perspective, each tetrahedron is even in the picture's own space, and one that reaches the eye is left out.
    ///
    /// # Errors
    /// If the size or the camera is impossible.
    pub fn sheet(&self, sheet: &Sheet, camera: &Camera) -> Result<Deposit, Error> {
        sheet.deposit(self, camera, |lens, cells| {
            let spare = (rayon::current_num_threads() - 1).min((1 << 29) / size_of_val(cells));
            let mut others: Vec<Vec<f64>> = (0..spare).map(|_| memory::zeroed(cells.len())).collect();
            let taken = AtomicUsize::new(0);
            let draw = |cells: &mut [f64]| sheet.draw_blocks(&taken, lens, self.size, cells);
            let seen = Vec::from_iter(others.iter_mut().map(Vec::as_mut_slice).chain([&mut *cells]))
                .into_par_iter()
                .with_max_len(1)
                .map(draw)
                .sum();
            cells.par_iter_mut().enumerate().for_each(|(at, cell)| {
                *cell = Some(others.iter().fold(*cell, |sum, other| sum + other[at]))
                    .filter(|&mass| mass > 0.0)
                    .unwrap_or(-0.0)
            });
            Ok(seen)
        })
    }
}
