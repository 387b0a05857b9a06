//! The six steps.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use myria_composite::{Compositor, Ranks};
use myria_scoring::{Blocks, Controller, Corners, Field, Sample, order, reduced};
use myria_volume::{Camera, Fragment, Lattice, Piece};
use ndarray::{CowArray, Ix3};
use rayon::prelude::*;

use crate::fetch::{Need, fetch};
use crate::layout::{self, Points, common};
use crate::render::{Canvas, blend};
use crate::timing::{Clocks, Laps, Stage};
use crate::{Error, Frame, InSituBuilder, Render};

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

/// What is to be done with each block in one step.
struct Plan {
    /// Whether it is reduced to its corners.
    coarse: Vec<bool>,
    /// The rank that has its first point.
    owners: Vec<usize>,
    /// The rank that draws it.
    places: Vec<usize>,
}

/// The blocks that this rank draws, once it has their values.
struct Fetched<'a, T> {
    /// For every block, the points of its cells.
    cells: Vec<Points>,
    /// For every block, the points that were fetched.
    needs: Vec<Need>,
    values: Vec<Option<CowArray<'a, T, Ix3>>>,
    missing: T,
}

/// One block's part of the picture.
struct Drawn {
    /// Its place in the order of blending.
    turn: usize,
    fragment: Fragment,
    /// Its id and the processor's seconds, if it was drawn in full.
    cost: Option<(usize, f64)>,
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
        let ranks = self.compositor.ranks().clone();
        let mut laps = Laps::start(self.settings.clock.as_ref().map(|clock| &**clock.shared()));

        let parts = layout::parts(&ranks, origin, field.shape(), self.settings.scene.lattice.shape())?;
        let owners = layout::owners(&self.blocks, &parts);
        let own_scores = self.score(field, &parts, &owners)?;
        laps.lap(Stage::Score);
        let scores = shared(&ranks, owners.len(), own_scores)?;
        let sorted = order(&scores);
        laps.lap(Stage::Sort);
        let percent =
            self.controller.as_mut().map_or(self.settings.percent, |controller| controller.plan(&sorted));
        let plan = self.plan(owners, &scores, &sorted, percent);
        laps.lap(Stage::Reduce);
        let fetched = self.fetch(field, &parts, &plan)?;
        laps.lap(Stage::Redistribute);

        let canvas = together(&ranks, || self.settings.scene.canvas())?;
        let (rows, own_costs) = self.draw(&canvas, &plan, &fetched, &mut laps)?;
        let picture = canvas.finish(&self.settings.scene, rows, &mut self.compositor)?;
        laps.lap(Stage::Composite);
        let costs = shared(&ranks, plan.owners.len(), own_costs)?;
        laps.lap(Stage::Adapt);

