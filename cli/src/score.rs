//! `myria score`.

use std::path::PathBuf;

use myria_formats::write_npy;
use myria_grid::{Grid, Tally, View};
use myria_plot::{Colour, ColourMap, Figure, Image, Sketch};
use myria_scoring::{Blocks, Field, combine, order};
use myria_volume::{Direction, Lattice, Piece, Slice};
use ndarray::{Array2, Array3, Axis, s};
use serde_json::json;

use crate::backend::Backend;
use crate::cluster::{Context, summary_across};
use crate::console;
use crate::error::{Error, Result};
use crate::field::{Series, part, with_cube};
use crate::heatmap::label;
use crate::options::blocks::{METRICS, Scoring, metric, spanning};
use crate::options::{Input, Picture};
use crate::report::{Clock, Report};

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  myria score radar.nc --var DT --block 10x9x9 --metric entropy --range -60:80 -o scores.png
  myria score wrfout.nc --var QRAIN,QCLOUD --slice Time=2 --raw scores.npy
  myria score radar.nc --var DT --block 5x5x5 --compare range,variance,entropy,predictive")]
pub(crate) struct Arguments {
    /// A NetCDF or HDF5 file
    file: PathBuf,
    /// The variable; the scores of several are each scaled from 0 to 1 and added [default: the largest]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    var: Vec<String>,
    #[command(flatten)]
    scoring: Scoring,
    /// Plot how each two of these metrics rank the blocks, in place of the maps
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = METRICS)]
    compare: Vec<String>,
    #[command(flatten)]
    picture: Picture,
    #[command(flatten)]
    input: Input,
}

pub(crate) fn run(arguments: &Arguments, context: &Context<'_>) -> Result<Report> {
    let figure_path =
        arguments.picture.figure_path("score", context.json, std::slice::from_ref(&arguments.file))?;
    let (mut report, image) = draw(arguments, context, figure_path.is_some())?;
    report.save(figure_path, image)?;
    Ok(report)
}

