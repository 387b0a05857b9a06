//! A figure as panes of layers, each placed by its map.

use myria_grid::View;
use myria_map::Map;

use super::Figure;
use crate::canvas::{Pen, Rect};
use crate::frame::{Frame, Pane};
use crate::graticule::{Graticule, MapLabels};
use crate::layers::Brush;
use crate::legend::Legend;
use crate::page::{Line, Mark};
use crate::{Colour, Error, Image, Layer, Page, coasts};

/// What is drawn over a picture, for another library to draw. Places are fractions of it, from its top left.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Overlay {
    /// Lines of one colour, and their width in lines of text. Without a width they are filled.
    pub strokes: Vec<(Vec<Line>, Colour, Option<f64>)>,
    /// Words, their middle, the degrees that they are turned clockwise, their colour, and their size in lines of text.
    pub labels: Vec<(String, [f64; 2], f32, Colour, f32)>,
}

/// A picture that takes its pixels from each of some in turn, so that an ink which suits it suits them all.
fn interleaved(pictures: &[Image]) -> Image {
    let mut mixed = pictures[0].clone();
    for (at, pixel) in mixed.pixels.iter_mut().enumerate() {
        let turn = at + at / pictures[0].width;
        *pixel = pictures[turn % pictures.len()].pixels.get(at).copied().unwrap_or(*pixel);
    }
    mixed
}

impl<'a> Figure<'a> {
    /// Says where on the globe the pixels are, which places any coastlines, and leaves what is off the map empty.
    ///
    /// With a `graticule`, its meridians and parallels stand in place of the axes.
    #[doc(hidden)]
    pub fn map(self, map: &'a Map, graticule: bool) -> Self {
        Self { map: Some(map), has_graticule: graticule, ..self }
    }

    /// Draws a layer over the picture, and says under it what that shows.
    #[doc(hidden)]
    pub fn layer(mut self, layer: &'a Layer, caption: &'a str) -> Self {
        self.layers.push((layer, caption));
        self
    }

    /// Figures of one size in rows of `columns`, each under its heading. They have the labels and the legend of the first.
    ///
    /// # Errors
    /// As [`Self::page`].
    #[doc(hidden)]
    pub fn facets(figures: &[(&str, Self)], columns: usize) -> Result<Page, Error> {
        let Some((_, first)) = figures.first() else { return Err(Error::Scale("there is no panel")) };
        if first.bare {
            let pages = figures.iter().map(|(_, figure)| figure.page()).collect::<Result<_, _>>()?;
            return Ok(Page::tiled(pages, columns, first.background));
        }
        let (picture, view, legend) = first.shaded()?;
        let rows = figures.len().div_ceil(columns.max(1));
        let pen = Pen::for_picture(
            picture.width * columns,
            picture.height * rows,
            first.labels.text_size,
            first.background,
        );
        let mut pictures = vec![picture];
        for (_, figure) in &figures[1..] {
            pictures.push(figure.shaded()?.0);
        }
        let typical = interleaved(&pictures);
        let pane = |(picture, (heading, figure)): (Image, &(&str, Self))| Pane {
            heading: (*heading).into(),
            ..figure.pane(picture, Some(&typical), view, pen)
        };
        let mut panes: Vec<Pane> = pictures.into_iter().zip(figures).map(pane).collect();
        for (number, pane) in panes.iter_mut().enumerate().filter(|_| figures.len() > 1) {
            pane.map_labels = pane.map_labels.take().map(|labels| labels.among_panels(number == 0));
        }
        Ok(first.frame(view, &legend, pen).around(panes, columns))
    }

    pub(super) fn frame<'b>(&'b self, view: View, legend: &'b Legend, pen: Pen) -> Frame<'b> {
        let caption = self.layers.iter().copied().filter(|(_, words)| !words.is_empty()).collect();
        Frame { view, labels: &self.labels, legend, caption, page: self.background, pen }
    }

    /// Gives the pixels that are off its map the colour of the page.
    pub(super) fn clear_off_map(&self, picture: &mut Image) {
        let Some(map) = self.map.filter(|_| self.has_graticule) else { return };
        let mask = map.resized([picture.width, picture.height]).mask();
        picture
            .pixels
            .iter_mut()
            .zip(mask)
            .filter(|(_, is_on)| !is_on)
            .for_each(|(pixel, _)| *pixel = self.background);
    }

