//! From options and surveyed columns to a plot, and from its lines to a figure.

use myria_formats::{Kind, parse_time};
use myria_pcp_binning::{Brush, Grid, Ink, Lines, Pcp, Transfer, auto_alpha, paint};
use myria_plot::{Colour, ColourMap, Figure, Image, ParallelAxis, Scale};

use super::arguments::{Arguments, Shade};
use super::columns::Columns;
use crate::console::{self, grouped};
use crate::error::{Error, Result};
use crate::options::parse;

/// The most groups that are drawn unasked.
const USUAL_GROUPS: usize = 12;

pub(crate) struct Member {
    pub(crate) name: String,
    colour: Colour,
    alpha: Option<f64>,
}

pub(crate) struct Design {
    /// The axes alone.
    pub(crate) whole: Pcp,
    pub(crate) plot: Pcp,
    pub(crate) brushes: Vec<Brush>,
    pub(crate) lines: Lines,
    pub(crate) members: Vec<Member>,
    pub(crate) axes: Vec<ParallelAxis>,
    pub(crate) ranges: Vec<myria_pcp_binning::Axis>,
    /// The label of the distances, their reach, and the unit that they are shown in.
    priority: Option<(String, f64, f64)>,
}

/// The images behind a figure.
pub(crate) struct Drawn {
    pub(crate) selected: Grid,
    pub(crate) context: Option<Grid>,
    pub(crate) rare: Option<Grid>,
    pub(crate) nearest: Option<Grid>,
    pub(crate) groups: Vec<Grid>,
}

impl Design {
    pub(crate) fn new(columns: &Columns<'_>, arguments: &Arguments) -> Result<Self> {
        let [width, height] =
            arguments.picture.size.unwrap_or([(190 * (columns.axes.len() - 1)).clamp(600, 2000), 640]);
        let place =
            |name: &str| columns.find(name)?.ok_or_else(|| Error::usage(format!("{name:?} was not read")));
        let brush = |name: &str, text: &str| {
            place(name).and_then(|column| Ok((column, columns.used[column].brush(column, text)?)))
        };
        let brushes =
            arguments.brush.iter().map(|(name, text)| brush(name, text)).collect::<Result<Vec<_>>>()?;
        let flipped =
            arguments.flip.iter().map(|name| columns.axis_named(name)).collect::<Result<Vec<_>>>()?;
        let given = arguments
            .range
            .iter()
            .map(|(name, text)| Ok((columns.axis_named(name)?, text.as_str())))
            .collect::<Result<Vec<_>>>()?;
        let (mut whole, mut lines) = (
            Pcp::new(arguments.bins.map_or(height.min(4096), |bins| bins as usize)),
            Lines::new(width, height),
        );
        let (mut axes, mut ranges) = (Vec::new(), Vec::new());
        for (at, &column) in columns.axes.iter().enumerate() {
            let used = &columns.used[column];
            let axis = used.axis(given.iter().rfind(|given| given.0 == column).map(|given| given.1))?;
            let shown = ParallelAxis::new(&used.name, axis)
                .unit(&used.unit)
                .categories(&used.survey.names)
                .flipped(flipped.contains(&column));
            axes.push(
                brushes
                    .iter()
                    .filter(|brush| brush.0 == column)
                    .fold(shown, |shown, &(_, (_, [low, high]))| shown.brush(low..=high)),
            );
            (whole, lines) =
                (whole.axis(column, axis), if flipped.contains(&column) { lines.flip(at) } else { lines });
            ranges.push(axis);
        }
        let brushes: Vec<Brush> = brushes.into_iter().map(|(_, (brush, _))| brush).collect();
        let (mut plot, mut members, mut priority) =
            (whole.clone().brushes(brushes.clone()), Vec::new(), None);
        if let Some(column) = arguments.group.as_deref().map(place).transpose()? {
            let all = columns.used[column].members(column)?;
            for (member, pick) in chosen(&all, &arguments.member)? {
                let own = arguments.member_brush.iter().filter_map(|(name, text)| {
                    Some((name.strip_prefix(&member.name)?.strip_prefix(':')?, text))
                });
                plot = plot.group(
                    own.map(|(name, text)| Ok(brush(name, text)?.1.0))
                        .chain([Ok(pick)])
                        .collect::<Result<Vec<_>>>()?,
                );
                members.push(member);
            }
            if let Some((name, _)) = arguments.member_brush.iter().find(|(name, _)| {
                members.iter().all(|member| !name.starts_with(&format!("{}:", member.name)))
            }) {
                return Err(Error::usage(format!("--member-brush {name} names no group that is drawn")));
            }
        }
        if let Some((name, text)) = &arguments.priority {
            let (column, used) = place(name).map(|column| (column, &columns.used[column]))?;
            let (centre, unit) = match used.survey.kind {
                Kind::Time => (parse_time(text).map(|time| time as f64), (8.64e13, "days")),
                Kind::Text => (used.survey.code(text).map(|code| code as f64), (1.0, "")),
                _ => (parse::finite(text).ok(), (1.0, used.unit.as_str())),
            };
            let centre = centre
                .ok_or_else(|| Error::usage(format!("--priority: {text:?} is not a value of {name:?}")))?;
            let reach = (centre - used.survey.range[0]).max(used.survey.range[1] - centre);
            let reach = if reach > centre.abs() * 1e-9 { reach } else { centre.abs().max(1.0) };
            let label = format!(
                "distance of {} from {text}{}",
                used.name,
                if unit.1.is_empty() { String::new() } else { format!(" ({})", unit.1) }
            );
            (plot, priority) = (plot.priority(column, centre, reach), Some((label, reach, unit.0)));
        }
        Ok(Self { whole, plot, brushes, lines, members, axes, ranges, priority })
    }

