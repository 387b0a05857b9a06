//! The most bound particle of a halo: the one that lies deepest in the potential of the others.
//!
//! Only the least potential is wanted. So a k-d tree first estimates it at each leaf, the particles of the deepest
//! leaves then get theirs from the tree, and the deepest of those get the direct sum.

use std::ops::Range;

use myria_base::simd;
use rayon::prelude::*;

use crate::{Halo, Particle};

/// So few particles all get the direct sum.
const FEW: usize = 768;
/// The most particles in a leaf.
const LEAF: usize = 32;
const LANES: usize = 16;
/// A node counts as a point if its radius is under this share of its distance: for estimates, and for particles.
const ROUGH_ANGLE: f32 = 0.9;
const FINE_ANGLE: f32 = 0.45;
/// Fewer points are not worth a second thread.
const SHARED: usize = 1 << 14;

/// A mass, as a share of the halo's, at a place from its centre in units of its radius.
#[derive(Clone, Copy, Default)]
struct Point {
    place: [f32; 3],
    mass: f32,
    /// That of its particle.
    number: u32,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// All its mass, at its centre of mass.
    point: Point,
    /// None of its particles is further from there.
    radius: f32,
}

/// A balanced tree. Node 1 is the root, and the children of node `n` are `2n` and `2n + 1`.
struct Tree {
    points: Vec<Point>,
    nodes: Vec<Node>,
    leaves: usize,
    softening_squared: f32,
}

#[inline(always)]
fn square(a: [f32; 3], b: [f32; 3]) -> f32 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

/// The depth of the potential of some `sources` at a few `targets`. A source at a target is that target itself.
fn depths(targets: &[Point], sources: &[Point], softening_squared: f32) -> [f64; LANES] {
    let along = |axis: usize| std::array::from_fn(|lane| targets[lane % targets.len()].place[axis]);
    let [x, y, z]: [[f32; LANES]; 3] = [0, 1, 2].map(along);
    let mut depths = [0.0; LANES];
    for sources in sources.chunks(1024) {
        let sums = simd::widest(
            #[inline(always)]
            || {
                let mut sums = [0.0_f32; LANES];
                for &Point { place, mass, .. } in sources {
                    for lane in 0..LANES {
                        let square = square([x[lane], y[lane], z[lane]], place);
                        let depth = mass / (square + softening_squared).sqrt();
                        sums[lane] += if square > 0.0 { depth } else { 0.0 };
                    }
                }
                sums
            },
        );
        depths.iter_mut().zip(sums).for_each(|(depth, sum)| *depth += f64::from(sum));
    }
    depths
}

/// Each of the `targets` with the depth at it.
fn with_depths(targets: &[Point], sources: &[Point], softening_squared: f32) -> Vec<(f64, Point)> {
    let of_few = |few: &'_ [Point]| {
        Vec::from_iter(depths(few, sources, softening_squared).into_iter().zip(few.iter().copied()))
    };
    targets.chunks(LANES).flat_map(of_few).collect()
}

/// Keeps so many of the deepest, from the deepest. Of equals the earlier particle comes first.
fn deepest(mut candidates: Vec<(f64, Point)>, count: usize) -> Vec<Point> {
    candidates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.number.cmp(&b.1.number)));
    candidates.into_iter().take(count).map(|(_, point)| point).collect()
}

/// The first point of a leaf, of so many `leaves` that share so many `points`.
fn first_of(leaf: usize, leaves: usize, points: usize) -> usize {
    (leaf as u64 * points as u64 / leaves as u64) as usize
}

/// Puts the `points` of some `leaves` in their order, by halving them along their longest side.
fn arrange(points: &mut [Point], leaves: Range<usize>, first_of: &(impl Fn(usize) -> usize + Sync)) {
    if leaves.len() < 2 {
        return;
    }
    let side = |axis: usize| {
        let places = points.iter().step_by(points.len() / 64 + 1).map(|point| point.place[axis]);
        let (low, high) = places.fold((f32::MAX, f32::MIN), |(low, high), at| (low.min(at), high.max(at)));
        high - low
    };
    let sides = [0, 1, 2].map(side);
    let axis = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
    let middle = leaves.start.midpoint(leaves.end);
    let cut = first_of(middle) - first_of(leaves.start);
    points.select_nth_unstable_by(cut, |a, b| a.place[axis].total_cmp(&b.place[axis]));
    let (low, high) = points.split_at_mut(cut);
    if cut > SHARED {
        myria_base::cancel::check();
        rayon::join(
            || arrange(low, leaves.start..middle, first_of),
            || arrange(high, middle..leaves.end, first_of),
        );
    } else {
        arrange(low, leaves.start..middle, first_of);
        arrange(high, middle..leaves.end, first_of);
    }
}

impl Node {
    fn around(parts: impl Iterator<Item = Self> + Clone) -> Self {
        // Parts without mass still need a centre among them.
        let weight = |part: &Self| part.point.mass.max(1e-30);
        let total: f32 = parts.clone().map(|part| weight(&part)).sum();
        let mean =
            |axis: usize| parts.clone().map(|part| weight(&part) / total * part.point.place[axis]).sum();
        let place = [0, 1, 2].map(mean);
        let reach = |part: Self| square(part.point.place, place).sqrt() + part.radius;
        Self { point: Point { place, mass: total, number: 0 }, radius: parts.map(reach).fold(0.0, f32::max) }
    }
}