        let slowest = laps.slowest(&ranks)?;
        let loads = self.learn(&costs, &plan);
        if let Some(controller) = &mut self.controller {
            controller.observe(slowest.total, slowest.full_blocks, &costs);
        }
        let busiest_seconds = loads.iter().copied().fold(0.0, f64::max);
        let reduced = plan.coarse.iter().filter(|&&coarse| coarse).count();
        Ok(Frame {
            picture,
            seconds: slowest.total,
            stages: slowest.stages,
            percent_reduced: 100.0 * reduced as f64 / plan.coarse.len() as f64,
            busiest_seconds,
            imbalance: (busiest_seconds * loads.len() as f64 / loads.iter().sum::<f64>()).max(1.0),
            blocks_moved: plan
                .places
                .iter()
                .zip(&plan.owners)
                .filter(|(place, owner)| place != owner)
                .count(),
            impossible: self.controller.as_ref().and_then(Controller::impossible),
        })
    }

    /// Chooses the blocks to reduce, and where each is drawn.
    fn plan(&self, owners: Vec<usize>, scores: &[f64], sorted: &[usize], percent: f64) -> Plan {
        let coarse = reduced(sorted, percent);
        // Before any block has been timed, its score stands in for its cost.
        let cost =
            |id: usize| if coarse[id] { 0.0 } else { self.costs.get(id).unwrap_or(&scores[id]).max(0.0) };
        let expected: Vec<f64> = (0..owners.len()).map(cost).collect();
        let ranks = self.compositor.ranks().count();
        let places =
            self.settings.placement.plan(ranks, &owners, sorted, &expected).unwrap_or(owners.clone());
        Plan { coarse, owners, places }
    }

    /// Brings each block's values to the rank that draws it.
    fn fetch<'a>(
        &self,
        field: &'a Field<'_, T>,
        parts: &[Points],
        plan: &Plan,
    ) -> Result<Fetched<'a, T>, Error> {
        let ranks = self.compositor.ranks();
        let ids = 0..plan.owners.len();
        let cells: Vec<Points> = ids.clone().map(|id| self.around(id, [0, 1])).collect();
        // The normals of a surface need one more point on each side.
        let margin =
            if matches!(self.settings.scene.render, Render::Isosurface(_)) { [1, 2] } else { [0, 1] };
        let need = |id: usize| Need {
            rank: plan.places[id],
            points: if plan.coarse[id] { cells[id].clone() } else { self.around(id, margin) },
            corners: plan.coarse[id],
        };
        let needs: Vec<Need> = ids.clone().map(need).collect();
        let mut values = vec![None; ids.len()];
        let own = ids.filter(|&id| plan.places[id] == ranks.rank());
        for (id, fetched) in own.zip(fetch(ranks, field, parts, &needs)?) {
            values[id] = Some(fetched);
        }
        Ok(Fetched { cells, needs, values, missing: field.missing_value().unwrap_or(T::nan()) })
    }

    /// Draws this rank's blocks. Gives its rows of a ray-cast picture, and the cost of each full block.
    fn draw(
        &self,
        canvas: &Canvas,
        plan: &Plan,
        fetched: &Fetched<'_, T>,
        laps: &mut Laps<'_>,
    ) -> Result<(Rows, Vec<(usize, f64)>), Error> {
        let ranks = self.compositor.ranks();
        let scene = &self.settings.scene;
        let [width, height] = scene.size;
        let is_casting = matches!(canvas, Canvas::Rays(_));
        let mut rows = vec![[0.0; 4]; if is_casting { width * height.div_ceil(ranks.count()) } else { 0 }];
        let mut costs = Vec::new();
        let bounds: Vec<_> = fetched.cells.iter().map(|points| scene.lattice.bounds_of(points)).collect();
        let painter = Painter {
            canvas,
            lattice: &scene.lattice,
            blocks: self.blocks,
            plan,
            fetched,
            clocks: laps.clocks,
        };
        let rank = ranks.rank();
        for round in canvas.rounds(&bounds, &plan.places, ranks.count(), width * height) {
            let mut fragments = Vec::new();
            laps.lap(Stage::OtherDrawing);
            together(ranks, || {
                for (coarse, stage) in [(false, Stage::FullBlocks), (true, Stage::OtherDrawing)] {
                    let is_own =
                        |&(_, id): &(usize, usize)| plan.places[id] == rank && plan.coarse[id] == coarse;
                    let own: Vec<(usize, usize)> = round.iter().copied().enumerate().filter(is_own).collect();
                    let drawn = own.into_par_iter().with_max_len(1).map(|(turn, id)| painter.draw(turn, id));
                    for Drawn { turn, fragment, cost } in drawn.collect::<Result<Vec<_>, _>>()? {
                        fragments.push((turn, fragment));
                        costs.extend(cost);
                    }
                    laps.lap(stage);
                }
                Ok::<_, myria_volume::Error>(())
            })?;
            laps.lap(Stage::Waiting);
            if is_casting {
                blend(&self.compositor, &fragments, width, &mut rows)?;
                laps.lap(Stage::Composite);
            }
        }
        Ok((rows, costs))
    }

    /// Takes in what the full blocks cost, and gives each rank's load.
    fn learn(&mut self, costs: &[f64], plan: &Plan) -> Vec<f64> {
        let mut loads = vec![0.0; self.compositor.ranks().count()];
        self.costs.resize(costs.len(), 0.0);
        for (id, &cost) in costs.iter().enumerate().filter(|(_, cost)| cost.is_finite()) {
            loads[plan.places[id]] += cost;
            // Timings are noisy, and a quick one is nearer the truth than a slow one.
            let known = self.costs[id];
            self.costs[id] = if known > 0.0 && cost > known { known.midpoint(cost) } else { cost };
        }
        loads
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
        let ranks = self.compositor.ranks();
        let metric = &**self.settings.metric.shared();
        let is_whole =
            |&id: &usize| common(&self.blocks.points(id), &parts[owners[id]]) == self.blocks.points(id);
        let (mut whole, mut split): (Vec<usize>, Vec<usize>) = (0..owners.len()).partition(is_whole);
        let need = |&id: &usize| Need { rank: owners[id], points: self.blocks.points(id), corners: false };
        let fetched = fetch(ranks, field, parts, &split.iter().map(need).collect::<Vec<_>>())?;
        whole.retain(|&id| owners[id] == ranks.rank());
        split.retain(|&id| owners[id] == ranks.rank());
        together(ranks, || {
            let inside = field.part(&self.box_of(&whole, &parts[ranks.rank()]));
            let mut scores: Vec<f64> = inside.scores(self.blocks.size(), metric)?.into_iter().collect();
            for values in &fetched {
                let block = Field::new(values.view()).missing(field.missing_value().unwrap_or(T::nan()));
                scores.extend(block.scores(self.blocks.size(), metric)?);
            }
            Ok::<_, myria_scoring::Error>(whole.iter().chain(&split).copied().zip(scores).collect())
        })
    }

    /// The one box that the blocks wholly in a rank's `part` make up, counted from that part's first point.
    fn box_of(&self, ids: &[usize], part: &Points) -> Points {
        let Some((&first, &last)) = ids.first().zip(ids.last()) else { return Points::default() };
        let first = self.blocks.points(first);
        let last = self.blocks.points(last);
        [0, 1, 2].map(|axis| first[axis].start - part[axis].start..last[axis].end - part[axis].start)
    }
}

