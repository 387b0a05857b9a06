//! From a spec and surveyed columns to what is counted and drawn.

use myria_formats::Kind;
use myria_pcp_binning::{Axis, Brush, Lines, Pcp};
use myria_plot::{Colour, ParallelAxis};

use super::columns::Columns;
use crate::data::table::{time, typeset, with_unit};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;
use crate::spec::{PcpSpec, Setting};

/// The most groups that are drawn unasked.
const USUAL_GROUPS: usize = 12;
/// The most bins along an axis where a sample stands for the rows. Drawing takes their square.
const SAMPLED_BINS: usize = 96;
const NANOSECONDS_IN_DAY: f64 = 8.64e13;

/// A group of rows with lines of its own.
pub(super) struct Member {
    pub(super) name: String,
    pub(super) colour: Colour,
    pub(super) alpha: Option<f64>,
    /// What picks its rows.
    brush: Brush,
}

/// How the distances from a priority are shown.
pub(super) struct Distances {
    pub(super) label: String,
    /// The greatest, in the column's own units.
    pub(super) reach: f64,
    /// How many of those make one of the colour bar's.
    pub(super) unit: f64,
}

pub(super) struct Design {
    pub(super) size: [usize; 2],
    pub(super) bins: usize,
    /// More than 1 where a sample stands for the rows.
    pub(super) rows_per_line: u64,
    /// The axes alone, which count every row.
    pub(super) whole: Pcp,
    /// With the brushes, the groups and the priority.
    pub(super) plot: Pcp,
    pub(super) lines: Lines,
    pub(super) brushes: Vec<Brush>,
    pub(super) lassos: Vec<myria_pcp_binning::Lasso>,
    pub(super) members: Vec<Member>,
    pub(super) distances: Option<Distances>,
    pub(super) ranges: Vec<Axis>,
    pub(super) shown_axes: Vec<ParallelAxis>,
}

impl Design {
    pub(super) fn new(job: &Job<'_>, columns: &Columns<'_>, spec: &PcpSpec) -> Result<Self> {
        let size = spec.size.unwrap_or([(190 * (columns.axes.len() - 1)).clamp(600, 2000), 640]);
        let bins = spec.bins.map_or(size[1].min(4096), |bins| bins as usize);
        let rows_per_line = job.rows_per_sample();
        let bins = if rows_per_line > 1 { bins.min(SAMPLED_BINS) } else { bins };
        let mut design = Self {
            size,
            bins,
            rows_per_line,
            whole: Pcp::new(bins),
            plot: Pcp::new(bins),
            lines: Lines::new(size[0], size[1]).curves(spec.curves),
            brushes: Vec::new(),
            lassos: Vec::new(),
            members: Vec::new(),
            distances: None,
            ranges: Vec::new(),
            shown_axes: Vec::new(),
        };
        design.add_axes(columns, spec)?;
        for setting in &spec.lasso {
            let [x, y] = crate::data::table::lasso_columns(setting)?;
            design.lassos.push(crate::data::table::lasso(
                setting,
                [columns.place(x)?, columns.place(y)?],
                &columns.used,
            )?);
        }
        if !columns.predicate.is_empty() {
            design.brushes.push(Brush::new(columns.used.len(), 1.0..=1.0));
        }
        design.plot = design.whole.clone().brushes(design.brushes.clone()).lassos(design.lassos.clone());
        if let Some(name) = &spec.group {
            design = design.with_groups(job, columns, spec, columns.place(name)?)?;
        }
        match &spec.priority {
            Some(priority) => design.with_priority(columns, priority),
            None => Ok(design),
        }
    }

    fn add_axes(&mut self, columns: &Columns<'_>, spec: &PcpSpec) -> Result<()> {
        let mut marks = Vec::new();
        for setting in &spec.brush {
            let place = columns.place(setting.column())?;
            let marked = columns.used[place].brush(place, setting.value())?;
            self.brushes.push(marked.brush);
            marks.push((place, marked.low..=marked.high));
        }
        let flipped = spec.flip.iter().map(|name| columns.axis_named(name)).collect::<Result<Vec<_>>>()?;
        let ranged =
            spec.range.iter().map(|range| columns.axis_named(range.column())).collect::<Result<Vec<_>>>()?;
        for (number, &place) in columns.axes.iter().enumerate() {
            let used = &columns.used[place];
            let range = match ranged.iter().rposition(|&other| other == place) {
                Some(given) => used.axis_over(spec.range[given].value())?,
                None => used.whole_axis()?,
            };
            let mut shown = ParallelAxis::new(&used.name, range)
                .unit(used.unit.as_deref().map(typeset).unwrap_or_default())
                .notation(used.notation.clone())
                .categories(&used.survey.names)
                .flipped(flipped.contains(&place));
            for (_, mark) in marks.iter().filter(|(brushed, _)| *brushed == place) {
                shown = shown.brush(mark.clone());
            }
            if flipped.contains(&place) {
                self.lines = self.lines.clone().flip(number);
            }
            self.whole = self.whole.clone().axis(place, range);
            self.ranges.push(range);
            self.shown_axes.push(shown);
        }
        Ok(())
    }