    /// Their labels keep clear of any `obstacles` where they can.
    pub(super) fn layer_marks(&self, picture: &Image, brush: Brush, obstacles: &[Mark]) -> Vec<Mark> {
        let mut marks = obstacles.to_vec();
        for (layer, _) in &self.layers {
            marks.extend(layer.marks(brush, &marks));
        }
        brush.legible(marks.split_off(obstacles.len()), picture)
    }

    /// Its inks suit the `typical` picture, or else its own.
    pub(super) fn pane(&self, picture: Image, typical: Option<&Image>, view: View, pen: Pen) -> Pane {
        let typical = typical.unwrap_or(&picture);
        let map = self.map.map(|map| map.resized([picture.width, picture.height]));
        let graticule = map.as_ref().filter(|_| self.has_graticule).map(|map| Graticule::new(map, pen));
        let mut marks = Vec::from_iter(graticule.as_ref().map(|graticule| graticule.lines(pen)));
        let mut coasts = Vec::new();
        if self.labels.has_coasts {
            let lines =
                map.as_ref().map_or_else(|| coasts::on_axes(&picture, view, &self.labels), coasts::on_map);
            let style = coasts::Style::over(&lines, typical, pen, self.background, !self.layers.is_empty());
            coasts = style.marks(&lines, &picture);
        }
        let own = Rect { x: 0, y: 0, width: picture.width as i32, height: picture.height as i32 };
        let labelled = |graticule: &Graticule<'_>| {
            if self.labels.no_axes { MapLabels::none(own) } else { graticule.labels(own, pen) }
        };
        let map_labels = graticule.as_ref().map(labelled);
        let obstacles =
            Vec::from_iter(coasts.iter().cloned().chain(map_labels.iter().flat_map(MapLabels::plates)));
        let layers = self.layer_marks(&picture, Brush::over(typical, pen, self.background), &obstacles);
        marks.extend(coasts.into_iter().chain(layers));
        let outline = |map: &Map| Mark::Paths {
            lines: map.outline(),
            width: f64::from(pen.stroke()) * 1.2,
            colour: pen.ink,
        };
        marks.extend(map.as_ref().filter(|_| self.has_graticule).map(outline));
        Pane { picture, heading: String::new(), marks, map_labels }
    }

    /// Its coastlines, graticule and layers, as they would be with text that is this share of the picture's width high.
    ///
    /// Circles and a scale bar are left to the other library, whose own follow a zoom.
    ///
    /// # Errors
    /// As [`Self::page`].
    #[doc(hidden)]
    pub fn overlay(&self, text_share: f64) -> Result<Overlay, Error> {
        let (picture, view, _) = self.shaded()?;
        let size = [picture.width as f64, picture.height as f64];
        let text_size = (text_share * size[0]).clamp(4.0, 400.0) as f32;
        let pen = Pen::for_picture(picture.width, picture.height, Some(text_size), self.background);
        let fraction = |[x, y]: [f64; 2]| [x / size[0], y / size[1]];
        let fractions = |lines: Vec<Vec<[f64; 2]>>| {
            lines.into_iter().map(|line| line.into_iter().map(fraction).collect()).collect()
        };
        let mut overlay = Overlay::default();
        let mut figure = self.clone();
        figure.layers.retain(|(layer, _)| !matches!(layer, Layer::Circles(_) | Layer::ScaleBar(..)));
        let Pane { marks, map_labels, .. } = figure.pane(picture, None, view, pen);
        for mark in marks.into_iter().chain(map_labels.into_iter().flat_map(|labels| labels.marks([true; 2])))
        {
            match mark {
                Mark::Paths { lines, width, colour } => {
                    overlay.strokes.push((fractions(lines), colour, Some(width / f64::from(text_size))))
                }
                Mark::Shapes { shapes, colour } => overlay.strokes.push((fractions(shapes), colour, None)),
                Mark::Text(text) => {
                    let middle = fraction([text.x.into(), text.y.into()]);
                    overlay.labels.push((
                        text.words,
                        middle,
                        text.turn,
                        text.pen.ink,
                        text.pen.size / text_size,
                    ));
                }
                _ => {}
            }
        }
        Ok(overlay)
    }
}
