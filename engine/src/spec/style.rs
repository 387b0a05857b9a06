//! How a figure looks.

use derive_setters::Setters;
use myria_plot::{Colour, ColourMap, Figure, Scale};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::values::as_text;
use super::{FieldSpec, HeatmapSpec, InsituSpec, PcpSpec, ScoreSpec, SplatSpec, TreesSpec, checks, options};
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
    /// The values at the ends of the colour bar.
    #[schemars(extend("separator" = ":", "placeholder" = "LO:HI"))]
    #[schemars(extend("aliases" = ["color-range"], "control" = "Range"))]
    pub colour_range: Option<[f64; 2]>,
    /// The colour of the page and of empty pixels.
    #[serde(with = "as_text")]
    #[schemars(with = "Option<String>", extend("kind" = "colour"))]
    pub background: Option<Colour>,
    /// The height of a line of text, from 6 to 160 pixels. The default is one that grows with the picture.
    #[schemars(extend("placeholder" = "PX"))]
    #[schemars(range(min = 6, max = 160))]
    #[setters(into = false)]
    pub text_size: Option<u8>,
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
        checks::ordered("colour_range", self.colour_range)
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
            colour_range: own.colour_range.or(usual.colour_range),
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
        if let Some(background) = self.background {
            figure = figure.background(background);
        }
        if let Some(pixels) = self.text_size {
            figure = figure.text_size(pixels);
        }
        figure
    }
}
