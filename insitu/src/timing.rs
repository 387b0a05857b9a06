//! The time that each stage of a step takes.

use std::time::Instant;

use myria_composite::Ranks;

use crate::{Error, Stages};

#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Score,
    Sort,
    Reduce,
    Redistribute,
    FullBlocks,
    OtherDrawing,
    Waiting,
    Composite,
    Adapt,
}

const STAGES: usize = Stage::Adapt as usize + 1;

/// The wall clock and the processor's, or a test's clock for both.
#[derive(Clone, Copy)]
pub(crate) struct Clocks<'a> {
    pub(crate) given: Option<&'a (dyn Fn() -> f64 + Sync)>,
    pub(crate) start: Instant,
}

impl Clocks<'_> {
    fn wall(self) -> f64 {
        self.given.map_or_else(|| self.start.elapsed().as_secs_f64(), |clock| clock())
    }

    pub(crate) fn processor(self) -> f64 {
        self.given.map_or_else(myria_base::time::thread_seconds, |clock| clock())
    }
}

#[derive(Clone)]
pub(crate) struct Laps<'a> {
    pub(crate) clocks: Clocks<'a>,
    last: f64,
    seconds: [f64; STAGES],
}

/// The times of a step, each on the rank that took longest over it.
pub(crate) struct Slowest {
    pub(crate) total: f64,
    pub(crate) full_blocks: f64,
    pub(crate) stages: Stages,
}

impl<'a> Laps<'a> {
    pub(crate) fn start(given: Option<&'a (dyn Fn() -> f64 + Sync)>) -> Self {
        let clocks = Clocks { given, start: Instant::now() };
        Self { clocks, last: clocks.wall(), seconds: [0.0; STAGES] }
    }

    /// Counts the time since the last lap towards a stage.
    pub(crate) fn lap(&mut self, stage: Stage) {
        let now = self.clocks.wall();
        self.seconds[stage as usize] += now - self.last;
        self.last = now;
    }

    pub(crate) fn slowest(self, ranks: &Ranks) -> Result<Slowest, Error> {
        let total = self.seconds.iter().sum();
        let render = self.seconds[Stage::FullBlocks as usize] + self.seconds[Stage::OtherDrawing as usize];
        let own = [&self.seconds[..], &[total, render]].concat();
        let longest = ranks
            .fold(own, |low, high| low.into_iter().zip(high).map(|(low, high)| low.max(high)).collect())?;
        let of = |stage: Stage| longest[stage as usize];
        let stages = Stages {
            score: of(Stage::Score),
            sort: of(Stage::Sort),
            reduce: of(Stage::Reduce),
            redistribute: of(Stage::Redistribute),
            render: longest[STAGES + 1],
            composite: of(Stage::Composite),
            adapt: of(Stage::Adapt),
        };
        Ok(Slowest { total: longest[STAGES], full_blocks: of(Stage::FullBlocks), stages })
    }
}
