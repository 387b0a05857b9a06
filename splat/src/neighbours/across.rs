//! Neighbours that other ranks hold.

use myria_composite::{Error, Ranks};
use myria_grid::Values;
use rayon::prelude::*;

use super::{Tree, gap};

/// [`neighbour_distances`](crate::neighbour_distances) among the points of all the ranks, with the very same result.
///
/// A point whose nearest could be on another rank is sent there, and distances come back. That is little work
/// if each rank has a compact region, such as a [`Partition`](myria_composite::Partition) gives.
///
/// # Errors
/// Every rank gets an error if one has what [`neighbour_distances`](crate::neighbour_distances) refuses, or has failed.
pub fn neighbour_distances_across<'a>(
    ranks: &Ranks,
    x: impl Into<Values<'a>>,
    y: impl Into<Values<'a>>,
    z: impl Into<Values<'a>>,
    k: usize,
    period: Option<f64>,
) -> Result<Vec<f64>, Error> {
    neighbour_distances_across_in(ranks, x, y, z, k, period.map(|side| [side; 3]))
}

/// [`neighbour_distances_across`] in a periodic box with these sides along x, y and z.
///
/// # Errors
/// As [`neighbour_distances_across`].
pub fn neighbour_distances_across_in<'a>(
    ranks: &Ranks,
    x: impl Into<Values<'a>>,
    y: impl Into<Values<'a>>,
    z: impl Into<Values<'a>>,
    k: usize,
    period: Option<[f64; 3]>,
) -> Result<Vec<f64>, Error> {
    let columns = [x.into(), y.into(), z.into()];
    let (tree, rows) = ranks.agree(Tree::new(columns, k, period))?;
    Ok(super::by_row(&rows, distances_across(ranks, &tree, k)?, columns[0].len()))
}

/// The distances of this rank's points, in the order of their tree.
pub(super) fn distances_across(ranks: &Ranks, tree: &Tree, k: usize) -> Result<Vec<f64>, Error> {
    let [total] = ranks.sum([tree.len as u64])?;
    let k = k.min((total as usize).saturating_sub(1));
    let mut found = tree.distances(k);
    let asked = doubts(tree, &found, &ranks.gather(&tree.boxes[0])?, ranks.rank());
    let square = |at: usize| (found[at] * (1.0 + 1e-9)).powi(2);
    let sent: Vec<[f64; 4]> = asked
        .iter()
        .flatten()
        .map(|&at| {
            let [x, y, z] = tree.point(at);
            [x, y, z, square(at)]
        })
        .collect();
    let (theirs, counts) = ranks.exchange(&sent, &Vec::from_iter(asked.iter().map(Vec::len)))?;

    // Each answer is a count, and then that many squared distances.
    let answer = |squares: &mut Vec<u64>, &[x, y, z, limit]: &[f64; 4]| {
        tree.nearest([x, y, z], k, limit, squares);
        [&[squares.len() as u64], &squares[..]].concat()
    };
    let mut theirs = &theirs[..];
    let answers: Vec<Vec<u64>> = counts
        .iter()
        .filter_map(|&count| theirs.split_off(..count))
        .map(|theirs| theirs.par_iter().map_init(Vec::new, answer).flatten_iter().collect())
        .collect();
    let (answers, _) = ranks.exchange(&answers.concat(), &Vec::from_iter(answers.iter().map(Vec::len)))?;

    let mut rest = &answers[..];
    let next = |&at: &usize| {
        let count = *rest.split_off_first()?;
        Some((at, rest.split_off(..count as usize)?))
    };
    let mut answers: Vec<(usize, &[u64])> =
        asked.iter().flatten().filter_map(next).filter(|(_, squares)| !squares.is_empty()).collect();
    answers.par_sort_unstable_by_key(|&(at, _)| at);
    let settle = |squares: &mut Vec<u64>, answers: &[(usize, &[u64])]| {
        let at = answers[0].0;
        tree.nearest(tree.point(at), k, square(at), squares);
        squares.extend(answers.iter().flat_map(|(_, squares)| *squares));
        let k = k.min(squares.len() - 1);
        (at, f64::from_bits(*squares.select_nth_unstable(k).1).sqrt())
    };
    let settled: Vec<(usize, f64)> =
        answers.par_chunk_by(|a, b| a.0 == b.0).map_init(Vec::new, settle).collect();
    settled.into_iter().for_each(|(at, distance)| found[at] = distance);
    Ok(found)
}

