//! Rows as paths. The rows of one path may be anywhere in the table, and on any rank.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hasher};

use myria_composite::GridSum;
use myria_formats::{Batch, Column, Values};
use myria_heatmap_kde::{Axis, AxisKind, Grid, Paths, Tally, View};

use myria_map::{Map, Route};
use rayon::prelude::*;

use super::source::Input;
use crate::data::table::{Gaps, Passes};
use crate::runtime::across::{Routes, scrambled};
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// A row's x, y and weight.
type Point = [f64; 3];

/// What is known of one path in one run of rows.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Stretch {
    key: u64,
    /// Of the run, in the table.
    place: [u64; 3],
    first: Point,
    last: Point,
}

#[derive(Default)]
struct KeyHasher(u64);

impl Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = scrambled(bytemuck::pod_read_unaligned(bytes)).rotate_left(32);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

pub(super) struct Tracer {
    paths: Paths,
    /// Any map that the steps are projected onto, and their way over the globe. The paths then count its pixels.
    on_map: Option<(Map, Route)>,
    is_weighted: bool,
    has_paths_within_files: bool,
    stretches: Vec<Stretch>,
    /// For each path of this run, its stretch and its latest row in this batch.
    open: HashMap<u64, (usize, u32), BuildHasherDefault<KeyHasher>>,
    tally: Tally,
    /// The rows that failed the reading's tests.
    filtered: u64,
}

/// The key of each row's path, unless it has none. Text goes by a 64-bit hash.
fn keys(column: &Column) -> Vec<Option<u64>> {
    if let Some(text) = column.text() {
        let hashes: Vec<u64> = text
            .names()
            .iter()
            .map(|name| BuildHasherDefault::<DefaultHasher>::default().hash_one(name))
            .collect();
        return text.codes().iter().map(|&code| hashes.get(code as usize).copied()).collect();
    }
    match (column, column.values()) {
        (Column::Unsigned(values), _) => values.iter().collect(),
        (_, Values::I64(values)) => {
            values.iter().map(|&value| (value != Values::MISSING).then_some(value as u64)).collect()
        }
        (_, values) => {
            let key =
                |value: f64| if value == value as i64 as f64 { value as i64 as u64 } else { value.to_bits() };
            (0..values.len())
                .map(|row| values.get(row))
                .map(|value| (!value.is_nan()).then(|| key(value)))
                .collect()
        }
    }
}

impl Tracer {
    fn new(input: &Input<'_>, paths: Paths) -> Self {
        Self {
            paths,
            on_map: None,
            is_weighted: input.columns.weight.is_some(),
            has_paths_within_files: input.columns.has_paths_within_files,
            stretches: Vec::new(),
            open: HashMap::default(),
            tally: Tally::default(),
            filtered: 0,
        }
    }

    /// For a view on so many pixels, or for a map.
    pub(super) fn on(
        input: &Input<'_>,
        [width, height]: [usize; 2],
        view: View,
        map: Option<&Map>,
        has_great_circles: bool,
    ) -> Result<Self> {
        let view =
            if map.is_some() { View::linear(0.0..=width as f64, -(height as f64)..=0.0)? } else { view };
        let route = if has_great_circles { Route::GreatCircle } else { Route::Even };
        Ok(Self {
            on_map: map.map(|map| (map.clone(), route)),
            ..Self::new(input, Paths::new(width, height, view)?)
        })
    }

    /// Joins its paths to those of the other ranks, and gives their lengths on the one that leads.
    pub(super) fn finish(mut self, job: &Job<'_>, view: View) -> Result<Option<Grid>> {
        if job.ranks.count() > 1 {
            self.stitch(job)?;
        }
        self.lengths(job, view)
    }

    fn lengths(self, job: &Job<'_>, view: View) -> Result<Option<Grid>> {
        let tally = job.tally(self.tally)?;
        let mut lengths = self.paths.finish().into_values();
        let is_here = job.to_leader().composite(&mut lengths, &GridSum)?;
        // A pixel that a path only grazes fades, as a kernel's tail does. Any peak below 1 asks for that.
        Ok(is_here.then(|| Grid::new(lengths, view).with_tally(tally).with_kernel_peak(0.5)))
    }

