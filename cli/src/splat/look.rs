//! From numbers to a figure.

use std::ops::RangeInclusive;

use myria_plot::{Colour, ColourMap, Figure, Image, Levels, Scale};
use myria_splat::{Camera, Kernel, Summary, Transfer};

use super::Arguments;
use super::stage::Picture;
use crate::error::Result;

/// The colours of discs, each of which stands for `particles` particles.
pub(super) fn transfer(arguments: &Arguments, values: Summary, particles: f64) -> Result<Transfer> {
    let (style, found) =
        (&arguments.picture.style, (values.least < values.most).then_some(values.least..=values.most));
    let colour = |fraction: f64| {
        let [red, green, blue, _] = style
            .colours
            .unwrap_or(ColourMap::PLASMA)
            .at(fraction)
            .rgba()
            .map(|channel| f32::from(channel) / 255.0);
        [red, green, blue, (1.0 - (1.0 - arguments.opacity.at(fraction)).powf(particles)) as f32]
    };
    Ok(Transfer::new(style.colour_range.clone().or(found).unwrap_or(-2.0..=1.0), colour)?)
}

/// How every frame is shaded: with the colour scale of the first.
pub(super) struct Look<'a> {
    pub(super) arguments: &'a Arguments,
    pub(super) periodic: bool,
    pub(super) value_label: String,
    pub(super) disc_range: Option<RangeInclusive<f64>>,
    pub(super) levels: Levels,
}

impl Look<'_> {
    /// From the faintest structure to the brightest. Around open space, the faintest pixels are kernels' tails.
    fn mass_range(&self) -> Option<RangeInclusive<f64>> {
        let levels = &self.levels;
        let (least, most) = levels.range()?.into_inner();
        let low = match self.arguments.kernel() {
            Kernel::Point if self.arguments.method != super::arguments::Method::Sheet => least / 4.0,
            _ if self.periodic => levels.quantile(0.002)?.max(levels.quantile(0.5)? / 30.0),
            _ => levels.quantile(0.25)?,
        };
        Some(low.min(0.99 * most)..=most)
    }

    pub(super) fn image(&self, picture: &Picture, camera: &Camera) -> Result<Image> {
        let figure = match picture {
            Picture::Mass(mass, share) => {
                let figure = self
                    .mass_range()
                    .into_iter()
                    .fold(Figure::new(mass).scale(Scale::Log).colours(ColourMap::INFERNO), Figure::range);
                share.iter().fold(figure, |figure, share| figure.highlight(share, Colour::rgb(60, 240, 255)))
            }
            Picture::Mean(mean) => Figure::new(mean),
            Picture::Discs(image) => {
                let ranges = self.disc_range.iter().filter(|_| self.arguments.mean.is_some()).cloned();
                ranges.fold(Figure::blended(image).colours(ColourMap::PLASMA), Figure::range)
            }
        };
        let [x, y, _] = camera.direction().map_or(["right of centre", "above centre", ""], |direction| {
            direction.axes().map(|axis| ["x", "y", "z"][axis])
        });
        let figure = figure
            .levels(&self.levels)
            .blank(Colour::BLACK)
            .x_label(x)
            .y_label(y)
            .value_label(&self.value_label);
        let figure = self.arguments.picture.style.apply(figure);
        // The colours of discs are always evenly spaced.
        Ok(if matches!(picture, Picture::Discs(_)) { figure.scale(Scale::Linear) } else { figure }.draw()?)
    }
}