    fn with_groups(
        mut self,
        job: &Job<'_>,
        columns: &Columns<'_>,
        spec: &PcpSpec,
        place: usize,
    ) -> Result<Self> {
        let all = columns.used[place].groups(place)?;
        let mut wanted = spec.member.clone();
        if wanted.is_empty() {
            wanted.extend(all.iter().take(USUAL_GROUPS).map(|(name, _)| name.clone()));
            if all.len() > USUAL_GROUPS {
                job.note(format!(
                    "of {} groups the first {USUAL_GROUPS} have a colour; ⟦member⟧ chooses others",
                    all.len()
                ));
            }
        }
        for (number, text) in wanted.iter().enumerate() {
            let member = Member::parse(text, &all, Colour::category(number))?;
            let mut brushes = Vec::new();
            for setting in &spec.member_brush {
                if let Some(column) = member.column_of(setting) {
                    let place = columns.place(column)?;
                    brushes.push(columns.used[place].brush(place, setting.value())?.brush);
                }
            }
            brushes.push(member.brush);
            self.plot = self.plot.group(brushes);
            self.members.push(member);
        }
        match spec
            .member_brush
            .iter()
            .find(|setting| self.members.iter().all(|member| member.column_of(setting).is_none()))
        {
            Some(stray) => {
                Err(Error::spec(format!("⟦member_brush⟧ {} names no group that is drawn", stray.column())))
            }
            None => Ok(self),
        }
    }

    fn with_priority(mut self, columns: &Columns<'_>, priority: &Setting) -> Result<Self> {
        let place = columns.place(priority.column())?;
        let used = &columns.used[place];
        let text = priority.value();
        let centre = match used.survey.kind {
            Kind::Time => time(text, used.zone.as_deref()).map(|time| time as f64),
            Kind::Text => used.survey.code(text).map(|code| code as f64),
            _ => text.trim().parse().ok().filter(|number: &f64| number.is_finite()),
        };
        let centre = centre
            .ok_or_else(|| Error::spec(format!("⟦priority⟧: {text:?} is not a value of {:?}", used.name)))?;
        let [least, most] = used.survey.range;
        let reach = (centre - least).max(most - centre);
        let reach = if reach > centre.abs() * 1e-9 { reach } else { centre.abs().max(1.0) };
        let is_time = used.survey.kind == Kind::Time;
        let label = with_unit(
            &format!("distance of {} from {text}", used.name),
            if is_time { Some("days") } else { used.unit.as_deref() },
        );
        self.plot = self.plot.priority(place, centre, reach);
        self.distances =
            Some(Distances { label, reach, unit: if is_time { NANOSECONDS_IN_DAY } else { 1.0 } });
        Ok(self)
    }
}

impl Member {
    /// From `NAME[:COLOUR[:ALPHA]]`. A name can have colons of its own, so the longest that fits is taken.
    fn parse(text: &str, groups: &[(String, Brush)], usual_colour: Colour) -> Result<Self> {
        let fits =
            |name: &str| text.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(':'));
        let Some((name, brush)) =
            groups.iter().filter(|(name, _)| fits(name)).max_by_key(|(name, _)| name.len())
        else {
            return Err(Error::spec(format!(
                "there is no group {text:?}; the first are {}",
                listed(groups.iter().take(8).map(|(name, _)| name))
            )));
        };
        let rest = text[name.len()..].strip_prefix(':').unwrap_or_default();
        let (colour, alpha) = rest.split_once(':').unwrap_or((rest, ""));
        let colour = if colour.is_empty() { usual_colour } else { colour.parse().map_err(Error::spec)? };
        let alpha = match alpha.trim().parse::<f64>() {
            _ if alpha.is_empty() => None,
            Ok(alpha) if alpha > 0.0 && alpha <= 1.0 => Some(alpha),
            _ => {
                return Err(Error::spec(format!(
                    "⟦member⟧ {text}: the opacity must be more than 0 and at most 1"
                )));
            }
        };
        Ok(Self { name: name.clone(), colour, alpha, brush: *brush })
    }

    /// The column of a brush that is for this group alone.
    fn column_of<'a>(&self, setting: &'a Setting) -> Option<&'a str> {
        setting.column().strip_prefix(&self.name)?.strip_prefix(':')
    }
}