    /// Joins each row to the one that `links` has for it, and tallies the rows.
    fn draw_linked(
        &mut self,
        x: Values<'_>,
        y: Values<'_>,
        weights: Option<Values<'_>>,
        links: &[u32],
    ) -> Tally {
        /// So many rows are projected at a time, as each step may become many.
        const ROWS: usize = 1 << 14;
        let Some((map, route)) = &self.on_map else { return self.paths.add_linked(x, y, weights, links) };
        let point =
            |row: usize| Some(([x.get(row), y.get(row)], weights.map_or(1.0, |weights| weights.get(row))));
        let point = |row: usize| {
            point(row).filter(|([east, north], weight)| {
                east.abs() <= 360.0 && north.abs() <= 90.0 && weight.is_finite()
            })
        };
        let pieces_before = |row: usize| {
            let mut pieces = Vec::new();
            let before = (links[row] != Paths::START).then(|| point(links[row] as usize)).flatten();
            if let Some(((from, first), (to, second))) = before.zip(point(row)) {
                map.trace(from, to, *route, |from, to| {
                    pieces.push([from, to].map(|[x, y]| [x, -y, first.midpoint(second)]))
                });
            }
            pieces
        };
        for start in (0..links.len()).step_by(ROWS) {
            let pieces: Vec<[Point; 2]> =
                (start..links.len().min(start + ROWS)).into_par_iter().flat_map_iter(pieces_before).collect();
            let ([x, y, weights], links) = as_columns(&pieces);
            self.paths.add_linked((&x).into(), (&y).into(), Some((&weights).into()), &links);
        }
        let fate = |row: usize| {
            let is_seen =
                point(row).map(|(place, _)| map.pixel(place).and_then(|pixel| map.index(pixel)).is_some());
            Tally::from_counts(
                [is_seen == Some(true), is_seen == Some(false), is_seen.is_none(), false].map(u64::from),
            )
        };
        (0..links.len()).into_par_iter().map(fate).sum()
    }

    /// Draws this rank's rows in one pass, which `look` may watch, and then joins its paths to those of the others.
    fn run(
        input: &Input<'_>,
        passes: Passes<'_>,
        paths: Paths,
        mut look: impl FnMut(&Batch, bool),
    ) -> Result<Self> {
        let job = input.job;
        let is_dealt = job.ranks.count() > 1;
        let mut tracer = Self::new(input, paths);
        tracer.filtered = passes.finish("drawing", 0, |batch| {
            let has_skipped = job.clock.render.time(|| tracer.add(batch.columns(), batch.place(), is_dealt));
            look(&batch, has_skipped);
            Ok(())
        })?;
        if is_dealt {
            tracer.stitch(job)?;
        }
        Ok(tracer)
    }

    /// Draws a batch, and gives whether it skipped a row. With `is_dealt`, other ranks have rows between its runs.
    pub(super) fn add(&mut self, columns: &[Column], place: [u64; 3], is_dealt: bool) -> bool {
        if is_dealt && self.stretches.last().is_some_and(|latest| latest.place != place) {
            self.open.clear();
        }
        let weights = self.is_weighted.then(|| columns[2].values());
        let point = |row: usize| {
            [
                columns[0].values().get(row),
                columns[1].values().get(row),
                weights.map_or(1.0, |weights| weights.get(row)),
            ]
        };
        let mut links = Vec::with_capacity(columns[0].len());
        let mut bridges = Vec::new();
        let mut keys = keys(&columns[columns.len() - 1]);
        if self.has_paths_within_files {
            // Such keys are small counts, which leave their high bits to the file.
            keys.iter_mut().flatten().for_each(|key| *key ^= place[0] << 40);
        }
        let mut met = Vec::new();
        for same in keys.chunk_by(|a, b| a == b) {
            let first = links.len();
            let last = first + same.len() - 1;
            let Some(key) = same[0] else {
                links.resize(last + 1, Paths::START);
                continue;
            };
            let new = self.stretches.len();
            let (stretch, latest) = self.open.entry(key).or_insert((new, Paths::START));
            if *stretch == new {
                self.stretches.push(Stretch { key, place, first: point(first), last: [f64::NAN; 3] });
            } else if *latest == Paths::START {
                bridges.push([self.stretches[*stretch].last, point(first)]);
            }
            met.extend((*latest == Paths::START).then_some(key));
            links.push(std::mem::replace(latest, last as u32));
            links.extend(first as u32..last as u32);
        }
        for key in met {
            if let Some((stretch, latest)) = self.open.get_mut(&key) {
                self.stretches[*stretch].last = point(std::mem::replace(latest, Paths::START) as usize);
            }
        }
        self.bridge(&bridges);
        // A row of no path is skipped.
        let unkeyed = keys.contains(&None).then(|| {
            Vec::from_iter(keys.iter().enumerate().map(|(row, key)| key.map_or(f64::NAN, |_| point(row)[0])))
        });
        let x = unkeyed.as_ref().map_or(columns[0].values(), Values::from);
        let tally = self.draw_linked(x, columns[1].values(), weights, &links);
        self.tally += tally;
        tally.skipped > 0
    }