/// Premultiplied pixels, row by row.
type Rows = Vec<[f32; 4]>;

/// What drawing one block needs, on any thread.
struct Painter<'a, 'b, T> {
    canvas: &'a Canvas,
    lattice: &'a Lattice,
    blocks: Blocks,
    plan: &'a Plan,
    fetched: &'a Fetched<'b, T>,
    clocks: Clocks<'a>,
}

impl<T: Sample> Painter<'_, '_, T> {
    fn draw(&self, turn: usize, id: usize) -> Result<Drawn, myria_volume::Error> {
        myria_base::cancel::check();
        let Fetched { cells, needs, values, missing } = self.fetched;
        let values = values[id].as_ref().expect("this rank fetched the block").view();
        let is_coarse = self.plan.coarse[id];
        let start = (!is_coarse).then(|| self.clocks.processor());
        let piece = if is_coarse {
            let corners = Corners::of(&Field::new(values).missing(*missing));
            Piece::reduced(self.lattice, cells[id].clone(), |at| corners.at(at))?
        } else {
            let origin = needs[id].points.each_ref().map(|points| points.start);
            Piece::full(self.lattice, values, origin, cells[id].clone())?.missing(*missing)
        };
        let fragment = self.canvas.draw(&piece.capped(seams(&self.blocks, &self.plan.coarse, id)))?;
        Ok(Drawn { turn, fragment, cost: start.map(|start| (id, self.clocks.processor() - start)) })
    }
}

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
