//! The nearest cell of each pixel that holds no centre.

use myria_map::Place;
use myria_map::sphere::{self, Vector, cross, dot, minus};
use rayon::prelude::*;

use crate::tree::{Nearest, Point, Tree};
use crate::{Placement, Placer};

/// So many of the centres beyond the picture are kept, the nearest to its middle.
const MOST_OUTSIDE: usize = 1 << 18;
/// The side of the squares of pixels by which centres that are far from any empty pixel are passed over.
const BLOCK: usize = 4;
/// Within this share of the way from a centre to its neighbours, a pixel is in its cell.
const SURELY_INSIDE: f64 = 0.5;
/// Beyond this, it is in no cell. Between the two, it is inside if there are centres all around it.
const SURELY_OUTSIDE: f64 = 2.5;

/// The centre of a cell.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Centre {
    /// One more than the cell's number, so that zeros stand for none.
    count: u64,
    /// From the middle of the picture, so that single precision is enough however far it is zoomed in.
    offset: [f32; 2],
}

/// Enough of the centres of a mesh to find the nearest to any pixel. Its memory does not grow with the mesh.
#[derive(Debug)]
pub struct Neighbours<'a> {
    placer: &'a Placer,
    middle: Place,
    /// The first centre in each pixel.
    inside: Vec<Centre>,
    /// Each with its distance from the middle.
    outside: Vec<(f64, Centre)>,
    /// No centre that is further is among the nearest.
    furthest: f64,
}

impl<'a> Neighbours<'a> {
    /// Of no cells yet.
    pub fn new(placer: &'a Placer) -> Self {
        let [width, height] = placer.map.size();
        let middle =
            placer.map.place([width as f64 / 2.0, height as f64 / 2.0]).unwrap_or(placer.region.middle());
        Self {
            placer,
            middle,
            inside: bytemuck::zeroed_vec(width * height),
            outside: Vec::new(),
            furthest: f64::INFINITY,
        }
    }

    fn point(&self, place: Place) -> Vector {
        if self.placer.map.projection().is_plane() {
            [place[0], place[1], 0.0]
        } else {
            sphere::vector(place)
        }
    }

    fn point_of(&self, centre: &Centre) -> Point {
        let place = [0, 1].map(|axis| self.middle[axis] + f64::from(centre.offset[axis]));
        Point { at: self.point(place), cell: centre.count - 1 }
    }

    /// Takes in a batch of centres and their [placement](Placer::centres). Batches come in the order of their `first` cells.
    pub fn add(&mut self, first: u64, centres: &[Place], placement: &Placement) {
        let middle = self.middle;
        let is_plane = self.placer.map.projection().is_plane();
        let centre = |cell: usize| {
            let [east, north] = [0, 1].map(|axis| centres[cell][axis] - middle[axis]);
            let east = if is_plane { east } else { sphere::short_way(east) };
            Centre { count: first + cell as u64 + 1, offset: [east as f32, north as f32] }
        };
        for share in &placement.shares {
            let held = &mut self.inside[share.pixel as usize];
            if held.count == 0 {
                *held = centre(share.cell as usize);
            }
        }
        if placement.shares.len() == centres.len() {
            return;
        }
        let mut is_inside = vec![false; centres.len()];
        placement.shares.iter().for_each(|share| is_inside[share.cell as usize] = true);
        let beyond = (0..centres.len())
            .into_par_iter()
            .filter(|&cell| !is_inside[cell] && self.placer.is_place(centres[cell]));
        let nearer = self.nearer(beyond.map(centre));
        self.keep_outside(nearer, 2 * MOST_OUTSIDE);
    }

    /// Those of some centres that may be among the nearest, with their distances.
    fn nearer(&self, centres: impl ParallelIterator<Item = Centre>) -> Vec<(f64, Centre)> {
        let middle = self.point(self.middle);
        let measured = centres.map(|centre| (sphere::chord(self.point_of(&centre).at, middle), centre));
        measured.filter(|(distance, _)| *distance <= self.furthest).collect()
    }

    /// Adds some centres, and drops the furthest once there are more than `most`.
    fn keep_outside(&mut self, more: Vec<(f64, Centre)>, most: usize) {
        self.outside.extend(more);
        if self.outside.len() > most {
            let order =
                |a: &(f64, Centre), b: &(f64, Centre)| a.0.total_cmp(&b.0).then(a.1.count.cmp(&b.1.count));
            self.furthest = self.outside.select_nth_unstable_by(MOST_OUTSIDE, order).1.0;
            self.outside.truncate(MOST_OUTSIDE);
        }
    }

