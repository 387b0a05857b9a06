//! The six steps.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use myria_composite::{Compositor, Ranks};
use myria_scoring::{Blocks, Controller, Corners, Field, Sample, order, reduced};
use myria_volume::{Camera, Lattice, Piece};
use ndarray::{CowArray, Ix3};
use rayon::prelude::*;

use crate::fetch::{Need, fetch};
use crate::layout::{self, Points, common};
use crate::render::{Canvas, blend};
use crate::{Error, Frame, InSituBuilder, Render, Stages};

/// Draws a field at each step of a simulation, within a budget of time.
pub struct InSitu<T> {
    pub(crate) settings: InSituBuilder<T>,
    pub(crate) compositor: Compositor,
    pub(crate) blocks: Blocks,
    pub(crate) controller: Option<Controller>,
    /// The processor time that each block took when it was last drawn in full.
    pub(crate) costs: Vec<f64>,
}

impl<T> fmt::Debug for InSitu<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("InSitu").field(&self.settings).finish()
    }
}

/// Turns a panic in a caller's metric, or anywhere else on this rank, into an error for all of them.
fn together<V, E: ToString>(ranks: &Ranks, work: impl FnOnce() -> Result<V, E>) -> Result<V, Error> {
    Ok(ranks.agree(
        catch_unwind(AssertUnwindSafe(work))
            .map_or(Err("a stage panicked".into()), |result| result.map_err(|error| error.to_string())),
    )?)
}

/// A value for each block, from the ranks that have one.
fn shared(ranks: &Ranks, blocks: usize, own: Vec<(usize, f64)>) -> Result<Vec<f64>, Error> {
    let mut values = vec![f64::NAN; blocks];
    let all = ranks.fold(own.into_iter().map(|(id, value)| [id as f64, value]).collect(), |low, high| {
        [low, high].concat()
    })?;
    all.into_iter().for_each(|[id, value]| values[id as usize] = value);
    Ok(values)
}

impl<T: Sample> InSitu<T> {
    /// Starts a pipeline for a field on the whole of `lattice`.
    pub fn builder(lattice: &Lattice, render: Render) -> InSituBuilder<T> {
        InSituBuilder::new(lattice, render)
    }

    /// The camera of the next frames.
    pub fn camera(&self) -> Camera {
        self.settings.scene.camera()
    }

    /// Moves the camera. Every rank must do the same.
    pub fn set_camera(&mut self, camera: Camera) {
        self.settings.scene.camera = Some(camera);
    }

