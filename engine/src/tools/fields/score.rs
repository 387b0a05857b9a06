//! The scores of a field's blocks, as a map beside the field or as rankings against each other.

use std::sync::Arc;

use myria_grid::{Tally, View};
use myria_plot::{Colour, ColourMap, Sketch};
use myria_scoring::{Blocks, Field, combine, order};
use ndarray::{Array2, Array3, ArrayView3, Axis, s};
use serde_json::json;

use super::arrange::Order;
use super::auxiliary::Auxiliary;
use super::classes::Classes;
use super::cube::Cube;
use super::lines::Placing;
use super::meaning::Meaning;
use super::pair::usual_pair;
use super::part::with_values;
use super::section::Section;
use super::series::Series;
use super::shading::{Shading, slice_panel};
use super::{Coordinate, Points, Subject, USUAL_BLOCK, parts, question, scorer, spanning, unused};
use crate::data::dataset::Dataset;
use crate::data::picture::{Figure, Numbers, Panel, Picture};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::{FieldSpec, Metric, ScoreSpec, Style};

/// How two metrics rank the blocks.
struct Comparison<'a> {
    metrics: [Metric; 2],
    /// Where each block comes in the order of each.
    ranks: [&'a [usize]; 2],
}

struct Scoring<'a> {
    job: &'a Job<'a>,
    spec: &'a ScoreSpec,
    blocks: Blocks,
    shape: [usize; 3],
    parts: Vec<Points>,
}

fn open<'a>(job: &Job<'_>, data: &Dataset<'a>, spec: &ScoreSpec) -> Result<Vec<Series<'a>>> {
    let names: Vec<Option<&str>> = if spec.var.is_empty() {
        vec![None]
    } else {
        spec.var.iter().map(|name| Some(name.as_str())).collect()
    };
    let each = |data: &Dataset<'a>| {
        let open = |&name: &Option<&str>| {
            let mut series = Series::open(job, data, name)?;
            series.unjoin(job).map(|()| series)
        };
        names.iter().map(open).collect::<Result<Vec<_>>>()
    };
    let mut all = each(data)?;
    if all.iter().any(|other| other.layout.shape != all[0].layout.shape) {
        // Variables that are staggered against each other meet at the centres of the cells.
        all = each(&data.reopened(|options| options.centred(true))?)?;
    }
    let first = &all[0];
    if let Some(other) = all.iter().find(|other| other.layout.shape != first.layout.shape) {
        return Err(Error::data(format!(
            "{:?} has the shape {:?}, but {:?} has {:?}",
            first.field.name(),
            first.layout.shape,
            other.field.name(),
            other.layout.shape
        )));
    }
    first.tell_of_other_steps(job);
    Ok(all)
}

pub(crate) fn render(job: &Job<'_>, data: &Dataset<'_>, spec: &ScoreSpec) -> Result<Picture> {
    if let Some(size) = spec.size {
        job.check_memory(size, if job.wants_figure() { 64 } else { 0 })?;
    }
    unused::tell_of_score(job, spec);
    let mut spec = spec.clone();
    let data = &question::of_score(job, data, &mut spec)?;
    let spec = &spec;
    let all = job.clock.read.time(|| open(job, data, spec))?;
    let shape = all[0].layout.shape;
    let block = spec.block.unwrap_or(USUAL_BLOCK);
    let scoring = Scoring {
        job,
        spec,
        blocks: Blocks::new(shape, block)?,
        shape,
        parts: parts(shape, block, job.ranks.count()),
    };
    let metrics = [&[spec.metric], &spec.compare[..]].concat();
    let mut by_metric = vec![Vec::new(); metrics.len()];
    let mut highest = None;
    let mut present = None;
    for series in &all {
        let cube = job.clock.read.time(|| series.read(0, &scoring.parts[job.ranks.rank()]))?;
        let needs_range = spec.range.is_none() && metrics.iter().any(|metric| metric.has_bins());
        let clock = if needs_range { &job.clock.render } else { &job.clock.read };
        let summary = clock.time(|| job.summary(cube.view().summary()))?;
        for (&metric, scores) in metrics.iter().zip(&mut by_metric) {
            let scorer = scorer(metric, &spanning(spec.range, summary));
            scores.push(job.clock.render.time(|| {
                scoring.assembled(
                    with_values!(cube.view(), values => Field::new(values).scores(block, &scorer))?,
                    block,
                )
            })?);
        }
        if highest.is_none() && job.wants_figure() {
            highest = Some(scoring.highest(&cube)?);
        }
        present.get_or_insert(summary.finite);
    }
    let mut picture = Picture::empty(ScoreSpec {
        var: all.iter().map(|series| series.field.name().into()).collect(),
        ..spec.clone()
    });
    if job.leads() {
        let by_metric = by_metric.iter().map(|of_each| combined(of_each)).collect::<Result<Vec<_>>>()?;
        scoring.finish(&mut picture, &all[0], &by_metric, highest, present.unwrap_or(0))?;
        question::warn_if_blank(job, data, &picture);
    }
    Ok(picture)
}

