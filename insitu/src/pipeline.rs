//! The six steps.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use myria_composite::{Compositor, Ranks};
use myria_scoring::{Blocks, Controller, Field, Sample, order, reduced};
use myria_volume::{Camera, Lattice};
use rayon::prelude::*;

use crate::fetch::{Need, fetch};
use crate::layout::{self, Points, common};
use crate::masks::partly_missing;
use crate::painter::{Drawn, Fetched, Held, Painter, Plan};
use crate::render::{Canvas, blend};
use crate::timing::{Laps, Stage};
use crate::{Error, Frame, InSituBuilder, Picture, Render, probe};

/// Draws a field at each step of a simulation, within a budget of time.
///
/// ```
/// use myria_insitu::{Field, InSitu, Lattice, Ranks, Render};
///
/// let lattice = Lattice::uniform([16; 3], [1.0; 3])?;
/// let height = ndarray::Array3::from_shape_fn([16; 3], |(z, ..)| z as f32);
/// let settings = InSitu::builder(&lattice, Render::Isosurface(7.5)).size(64, 48).block([4; 3]).reduce(50.0);
/// let frame = settings.build(&Ranks::alone())?.step(&Field::new(height.view()), [0; 3])?;
/// assert_eq!(frame.percent_reduced, 50.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct InSitu<T> {
    pub(crate) settings: InSituBuilder<T>,
    pub(crate) compositor: Compositor,
    pub(crate) blocks: Blocks,
    pub(crate) controller: Option<Controller>,
    /// The processor time that each block took when it was last drawn in full.
    pub(crate) costs: Vec<f64>,
    pub(crate) keeps_masks: bool,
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

/// One step's fields, and who has which part of them.
struct Given<'a, 'b, T> {
    field: &'a Field<'b, T>,
    /// The field that colours the first.
    second: Option<&'a Field<'b, T>>,
    parts: Vec<Points>,
    /// For each block, the rank that has its first point.
    owners: Vec<usize>,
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

    /// Whether the next frames draw in full each block that has both values and missing points. Every rank must do the same.
    ///
    /// A reduced block knows only its corners, so it would paint over the edge of a mask. Finding those blocks takes
    /// another pass over the field, so by default it is not done.
    pub fn keep_masks(&mut self, keeps: bool) {
        self.keeps_masks = keeps;
    }

    /// Draws one frame. Every rank gives its part of the field, and the index of that part's first point.
    ///
    /// The parts must fill the lattice without overlapping, and may be empty or change between steps. They are only
    /// read. After an `Err` the simulation can go on, and so can the pipeline.
    ///
    /// # Errors
    /// Every rank gets an error if the parts overlap, leave a gap or lie outside the lattice. The next step can still
    /// be drawn.
    pub fn step(&mut self, field: &Field<'_, T>, origin: [usize; 3]) -> Result<Frame, Error> {
        self.run(field, None, origin)
    }

