//! From the lines in each pixel to a figure.

use std::ops::RangeInclusive;

use myria_grid::Tally;
use myria_pcp_binning::{Grid, Ink, Transfer, auto_alpha, paint};
use myria_plot::{Colour, ColourMap, Scale};

use super::Drawn;
use super::design::Design;
use crate::data::picture::{Panel, channels};
use crate::spec::error::Result;
use crate::spec::message::grouped;
use crate::spec::{PcpSpec, Shade, Style};

/// Below this opacity a single line cannot be seen.
const FAINT: f64 = 0.04;

struct Palette {
    lines: Colour,
    context: Colour,
    rare: Colour,
}

impl Palette {
    fn new(spec: &PcpSpec, has_members: bool) -> Self {
        let mut palette = match spec.style.is_dark() {
            true => Self {
                lines: Colour::rgb(130, 200, 255),
                context: Colour::rgb(150, 150, 150),
                rare: Colour::rgb(48, 52, 60),
            },
            false => Self {
                lines: Colour::rgb(20, 70, 150),
                context: Colour::rgb(140, 140, 140),
                rare: Colour::rgb(224, 228, 234),
            },
        };
        // Beside the colours of groups the other lines are grey, but apart from those that are not selected.
        let grey = match (spec.context, spec.style.is_dark()) {
            (false, _) => palette.context,
            (true, false) => Colour::rgb(50, 50, 50),
            (true, true) => Colour::rgb(235, 235, 235),
        };
        palette.lines = spec.colour.unwrap_or(if has_members { grey } else { palette.lines });
        palette
    }
}

/// The colours of densities or of distances.
struct ColourBar {
    colours: ColourMap,
    range: RangeInclusive<f64>,
    transfer: Transfer,
}

impl ColourBar {
    fn new(design: &Design, style: &Style, most_lines: f64) -> Result<Self> {
        let usual =
            if design.distances.is_some() { ColourMap::PLASMA } else { ColourMap::VIRIDIS.reversed() };
        let colours = style.colours.unwrap_or(if style.is_dark() { usual.reversed() } else { usual });
        let usual = design
            .distances
            .as_ref()
            .map_or([1.0, most_lines], |distances| [0.0, distances.reach / distances.unit]);
        let [low, high] = style.colour_range.unwrap_or(usual);
        let span = match &design.distances {
            Some(distances) => low * distances.unit..=high * distances.unit,
            None => low.log10()..=high.log10(),
        };
        let transfer = Transfer::new(span, |fraction| channels(colours.at(fraction)))?;
        Ok(Self { colours, range: low..=high, transfer })
    }
}

fn blend(colour: Colour, alpha: f64) -> Ink<'static> {
    let [red, green, blue, _] = channels(colour);
    Ink::Blend([red, green, blue], alpha)
}

/// How many rows were drawn, and out of how many if some could not be.
fn counted(design: &Design, tally: Tally) -> String {
    // A row with a gap keeps its other segments, if it has any.
    let drawn = tally.drawn + if design.shown_axes.len() > 2 { tally.skipped } else { 0 };
    match tally.rows() - tally.filtered {
        all if design.rows_per_line > 1 => format!("~{}", grouped(all * design.rows_per_line)),
        all if all == drawn => grouped(all),
        all => format!("{} of {}", grouped(drawn), grouped(all)),
    }
}

/// The opacity of one selected line.
pub(super) fn alpha(design: &Design, drawn: &Drawn, spec: &PcpSpec) -> f64 {
    let of_a_line = |alpha: f64| (alpha * design.rows_per_line as f64).min(1.0);
    spec.alpha
        .map(of_a_line)
        .unwrap_or_else(|| if design.distances.is_some() { 1.0 } else { auto_alpha(&drawn.selected) })
}

pub(super) fn panel(
    design: &Design,
    drawn: &Drawn,
    context: Option<&Grid>,
    spec: &PcpSpec,
    alpha: f64,
) -> Result<Panel> {
    let palette = Palette::new(spec, !design.members.is_empty());
    let most_lines = drawn.selected.values().iter().copied().fold(2.0, f64::max);
    let bar = ColourBar::new(design, &spec.style, most_lines)?;
    let ink = match (&drawn.nearest, spec.shade) {
        (Some(nearest), _) => Ink::Priority(nearest, &bar.transfer, alpha),
        (_, Shade::Blend) => blend(palette.lines, alpha),
        (_, Shade::Density) => Ink::Density(&bar.transfer),
        (_, Shade::Saturation) => {
            let [red, green, blue, _] = channels(spec.colour.unwrap_or(Colour::rgb(40, 150, 255)));
            Ink::Saturation([red, green, blue], most_lines)
        }
    };
    let has_bar = matches!(ink, Ink::Priority(..) | Ink::Density(_));
    let is_faint = spec.rare.is_none() && alpha < FAINT && matches!(ink, Ink::Blend(..));
    let rare = drawn.rare.as_ref().or(is_faint.then_some(&*drawn.selected));

    let mut layers: Vec<(&Grid, Ink<'_>)> =
        rare.iter().map(|&rare| (rare, blend(palette.rare, 1.0))).collect();
    let mut key = Vec::new();
    if let Some(context) = context {
        layers.push((context, blend(palette.context, 0.4 * auto_alpha(context))));
        let rows = counted(design, context.tally());
        let all = if rows.contains(" of ") { "" } else { "all " };
        key.push((format!("{all}{rows} rows"), palette.context));
    }
    layers.push((&drawn.selected, ink));
    if !has_bar {
        let what = if design.brushes.is_empty() && design.lassos.is_empty() { "rows" } else { "selected" };
        key.push((format!("{} {what}", counted(design, drawn.selected.tally())), palette.lines));
    }
    if rare.is_some() {
        key.push((
            spec.rare.map_or("lone lines".into(), |below| format!("under {} rows", grouped(below))),
            palette.rare,
        ));
    }
    for (member, lines) in design.members.iter().zip(&drawn.groups) {
        // The more groups there are, the more each must let through.
        let fitted = || auto_alpha(lines) * (3.0 / design.members.len() as f64).min(1.0).sqrt();
        layers.push((lines, blend(member.colour, member.alpha.or(spec.alpha).unwrap_or_else(fitted))));
        let group = spec.group.as_deref().filter(|_| member.name.parse::<f64>().is_ok()).unwrap_or("");
        key.push((format!("{group} {}", member.name).trim().into(), member.colour));
    }
    let style = style(design, spec, has_bar.then_some(&bar));
    Ok(Panel { key, parallel: Some(design.shown_axes.clone()), ..Panel::new(paint(&layers)?, style) })
}

fn style(design: &Design, spec: &PcpSpec, bar: Option<&ColourBar>) -> Style {
    let mut usual = Style::default();
    if let Some(bar) = bar {
        usual.colours = Some(bar.colours);
        usual.colour_range = Some([*bar.range.start(), *bar.range.end()]);
        usual.value_label =
            Some(design.distances.as_ref().map_or("lines per pixel", |distances| &distances.label).into());
    }
    Style {
        scale: Some(if design.distances.is_some() { Scale::Linear } else { Scale::Log }),
        ..spec.style.or(usual)
    }
}