/// The scores of one variable, or those of several each scaled from 0 to 1 and added.
fn combined(of_each: &[Array3<f64>]) -> Result<Vec<f64>> {
    let weighted: Vec<(&[f64], f64)> =
        of_each.iter().map(|scores| (scores.as_slice().unwrap_or_default(), 1.0)).collect();
    Ok(if let [(only, _)] = weighted[..] { only.to_vec() } else { combine(&weighted)? })
}

/// Where each block comes in the order of its scores.
fn ranks(scores: &[f64]) -> Vec<usize> {
    let mut ranks = vec![0; scores.len()];
    for (rank, block) in order(scores).into_iter().enumerate() {
        ranks[block] = rank;
    }
    ranks
}

impl Scoring<'_> {
    /// The values of all the ranks, where each has one for every box of `size` points in its part.
    fn assembled(&self, own: Array3<f64>, size: [usize; 3]) -> Result<Array3<f64>> {
        let mut whole = Array3::zeros([0, 1, 2].map(|axis| self.shape[axis].div_ceil(size[axis])));
        let own: Vec<f64> = own.into_iter().collect();
        for (values, part) in self.job.ranks.gather(&own)?.into_iter().zip(&self.parts) {
            let [z, y, x] = [0, 1, 2]
                .map(|axis| part[axis].start.div_ceil(size[axis])..part[axis].end.div_ceil(size[axis]));
            whole.slice_mut(s![z, y, x]).iter_mut().zip(values).for_each(|(cell, value)| *cell = value);
        }
        Ok(whole)
    }

    /// The greatest value in each column of the field.
    fn highest(&self, cube: &Cube) -> Result<Array3<f64>> {
        fn of<T: Copy + Into<f64>>(values: ArrayView3<'_, T>) -> Array3<f64> {
            values.fold_axis(Axis(0), f64::NAN, |most, &value| most.max(value.into())).insert_axis(Axis(0))
        }
        self.assembled(with_values!(cube.view(), values => of(values)), [usize::MAX, 1, 1])
    }

    fn finish(
        &self,
        picture: &mut Picture,
        series: &Series<'_>,
        by_metric: &[Vec<f64>],
        highest: Option<Array3<f64>>,
        present: u64,
    ) -> Result<()> {
        let scores = Array3::from_shape_vec(self.blocks.counts(), by_metric[0].clone())?;
        let all_ranks: Vec<Vec<usize>> = by_metric[1..].iter().map(|scores| ranks(scores)).collect();
        let pairs = (0..all_ranks.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        let comparisons: Vec<Comparison<'_>> = pairs
            .map(|pair| Comparison {
                metrics: pair.map(|at| self.spec.compare[at]),
                ranks: pair.map(|at| &all_ranks[at][..]),
            })
            .collect();
        picture.figure = match highest {
            Some(highest) if comparisons.is_empty() => self.maps(series, highest, &scores)?,
            Some(_) => self.rankings(&comparisons)?,
            None => Figure::default(),
        };
        let cells = self.shape.iter().product::<usize>() as u64;
        picture.report = self.job.report(Tally::from_counts([present, 0, cells - present, 0]), "cpu");
        picture.report.set("blocks", self.blocks.counts().to_vec());
        let described = |comparison: &Comparison<'_>| json!({"metrics": comparison.metrics, "rank_correlation": comparison.spearman()});
        picture.report.set("comparisons", comparisons.iter().map(described).collect::<Vec<_>>());
        picture.numbers =
            Some(Numbers::Scores(scores.mapv(|score| if score > f64::NEG_INFINITY { score } else { -0.0 })));
        Ok(())
    }

    /// The field and its scores from above, each by the greatest in a column.
    fn maps(&self, series: &Series<'_>, highest: Array3<f64>, scores: &Array3<f64>) -> Result<Figure> {
        let spec = self.spec;
        let ([y, x], [rows, columns]) = self.plane(series)?;
        let from_above = |value: &dyn Fn(usize, usize) -> f64| {
            let at = |(row, column): (usize, usize)| Some(value(rows[row]?, columns[column]?));
            Array2::from_shape_fn((rows.len(), columns.len()), |point| at(point).unwrap_or(f64::NAN))
        };
        let coordinates = [Coordinate::plain("z", None, vec![0.0]), y, x];
        let size = spec.size.unwrap_or([640, (640 * self.shape[1] / self.shape[2]).clamp(300, 900)]);
        let mut settled =
            FieldSpec { log_x: spec.log_x, log_y: spec.log_y, no_coastlines: true, ..FieldSpec::default() };
        let prefix = if self.shape[0] > 1 { "highest " } else { "" };

        // A block has one score all over, as a class has one value.
        let blocks = Subject {
            meaning: Meaning::Classes(Classes::default()),
            ..Subject::new("", coordinates.clone())
        };
        let section = Section::settle(self.job, &blocks, &mut settled)?;
        let best = scores.fold_axis(Axis(0), f64::NEG_INFINITY, |most, &score| most.max(score));
        let [_, block_rows, block_columns] = self.blocks.size();
        let best = from_above(&|row, column| best[[row / block_rows, column / block_columns]]);
        let usual = Style {
            colours: Some(ColourMap::MAGMA),
            value_label: Some(format!("{prefix}{} score", spec.metric)),
            ..Style::default()
        };
        let map = section.draw(&best, None, section.filling(size))?;
        let map = slice_panel(map, section.up, section.across, spec.style.or(usual));
        if spec.style.bare {
            return Ok(map.into());
        }

        let (meaning, recoding) = Meaning::of(self.job, series, spec.treat_as)?;
        let field = Subject::of_variable(&series.field, None, coordinates, meaning);
        let section = Section::settle(self.job, &field, &mut settled)?;
        let grid = section.draw(
            &from_above(&|row, column| recoding.of(highest[[0, row, column]])),
            None,
            section.filling(size),
        )?;
        let Style { background, text_size, width_mm, font_size, .. } = spec.style;
        let value_label = Some(format!("{prefix}{}", field.label));
        settled.style = Style {
            background,
            text_size,
            width_mm,
            font_size,
            colour_range: spec.range,
            value_label,
            ..Style::default()
        };
        let mut shading = Shading::new();
        shading.take_in(&field, &grid);
        if field.meaning != Meaning::Amounts {
            shading.fit_colours(self.job, &field, &mut settled.style);
        }
        let field =
            Panel { blank: None, ..shading.panel(&section, &Arc::new(grid), &settled, String::new()) };
        Ok(Figure::tiled(vec![field, map], 2))
    }

    /// The coordinates of y and x as they are drawn, and the index in the file of each of their points.
    fn plane(&self, series: &Series<'_>) -> Result<([Coordinate; 2], [Order; 2])> {
        let table = series.table(0);
        // Blocks are rows and columns, so a curvilinear grid is shown by those, and its dimensions are no map.
        let is_curvilinear = usual_pair(series, &Auxiliary::all(table, &series.field))?.is_some();
        let line = |axis: usize| -> Result<(Coordinate, Order)> {
            let stored = series.stored(0, axis, &Placing::Dimension)?;
            let stored = if is_curvilinear { stored.off_the_earth(table) } else { stored };
            let drawn = stored.arranged(self.job, self.spec.bridge_gaps);
            let order = drawn.order_in(&stored);
            Ok((drawn, order))
        };
        let [(y, rows), (x, columns)] = [line(1)?, line(2)?];
        Ok(([y, x], [rows, columns]))
    }

    /// For each pair of metrics, where each block comes in the order of the one against that of the other.
    fn rankings(&self, comparisons: &[Comparison<'_>]) -> Result<Figure> {
        let [width, height] = self.spec.size.unwrap_or([380; 2]);
        myria_grid::check_size(width, height, comparisons.len())?;
        self.job.check_memory([width, height], 32 * comparisons.len())?;
        let mut panels = Vec::new();
        for comparison in comparisons {
            let [across, up] = comparison.ranks;
            let count = across.len() as f64;
            let ends = -0.02 * count..=1.02 * count;
            let mut sketch = Sketch::new(width, height, View::linear(ends.clone(), ends)?)?;
            for (&x, &y) in across.iter().zip(up) {
                sketch.dot(
                    [x as f64, y as f64],
                    Colour::category(0).with_alpha(170),
                    (120.0 / count.sqrt()).clamp(1.5, 6.0),
                );
            }
            let [x, y] = comparison.metrics.map(|metric| format!("rank by {metric}"));
            let usual = Style {
                title: Some(format!("ρ = {:.2}", comparison.spearman())),
                ..Style::labelled(x, y, "")
            };
            panels.push(Panel::new(sketch.finish(), self.spec.style.or(usual)));
        }
        Ok(Figure::tiled(panels, comparisons.len().isqrt().max(3)))
    }
}

impl Comparison<'_> {
    fn spearman(&self) -> f64 {
        let [first, second] = self.ranks;
        let count = first.len() as f64;
        let squares: f64 = first.iter().zip(second).map(|(&a, &b)| (a.abs_diff(b) as f64).powi(2)).sum();
        1.0 - 6.0 * squares / (count * (count * count - 1.0)).max(1.0)
    }
}