/// Does all but save the figure, which rank 0 gets if it is to be `shown`.
pub(crate) fn draw(
    arguments: &Arguments,
    context: &Context<'_>,
    shown: bool,
) -> Result<(Report, Option<Image>)> {
    let (files, ranks, clock, Scoring { block, .. }) =
        (std::slice::from_ref(&arguments.file), context.ranks, Clock::default(), &arguments.scoring);

    if arguments.compare.len() == 1 || arguments.compare.len() > METRICS.len() {
        return Err(Error::usage("--compare needs two to nine metrics"));
    }
    let names = if arguments.var.is_empty() {
        vec![None]
    } else {
        arguments.var.iter().map(|name| Some(name.as_str())).collect()
    };
    let all = clock.read.time(|| {
        names
            .into_iter()
            .map(|name| Series::open(files, name, &arguments.input, ranks))
            .collect::<Result<Vec<_>>>()
    })?;
    let (first, metrics) =
        (&all[0], Vec::from_iter([&arguments.scoring.metric].into_iter().chain(&arguments.compare)));
    if let Some(other) = all.iter().find(|other| other.shape != first.shape) {
        return Err(Error::Failed(format!(
            "{:?} has the shape {:?}, but {:?} has {:?}",
            first.field.name(),
            first.shape,
            other.field.name(),
            other.shape
        )));
    } else if first.steps.len() > 1 {
        console::say(&format!(
            "note: this is the first of {} steps; --slice picks another",
            first.steps.len()
        ));
    }
    let (blocks, parts) = (
        Blocks::new(first.shape, *block)?,
        Vec::from_iter((0..ranks.count()).map(|rank| part(first.shape, *block, rank, ranks.count()))),
    );
    let assembled = |own: Array3<f64>, size: [usize; 3]| -> Result<Array3<f64>> {
        let mut whole = Array3::zeros([0, 1, 2].map(|axis| first.shape[axis].div_ceil(size[axis])));
        for (values, part) in ranks.gather(&Vec::from_iter(own))?.into_iter().zip(&parts) {
            let [z, y, x] = [0, 1, 2]
                .map(|axis| part[axis].start.div_ceil(size[axis])..part[axis].end.div_ceil(size[axis]));
            whole.slice_mut(s![z, y, x]).iter_mut().zip(values).for_each(|(cell, value)| *cell = value);
        }
        Ok(whole)
    };
    let (mut by_metric, mut highest, mut present) = (vec![Vec::new(); metrics.len()], None, None);
    for series in &all {
        let cube = clock.read.time(|| series.read(0, &parts[ranks.rank()]))?;
        let fitted =
            arguments.scoring.range.is_none() && metrics.iter().any(|name| name.ends_with("entropy"));
        let summary = if fitted { &clock.render } else { &clock.read }
            .time(|| summary_across(ranks, cube.summary()))?;
        let range = arguments.scoring.range.clone().unwrap_or(spanning(summary));
        for (name, scores) in metrics.iter().zip(&mut by_metric) {
            scores.push(clock.render.time(|| assembled(with_cube!(&cube, values => Field::new(values.view()).scores(*block, &metric(name, &range)))?, *block))?);
        }
        if highest.is_none() && shown {
            let own = with_cube!(&cube, values => values.fold_axis(Axis(0), f64::NAN, |most, &value| most.max(widened(value))));
            highest = Some(assembled(own.insert_axis(Axis(0)), [usize::MAX, 1, 1])?);
        }
        present.get_or_insert(summary.finite);
    }
    let mut report = Report::default();
    if !context.leads() {
        return Ok((report, None));
    }
    let combined = |scores: &Vec<Array3<f64>>| match &scores[..] {
        [only] => Ok(Vec::from_iter(only.iter().copied())),
        _ => {
            combine(&Vec::from_iter(scores.iter().map(|scores| (scores.as_slice().unwrap_or_default(), 1.0))))
        }
    };
    let by_metric = by_metric.iter().map(combined).collect::<Result<Vec<_>, _>>()?;
    let scores = Array3::from_shape_vec(blocks.counts(), by_metric[0].clone())?;
    let places = Vec::from_iter(
        by_metric[1..]
            .iter()
            .map(|scores| order(&Vec::from_iter(order(scores).into_iter().map(|id| id as f64)))),
    );
    let pairs = Vec::from_iter((0..places.len()).flat_map(|b| (0..b).map(move |a| [a, b])));
    let image = highest
        .map(|highest| {
            if pairs.is_empty() {
                maps(arguments, first, highest, &scores, blocks)
            } else {
                rankings(arguments, &places, &pairs)
            }
        })
        .transpose()?;
    if let Some(path) = &arguments.picture.raw {
        write_npy(path, scores.mapv(|score| if score > f64::NEG_INFINITY { score } else { -0.0 }).view())?;
        report.wrote(path);
    }

    let (cells, present) = (first.shape.iter().product::<usize>() as u64, present.unwrap_or(0));
    report.of_drawing(Tally::from_counts([present, 0, cells - present, 0]), &Backend::Cpu, ranks, &clock);
    report.say(format!("{} x {} x {} blocks", blocks.counts()[0], blocks.counts()[1], blocks.counts()[2]));
    report.set("blocks", blocks.counts().to_vec());
    let correlation = |&[a, b]: &[usize; 2]| json!({"metrics": [&arguments.compare[a], &arguments.compare[b]], "rank_correlation": spearman(&places[a], &places[b])});
    report.set("comparisons", Vec::from_iter(pairs.iter().map(correlation)));
    Ok((report, image))
}

fn widened(value: impl Into<f64>) -> f64 {
    value.into()
}

fn spearman(a: &[usize], b: &[usize]) -> f64 {
    let count = a.len() as f64;
    1.0 - 6.0 * a.iter().zip(b).map(|(&a, &b)| (a.abs_diff(b) as f64).powi(2)).sum::<f64>()
        / (count * (count * count - 1.0)).max(1.0)
}

