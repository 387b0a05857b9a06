//! Parallel coordinates of an ensemble, with one member brought out.

use myria::pcp_binning::{Axis, Brush, Ink, Lines, Pcp, Rows, auto_alpha, paint};
use myria::plot::{Figure, ParallelAxis};
use myria::samples::Ensemble;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut columns = Default::default();
    Ensemble::new([10, 20, 100, 100], 1).generate(0..10 * 20 * 100, &mut columns);
    let axes = [
        (1, Axis::linear(0.0..=11.0)?),
        (4, Axis::linear(205.0..=305.0)?),
        (6, Axis::log(0.01..=20.0)?),
        (8, Axis::linear(-10.0..=55.0)?),
    ];
    let plot = axes
        .iter()
        .fold(Pcp::new(600), |plot, &(column, axis)| plot.axis(column, axis))
        .group([Brush::new(0, 3.0..=3.0)]);
    let counts = plot.count(&Rows::new(&columns)?)?;

    let (all, member) =
        (Lines::new(900, 600).render(&counts)?, Lines::new(900, 600).group(0).render(&counts)?);
    let picture = paint(&[
        (&all, Ink::Blend([0.4; 3], auto_alpha(&all))),
        (&member, Ink::Blend([0.8, 0.1, 0.1], auto_alpha(&member))),
    ])?;
    let labelled = axes.map(|(column, axis)| {
        ParallelAxis::new(Ensemble::COLUMNS[column].0, axis).unit(Ensemble::COLUMNS[column].1)
    });
    Ok(Figure::parallel(&picture, labelled).save("pcp.png")?)
}
