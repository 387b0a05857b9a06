//! From the bins of a heatmap to its report and its panels.

use std::sync::Arc;

use myria_heatmap_kde::{Grid, Tally};
use myria_plot::{Colour, Levels, Scale};
use ndarray::Array2;
use serde_json::json;

use super::columns::Columns;
use super::reversal::Reversal;
use super::{Foreground, Plot, areas};
use crate::data::figures::{facets, maps, outliers};
use crate::data::grids::axes::{Role, geographic_role};
use crate::data::picture::{Content, Numbers, Panel, Picture};
use crate::data::table::Gaps;
use crate::spec::error::Result;
use crate::spec::report::{Report, view_facts};
use crate::spec::{Bandwidth, Statistic, Style};

const BRUSH_TINT: Colour = Colour::rgb(255, 105, 20);

impl Plot<'_> {
    /// Some bins as the figure's pixels, for each unit of any `areas`.
    pub(super) fn pixels(&self, bins: Content, areas: Option<&Array2<f64>>) -> Content {
        let bins = areas.into_iter().fold(bins, areas::divided);
        self.reversal.content(match &self.cells {
            Some((cells, _)) => cells.content(bins),
            None => bins,
        })
    }

    /// The report of some pixels, with the tally of all the panels.
    pub(super) fn report(&self, content: &Content, tally: Tally, gaps: &Gaps) -> Report {
        self.job.warn_of(self.spec.idle_options(self.job.keeps()));
        let mut report = self.job.report(tally, self.job.backend());
        content
            .grid()
            .into_iter()
            .for_each(|grid| report.set_reversed_view(grid.view(), [self.reversal.x, self.reversal.y]));
        gaps.explain(self.job, &mut report);
        if let Content::Layers(_, names) = content {
            report.set("categories", names.clone());
        }
        if let Some(Bandwidth::Each(sigmas)) = self.spec.bandwidth {
            report.set("bandwidth", sigmas.to_vec());
        }
        self.map.iter().for_each(|map| maps::report(map, &mut report));
        self.unit_of_area().into_iter().for_each(|unit| report.set("per", unit));
        report
    }

    /// A panel of each of some pixels, with any contours, if a figure is wanted. `bins` are what those were made of.
    pub(super) fn panels(&self, shown: &[Content], bins: &[&Content], report: &mut Report) -> Vec<Panel> {
        let grids = Vec::from_iter(shown.iter().filter_map(Content::grid));
        let mut contours = Vec::new().into_iter();
        if self.spec.contour.is_some() || self.spec.contour_levels.is_some() {
            let sums = bins.iter().filter_map(|&bins| self.pixels(bins.clone(), None).grid().cloned());
            contours = self.contours(&grids, &Vec::from_iter(sums), report).into_iter();
        }
        if !self.job.wants_figure() {
            return Vec::new();
        }
        let usual = self.usual_colours(&grids);
        shown
            .iter()
            .map(|content| Panel {
                layers: contours.next().into_iter().collect(),
                ..self.panel(content, &usual)
            })
            .collect()
    }

    /// The scale and the range of some pixels, where the figure's own would not suit them.
    fn usual_colours(&self, grids: &[&Grid]) -> Style {
        let style = &self.spec.style;
        let mut usual = Style::default();
        if self.spec.share {
            usual.scale = Some(Scale::Linear);
            let most = grids[0].values().fold(0.0, |most, share| share.max(most));
            let top = if most > 0.0 { most } else { 100.0 };
            usual.colour_range = style.scale.is_none().then_some([0.0, top]);
        } else if self.statistic() == Statistic::Count && style.scale.is_none() && self.has_large_bins() {
            usual.colour_range = if let [only] = grids { from_zero(only) } else { None };
        } else if !matches!(self.statistic(), Statistic::Count | Statistic::Sum)
            && style.scale.is_none()
            && !style.has_ends()
        {
            let mut levels = Levels::new();
            grids.iter().for_each(|grid| levels.add(grid));
            // Values that spread over decades get a log scale, which has room for all.
            let median = levels.quantile(0.5).unwrap_or(0.0);
            let is_narrow = |&[low, high]: &[f64; 2]| low < 0.0 || high <= 10.0 * median;
            if let Some(range) = outliers::range_without(&levels).filter(is_narrow) {
                let is_signed = range[1].min(-range[0]) > 0.05 * range[1].max(-range[0]);
                let reach = range[1].max(-range[0]);
                let range = if is_signed { [-reach, reach] } else { range };
                outliers::tell(self.job, range, &levels);
                let colours =
                    if is_signed { myria_plot::ColourMap::BLUE_RED } else { myria_plot::ColourMap::VIRIDIS };
                usual = Style {
                    scale: Some(Scale::Linear),
                    colours: Some(colours),
                    colour_range: Some(range),
                    ..usual
                };
            }
        }
        usual
    }

    /// The picture of `all` the rows, of which some may be `tinted`, or which may lie behind a selection.
    pub(super) fn picture(
        &self,
        all: Option<Content>,
        tinted: Option<Grid>,
        foreground: Option<Foreground>,
        gaps: &Gaps,
    ) -> Result<Picture> {
        let mut picture = Picture::empty(&self.spec);
        let reversal = self.reversal;
        let Some(bins) = all else { return Ok(picture) };
        let areas = bins.grid().map(|grid| self.areas(grid.view())).transpose()?.flatten();
        let all = &self.pixels(bins.clone(), areas.as_ref());
        let Some(grid) = all.grid() else { return Ok(picture) };
        let tally = grid.tally();
        picture.report = self.report(all, tally, gaps);
        let categories = self.input.spread.layers.as_ref().map_or(&[][..], |layers| layers.of_their_own());
        let selected = foreground.as_ref().map(|foreground| foreground.rows);
        selected.into_iter().for_each(|rows| picture.report.set("selected", rows));
        picture.extras.facts = json!({
            "axes": reversal.facts(view_facts(grid.view())),
            "drawn": tally.drawn,
            "rows": tally.rows(),
            "selected": selected,
            "categories": categories,
            "label": self.value_label(),
        });
        let front_bins = foreground.and_then(|foreground| foreground.content);
        let front = front_bins.clone().map(|bins| self.pixels(bins, areas.as_ref()));
        let coloured = front.as_ref().unwrap_or(all);
        if let Some(panel) = self
            .panels(
                std::slice::from_ref(coloured),
                &[front_bins.as_ref().unwrap_or(&bins)],
                &mut picture.report,
            )
            .pop()
        {
            let backdrop = match all {
                _ if front.is_none() || self.spec.share => None,
                Content::Grid(grid) => Some(Arc::clone(grid)),
                _ => Some(Arc::new(grid.clone())),
            };
            let stretched =
                |share: Grid| self.cells.as_ref().map(|(cells, _)| cells.grid(&share)).unwrap_or(share);
            let highlight = tinted.map(|share| (Arc::new(reversal.grid(stretched(share))), BRUSH_TINT));
            picture.figure = Panel { backdrop, highlight, ..panel }.into();
        }
        picture.numbers = Some(Numbers::Pixels(coloured.clone()));
        Ok(picture)
    }

    /// Whether a bin takes several pixels.
    fn has_large_bins(&self) -> bool {
        self.cells.is_some() || self.spec.cell_size.is_some_and(|size| size != [1; 2])
    }

    fn value_label(&self) -> String {
        if self.spec.share {
            return "share selected [%]".into();
        }
        self.input.columns.value_label(
            self.statistic(),
            self.unit_of_area().unwrap_or(if self.has_large_bins() { "bin" } else { "pixel" }),
        )
    }

    fn panel(&self, content: &Content, colours: &Style) -> Panel {
        let Self { spec, input, reversal, .. } = self;
        let Columns { x, y, is_rotated, .. } = input.columns;
        let [x_label, y_label] = [x, y]
            .map(|field| if self.map.is_some() { String::new() } else { input.columns.axis_label(field) });
        let mut usual = colours.or(Style::labelled(x_label, y_label, self.value_label()));
        // The sky has no coasts to tell which of its coordinates these are.
        usual.title = spec.sky.then(|| match x.name().to_lowercase().as_str() {
            "ra" => "right ascension and declination".into(),
            "l" | "glon" => "Galactic longitude and latitude".into(),
            _ => format!("{} and {}", x.name(), y.name()),
        });
        Panel {
            notations: [x.notation(), y.notation()],
            x_leftwards: reversal.x,
            y_downwards: reversal.y,
            cell_size: spec.cell_size.unwrap_or([1; 2]),
            map: self.map.clone(),
            has_graticule: self.map.is_some(),
            has_coastlines: spec.is_map() && !spec.sky && !spec.no_coastlines && !is_rotated
                || self.is_map_of_cells(),
            ..Panel::new(self.with_legend(self.with_bolder_paths(content)), spec.style.or(usual))
        }
    }

    /// Categories with the names that a legend shows for them.
    fn with_legend(&self, content: Content) -> Content {
        let (Content::Layers(layers, names), Some(column)) = (&content, &self.spec.category) else {
            return content;
        };
        let names = names.iter().map(|name| facets::heading(self.data.table(), column, name));
        Content::Layers(Arc::clone(layers), names.collect())
    }

    /// A few paths on a projected map would be hairlines, so in its figure they also take the blank pixels beside them.
    fn with_bolder_paths(&self, content: &Content) -> Content {
        /// Of the pixels.
        const MOST_FILLED: f64 = 0.03;
        let Content::Grid(grid) = content else { return content.clone() };
        let lengths = grid.values();
        let is_sparse = || {
            lengths.iter().filter(|&&length| length > 0.0).count() as f64
                <= MOST_FILLED * lengths.len() as f64
        };
        if self.map.is_none() || self.spec.line_by.is_none() || self.spec.style.bare || !is_sparse() {
            return content.clone();
        }
        let bolder = Array2::from_shape_fn(lengths.dim(), |(row, column)| {
            let beside = [
                [row.wrapping_sub(1), column],
                [row + 1, column],
                [row, column.wrapping_sub(1)],
                [row, column + 1],
            ];
            let longest = beside.into_iter().filter_map(|at| lengths.get(at).copied()).fold(0.0, f64::max);
            if lengths[[row, column]] == 0.0 && longest > 0.0 { longest } else { lengths[[row, column]] }
        });
        Grid::new(bolder, grid.view()).with_tally(grid.tally()).into()
    }

    /// Whether it has the cells of a grid on the Earth's longitudes and latitudes, in even degrees.
    fn is_map_of_cells(&self) -> bool {
        let Columns { x, y, .. } = self.input.columns;
        let is_on_earth = [x, y].map(geographic_role) == [Some(Role::X), Some(Role::Y)] && !x.is_in_radians();
        let is_upright = self.reversal == Reversal::default();
        self.cells.is_some() && is_on_earth && is_upright && !self.spec.no_coastlines
    }
}

/// A range from 0 for counts that are all much the same, whose small differences would otherwise fill the scale.
fn from_zero(counts: &Grid) -> Option<[f64; 2]> {
    let filled = || counts.values().into_iter().copied().filter(|&count| count > 0.0);
    let most = filled().reduce(f64::max)?;
    filled().all(|count| count > 0.8 * most).then_some([0.0, 1.25 * most])
}
