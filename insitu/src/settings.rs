use std::fmt;

use myria_base::home::Homebound;
use myria_composite::{Algorithm, Compositor, Ranks};
use myria_scoring::{Blocks, Controller, Metric, Placement, Sample, Score};
use myria_volume::{Camera, Lattice};

use crate::render::Scene;
use crate::{Error, InSitu, Render};

/// A caller's clock and metric need not be `Send`, though the pipeline is.
pub(crate) type Clock = Homebound<Box<dyn Fn() -> f64 + Sync>>;

/// The settings for an [`InSitu`], which must be the same on every rank.
#[must_use]
pub struct InSituBuilder<T> {
    pub(crate) scene: Scene,
    pub(crate) block: [usize; 3],
    pub(crate) metric: Homebound<Box<dyn Score<T>>>,
    pub(crate) placement: Placement,
    pub(crate) algorithm: Algorithm,
    pub(crate) controller: Option<Result<Controller, myria_scoring::Error>>,
    pub(crate) percent: f64,
    pub(crate) clock: Option<Clock>,
}

impl<T> fmt::Debug for InSituBuilder<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { scene, block, placement, controller, percent, .. } = self;
        let (shape, budget) =
            (scene.lattice.shape(), controller.iter().flatten().map(Controller::budget).next());
        write!(
            out,
            "draw {} of {shape:?} points in blocks of {block:?}, placed by {placement:?}, with a budget of {budget:?} or {percent}% reduced",
            scene.render.name()
        )
    }
}

impl<T: Sample> InSituBuilder<T> {
    pub(crate) fn new(lattice: &Lattice, render: Render) -> Self {
        let scene = Scene { lattice: lattice.clone(), render, size: [800, 600], camera: None, window: None };
        Self {
            scene,
            block: [16; 3],
            metric: Homebound::new(Box::new(Metric::default())),
            placement: Placement::default(),
            algorithm: Algorithm::Auto,
            controller: None,
            percent: 0.0,
            clock: None,
        }
    }

    /// Sets the pixels of the picture. The default is 800 x 600.
    pub fn size(mut self, width: usize, height: usize) -> Self {
        self.scene.size = [width, height];
        self
    }

    /// Sets the camera. The default shows the whole field from above a corner, with z upright.
    pub fn camera(mut self, camera: Camera) -> Self {
        self.scene.camera = Some(camera);
        self
    }

    /// Sets the ranges to the right and up that a slice shows. The first repeats after any `period`.
    #[doc(hidden)]
    pub fn window(mut self, ranges: [[f64; 2]; 2], period: Option<f64>) -> Self {
        self.scene.window = Some(crate::render::Window { ranges, period });
        self
    }

    /// Sets the points of a block along z, y and x. The default is 16 each.
    ///
    /// Blocks tile the whole field. If they also tile each rank's part, none is copied to be scored.
    pub fn block(self, block: [usize; 3]) -> Self {
        Self { block, ..self }
    }

    /// Sets how blocks are scored. The default is their variance.
    pub fn metric(self, metric: impl Score<T> + 'static) -> Self {
        Self { metric: Homebound::new(Box::new(metric)), ..self }
    }

    /// Sets where blocks are drawn. The default balances their measured costs.
    pub fn placement(self, placement: Placement) -> Self {
        Self { placement, ..self }
    }

    /// Sets the schedule by which the ranks merge surfaces and slices.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Reduces as many blocks as it takes to finish a step in this many seconds. By default none are.
    pub fn budget(self, seconds: f64) -> Self {
        Self { controller: Some(Controller::new(seconds)), ..self }
    }

    /// The same with a controller of your choice, such as one with a cap.
    pub fn controller(self, controller: Controller) -> Self {
        Self { controller: Some(Ok(controller)), ..self }
    }

    /// Always reduces this percentage, in place of a budget.
    pub fn reduce(self, percent: f64) -> Self {
        Self { controller: None, percent, ..self }
    }

    /// Reads seconds from `clock`, in place of the wall and the processor's time. It is for tests.
    pub fn clock(self, clock: impl Fn() -> f64 + Sync + 'static) -> Self {
        Self { clock: Some(Homebound::new(Box::new(clock))), ..self }
    }

    /// The pipeline on these ranks, all of which must call this.
    ///
    /// # Errors
    /// Every rank gets an error if a size, a block, the camera or a percentage is impossible, or if their settings
    /// differ.
    pub fn build(mut self, ranks: &Ranks) -> Result<InSitu<T>, Error> {
        let intent = format!("{self:?}");
        let mut check = || -> Result<_, Box<dyn std::error::Error>> {
            self.scene.canvas()?;
            if !(0.0..=100.0).contains(&self.percent) {
                return Err("the percentage to reduce must be from 0 to 100".into());
            }
            Ok((Blocks::new(self.scene.lattice.shape(), self.block)?, self.controller.take().transpose()?))
        };
        let (blocks, controller) = ranks.agree(check())?;
        ranks.compare(&intent)?;
        Ok(InSitu {
            compositor: Compositor::new(ranks).algorithm(self.algorithm),
            settings: self,
            blocks,
            controller,
            costs: Vec::new(),
            keeps_masks: false,
        })
    }
}
