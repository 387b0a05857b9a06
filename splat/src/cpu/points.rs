//! Particles of one pixel.

use myria_base::simd::{self, hold, nearest};

use super::Band;
use crate::pyramid::Pyramid;
use crate::scene::{EDGE, RUN, Run, Scene, Visible};

/// A run of particles and their cells.
struct Placed {
    run: Box<Run>,
    cells: [u32; RUN],
    len: usize,
}

pub(super) fn deposit<'a>(
    scene: &Scene<'_>,
    bricks: impl Iterator<Item = &'a Visible>,
    pyramid: &Pyramid,
    band: &mut Band<'_>,
) {
    let mut both = [0; 2].map(|_| Placed { run: Run::new(), cells: [0; RUN], len: 0 });
    let ((rows, cells), [width, height]) = (&mut band.levels[0], pyramid.levels[0].inner);
    simd::widest(
        #[inline(always)]
        || {
            let ([waiting, next], lens) = (&mut both, scene.lens);
            let (mut waiting, mut next, mean) = (waiting, next, (pyramid.planes == 2).then_some(width));
            let (top, stride, rows) =
                (height as i32 - 1 - rows.start as i32, (width * pyramid.planes) as i32, rows.len() as u32);
            for brick in bricks {
                for part in scene.runs(brick) {
                    next.len = part.len();
                    scene.load(brick, part, &mut next.run);
                    for ((place, &x), &y) in
                        next.cells[..next.len].iter_mut().zip(&next.run.x).zip(&next.run.y)
                    {
                        let pixel = |place: f64, axis: usize| {
                            nearest(hold(place + (EDGE - 0.5), 0.0, lens.size[axis] - 1.0))
                        };
                        let row = top.wrapping_sub(pixel(y, 1));
                        let cell = row.wrapping_mul(stride).wrapping_add(pixel(x, 0)) as u32;
                        *place = if lens.holds(x, y) & ((row as u32) < rows) { cell } else { u32::MAX };
                    }
                    // A brick's first particles bring its cells into cache for the others.
                    let cold = if next.len < RUN || brick.count <= 4 * RUN { next.len } else { 0 };
                    add(cells, waiting, &next.cells[..cold], mean);
                    std::mem::swap(&mut waiting, &mut next);
                }
            }
            add(cells, waiting, &[], mean);
        },
    );
}

/// Adds a run, and fetches the cells of the next. `mean` is where the plane of mass times value starts.
#[inline(never)]
fn add(cells: &mut [f64], placed: &Placed, ahead: &[u32], mean: Option<usize>) {
    ahead.iter().filter(|&&cell| cell != u32::MAX).for_each(|&cell| simd::prefetch(cells, cell as usize));
    let particles = || placed.cells[..placed.len].iter().zip(&placed.run.mass);
    for (&place, mass) in particles() {
        if let Some(cell) = cells.get_mut(place as usize) {
            *cell += mass;
        }
    }
    if let Some(weighted) = mean.and_then(|start| cells.get_mut(start..)) {
        for ((&place, mass), value) in particles().zip(&placed.run.value) {
            if let Some(cell) = weighted.get_mut(place as usize) {
                *cell += mass * value;
            }
        }
    }
}