    pub(crate) fn has_priority(&self) -> bool {
        self.priority.is_some()
    }

    /// The figure, and the opacity of one selected line.
    pub(crate) fn figure(&self, drawn: &Drawn, arguments: &Arguments) -> Result<(Image, f64)> {
        let style = &arguments.picture.style;
        let dark = style.background.is_some_and(|page| page.rgba()[3] > 0 && page.rgba()[1] < 110);
        let (grey, pale) = if dark {
            (Colour::rgb(150, 150, 150), Colour::rgb(48, 52, 60))
        } else {
            (Colour::rgb(140, 140, 140), Colour::rgb(224, 228, 234))
        };
        let colour = arguments.colour.unwrap_or(if !self.members.is_empty() {
            grey
        } else if dark {
            Colour::rgb(130, 200, 255)
        } else {
            Colour::rgb(20, 70, 150)
        });
        let channels = |colour: Colour| [0, 1, 2].map(|channel| f32::from(colour.rgba()[channel]) / 255.0);
        let alpha = arguments
            .alpha
            .unwrap_or_else(|| if self.priority.is_some() { 1.0 } else { auto_alpha(&drawn.selected) });
        let most = drawn.selected.values().iter().copied().fold(2.0, f64::max);
        let usual = if self.priority.is_some() { ColourMap::PLASMA } else { ColourMap::VIRIDIS.reversed() };
        let map = style.colours.unwrap_or(if dark { usual.reversed() } else { usual });
        let (label, usual, unit) =
            self.priority.as_ref().map_or(("lines per pixel", 1.0..=most, 1.0), |(label, reach, unit)| {
                (label.as_str(), 0.0..=reach / unit, *unit)
            });
        let range = style.colour_range.clone().unwrap_or(usual);
        let span = if self.priority.is_some() {
            range.start() * unit..=range.end() * unit
        } else {
            range.start().log10()..=range.end().log10()
        };
        let transfer = Transfer::new(span, |fraction| {
            map.at(fraction).rgba().map(|channel| f32::from(channel) / 255.0)
        })?;
        let ink = match (&drawn.nearest, arguments.shade) {
            (Some(nearest), _) => Ink::Priority(nearest, &transfer, alpha),
            (_, Shade::Blend) => Ink::Blend(channels(colour), alpha),
            (_, Shade::Saturation) => {
                Ink::Saturation(channels(arguments.colour.unwrap_or(Colour::rgb(40, 150, 255))), most)
            }
            (_, Shade::Density) => Ink::Density(&transfer),
        };

        let rows = |grid: &Grid| grid.tally().rows() - grid.tally().filtered;
        let (mut layers, mut key) = (Vec::new(), Vec::new());
        let rare = drawn.rare.as_ref().or(Some(&drawn.selected)
            .filter(|_| arguments.rare.is_none() && alpha < 0.04 && matches!(ink, Ink::Blend(..))));
        if let Some(context) = &drawn.context {
            layers.push((context, Ink::Blend(channels(grey), 0.4 * auto_alpha(context))));
            key.push((format!("all {} rows", grouped(rows(context))), grey));
        }
        if let Some(rare) = rare {
            layers.insert(0, (rare, Ink::Blend(channels(pale), 1.0)));
        }
        layers.push((&drawn.selected, ink));
        if let Ink::Blend(..) | Ink::Saturation(..) = ink {
            key.push((
                format!(
                    "{} {}",
                    grouped(rows(&drawn.selected)),
                    if self.brushes.is_empty() { "rows" } else { "selected" }
                ),
                colour,
            ));
        }
        key.extend(rare.map(|_| {
            (arguments.rare.map_or("any row".into(), |below| format!("under {} rows", grouped(below))), pale)
        }));
        for (member, lines) in self.members.iter().zip(&drawn.groups) {
            // The more groups there are, the more each must let through.
            let fitted = || auto_alpha(lines) * (3.0 / self.members.len() as f64).min(1.0).sqrt();
            layers.push((
                lines,
                Ink::Blend(channels(member.colour), member.alpha.or(arguments.alpha).unwrap_or_else(fitted)),
            ));
            let group =
                arguments.group.as_deref().filter(|_| member.name.parse::<f64>().is_ok()).unwrap_or("");
            key.push((format!("{group} {}", member.name).trim().into(), member.colour));
        }
        let picture = paint(&layers)?;
        let figure =
            key.into_iter().fold(Figure::parallel(&picture, self.axes.clone()), |figure, (name, colour)| {
                figure.key(name, colour)
            });
        let figure = match ink {
            Ink::Priority(..) | Ink::Density(_) => figure.range(range).colours(map).value_label(label),
            _ => figure,
        };
        Ok((
            style
                .apply(figure)
                .scale(if self.priority.is_some() { Scale::Linear } else { Scale::Log })
                .draw()?,
            alpha,
        ))
    }
}