    /// Draws one frame. Every rank gives its part of the field, and the index of that part's first point.
    ///
    /// The parts must fill the lattice without overlapping, and may be empty or change between steps. They are only
    /// read. After an `Err` the simulation can go on, and so can the pipeline.
    pub fn step(&mut self, field: &Field<'_, T>, origin: [usize; 3]) -> Result<Frame, Error> {
        let (ranks, scene, start) = (self.compositor.ranks().clone(), &self.settings.scene, Instant::now());
        let clock = self.settings.clock.as_deref();
        let (wall, processor) = (
            || clock.map_or_else(|| start.elapsed().as_secs_f64(), |clock| clock()),
            || clock.map_or_else(myria_base::time::thread_seconds, |clock| clock()),
        );
        let (mut seconds, mut before) = ([0.0; 9], wall());
        let mut lap = |stage: usize| seconds[stage] += -std::mem::replace(&mut before, wall()) + before;

        let parts = layout::parts(&ranks, origin, field.shape(), scene.lattice.shape())?;
        let owners = layout::owners(&self.blocks, &parts);
        let own_scores = self.score(field, &parts, &owners)?;
        lap(SCORE);
        let scores = shared(&ranks, owners.len(), own_scores)?;
        let sorted = order(&scores);
        lap(SORT);
        let percent =
            self.controller.as_mut().map_or(self.settings.percent, |controller| controller.plan(&sorted));
        let coarse = reduced(&sorted, percent);
        // Before any block has been timed, its score stands in for its cost.
        let expected = Vec::from_iter(
            (0..owners.len())
                .map(|id| if coarse[id] { 0.0 } else { self.costs.get(id).unwrap_or(&scores[id]).max(0.0) }),
        );
        let places = self
            .settings
            .placement
            .plan(ranks.count(), &owners, &sorted, &expected)
            .unwrap_or(owners.clone());
        lap(REDUCE);

        let cells: Vec<Points> = (0..owners.len()).map(|id| self.around(id, [0, 1])).collect();
        let margin = if matches!(scene.render, Render::Isosurface(_)) { [1, 2] } else { [0, 1] };
        let needs = Vec::from_iter((0..owners.len()).map(|id| Need {
            rank: places[id],
            points: if coarse[id] { cells[id].clone() } else { self.around(id, margin) },
            corners: coarse[id],
        }));
        let mut values: Vec<Option<CowArray<'_, T, Ix3>>> = vec![None; owners.len()];
        (0..owners.len())
            .filter(|&id| places[id] == ranks.rank())
            .zip(fetch(&ranks, field, &parts, &needs)?)
            .for_each(|(id, fetched)| values[id] = Some(fetched));
        lap(REDISTRIBUTE);

        let (canvas, [width, height], blocks) =
            (together(&ranks, || scene.canvas())?, scene.size, self.blocks);
        let (lattice, missing) = (&scene.lattice, field.missing_value().unwrap_or(T::nan()));
        let draw = |(turn, id): (usize, usize)| -> Result<_, myria_volume::Error> {
            let (values, start) = (
                values[id].as_ref().expect("this rank fetched the block").view(),
                (!coarse[id]).then(processor),
            );
            let corners = coarse[id].then(|| Corners::of(&Field::new(values).missing(missing)));
            let piece = match corners {
                Some(corners) => Piece::reduced(lattice, cells[id].clone(), |at| corners.at(at))?,
                None => Piece::full(
                    lattice,
                    values,
                    needs[id].points.each_ref().map(|points| points.start),
                    cells[id].clone(),
                )?
                .missing(missing),
            };
            let fragment = canvas.draw(&piece.capped(seams(&blocks, &coarse, id)))?;
            Ok(((turn, fragment), start.map(|start| (id, processor() - start))))
        };
        let casting = matches!(canvas, Canvas::Rays(_));
        let (mut own_costs, mut rows) =
            (Vec::new(), vec![[0.0; 4]; if casting { width * height.div_ceil(ranks.count()) } else { 0 }]);
        for round in canvas.rounds(
            &Vec::from_iter(cells.iter().map(|points| lattice.bounds_of(points))),
            &places,
            ranks.count(),
            width * height,
        ) {
            let mut fragments = Vec::new();
            lap(OTHER_DRAWING);
            together(&ranks, || {
                for (kind, stage) in [(false, FULL_BLOCKS), (true, OTHER_DRAWING)] {
                    let own = Vec::from_iter(
                        round
                            .iter()
                            .copied()
                            .enumerate()
                            .filter(|&(_, id)| places[id] == ranks.rank() && coarse[id] == kind),
                    );
                    for (fragment, cost) in
                        own.into_par_iter().with_max_len(1).map(draw).collect::<Result<Vec<_>, _>>()?
                    {
                        fragments.push(fragment);
                        own_costs.extend(cost);
                    }
                    lap(stage);
                }
                Ok::<_, myria_volume::Error>(())
            })?;
            lap(WAITING);
            if casting {
                blend(&self.compositor, &fragments, width, &mut rows)?;
                lap(COMPOSITE);
            }
        }
        let picture = canvas.finish(scene, rows, &mut self.compositor)?;
        lap(COMPOSITE);
        let costs = shared(&ranks, owners.len(), own_costs)?;
        lap(ADAPT);

        let own =
            [seconds[..].to_vec(), vec![seconds.iter().sum(), seconds[FULL_BLOCKS] + seconds[OTHER_DRAWING]]]
                .concat();
        let slowest = ranks
            .fold(own, |low, high| low.into_iter().zip(high).map(|(low, high)| low.max(high)).collect())?;
        let (total, mut loads) = (slowest[seconds.len()], vec![0.0; ranks.count()]);
        self.costs.resize(owners.len(), 0.0);
        for (id, &cost) in costs.iter().enumerate().filter(|(_, cost)| cost.is_finite()) {
            loads[places[id]] += cost;
            // Timings are noisy, and a quick one is nearer the truth than a slow one.
            let known = self.costs[id];
            self.costs[id] = if known > 0.0 && cost > known { known.midpoint(cost) } else { cost };
        }
        self.controller
            .iter_mut()
            .for_each(|controller| controller.observe(total, slowest[FULL_BLOCKS], &costs));
        let [score, sort, reduce, redistribute, render, composite, adapt] =
            [SCORE, SORT, REDUCE, REDISTRIBUTE, seconds.len() + 1, COMPOSITE, ADAPT]
                .map(|stage| slowest[stage]);
        let busiest_seconds = loads.iter().copied().fold(0.0, f64::max);
        Ok(Frame {
            picture,
            seconds: total,
            stages: Stages { score, sort, reduce, redistribute, render, composite, adapt },
            percent_reduced: 100.0 * coarse.iter().filter(|&&coarse| coarse).count() as f64
                / coarse.len() as f64,
            busiest_seconds,
            imbalance: (busiest_seconds * loads.len() as f64 / loads.iter().sum::<f64>()).max(1.0),
            blocks_moved: places.iter().zip(&owners).filter(|(place, owner)| place != owner).count(),
            impossible: self.controller.as_ref().and_then(Controller::impossible),
        })
    }