impl Tree {
    fn new(mut points: Vec<Point>, softening_squared: f32) -> Self {
        let count = points.len();
        let leaves = count.div_ceil(LEAF).next_power_of_two();
        arrange(&mut points, 0..leaves, &|leaf| first_of(leaf, leaves, count));
        let mut tree = Self { points, nodes: vec![Node::default(); 2 * leaves], leaves, softening_squared };
        for node in (1..2 * leaves).rev() {
            tree.nodes[node] = match node.checked_sub(leaves) {
                Some(leaf) => Node::around(tree.leaf(leaf).iter().map(|&point| Node { point, radius: 0.0 })),
                None => Node::around(tree.nodes[2 * node..2 * node + 2].iter().copied()),
            };
        }
        tree
    }

    fn leaf(&self, leaf: usize) -> &[Point] {
        let [first, end] = [leaf, leaf + 1].map(|leaf| first_of(leaf, self.leaves, self.points.len()));
        &self.points[first..end]
    }

    /// Visits nodes that together have every particle, with whether each `is_far`. The others are leaves.
    #[inline(always)]
    fn walk(&self, is_far: impl Fn(&Node) -> bool, mut visit: impl FnMut(usize, bool)) {
        let mut node = 1;
        loop {
            let is_far = is_far(&self.nodes[node]);
            if !is_far && node < self.leaves {
                node *= 2;
                continue;
            }
            visit(node, is_far);
            // On to the sibling of the nearest ancestor that is a first child.
            node = (node + 1) >> (node + 1).trailing_zeros();
            if node == 1 {
                return;
            }
        }
    }

    /// About how deep the potential is at the centre of a leaf.
    fn estimate(&self, leaf: usize) -> f64 {
        let centre = self.nodes[self.leaves + leaf].point.place;
        let mut depth = 0.0;
        let is_far =
            |node: &Node| node.radius.powi(2) < ROUGH_ANGLE.powi(2) * square(node.point.place, centre);
        self.walk(is_far, |node, is_far| {
            let Node { point, radius } = self.nodes[node];
            // The mass of a near leaf is spread through it, at about half its radius.
            let spread = if is_far { 0.0 } else { 0.25 * radius * radius };
            depth += point.mass / (square(point.place, centre) + spread + self.softening_squared).sqrt();
        });
        depth.into()
    }

    /// The particles of a leaf, each with the depth at it.
    fn depths_in(&self, leaf: usize) -> Vec<(f64, Point)> {
        let own = self.nodes[self.leaves + leaf];
        let gap = |node: &Node| square(node.point.place, own.point.place).sqrt() - own.radius;
        let mut sources = Vec::new();
        self.walk(
            |node| node.radius < FINE_ANGLE * gap(node),
            |node, is_far| match is_far {
                true => sources.push(self.nodes[node].point),
                false => sources.extend_from_slice(self.leaf(node - self.leaves)),
            },
        );
        with_depths(self.leaf(leaf), &sources, self.softening_squared)
    }

    /// The few particles that may be the deepest.
    fn candidates(&self) -> Vec<Point> {
        let estimated =
            |leaf: usize| (self.estimate(leaf), Point { number: leaf as u32, ..Point::default() });
        let estimates = (0..self.leaves).into_par_iter().with_min_len(SHARED / LEAF).map(estimated).collect();
        let leaves = deepest(estimates, 8 + 2 * self.leaves.isqrt());
        let of_leaves =
            leaves.par_iter().with_min_len(16).flat_map_iter(|leaf| self.depths_in(leaf.number as usize));
        deepest(of_leaves.collect(), LANES)
    }
}

impl Halo {
    /// The position of the one of its `particles` that has the least potential, or NaN if there is none.
    ///
    /// The potential is that of these particles alone, with Plummer's `softening`. Kinetic energy plays no part.
    ///
    /// ```
    /// use myria_halos::{Halo, Particle};
    ///
    /// let particles = [0.0, 1.0, 1.5, 9.0].map(|x| Particle { position: [x, 0.0, 0.0], velocity: [0.0; 3], mass: 1.0 });
    /// assert_eq!(Halo::new(&particles, None).most_bound(&particles, 0.01), [1.0, 0.0, 0.0]);
    /// ```
    pub fn most_bound(&self, particles: &[Particle], softening: f64) -> [f64; 3] {
        let unit = if self.radius.is_normal() { self.radius } else { 1.0 };
        let point = |(particle, number): (&Particle, u32)| Point {
            place: [0, 1, 2].map(|axis| (self.offset(particle, axis) / unit) as f32),
            mass: if self.mass > 0.0 { (particle.mass / self.mass) as f32 } else { 1.0 },
            number,
        };
        let points: Vec<Point> = particles.iter().zip(0..).map(point).collect();
        let softening_squared = ((softening / unit).powi(2) as f32).max(1e-14);
        let exact = if points.len() <= FEW {
            with_depths(&points, &points, softening_squared)
        } else {
            let tree = Tree::new(points, softening_squared);
            with_depths(&tree.candidates(), &tree.points, softening_squared)
        };
        deepest(exact, 1).first().map_or([f64::NAN; 3], |point| particles[point.number as usize].position)
    }
}