/// The groups to draw, from the bottom, each with the brush that picks its rows.
fn chosen(all: &[(String, Brush)], wanted: &[String]) -> Result<Vec<(Member, Brush)>> {
    if wanted.is_empty() && all.len() > USUAL_GROUPS {
        console::say(&format!(
            "note: of {} groups the first {USUAL_GROUPS} have a colour; --member chooses others",
            all.len()
        ));
    }
    let usual: Vec<String> = all
        .iter()
        .take(if wanted.is_empty() { USUAL_GROUPS } else { 0 })
        .map(|(name, _)| name.clone())
        .collect();
    let member = |(at, text): (usize, &String)| {
        let named = all.iter().filter_map(|(name, pick)| {
            Some((
                name,
                pick,
                text.strip_prefix(name.as_str()).filter(|rest| rest.is_empty() || rest.starts_with(':'))?,
            ))
        });
        let (name, &pick, rest) = named.min_by_key(|(.., rest)| rest.len()).ok_or_else(|| {
            Error::usage(format!(
                "there is no group {text:?}; the first are {}",
                Vec::from_iter(all.iter().take(8).map(|(name, _)| name.as_str())).join(", ")
            ))
        })?;
        let mut parts = rest.splitn(3, ':').skip(1).map(|part| Some(part).filter(|part| !part.is_empty()));
        let colour =
            parts.next().flatten().map_or(Ok(Colour::category(at)), str::parse).map_err(Error::usage)?;
        Ok((
            Member {
                name: name.clone(),
                colour,
                alpha: parts.next().flatten().map(parse::fraction).transpose().map_err(Error::usage)?,
            },
            pick,
        ))
    };
    wanted.iter().chain(&usual).enumerate().map(member).collect()
}
