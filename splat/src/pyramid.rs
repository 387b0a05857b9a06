//! Grids of halving resolution over one image. Each particle goes to the first where it is a few cells wide.

use std::ops::Range;

use crate::Kernel;

/// The most cells that a particle covers along an axis. Their edges are one vector.
pub(crate) const WINDOW: usize = 15;
/// Cells in a cache line.
pub(crate) const LINE: usize = 8;
/// Cells beyond each side of the image, which tell the slope at its edge.
const GHOSTS: usize = 3;
/// How far the cells of a mean make up for pixels that are not square.
const MOST_STRETCH: f64 = 8.0;
/// The radius in pixels up to which the fitted shape of a kernel is true enough for a mean.
const TRUSTED_RADIUS: f64 = 1.2;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Level {
    /// The cells that cover the image exactly, across and down.
    pub(crate) inner: [usize; 2],
    pub(crate) ghosts: usize,
    /// The length of one plane of a row, with room for three lines from that of any cell.
    pub(crate) pitch: usize,
    /// Where it lies among all the cells.
    pub(crate) cells: Range<usize>,
    /// Cells for each pixel.
    pub(crate) ratio: [f64; 2],
    /// The largest radius that fits the window, in data units.
    pub(crate) largest: f64,
}

impl Level {
    /// The cells with the ghosts, across and down.
    pub(crate) fn outer(&self) -> [usize; 2] {
        self.inner.map(|cells| cells + 2 * self.ghosts)
    }
}

/// What the cells hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sums {
    Mass,
    /// The same cells of mass, and mass times value for a rough mean.
    Share,
    Mean,
}

/// The layout of the cells. Each row holds a plane of mass and, for a mean, one of mass times value.
#[derive(Clone, Debug, PartialEq)]
pub struct Pyramid {
    pub(crate) levels: Vec<Level>,
    pub(crate) planes: usize,
}

impl Pyramid {
    /// `scale` is the pixels for each data unit.
    pub(crate) fn of_kernel(kernel: Kernel, size: [usize; 2], scale: [f64; 2], sums: Sums) -> Self {
        let planes = if sums == Sums::Mass { 1 } else { 2 };
        let most = scale[0].max(scale[1]);
        match (kernel, sums) {
            (Kernel::Point, _) => Self::flat(size, planes),
            (_, Sums::Mass | Sums::Share) => Self::new(size, scale, planes, [1.0; 2]),
            (_, Sums::Mean) => {
                let stretch = scale.map(|scale| (most / scale).min(MOST_STRETCH));
                // A square's shares of the pixels are exact.
                let trusted = if kernel == Kernel::Square { f64::INFINITY } else { TRUSTED_RADIUS / most };
                Self::new(size, scale, planes, stretch).with_trusted_level(trusted)
            }
        }
    }

    /// Puts a second image in front, for the kernels up to this `radius`, which a mean seldom has to draw again.
    fn with_trusted_level(mut self, radius: f64) -> Self {
        let trusted = Level { largest: radius.min(self.levels[0].largest), ..self.levels[0].clone() };
        let len = trusted.cells.len();
        self.levels.iter_mut().for_each(|level| level.cells = level.cells.start + len..level.cells.end + len);
        self.levels.insert(0, trusted);
        self
    }

    /// The image alone, for particles of one pixel.
    fn flat(size: [usize; 2], planes: usize) -> Self {
        let level = Level {
            inner: size,
            ghosts: 0,
            pitch: size[0],
            cells: 0..size[0] * size[1] * planes,
            ratio: [1.0; 2],
            largest: f64::INFINITY,
        };
        Self { levels: vec![level], planes }
    }

    /// Along each axis, the coarser levels have up to `stretch` times as many cells as halving would leave.
    fn new(size: [usize; 2], scale: [f64; 2], planes: usize, stretch: [f64; 2]) -> Self {
        let whole = |cells: usize| cells + 2 * GHOSTS <= WINDOW;
        let mut share = 1.0;
        let halved = |inner: &[usize; 2]| {
            share /= 2.0;
            let along = |axis: usize| {
                let cells = (size[axis] as f64 * stretch[axis] * share - 1e-9).ceil() as usize;
                if whole(inner[axis]) { inner[axis] } else { cells.min(inner[axis]) }
            };
            (!inner.iter().all(|&cells| whole(cells))).then(|| [0, 1].map(along))
        };
        let mut end = 0;
        let level = |inner: [usize; 2]| {
            let ratio = [0, 1].map(|axis| inner[axis] as f64 / size[axis] as f64);
            let largest = |axis: usize| {
                if whole(inner[axis]) {
                    f64::INFINITY
                } else {
                    0.4999 * (WINDOW - 1) as f64 / (ratio[axis] * scale[axis])
                }
            };
            // An odd number of cache lines, so that the rows under a particle do not share one set of the cache.
            let pitch = LINE * (((inner[0] + 2 * GHOSTS).div_ceil(LINE) + 2) | 1);
            let start = end;
            end += pitch * planes * (inner[1] + 2 * GHOSTS);
            Level {
                inner,
                ghosts: GHOSTS,
                pitch,
                cells: start..end,
                ratio,
                largest: largest(0).min(largest(1)),
            }
        };
        Self { levels: std::iter::successors(Some(size), halved).map(level).collect(), planes }
    }

    pub(crate) fn len(&self) -> usize {
        self.levels.last().map_or(0, |level| level.cells.end)
    }
}