    /// Draws segments whose ends have been counted already.
    fn bridge(&mut self, segments: &[[Point; 2]]) {
        let ([x, y, weights], links) = as_columns(segments);
        self.draw_linked((&x).into(), (&y).into(), Some((&weights).into()), &links);
    }

    /// Joins the stretches of each path that different ranks have.
    fn stitch(&mut self, job: &Job<'_>) -> Result<()> {
        let own = std::mem::take(&mut self.stretches);
        let mut all = Routes::by_key(&job.ranks, own.len(), |at| own[at].key).items(|at| own[at])?;
        all.sort_by_key(|stretch| (stretch.key, stretch.place));
        self.bridge(&Vec::from_iter(
            all.windows(2)
                .filter(|pair| pair[0].key == pair[1].key)
                .map(|pair| [pair[0].last, pair[1].first]),
        ));
        Ok(())
    }
}

/// The x, the y and the weights of the ends of some segments, and the links that join each two.
fn as_columns(segments: &[[Point; 2]]) -> ([Vec<f64>; 3], Vec<u32>) {
    let columns = [0, 1, 2].map(|at| Vec::from_iter(segments.as_flattened().iter().map(|point| point[at])));
    (
        columns,
        (0..2 * segments.len() as u32).map(|row| if row % 2 == 0 { Paths::START } else { row - 1 }).collect(),
    )
}

/// The paths of all the ranks.
pub(super) struct Traced {
    /// Their length in each pixel, on the rank that leads.
    pub(super) lengths: Option<Grid>,
    pub(super) gaps: Gaps,
    /// Whether any goes round the globe by way of the longitudes that the view leaves out.
    pub(super) has_left_the_map: bool,
}

pub(super) fn draw(
    input: &Input<'_>,
    passes: Passes<'_>,
    [width, height]: [usize; 2],
    view: View,
) -> Result<Traced> {
    let job = input.job;
    let mut gaps = input.columns.gaps();
    let tracer = Tracer::run(input, passes, Paths::new(width, height, view)?, |batch, has_skipped| {
        if has_skipped {
            gaps.add(batch.columns());
        }
    })?;
    gaps.add_filtered(tracer.filtered);
    gaps.settle(job)?;

    let has_left_the_map = job.sum(tracer.paths.has_left_the_map().into())? > 0;
    let lengths = tracer.lengths(job, view)?;
    Ok(Traced { lengths, gaps, has_left_the_map })
}

/// The narrowest range of whole degrees of longitude that holds every path with all its steps.
pub(super) fn longitudes(input: &Input<'_>, passes: Passes<'_>) -> Result<Axis> {
    const DEGREES: usize = 360;
    let world = View::geo(-180.0..=180.0, -89.999..=89.999)?;
    // A path of one point has no length, so the points are marked too.
    let mut is_met = vec![0_u64; DEGREES];
    let tracer = Tracer::run(input, passes, Paths::new(DEGREES, 1, world)?, |batch, _| {
        let piece = input.columns.piece(batch);
        for row in
            (0..batch.len()).filter(|&row| piece.y.get(row).abs() <= 90.0 && piece.x.get(row).abs() <= 360.0)
        {
            is_met[(piece.x.get(row) + 180.0).rem_euclid(360.0) as usize % DEGREES] = 1;
        }
    })?;
    for (is_met, &length) in is_met.iter_mut().zip(tracer.paths.finish().values()) {
        *is_met |= u64::from(!Grid::is_blank(length));
    }
    let either =
        |own: Vec<u64>, theirs: Vec<u64>| own.iter().zip(theirs).map(|(own, theirs)| own | theirs).collect();
    let is_met = input.job.ranks.fold(is_met, either)?;

    let gap_before = |degree: usize| {
        (1..DEGREES).take_while(|back| is_met[(degree + DEGREES - back) % DEGREES] == 0).count()
    };
    let first =
        (0..DEGREES).filter(|&degree| is_met[degree] == 1).min_by_key(|&degree| DEGREES - gap_before(degree));
    let first = first.unwrap_or(0);
    let west = first as f64 - 180.0;
    Ok(Axis::new(AxisKind::Longitude, west..=west + (DEGREES - gap_before(first)) as f64)?)
}
