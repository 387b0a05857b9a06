//! The colours and the figures of slices.

use std::sync::Arc;

use myria_grid::{Grid, Notation};
use myria_lod::Summary;
use myria_plot::{Colour, ColourMap, Levels, Scale};
use serde_json::json;

use super::classes::{self, Class};
use super::colours::{colour_map, colour_range};
use super::meaning::Meaning;
use super::section::Section;
use super::{Coordinate, Subject};
use crate::data::figures::outliers;
use crate::data::picture::{Content, Panel};
use crate::runtime::job::Job;
use crate::spec::report::Report;
use crate::spec::{FieldSpec, Style};

/// Where there is no value. White would look like the middle of colours that diverge.
const NO_VALUE: Colour = Colour::rgb(218, 220, 224);

/// The values of some slices, which share one scale of colours or one legend.
pub(super) struct Shading {
    shown: Summary,
    levels: Arc<Levels>,
    /// For classes, those that were seen.
    classes: Vec<f64>,
}

impl Shading {
    pub(super) fn new() -> Self {
        Self { shown: Summary::EMPTY, levels: Arc::default(), classes: Vec::new() }
    }

    pub(super) fn take_in(&mut self, subject: &Subject, grid: &Grid) {
        self.shown = self.shown.join(Summary::of(grid.values().as_slice().unwrap_or_default().into()));
        Arc::make_mut(&mut self.levels).add(grid);
        if subject.meaning.is_classes() && self.classes.len() <= classes::MOST_CLASSES {
            classes::add_new(&mut self.classes, grid.values().iter().copied());
        }
    }

    /// Whether two of the values differ, so that colours can be fitted to them.
    pub(super) fn is_varied(&self) -> bool {
        self.shown.least < self.shown.most
    }

    pub(super) fn is_blank(&self) -> bool {
        self.shown.finite == 0
    }

    /// The legend of classes, unless a style asks for a colour bar.
    fn legend(&self, subject: &Subject, style: &Style) -> Option<Vec<Class>> {
        let Meaning::Classes(classes) = &subject.meaning else { return None };
        let has_bar = style.has_ends() || style.scale.is_some();
        classes.legend(&self.classes, style.colours).filter(|_| !has_bar)
    }

    /// Writes into a style the colours that it leaves open.
    pub(super) fn fit_colours(&self, job: &Job<'_>, subject: &Subject, style: &mut Style) {
        let Summary { least, most, .. } = self.shown;
        let is_linear = style.scale.is_none_or(|scale| scale == Scale::Linear);
        let has_open_ends = style.colours.is_none()
            && style.colour_range.is_none()
            && style.limits().is_some_and(myria_plot::Limit::are_percentages);
        if is_linear {
            style.settle_quantiles(|share| match share {
                0.0 => self.levels.range().map(|_| least),
                1.0 => self.levels.range().map(|_| most),
                _ => self.levels.quantile(share),
            });
        }
        let is_open = is_linear && !style.has_ends();
        if let Meaning::Directions { least, turn } = subject.meaning {
            style.colours.get_or_insert(ColourMap::CYCLIC);
            style.colour_range = style.colour_range.or(is_open.then_some([least, least + turn]));
        } else if self.legend(subject, style).is_none() {
            let central = outliers::range_without(&self.levels).filter(|_| is_open);
            let bands = style
                .levels
                .as_ref()
                .map(|levels| levels.numbers())
                .map(|edges| [edges[0], edges[edges.len() - 1]]);
            let ends = bands.or(style.colour_range).or(central).unwrap_or([least, most]);
            let is_about_zero = subject.is_difference && !style.has_ends();
            let diverges = (is_about_zero || subject.diverges(ends)) && style.scale != Some(Scale::Log);
            style.colours.get_or_insert(colour_map(diverges));
            if let Some([low, high]) = &mut style.colour_range
                && has_open_ends
                && diverges
            {
                *high = high.max(-*low);
                *low = -*high;
            }
            if self.shown.finite > 0 && is_open {
                let range = *style
                    .colour_range
                    .insert(colour_range(Summary { least: ends[0], most: ends[1], ..self.shown }, diverges));
                if central.is_some() && (range[0] > least || range[1] < most) {
                    outliers::tell(job, range, &self.levels);
                }
            }
        }
    }

    /// The least and the greatest class that is shown. A legend has no ends of its own.
    pub(super) fn range_of_classes(&self, subject: &Subject) -> Option<[f64; 2]> {
        (subject.meaning.is_classes() && self.shown.finite > 0).then(|| colour_range(self.shown, false))
    }

    /// Adds to a report what it takes to label a slice's numbers.
    pub(super) fn report(&self, section: &Section<'_>, style: &Style, report: &mut Report) {
        report.set("log_x", section.is_log[0]);
        report.set("log_y", section.is_log[1]);
        if let Some(legend) = self.legend(section.subject, style) {
            report.set("classes", classes::described(&legend));
        } else if let Meaning::Directions { turn, .. } = section.subject.meaning {
            report.set("period", turn);
        }
        let words = [section.across, section.up].map(|axis| (!axis.words.is_empty()).then_some(&axis.words));
        if words.iter().any(Option::is_some) {
            report.set("words", json!(words));
        }
    }

    pub(super) fn panel(
        &self,
        section: &Section<'_>,
        grid: &Arc<Grid>,
        spec: &FieldSpec,
        title: String,
    ) -> Panel {
        let Section { subject, up, across, .. } = *section;
        let usual =
            Style { title: Some(title), value_label: Some(subject.label.clone()), ..Style::default() };
        let mut panel = Panel {
            has_coastlines: across.is_longitude() && up.is_latitude() && !spec.no_coastlines,
            blank: (!spec.style.bare).then_some(NO_VALUE),
            levels: Some(Arc::clone(&self.levels)),
            ..slice_panel(Content::Grid(Arc::clone(grid)), up, across, spec.style.or(usual))
        };
        if let Some(legend) = self.legend(subject, &spec.style) {
            panel.content = classes::painted(grid, &legend).into();
            let heading = spec.style.value_label.clone().map(|label| (label, Colour::TRANSPARENT));
            panel.key = heading
                .into_iter()
                .chain(legend.into_iter().map(|class| (class.name, class.colour)))
                .collect();
        }
        panel
    }
}

/// The panel of a slice whose rows run from the top.
pub(super) fn slice_panel(
    content: impl Into<Content>,
    y: &Coordinate,
    x: &Coordinate,
    style: Style,
) -> Panel {
    let usual = Style { scale: Some(Scale::Linear), ..Style::labelled(&x.label, &y.label, "") };
    let notation = |axis: &Coordinate| match axis.words.is_empty() {
        true => axis.notation.clone(),
        false => Notation::Words(axis.words.clone()),
    };
    Panel {
        notations: [x, y].map(notation),
        y_downwards: y.is_downwards == Some(true),
        ..Panel::new(content, style.or(usual))
    }
}