    /// Takes in what other ranks have. `fold` joins the lists of all of them in order, two at a time.
    ///
    /// # Errors
    /// That of `fold`.
    pub fn merge_across<E>(
        &mut self,
        fold: impl Fn(Vec<Centre>, &dyn Fn(Vec<Centre>, Vec<Centre>) -> Vec<Centre>) -> Result<Vec<Centre>, E>,
    ) -> Result<(), E> {
        let first = |(low, high): (Centre, Centre)| if low.count > 0 { low } else { high };
        self.inside = fold(std::mem::take(&mut self.inside), &|low, high| {
            low.into_iter().zip(high).map(first).collect()
        })?;
        let own = self.outside.drain(..).map(|(_, centre)| centre).collect();
        let all = fold(own, &|low, high| [low, high].concat())?;
        self.outside = self.nearer(all.into_par_iter());
        Ok(())
    }

    /// The cell and the pixel, for each pixel of the `mask` that is in the mesh and holds no centre. They are sorted by cell.
    ///
    /// A mesh that `is_everywhere` has no edge to look for.
    pub fn finish(mut self, mask: &[bool], is_everywhere: bool) -> Vec<(u64, u32)> {
        let empty: Vec<u32> = (0..mask.len() as u32)
            .filter(|&pixel| mask[pixel as usize] && self.inside[pixel as usize].count == 0)
            .collect();
        if empty.is_empty() {
            return Vec::new();
        }
        self.keep_outside(Vec::new(), MOST_OUTSIDE);
        self.outside.sort_unstable_by_key(|(_, centre)| centre.count);
        let is_needed = self.blocks_around(&empty);
        let near = self
            .inside
            .par_iter()
            .enumerate()
            .filter(|(pixel, centre)| centre.count > 0 && is_needed[self.block_of(*pixel)]);
        let candidates =
            near.map(|(_, centre)| centre).chain(self.outside.par_iter().map(|(_, centre)| centre));
        let tree = Tree::new(candidates.map(|centre| self.point_of(centre)).collect());
        let mut fills: Vec<(u64, u32)> = empty
            .par_chunks(1 << 10)
            .flat_map_iter(|pixels| self.search(&tree, pixels, is_everywhere))
            .collect();
        fills.par_sort_unstable();
        fills
    }

    fn block_of(&self, pixel: usize) -> usize {
        let [width, _] = self.placer.map.size();
        (pixel / width / BLOCK + 1) * (width / BLOCK + 3) + pixel % width / BLOCK + 1
    }

    /// Whether each block has any of some pixels, or lies beside one that has.
    fn blocks_around(&self, pixels: &[u32]) -> Vec<bool> {
        let [columns, rows] = self.placer.map.size().map(|side| side / BLOCK + 3);
        let mut flags = vec![false; columns * rows];
        for block in pixels.iter().map(|&pixel| self.block_of(pixel as usize)) {
            [block - columns, block, block + columns]
                .into_iter()
                .for_each(|block| flags[block - 1..=block + 1].fill(true));
        }
        flags
    }

    fn search(&self, tree: &Tree, pixels: &[u32], is_everywhere: bool) -> Vec<(u64, u32)> {
        let mut fills = Vec::with_capacity(pixels.len());
        let mut latest: Option<(usize, f64)> = None;
        for &pixel in pixels {
            let Some(point) = self.placer.map.place_of(pixel as usize).map(|place| self.point(place)) else {
                continue;
            };
            // The cell of the pixel before bounds the search, and mostly is the answer.
            let known = latest.map(|(place, _)| (place, sphere::chord(tree.point(place).at, point).powi(2)));
            let [(square, found)] = tree.nearest(point, known.map_or(f64::INFINITY, |(_, square)| square));
            let Some(place) =
                Some(found).filter(|&found| found != usize::MAX).or(known.map(|(place, _)| place))
            else {
                break;
            };
            let spacing = match latest {
                Some((same, spacing)) if same == place => spacing,
                _ if is_everywhere => f64::INFINITY,
                // The first of the four is the centre itself.
                _ => tree.nearest::<4>(tree.point(place).at, f64::INFINITY)[3].0.sqrt(),
            };
            latest = Some((place, spacing));
            let distance = square.sqrt();
            let is_inside = is_everywhere
                || spacing.is_finite()
                    && (distance <= SURELY_INSIDE * spacing
                        || distance <= SURELY_OUTSIDE * spacing && self.is_surrounded(tree, point));
            fills.extend(is_inside.then_some((tree.point(place).cell, pixel)));
        }
        fills
    }

    /// Whether no line through a point has all its nearest centres on one side.
    fn is_surrounded(&self, tree: &Tree, point: Vector) -> bool {
        let up = if self.placer.map.projection().is_plane() { [0.0, 0.0, 1.0] } else { point };
        let nearest: Nearest<12> = tree.nearest(point, f64::INFINITY);
        let ways = || {
            nearest
                .iter()
                .filter(|found| found.1 != usize::MAX)
                .map(|found| minus(tree.point(found.1).at, point))
        };
        ways().all(|way| ways().any(|other| dot(cross(way, other), up) > 0.0))
    }
}
