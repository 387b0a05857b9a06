//! The chart of a run of steps.

use myria_grid::View;
use myria_insitu::Frame;
use myria_plot::{Colour, Sketch};

use crate::data::picture::{Figure, Panel};
use crate::spec::Style;
use crate::spec::error::Result;

struct Curve {
    name: &'static str,
    points: Vec<[f64; 2]>,
    colour: Colour,
    has_dots: bool,
}

fn panel(steps: usize, top: f64, label: &str, curves: &[Curve]) -> Result<Panel> {
    let mut sketch =
        Sketch::new(800, 260, View::linear(-0.5..=steps as f64 - 0.5, -0.02 * top..=1.05 * top)?)?;
    for curve in curves {
        sketch.line(&curve.points, curve.colour, 2.0);
        for &point in curve.points.iter().filter(|_| curve.has_dots) {
            sketch.dot(point, curve.colour, 6.0);
        }
    }
    let key = curves.iter().map(|curve| (curve.name.into(), curve.colour)).collect();
    Ok(Panel { key, ..Panel::new(sketch.finish(), Style::labelled("step", label, "")) })
}

/// The time of each step against the budget, above the share that was reduced.
pub(super) fn chart(frames: &[Frame], budget: Option<f64>) -> Result<Figure> {
    let curve = |name: &'static str, colour: usize, of: fn(&Frame) -> f64| Curve {
        name,
        points: frames.iter().zip(0..).map(|(frame, step)| [f64::from(step), of(frame)]).collect(),
        colour: Colour::category(colour),
        has_dots: frames.len() <= 100,
    };
    let mut times = Vec::new();
    if let Some(budget) = budget {
        let points = vec![[-0.5, 1e3 * budget], [frames.len() as f64 - 0.5, 1e3 * budget]];
        times.push(Curve { name: "budget", points, colour: Colour::rgb(200, 40, 40), has_dots: false });
    }
    times.push(curve("rendering", 1, |frame| 1e3 * frame.stages.render));
    times.push(curve("whole step", 0, |frame| 1e3 * frame.seconds));
    let longest =
        times.iter().flat_map(|curve| &curve.points).map(|[_, time]| time.min(1e300)).fold(1e-6, f64::max);
    let reduced = curve("reduced", 2, |frame| frame.percent_reduced);
    Ok(Figure::tiled(
        vec![
            panel(frames.len(), longest, "milliseconds", &times)?,
            panel(frames.len(), 100.0, "percent of blocks", &[reduced])?,
        ],
        1,
    ))
}