/// The field and its scores from above, each by the greatest in a column.
fn maps(
    arguments: &Arguments,
    series: &Series,
    highest: Array3<f64>,
    scores: &Array3<f64>,
    blocks: Blocks,
) -> Result<Image> {
    let ([_, (y_label, y), (x_label, x)], style) = (series.coordinates(), &arguments.picture.style);
    let lattice = Lattice::rectilinear([vec![0.0], y, x])?;
    let [width, height] =
        arguments.picture.size.unwrap_or([640, (640 * series.shape[1] / series.shape[2]).clamp(300, 900)]);
    let from_above = |values: Array3<f64>| -> Result<Grid> {
        let slice = Slice::new(width, height, &lattice, Direction::Z, 0.0)?;
        slice.add(&Piece::whole(&lattice, values)?);
        Ok(slice.finish())
    };
    let best = scores.fold_axis(Axis(0), f64::NEG_INFINITY, |most, &score| most.max(score));
    let [field, rows] =
        [from_above(highest)?, from_above(Array3::from_shape_fn(lattice.shape(), |(_, y, _)| y as f64))?];
    let columns = from_above(Array3::from_shape_fn(lattice.shape(), |(.., x)| x as f64))?;
    let score = |at: (usize, usize)| {
        best[[
            rows.values()[at].round() as usize / blocks.size()[1],
            columns.values()[at].round() as usize / blocks.size()[2],
        ]]
    };
    let map = Grid::new(
        Array2::from_shape_fn((height, width), score)
            .mapv(|score| if score.is_finite() { score + 0.0 } else { f64::NAN }),
        field.view(),
    );
    let figure = |grid, label: String| {
        Figure::new(grid)
            .scale(myria_plot::Scale::Linear)
            .x_label(&x_label)
            .y_label(&y_label)
            .value_label(label)
    };
    let highest = if series.shape[0] > 1 { "highest " } else { "" };
    let map = style
        .apply(figure(&map, format!("{highest}{} score", arguments.scoring.metric)).colours(ColourMap::MAGMA))
        .draw()?;
    let field = arguments
        .scoring
        .range
        .iter()
        .cloned()
        .fold(figure(&field, format!("{highest}{}", label(&series.field))), Figure::range);
    let page = style.background.unwrap_or(Colour::WHITE);
    Ok(if style.bare {
        map
    } else {
        Image::tiled(
            &[style.text_size.into_iter().fold(field.background(page), Figure::text_size).draw()?, map],
            2,
            page,
        )
    })
}

/// For each pair of metrics, where each block comes in the order of the one against that of the other.
fn rankings(arguments: &Arguments, places: &[Vec<usize>], pairs: &[[usize; 2]]) -> Result<Image> {
    let ([width, height], count, style) =
        (arguments.picture.size.unwrap_or([380; 2]), places[0].len() as f64, &arguments.picture.style);
    myria_grid::check_size(width, height, pairs.len())?;
    let panel = |&[a, b]: &[usize; 2]| {
        let mut sketch = Sketch::new(
            width,
            height,
            View::linear(-0.02 * count..=1.02 * count, -0.02 * count..=1.02 * count)?,
        )?;
        places[a].iter().zip(&places[b]).for_each(|(&x, &y)| {
            sketch.dot(
                [x as f64, y as f64],
                Colour::category(0).with_alpha(170),
                (120.0 / count.sqrt()).clamp(1.5, 6.0),
            )
        });
        let (image, [x, y]) =
            (sketch.finish(), [a, b].map(|at| format!("rank by {}", arguments.compare[at])));
        Ok(style
            .apply(
                Figure::blended(&image)
                    .x_label(x)
                    .y_label(y)
                    .title(format!("ρ = {:.2}", spearman(&places[a], &places[b]))),
            )
            .draw()?)
    };
    Ok(Image::tiled(
        &pairs.iter().map(panel).collect::<Result<Vec<_>>>()?,
        3.max(pairs.len().isqrt()),
        style.background.unwrap_or(Colour::WHITE),
    ))
}
