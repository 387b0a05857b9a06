use crate::Picture;

/// The seconds of each stage of a step, on the rank that took longest over it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stages {
    /// Scoring the blocks.
    pub score: f64,
    /// Sharing and sorting the scores.
    pub sort: f64,
    /// Choosing the blocks to reduce, and where each is drawn.
    pub reduce: f64,
    /// Moving blocks, corners and shared faces.
    pub redistribute: f64,
    /// Drawing the blocks.
    pub render: f64,
    /// Merging the ranks' pictures.
    pub composite: f64,
    /// Sharing the costs of the blocks, for the next step.
    pub adapt: f64,
}

/// The result of a step. All but the picture is the same on every rank.
#[derive(Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The picture, on rank 0.
    pub picture: Option<Picture>,
    /// The time that counts against the budget: the whole step, on the slowest rank.
    pub seconds: f64,
    /// Its parts.
    pub stages: Stages,
    /// The share of the blocks that were reduced, from 0 to 100.
    pub percent_reduced: f64,
    /// The processor time that the busiest rank spent on its full blocks.
    pub busiest_seconds: f64,
    /// That over the mean of the ranks. 1 is a perfect balance.
    pub imbalance: f64,
    /// The blocks that were drawn by another rank than their owner.
    pub blocks_moved: usize,
    /// If the budget cannot be met, the seconds expected with as much reduced as is allowed.
    pub impossible: Option<f64>,
}

impl Frame {
    /// A picture that one rank drew whole in so many seconds, outside the pipeline.
    #[doc(hidden)]
    pub fn unreduced(picture: Option<Picture>, seconds: f64) -> Self {
        Self {
            picture,
            seconds,
            stages: Stages { render: seconds, ..Stages::default() },
            percent_reduced: 0.0,
            busiest_seconds: seconds,
            imbalance: 1.0,
            blocks_moved: 0,
            impossible: None,
        }
    }
}
