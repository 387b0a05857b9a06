//! A line with a band around it.

use super::{Brush, within};
use crate::Colour;
use crate::page::Mark;

const TREND: Colour = Colour::rgb(226, 46, 38);

pub(super) fn marks(runs: &[Vec<[f64; 4]>], brush: Brush) -> Vec<Mark> {
    let curve = |run: &[[f64; 4]], part: usize| {
        Vec::from_iter(run.iter().map(|stop| brush.pixel([stop[0], stop[part]])))
    };
    let lines = |parts: &[usize]| {
        Vec::from_iter(
            runs.iter().flat_map(|run| parts.iter().flat_map(|&part| within(&curve(run, part), brush))),
        )
    };
    let band = |run: &Vec<[f64; 4]>| {
        let around = curve(run, 1).into_iter().chain(curve(run, 3).into_iter().rev());
        around.map(|[x, y]| [x, y.clamp(0.0, brush.size[1])]).collect()
    };
    vec![
        Mark::Shapes { shapes: runs.iter().map(band).collect(), colour: TREND.with_alpha(40) },
        Mark::Paths { lines: lines(&[1, 3]), width: brush.em(0.045), colour: TREND },
        Mark::Paths { lines: lines(&[2]), width: brush.em(0.22), colour: Colour::WHITE.with_alpha(190) },
        Mark::Paths { lines: lines(&[2]), width: brush.em(0.12), colour: TREND },
    ]
}
