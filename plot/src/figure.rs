use std::ops::RangeInclusive;
use std::path::Path;

use myria_grid::{Grid, Layers, check_size};

use crate::frame::{self, Labels};
use crate::legend::{Bar, Legend};
use crate::tone::{Choice, Tone};
use crate::{Colour, ColourMap, Error, Image, Levels, Scale, shade};

/// A grid with its colours, axes and legend.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure<'a> {
    grid: &'a Grid,
    layers: Option<(&'a Layers, Vec<String>)>,
    choice: Choice,
    levels: Option<&'a Levels>,
    background: Colour,
    labels: Labels,
    value_label: String,
    bare: bool,
}

impl<'a> Figure<'a> {
    /// A figure that colours each pixel by its value.
    pub fn new(grid: &'a Grid) -> Self {
        let (choice, labels, value_label) = Default::default();
        Self {
            grid,
            layers: None,
            choice,
            levels: None,
            background: Colour::WHITE,
            labels,
            value_label,
            bare: false,
        }
    }

    /// A figure that blends the [colours of categories](Colour::category) by their shares of each pixel, and is
    /// stronger where their total is greater.
    pub fn categories(layers: &'a Layers, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            layers: Some((layers, names.into_iter().map(Into::into).collect())),
            ..Self::new(layers.total())
        }
    }

    /// Sets how values are spread over the colours.
    pub fn scale(mut self, scale: Scale) -> Self {
        self.choice.scale = scale;
        self
    }

    /// Sets the colour map. A diverging one is centred on zero if the values have both signs.
    pub fn colours(mut self, colours: ColourMap) -> Self {
        self.choice.colours = Some(colours);
        self
    }

    /// Sets the values at the ends of the colour bar. Values beyond get the colour of the nearer end.
    pub fn range(mut self, range: RangeInclusive<f64>) -> Self {
        self.choice.range = Some(range);
        self
    }

    /// Fits the colour scale to these levels, in place of the grid's own.
    pub fn levels(self, levels: &'a Levels) -> Self {
        Self { levels: Some(levels), ..self }
    }

    /// Sets the colour of the page and of blank pixels. The default is white.
    pub fn background(self, background: Colour) -> Self {
        Self { background, ..self }
    }

    /// Sets the text above the picture.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.labels.title = title.into();
        self
    }

    /// Names the horizontal axis.
    pub fn x_label(mut self, label: impl Into<String>) -> Self {
        self.labels.x = label.into();
        self
    }

    /// Names the vertical axis.
    pub fn y_label(mut self, label: impl Into<String>) -> Self {
        self.labels.y = label.into();
        self
    }

    /// Names the values, beside the colour bar.
    pub fn value_label(self, label: impl Into<String>) -> Self {
        Self { value_label: label.into(), ..self }
    }

    /// Leaves out everything but the grid's own pixels.
    pub fn bare(self, bare: bool) -> Self {
        Self { bare, ..self }
    }

    /// Draws the figure.
    pub fn draw(&self) -> Result<Image, Error> {
        check_size(self.grid.width(), self.grid.height(), 1)?;
        let mut own = Levels::new();
        if self.levels.is_none() {
            own.add(self.grid);
        }
        let tone = Tone::fit(&self.choice, self.levels.unwrap_or(&own))?;
        let picture = match &self.layers {
            Some((layers, _)) => shade::layers(layers, &tone, self.background),
            None => shade::grid(self.grid, &tone, self.background),
        };
        if self.bare {
            return Ok(picture);
        }
        let names = self.layers.iter().flat_map(|(_, names)| names);
        let legend = Legend {
            bar: Some(Bar { tone, label: self.value_label.clone(), strength: self.layers.is_some() }),
            key: names.enumerate().map(|(index, name)| (name.clone(), Colour::category(index))).collect(),
        };
        Ok(frame::around(&picture, self.grid.view(), &self.labels, &legend, self.background))
    }

    /// Draws the figure and saves it as PNG. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.draw()?.save(path)
    }
}
