//! Axes, labels and a legend around a picture.

use myria_grid::View;

use crate::canvas::{Anchor, Pen, Rect};
use crate::legend::Legend;
use crate::marks::{Labels, along, length, noted, vertical_ticks};
use crate::ticks::Ticks;
use crate::{Colour, Image, Page};

/// A page with `picture`, pixel for pixel, between the axes of `view`.
pub(crate) fn around(picture: Image, view: View, labels: &Labels, legend: &Legend, page: Colour) -> Page {
    let pen = Pen::for_picture(picture.width, picture.height, labels.text_size, page);
    let (width, height) = (picture.width as i32, picture.height as i32);
    let mut across =
        Ticks::fitted(view.x(), &labels.notations[0], width, (width / pen.em(5.0)) as usize, |label| {
            pen.width(label) + pen.em(0.8)
        });
    let mut up =
        Ticks::fitted(view.y(), &labels.notations[1], height, (height / pen.em(3.2)) as usize, |_| {
            pen.em(1.2)
        });
    if labels.x_leftwards {
        across.ticks.iter_mut().for_each(|tick| tick.fraction = 1.0 - tick.fraction);
    }
    if labels.y_downwards {
        up.ticks.iter_mut().for_each(|tick| tick.fraction = 1.0 - tick.fraction);
    }
    let (across, up) = if labels.no_axes { Default::default() } else { (across, up) };
    let (x_label, y_label) = (noted(&labels.x, &across.note), noted(&labels.y, &up.note));
    let room = |text: &str, lines: f32| if text.is_empty() { 0 } else { pen.em(lines) };
    let widest = |ticks: &Ticks| ticks.labelled().map(|tick| pen.width(&tick.label)).max().unwrap_or(0);
    let margin = pen.em(0.7);

    let x = margin + (room(&y_label, 1.5) + widest(&up) + pen.em(0.6)).max(widest(&across) / 2);
    let area = Rect { x, y: margin + pen.em(0.3) + room(&labels.title, 1.6), width, height };
    let right = area.right() + legend.width(height, pen).max(widest(&across) / 2) + margin;
    let bottom = area.bottom() + pen.em(1.5) + room(&x_label, 1.4) + margin;
    let mut image = Page::new([right, bottom], page, picture, [area.x, area.y]);
    if !labels.no_axes {
        image.outline(area, pen);
    }

    for tick in &across.ticks {
        let x = area.x + along(tick, width, pen);
        image.fill(Rect { x, y: area.bottom(), width: pen.stroke(), height: length(tick, pen) }, pen.ink);
        image.text(&tick.label, x, area.bottom() + pen.em(1.05), Anchor::Middle, pen);
    }
    vertical_ticks(&mut image, &up, area, Anchor::End, pen);
    let middle = (area.x + width / 2, area.y + height / 2);
    let (wide, tall) = (2 * middle.0.min(right - middle.0), 2 * middle.1.min(bottom - middle.1));
    image.text(&pen.fit(&x_label, wide), middle.0, area.bottom() + pen.em(2.4), Anchor::Middle, pen);
    image.text_upwards(&pen.fit(&y_label, tall), margin + pen.em(0.5), middle.1, pen);
    let heading = pen.scaled(1.15);
    image.text(&heading.fit(&labels.title, wide), middle.0, margin + pen.em(0.6), Anchor::Middle, heading);
    legend.draw(&mut image, area, pen);
    image
}
