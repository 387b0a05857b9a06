//! How a figure looks.

use derive_setters::Setters;
use myria_plot::{Colour, ColourMap, Figure, Limit, Scale};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::values::as_text;
use super::{
    FieldSpec, HeatmapSpec, InsituSpec, Levels, PcpSpec, ScoreSpec, SplatSpec, TreesSpec, checks, levels,
    options,
};
use crate::Result;

/// The colours and the labels of a figure. Changing them needs nothing to be read again.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[allow(clippy::duplicated_attributes, reason = "each names another type")]
#[setters(generate_delegates(ty = "HeatmapSpec", field = "style"))]
#[setters(generate_delegates(ty = "SplatSpec", field = "style"))]
#[setters(generate_delegates(ty = "PcpSpec", field = "style"))]
#[setters(generate_delegates(ty = "ScoreSpec", field = "style"))]
#[setters(generate_delegates(ty = "FieldSpec", field = "style"))]
#[setters(generate_delegates(ty = "TreesSpec", field = "style"))]
#[setters(generate_delegates(ty = "InsituSpec", method = "style_mut"))]
#[non_exhaustive]
pub struct Style {
    /// Draws the pixels alone, with no axes or legend.
    #[schemars(extend("heading" = "Look"))]
    pub bare: bool,
    /// How values are spread over the colours.
    #[serde(with = "as_text")]
    #[schemars(with = "Option<String>", extend("kind" = "scale", "control" = "Scale"))]
    pub scale: Option<Scale>,
    /// The colour map.
    #[serde(with = "as_text")]
    #[schemars(with = "Option<String>")]
    #[schemars(extend("kind" = "colour_map", "aliases" = ["colors", "cmap"], "control" = "Colours"))]
    pub colours: Option<ColourMap>,
    /// The values at the ends of the colour bar, or percentages of the pixels as in `2%:98%`.
    #[schemars(extend("kind" = "limit", "separator" = ":", "placeholder" = "LO:HI"))]
    #[schemars(extend("aliases" = ["color-range"], "control" = "Range"))]
    pub colour_range: Option<[f64; 2]>,
    /// The ends of the colours as percentiles of the pixels, such as `2%:98%` or `0:99%`. The colour range takes these too.
    #[schemars(extend("placeholder" = "LO%:HI%"))]
    pub colour_quantiles: Option<String>,
    /// The edges of bands that each have one colour, in place of a smooth scale.
    #[schemars(extend("control" = "Bands"))]
    pub levels: Option<Levels>,
    /// The colour of the page and of empty pixels.
    #[serde(with = "as_text")]
    #[schemars(with = "Option<String>", extend("kind" = "colour"))]
    pub background: Option<Colour>,
    /// The height of a line of text, from 6 to 160 pixels. The default is one that grows with the picture.
    #[schemars(extend("placeholder" = "PX"))]
    #[schemars(range(min = 6, max = 160))]
    #[setters(into = false)]
    pub text_size: Option<u8>,
    /// The width of the whole figure on paper, in millimetres.
    #[schemars(extend("placeholder" = "MM", "conflicts" = ["text_size"], "not_for" = ["page"]))]
    pub width_mm: Option<f64>,
    /// The size of the text on paper, in points. The default is 8 with a [`width_mm`](Self::width_mm).
    #[schemars(extend("placeholder" = "POINTS", "conflicts" = ["text_size"], "not_for" = ["page"]))]
    pub font_size: Option<f64>,
    /// The text above the picture.
    pub title: Option<String>,
    /// The name of the horizontal axis.
    pub x_label: Option<String>,
    /// The name of the vertical axis.
    pub y_label: Option<String>,
    /// The name of the colour bar.
    pub value_label: Option<String>,
}