/// One of several parts of some points, which are in memory one at a time.
pub struct Neighbours {
    tree: Tree,
    rows: Vec<usize>,
    k: usize,
}

impl std::fmt::Debug for Neighbours {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Neighbours").finish_non_exhaustive()
    }
}

/// For a point's `k`-th distance, the part that must be asked, its row, and its place with the square of a limit.
type Question = (usize, usize, [f64; 4]);

impl Neighbours {
    /// For distances to the `k`-th nearest of all the parts' points, which must be finite.
    ///
    /// # Errors
    /// As [`crate::neighbour_distances_in`].
    pub fn new(columns: [Values<'_>; 3], k: usize, period: Option<[f64; 3]>) -> Result<Self, crate::Error> {
        let (tree, rows) = Tree::new(columns, k.max(1), period)?;
        Ok(Self { tree, rows, k })
    }

    /// Each row's distance within this part, and the questions of the rows for which that may not be the last word.
    /// Such a row asks its `own` part too. `boxes` has the corners of each part, within any periodic box.
    pub fn ask(&self, boxes: &[Vec<[f64; 3]>], own: usize) -> (Vec<f64>, Vec<Question>) {
        let found = self.tree.distances(self.k);
        let mut asked = doubts(&self.tree, &found, boxes, own);
        asked[own] = asked.concat();
        asked[own].sort_unstable();
        asked[own].dedup();
        let question = |part: usize, at: usize| {
            let [x, y, z] = self.tree.point(at);
            (part, self.rows[at], [x, y, z, (found[at] * (1.0 + 1e-9)).powi(2)])
        };
        let all = asked
            .iter()
            .enumerate()
            .flat_map(|(part, asked)| asked.iter().map(move |&at| question(part, at)))
            .collect();
        (super::by_row(&self.rows, found, self.rows.len()), all)
    }

    /// The distances of the `k + 1` nearest that are within a question's limit, in any order.
    pub fn answer(&self, [x, y, z, limit]: [f64; 4]) -> impl Iterator<Item = f64> + use<> {
        let mut squares = Vec::new();
        self.tree.nearest([x, y, z], self.k, limit, &mut squares);
        squares.into_iter().map(|bits| f64::from_bits(bits).sqrt())
    }
}

/// For each rank, the points to which it may have nearer neighbours. Nothing can be nearer than 0.
fn doubts(tree: &Tree, distances: &[f64], boxes: &[Vec<[f64; 3]>], own: usize) -> Vec<Vec<usize>> {
    questions(tree, distances, boxes, own, |distance| distance > 0.0)
}

/// For each rank, the points that are within their distance of its box, if that distance `is_open`.
pub(super) fn questions(
    tree: &Tree,
    distances: &[f64],
    boxes: &[Vec<[f64; 3]>],
    own: usize,
    is_open: fn(f64) -> bool,
) -> Vec<Vec<usize>> {
    const RUN: usize = 256;
    let reaches = |rank: usize, point: [f64; 3], distance: f64| {
        gap([boxes[rank][0], boxes[rank][1]], point, tree.period) <= (distance * (1.0 + 1e-9)).powi(2)
    };
    let of_run = |start: usize| {
        let (run, centre) = (start..tree.len.min(start + RUN), tree.point(start));
        let reach =
            run.clone().map(|at| super::apart(tree.point(at), centre) + distances[at]).fold(0.0, f64::max);
        let any_is_open = distances[run.clone()].iter().copied().any(is_open);
        let near =
            (0..boxes.len()).filter(move |&rank| any_is_open && rank != own && reaches(rank, centre, reach));
        near.flat_map(move |rank| {
            run.clone()
                .filter(move |&at| is_open(distances[at]) && reaches(rank, tree.point(at), distances[at]))
                .map(move |at| (rank, at))
        })
    };
    let mut asked = vec![Vec::new(); boxes.len()];
    let pairs: Vec<(usize, usize)> =
        (0..tree.len).into_par_iter().step_by(RUN).flat_map_iter(of_run).collect();
    pairs.into_iter().for_each(|(rank, at)| asked[rank].push(at));
    asked
}

#[test]
fn identical_points_ask_nothing_of_other_parts() {
    let places = [0.5_f64; 100];
    let part = Neighbours::new([Values::from(&places); 3], 32, None).unwrap();
    let (distances, asked) = part.ask(&vec![vec![[0.5; 3]; 2]; 3], 0);
    assert!(asked.is_empty() && distances == [0.0; 100]);
}