    /// As [`Self::step`], with the same part of a second field, whose values colour [`Render::Shells`].
    ///
    /// # Errors
    /// As [`Self::step`], or if the two differ in shape.
    pub fn step_coloured<'a>(
        &mut self,
        field: &Field<'a, T>,
        second: &Field<'a, T>,
        origin: [usize; 3],
    ) -> Result<Frame, Error> {
        let is_alike = field.shape() == second.shape();
        self.compositor.ranks().agree(is_alike.then_some(()).ok_or("the two fields differ in shape"))?;
        self.run(field, Some(second), origin)
    }

    fn run<'a>(
        &mut self,
        field: &Field<'a, T>,
        second: Option<&Field<'a, T>>,
        origin: [usize; 3],
    ) -> Result<Frame, Error> {
        let ranks = self.compositor.ranks().clone();
        // Taken out, as the laps borrow it while the pipeline learns.
        let clock = self.settings.clock.take();
        let laps = Laps::start(clock.as_ref().map(|clock| &**clock.shared()));
        let frame = layout::parts(&ranks, origin, field.shape(), self.settings.scene.lattice.shape())
            .map_err(Error::from)
            .and_then(|parts| {
                self.frame(
                    &Given { field, second, owners: layout::owners(&self.blocks, &parts), parts },
                    laps,
                )
            });
        self.settings.clock = clock;
        frame
    }

    fn frame(&mut self, given: &Given<'_, '_, T>, mut laps: Laps<'_>) -> Result<Frame, Error> {
        let ranks = self.compositor.ranks().clone();
        let own_scores = self.score(given.field, &given.parts, &given.owners)?;
        laps.lap(Stage::Score);
        let scores = shared(&ranks, given.owners.len(), own_scores)?;
        let is_kept = self.kept_in_full(given)?;
        let mut sorted = order(&scores);
        sorted.sort_by_key(|&id| is_kept[id]);
        laps.lap(Stage::Sort);
        let mut probe_seconds = 0.0;
        if self.controller.as_ref().is_some_and(Controller::needs_probe)
            && sorted.len() >= probe::LEAST_BLOCKS
        {
            probe_seconds = self.probe(given, &scores, &sorted, laps.clone())?;
            laps.lap(Stage::Adapt);
        }
        let percent =
            self.controller.as_mut().map_or(self.settings.percent, |controller| controller.plan(&sorted));
        let coarse =
            reduced(&sorted, percent).into_iter().zip(is_kept).map(|(is_dull, is_kept)| is_dull && !is_kept);
        let plan = self.plan(&given.owners, &scores, &sorted, coarse.collect());
        laps.lap(Stage::Reduce);
        let (picture, costs) = self.render(given, &plan, &mut laps)?;

        let slowest = laps.slowest(&ranks)?;
        let loads = self.learn(&costs, &plan);
        if let Some(controller) = &mut self.controller {
            controller.observe(slowest.total - probe_seconds, slowest.full_blocks, &costs);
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
                .zip(&given.owners)
                .filter(|(place, owner)| place != owner)
                .count(),
            impossible: self.controller.as_ref().and_then(Controller::impossible),
        })
    }

    /// Whether each block must not be reduced.
    fn kept_in_full(&self, given: &Given<'_, '_, T>) -> Result<Vec<bool>, Error> {
        let ranks = self.compositor.ranks();
        let may_reduce = self.controller.is_some() || self.settings.percent > 0.0;
        if !(self.keeps_masks && may_reduce) {
            return Ok(vec![false; given.owners.len()]);
        }
        let cells: Vec<Points> = (0..given.owners.len()).map(|id| self.around(id, [0, 1])).collect();
        Ok(partly_missing(ranks, given.field, &given.parts[ranks.rank()], &cells)?)
    }

    /// Draws a picture with only a few blocks in full, so that the controller can plan the first step. Gives its seconds.
    fn probe(
        &mut self,
        given: &Given<'_, '_, T>,
        scores: &[f64],
        sorted: &[usize],
        mut laps: Laps<'_>,
    ) -> Result<f64, Error> {
        let ranks = self.compositor.ranks().clone();
        let before = laps.clone().slowest(&ranks)?.total;
        let plan = self.plan(&given.owners, scores, sorted, probe::reduced(sorted));
        let (_, measured) = self.render(given, &plan, &mut laps)?;
        let slowest = laps.slowest(&ranks)?;
        self.costs = probe::filled_in(sorted, &measured);
        let seconds = slowest.total - before;
        if let Some(controller) = &mut self.controller {
            let share =
                measured.iter().filter(|cost| cost.is_finite()).sum::<f64>() / self.costs.iter().sum::<f64>();
            let unreduced = if share > 0.0 { slowest.full_blocks / share } else { 0.0 };
            controller.observe(slowest.total - slowest.full_blocks + unreduced, unreduced, &self.costs);
            controller.spend(seconds);
        }
        Ok(seconds)
    }

    /// Carries out a plan. Gives the picture on rank 0, and on every rank the cost of each full block.
    fn render(
        &mut self,
        given: &Given<'_, '_, T>,
        plan: &Plan,
        laps: &mut Laps<'_>,
    ) -> Result<(Option<Picture>, Vec<f64>), Error> {
        let ranks = self.compositor.ranks().clone();
        let fetched = self.fetch(given, plan)?;
        laps.lap(Stage::Redistribute);
        let canvas = together(&ranks, || self.settings.scene.canvas())?;
        let (rows, own_costs) = self.draw(&canvas, plan, &fetched, laps)?;
        let picture = canvas.finish(&self.settings.scene, rows, &mut self.compositor)?;
        laps.lap(Stage::Composite);
        let costs = shared(&ranks, plan.coarse.len(), own_costs)?;
        laps.lap(Stage::Adapt);
        Ok((picture, costs))
    }

    /// Chooses where each block is drawn.
    fn plan(&self, owners: &[usize], scores: &[f64], sorted: &[usize], coarse: Vec<bool>) -> Plan {
        // Before any block has been timed, its score stands in for its cost.
        let cost =
            |id: usize| if coarse[id] { 0.0 } else { self.costs.get(id).unwrap_or(&scores[id]).max(0.0) };
        let expected: Vec<f64> = (0..owners.len()).map(cost).collect();
        let ranks = self.compositor.ranks().count();
        let places = self
            .settings
            .placement
            .plan(ranks, owners, sorted, &expected)
            .unwrap_or_else(|_| owners.to_vec());
        Plan { coarse, places }
    }

    /// Brings each block's values to the rank that draws it.
    fn fetch<'a>(&self, given: &Given<'_, 'a, T>, plan: &Plan) -> Result<Fetched<'a, T>, Error> {
        let ranks = self.compositor.ranks();
        let ids = 0..plan.coarse.len();
        let cells: Vec<Points> = ids.clone().map(|id| self.around(id, [0, 1])).collect();
        let margin = if self.settings.scene.render.is_lit() { [1, 2] } else { [0, 1] };
        let need = |id: usize| Need {
            rank: plan.places[id],
            points: if plan.coarse[id] { cells[id].clone() } else { self.around(id, margin) },
            corners: plan.coarse[id],
        };
        let needs: Vec<Need> = ids.clone().map(need).collect();
        let held = |field: &Field<'a, T>| -> Result<Held<'a, T>, Error> {
            let mut values = vec![None; ids.len()];
            let own = ids.clone().filter(|&id| plan.places[id] == ranks.rank());
            for (id, fetched) in own.zip(fetch(ranks, field, &given.parts, &needs)?) {
                values[id] = Some(fetched);
            }
            Ok(Held { values, missing: field.missing_value().unwrap_or(T::nan()) })
        };
        let field = held(given.field)?;
        let second = given.second.map(held).transpose()?;
        Ok(Fetched { cells, needs, field, second })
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
        let is_casting = canvas.blends();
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