impl Style {
    pub(super) fn check(&self) -> Result<()> {
        checks::within("width_mm", self.width_mm, 10.0, 5000.0)?;
        checks::within("font_size", self.font_size, 2.0, 100.0)?;
        self.levels.iter().try_for_each(|levels| levels.check("levels", 2, false))?;
        checks::require(
            self.colour_quantiles.is_none() || self.limits().is_some(),
            "⟦colour_range⟧ takes two rising ends, such as 2%:98%, and a percentage is from 0 to 100",
        )?;
        checks::ordered("colour_range", self.colour_range)
    }

    /// The ends of the colour bar, if either is a percentage.
    pub(crate) fn limits(&self) -> Option<[Limit; 2]> {
        levels::limits(self.colour_quantiles.as_deref()?)
    }

    /// Whether it says where the colours end, in any way.
    pub(crate) fn has_ends(&self) -> bool {
        self.colour_range.is_some() || self.colour_quantiles.is_some() || self.levels.is_some()
    }

    /// Turns any percentages into values. `quantile` gives the value above a fraction of the data.
    pub(crate) fn settle_quantiles(&mut self, quantile: impl Fn(f64) -> Option<f64>) {
        if let Some(range) = self.limits().and_then(|limits| Limit::range(limits, quantile)) {
            self.colour_range.get_or_insert(range);
            self.colour_quantiles = None;
        }
    }

    /// The names of the fields that are set.
    #[doc(hidden)]
    pub fn given(&self) -> impl Iterator<Item = &'static str> + use<> {
        options::given(self).into_iter().map(|option| option.name.as_str())
    }

    /// A style of these labels alone.
    pub(crate) fn labelled(x: impl Into<String>, y: impl Into<String>, value: impl Into<String>) -> Self {
        Self {
            x_label: Some(x.into()),
            y_label: Some(y.into()),
            value_label: Some(value.into()),
            ..Self::default()
        }
    }

    /// This style, with what it leaves open taken from a tool's `usual` one.
    pub(crate) fn or(&self, usual: Self) -> Self {
        let own = self.clone();
        Self {
            bare: own.bare || usual.bare,
            scale: own.scale.or(usual.scale),
            colours: own.colours.or(usual.colours),
            colour_range: own.colour_range.or(usual
                .colour_range
                .filter(|_| own.colour_quantiles.is_none() || usual.colour_quantiles.is_some())),
            colour_quantiles: own.colour_quantiles.or(usual.colour_quantiles),
            levels: own.levels.or(usual.levels),
            width_mm: own.width_mm.or(usual.width_mm),
            font_size: own.font_size.or(usual.font_size),
            background: own.background.or(usual.background),
            text_size: own.text_size.or(usual.text_size),
            title: own.title.or(usual.title),
            x_label: own.x_label.or(usual.x_label),
            y_label: own.y_label.or(usual.y_label),
            value_label: own.value_label.or(usual.value_label),
        }
    }

    pub(crate) fn is_dark(&self) -> bool {
        self.background.is_some_and(Colour::is_dark)
    }

    pub(crate) fn apply<'a>(&self, figure: Figure<'a>) -> Figure<'a> {
        let text = |label: &Option<String>| label.clone().unwrap_or_default();
        let mut figure = figure
            .bare(self.bare)
            .scale(self.scale.unwrap_or_default())
            .title(text(&self.title))
            .x_label(text(&self.x_label))
            .y_label(text(&self.y_label))
            .value_label(text(&self.value_label));
        if let Some(colours) = self.colours {
            figure = figure.colours(colours);
        }
        if let Some([low, high]) = self.colour_range {
            figure = figure.range(low..=high);
        }
        if let Some(limits) = self.limits() {
            figure = figure.limits(limits);
        }
        if let Some(levels) = &self.levels {
            figure = figure.bands(levels.numbers());
        }
        if let Some(background) = self.background {
            figure = figure.background(background);
        }
        if let Some(pixels) = self.text_size {
            figure = figure.text_size(pixels);
        }
        figure
    }
}
