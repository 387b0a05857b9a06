//! How far each point's velocity is from the mean of its neighbours'.

use myria_base::simd::fearless_simd::Simd;
use myria_base::simd::{hold, multiply_add};
use myria_base::{memory, with_widest};
use myria_composite::{Error, Ranks};
use myria_grid::Values;
use rayon::prelude::*;

use super::across::{distances_across, questions};
use super::bvh::Probe;
use super::kd::Node;
use super::leaves::Leaves;
use super::{LEAF, Tree, by_row, gap};

/// How much further than the k-th neighbour the weights reach, so that it has some.
const WIDENING: f64 = 1.05;
/// With more leaves than this in reach of one, a search for each of its points alone is quicker.
const MOST_LEAVES: usize = 160;

/// Over the points in a ball, the sums of the weight times each part of the velocity, of the weight, and of its square.
type Sums = [f64; 5];

/// What one search for neighbours gives, by row.
#[derive(Debug)]
pub struct Neighbourhoods {
    /// As [`neighbour_distances`](crate::neighbour_distances).
    pub distances: Vec<f64>,
    /// The square of the velocity's difference from the local mean.
    pub variances: Vec<f64>,
}

/// The neighbourhoods of `k` points, among those of all the ranks. A point that is finite must have a finite velocity.
///
/// The local mean is of the other points, weighted by their masses times `1 - (distance / radius)^2`. The variance is less
/// that mean's own noise, so its average is the square of the dispersion.
///
/// # Errors
/// As [`neighbour_distances_across`](crate::neighbour_distances_across).
pub fn neighbourhoods(
    ranks: &Ranks,
    positions: [Values<'_>; 3],
    velocities: [Values<'_>; 3],
    masses: Option<Values<'_>>,
    k: usize,
    period: Option<[f64; 3]>,
) -> Result<Neighbourhoods, Error> {
    let (tree, rows) = ranks.agree(Tree::new(positions, k, period))?;
    let distances = distances_across(ranks, &tree, k)?;
    let radii: Vec<f64> = distances.par_iter().map(|distance| WIDENING * distance).collect();
    let motion = |&row: &usize| Motion {
        velocity: velocities.map(|column| column.get(row)),
        mass: masses.map_or(1.0, |masses| masses.get(row)),
    };
    let field = Field { tree: &tree, motions: rows.par_iter().map(motion).collect() };
    let asked = questions(&tree, &radii, &ranks.gather(&tree.boxes[0])?, ranks.rank(), |_| true);
    let mut answers = field.ask(ranks, &asked, &radii)?;
    answers.par_sort_by_key(|&(at, _)| at);
    let variances = field.variances(&radii, &answers);
    let len = positions[0].len();
    Ok(Neighbourhoods { distances: by_row(&rows, distances, len), variances: by_row(&rows, variances, len) })
}

/// The points of a tree with their velocities.
struct Field<'a> {
    tree: &'a Tree,
    motions: Vec<Motion>,
}

#[derive(Clone, Copy)]
struct Motion {
    velocity: [f64; 3],
    mass: f64,
}

/// The last ball that was summed, which a pile of identical points asks for again and again.
type Latest = Option<([f64; 4], Sums)>;

#[inline(always)]
fn per_square(radius: f64) -> f64 {
    hold(1.0 / (radius * radius), 0.0, 1e300)
}

/// `sums` take in the point itself.
fn variance(Motion { velocity, mass }: Motion, sums: Sums) -> f64 {
    let others = sums[3] - mass;
    let square: f64 = (0..3).map(|axis| (velocity[axis] * sums[3] - sums[axis]).powi(2)).sum();
    let noise = hold(sums[4] - mass * mass, 0.0, others * others);
    if others > 1e-12 * mass { square / (others * others + noise) } else { 0.0 }
}

impl Field<'_> {
    /// What the other ranks have in the balls of the points that are `asked` of each.
    fn ask(&self, ranks: &Ranks, asked: &[Vec<usize>], radii: &[f64]) -> Result<Vec<(usize, Sums)>, Error> {
        let sent: Vec<[f64; 4]> = asked.iter().flatten().map(|&at| self.ball(at, radii[at])).collect();
        let (theirs, counts) = ranks.exchange(&sent, &Vec::from_iter(asked.iter().map(Vec::len)))?;
        let answers: Vec<Sums> =
            theirs.par_iter().map_init(|| None, |latest, &ball| self.in_ball(ball, latest)).collect();
        let (answers, _) = ranks.exchange(&answers, &counts)?;
        Ok(asked.iter().flatten().copied().zip(answers).collect())
    }

    fn ball(&self, at: usize, radius: f64) -> [f64; 4] {
        let [x, y, z] = self.tree.point(at);
        [x, y, z, radius]
    }

    /// Each point's variance, with the other ranks' `answers` in the order of the points.
    fn variances(&self, radii: &[f64], answers: &[(usize, Sums)]) -> Vec<f64> {
        let all = Leaves::new(self.tree);
        let mut branches = Vec::new();
        self.tree.root().parts(1023, &mut branches);
        let mut variances = memory::zeroed(self.tree.len);
        let parts = memory::split(&mut variances, branches.iter().map(|branch| branch.end - branch.start));
        parts.into_par_iter().zip(branches).for_each(|(variances, branch)| {
            let mut leaves = Vec::new();
            branch.parts(1, &mut leaves);
            let mut reached = Default::default();
            let mut latest = None;
            let mut answers =
                answers[answers.partition_point(|&(at, _)| at < branch.start)..].iter().peekable();
            for leaf in leaves {
                myria_base::cancel::check();
                let of_leaf = with_widest!(simd => self.of_leaf(simd, &all, leaf, radii, &mut reached));
                for (lane, at) in (leaf.start..leaf.end).enumerate() {
                    let mut sums = match &of_leaf {
                        Some(lanes) => lanes.each_ref().map(|lanes| lanes[lane]),
                        None => self.in_ball(self.ball(at, radii[at]), &mut latest),
                    };
                    while let Some((_, theirs)) = answers.next_if(|answer| answer.0 == at) {
                        sums.iter_mut().zip(theirs).for_each(|(sum, theirs)| *sum += theirs);
                    }
                    variances[at - branch.start] = variance(self.motions[at], sums);
                }
            }
        });
        variances
    }

    /// The sums of a leaf's points, one in each lane, unless it reaches too far.
    #[inline(always)]
    fn of_leaf<S: Simd>(
        &self,
        simd: S,
        all: &Leaves,
        leaf: Node,
        radii: &[f64],
        reached: &mut [Vec<usize>; 2],
    ) -> Option<[[f64; LEAF]; 5]> {
        let Tree { columns, period, .. } = self.tree;
        let radii = &radii[leaf.start..leaf.end];
        let reach = radii.iter().copied().fold(0.0, f64::max);
        let [low, high] = self.tree.boxes[leaf.index];
        let half_sides = [0, 1, 2].map(|axis| (high[axis] - low[axis]) / 2.0);
        let centre = [0, 1, 2].map(|axis| low[axis] + half_sides[axis]);
        let fits = (0..3).all(|axis| 2.0 * (half_sides[axis] + reach) < period[axis]);
        if !fits || radii.contains(&0.0) {
            return None;
        }
        all.boxes.find(simd, &Probe { centre, half_sides, reach }, *period, reached);
        if reached[0].len() > MOST_LEAVES {
            return None;
        }
        let mut own = Lanes { places: [[0.0; LEAF]; 3], per_squares: [0.0; LEAF] };
        for (lane, &radius) in radii.iter().enumerate() {
            (0..3).for_each(|axis| own.places[axis][lane] = columns[axis][leaf.start + lane]);
            own.per_squares[lane] = per_square(radius);
        }
        let mut sums = [[0.0; LEAF]; 5];
        for &near in &reached[0] {
            let points = all.points[near].clone();
            let mut places = [[0.0; LEAF]; 3];
            let mut gaps = [0.0; LEAF];
            for axis in 0..3 {
                let column = &columns[axis][points.start..][..LEAF];
                for lane in 0..LEAF {
                    let offset = column[lane] - centre[axis];
                    let shift =
                        if offset.abs() > 0.5 * period[axis] { period[axis].copysign(offset) } else { 0.0 };
                    places[axis][lane] = column[lane] - shift;
                    gaps[lane] += hold((offset - shift).abs() - half_sides[axis], 0.0, f64::MAX).powi(2);
                }
            }
            let mut in_reach = 0_u32;
            for (lane, &gap) in gaps.iter().enumerate() {
                in_reach |= u32::from((gap <= reach * reach) & (lane < points.len())) << lane;
            }
            while in_reach != 0 {
                let lane = in_reach.trailing_zeros() as usize % LEAF;
                let place = [places[0][lane], places[1][lane], places[2][lane]];
                own.add(simd, place, self.motions[points.start + lane], &mut sums);
                in_reach &= in_reach - 1;
            }
        }
        Some(sums)
    }

    /// The sums over the points in a ball, which is a centre and a radius.
    fn in_ball(&self, ball: [f64; 4], latest: &mut Latest) -> Sums {
        if let Some((_, sums)) = latest.filter(|(asked, _)| *asked == ball) {
            return sums;
        }
        let mut sums = [0.0; 5];
        let [x, y, z, radius] = ball;
        self.visit(self.tree.root(), [x, y, z], radius, &mut sums);
        *latest = Some((ball, sums));
        sums
    }

    fn visit(&self, node: Node, centre: [f64; 3], radius: f64, sums: &mut Sums) {
        if gap(self.tree.boxes[node.index], centre, self.tree.period) > radius * radius {
            return;
        } else if node.nodes > 1 {
            return node.halves().into_iter().for_each(|half| self.visit(half, centre, radius, sums));
        }
        for at in node.start..node.end {
            let Motion { velocity: [u, v, w], mass } = self.motions[at];
            let weight = mass * (1.0 - self.tree.square(centre, at) * per_square(radius)).max(0.0);
            sums.iter_mut().zip([u, v, w, 1.0, weight]).for_each(|(sum, term)| *sum += weight * term);
        }
    }
}