    /// A block's points, with this many more before and after them where the field has any.
    fn around(&self, id: usize, [before, after]: [usize; 2]) -> Points {
        common(
            &self.blocks.points(id).map(|points| points.start.saturating_sub(before)..points.end + after),
            &self.settings.scene.lattice.shape().map(|len| 0..len),
        )
    }

    /// The scores of the blocks that this rank owns.
    fn score(
        &self,
        field: &Field<'_, T>,
        parts: &[Points],
        owners: &[usize],
    ) -> Result<Vec<(usize, f64)>, Error> {
        let (ranks, metric, size) = (self.compositor.ranks(), &*self.settings.metric, self.blocks.size());
        let whole =
            |id: &usize| common(&self.blocks.points(*id), &parts[owners[*id]]) == self.blocks.points(*id);
        let (inside, split): (Vec<usize>, Vec<usize>) = (0..owners.len()).partition(whole);
        let fetched = fetch(
            ranks,
            field,
            parts,
            &Vec::from_iter(split.iter().map(|&id| Need {
                rank: owners[id],
                points: self.blocks.points(id),
                corners: false,
            })),
        )?;
        let [inside, split] = [inside, split]
            .map(|ids| Vec::from_iter(ids.into_iter().filter(|&id| owners[id] == ranks.rank())));
        together(ranks, || {
            // The blocks that lie wholly in a rank's part make up one box.
            let (first, last) =
                inside.first().zip(inside.last()).map_or(Default::default(), |(&first, &last)| {
                    (self.blocks.points(first), self.blocks.points(last))
                });
            let origin = parts[ranks.rank()].each_ref().map(|points| points.start);
            let mut scores = Vec::from_iter(
                field
                    .part(&[0, 1, 2].map(|axis| {
                        first[axis].start.saturating_sub(origin[axis])
                            ..last[axis].end.saturating_sub(origin[axis])
                    }))
                    .scores(size, metric)?,
            );
            for values in &fetched {
                scores.extend(
                    Field::new(values.view())
                        .missing(field.missing_value().unwrap_or(T::nan()))
                        .scores(size, metric)?,
                );
            }
            Ok::<_, myria_scoring::Error>(inside.iter().chain(&split).copied().zip(scores).collect())
        })
    }
}

const SCORE: usize = 0;
const SORT: usize = 1;
const REDUCE: usize = 2;
const REDISTRIBUTE: usize = 3;
const FULL_BLOCKS: usize = 4;
const OTHER_DRAWING: usize = 5;
const WAITING: usize = 6;
const COMPOSITE: usize = 7;
const ADAPT: usize = 8;

/// The faces of a block beyond which is one of the other kind.
fn seams(blocks: &Blocks, coarse: &[bool], id: usize) -> [[bool; 2]; 3] {
    let (place, counts) = (blocks.place(id), blocks.counts());
    let strides = [counts[1] * counts[2], counts[2], 1];
    [0, 1, 2].map(|axis| {
        [
            place[axis] > 0 && coarse[id - strides[axis]] != coarse[id],
            place[axis] + 1 < counts[axis] && coarse[id + strides[axis]] != coarse[id],
        ]
    })
}