/// The points of a leaf, with one over the square of each one's radius.
struct Lanes {
    places: [[f64; LEAF]; 3],
    per_squares: [f64; LEAF],
}

impl Lanes {
    /// Adds a point near the leaf to the sums of each lane.
    #[inline(always)]
    fn add<S: Simd>(
        &self,
        simd: S,
        [x, y, z]: [f64; 3],
        Motion { velocity: [u, v, w], mass }: Motion,
        sums: &mut [[f64; LEAF]; 5],
    ) {
        let [xs, ys, zs] = &self.places;
        for lane in 0..LEAF {
            let [dx, dy, dz] = [xs[lane] - x, ys[lane] - y, zs[lane] - z];
            let square = multiply_add(simd, dx, dx, multiply_add(simd, dy, dy, dz * dz));
            let weight = multiply_add(simd, -square, self.per_squares[lane], 1.0);
            let weight = if weight > 0.0 { weight * mass } else { 0.0 };
            sums[0][lane] = multiply_add(simd, weight, u, sums[0][lane]);
            sums[1][lane] = multiply_add(simd, weight, v, sums[1][lane]);
            sums[2][lane] = multiply_add(simd, weight, w, sums[2][lane]);
            sums[3][lane] += weight;
            sums[4][lane] = multiply_add(simd, weight, weight, sums[4][lane]);
        }
    }
}
