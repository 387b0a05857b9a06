//! Axes, labels and a legend around one picture, or around several that share them.

use myria_grid::View;

use crate::canvas::{Anchor, Pen, Rect};
use crate::legend::Legend;
use crate::marks::{Labels, along, length, noted, vertical_ticks};
use crate::page::Mark;
use crate::ticks::Ticks;
use crate::{Colour, Image, Layer, Page};

/// A picture with what is drawn over it.
pub(crate) struct Pane {
    pub(crate) picture: Image,
    /// What tells it from the others.
    pub(crate) heading: String,
    /// From the picture's top left.
    pub(crate) marks: Vec<Mark>,
    /// If it is a map with labels of its own, in place of axes, the rectangle that holds those and the picture.
    pub(crate) map_extent: Option<Rect>,
}

/// What some panes have in common.
pub(crate) struct Frame<'a> {
    pub(crate) view: View,
    pub(crate) labels: &'a Labels,
    pub(crate) legend: &'a Legend,
    /// What each layer shows, in words.
    pub(crate) caption: Vec<(&'a Layer, &'a str)>,
    pub(crate) page: Colour,
    pub(crate) pen: Pen,
}

/// The ticks across and up.
struct Rulers {
    across: Ticks,
    up: Ticks,
}

fn widest(ticks: &Ticks, pen: Pen) -> i32 {
    ticks.labelled().map(|tick| pen.width(&tick.label)).max().unwrap_or(0)
}

impl Frame<'_> {
    fn rulers(&self, [width, height]: [i32; 2]) -> Rulers {
        let Self { view, labels, pen, .. } = *self;
        let extent = |label: &str| pen.width(label) + pen.em(0.8);
        let mut across =
            Ticks::fitted(view.x(), &labels.notations[0], width, (width / pen.em(5.0)) as usize, extent);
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
        Rulers { across, up }
    }

    /// A page with each picture, pixel for pixel, in rows of `columns`. All are as large as the first.
    pub(crate) fn around(&self, panes: Vec<Pane>, columns: usize) -> Page {
        let Self { labels, legend, pen, .. } = *self;
        let [width, height] = [panes[0].picture.width as i32, panes[0].picture.height as i32];
        let map_extent = panes[0].map_extent;
        let has_axes = !labels.no_axes && map_extent.is_none();
        let rulers = if has_axes {
            self.rulers([width, height])
        } else {
            Rulers { across: Ticks::default(), up: Ticks::default() }
        };
        let [x_label, y_label] = [noted(&labels.x, &rulers.across.note), noted(&labels.y, &rulers.up.note)];
        let room = |text: &str, lines: f32| if text.is_empty() { 0 } else { pen.em(lines) };

        // How far the labels of a pane reach to its left, right, top and bottom.
        let overhang = widest(&rulers.across, pen) / 2;
        let [left, right, top, bottom] = match map_extent {
            Some(extent) => [-extent.x, extent.right() - width, -extent.y, extent.bottom() - height],
            None => [widest(&rulers.up, pen) + pen.em(0.6), 0, 0, pen.em(1.5)],
        };
        let heading = room(&panes[0].heading, 1.4);
        let gaps = match map_extent {
            Some(_) => [left + right + pen.em(0.8), top + bottom + heading + pen.em(0.5)],
            None => [pen.em(1.0).max(2 * overhang + pen.em(0.4)), heading + pen.em(0.8)],
        };
        let count = panes.len();
        let columns = columns.clamp(1, count);
        let margin = pen.em(0.7);
        let all = Rect {
            x: margin + (room(&y_label, 1.5) + left).max(overhang),
            y: margin + pen.em(0.3) + room(&labels.title, 1.6) + heading + top,
            width: (width + gaps[0]) * columns as i32 - gaps[0],
            height: (height + gaps[1]) * count.div_ceil(columns) as i32 - gaps[1],
        };
        let bar_height = if count > columns { all.height.min(pen.em(26.0)) } else { all.height };
        let beside = Rect {
            y: all.y + (all.height - bar_height) / 2,
            width: all.width + right,
            height: bar_height,
            ..all
        };
        let page_width = beside.right() + legend.width(bar_height, pen).max(overhang) + margin;
        let caption_top = all.bottom() + bottom + room(&x_label, 1.4);
        let (caption, caption_height) = self.caption([all.x, caption_top], page_width - margin);
        let page_height = caption_top + caption_height + margin;

        let mut page = Page::empty([page_width, page_height], self.page);
        for (at, pane) in panes.into_iter().enumerate() {
            let [column, row] = [(at % columns) as i32, (at / columns) as i32];
            let area = Rect {
                x: all.x + column * (width + gaps[0]),
                y: all.y + row * (height + gaps[1]),
                width,
                height,
            };
            page.add_picture(pane.picture, area, count == 1);
            page.add_marks(pane.marks, [area.x, area.y]);
            page.text(
                &pen.fit(&pane.heading, width),
                area.x + width / 2,
                area.y - top - pen.em(0.8),
                Anchor::Middle,
                pen,
            );
            if has_axes {
                self.axes(&mut page, &rulers, area, [at + columns >= count, column == 0]);
            }
        }

        let middle = [all.x + all.width / 2, all.y + all.height / 2];
        let wide = 2 * middle[0].min(page_width - middle[0]);
        let tall = 2 * middle[1].min(page_height - middle[1]);
        page.text(
            &pen.fit(&x_label, wide),
            middle[0],
            all.bottom() + bottom - pen.em(1.5) + pen.em(2.4),
            Anchor::Middle,
            pen,
        );
        page.text_upwards(&pen.fit(&y_label, tall), margin + pen.em(0.5), middle[1], pen);
        let large = pen.scaled(1.15);
        page.text(&large.fit(&labels.title, wide), middle[0], margin + pen.em(0.6), Anchor::Middle, large);
        page.marks.extend(caption);
        legend.draw(&mut page, beside, pen);
        page
    }

    /// The border and the ticks of one picture. Those across, and those up, have numbers if they `are_outermost`.
    fn axes(&self, page: &mut Page, rulers: &Rulers, area: Rect, are_outermost: [bool; 2]) {
        let pen = self.pen;
        page.outline(area, pen);
        for tick in &rulers.across.ticks {
            let x = area.x + along(tick, area.width, pen);
            page.fill(Rect { x, y: area.bottom(), width: pen.stroke(), height: length(tick, pen) }, pen.ink);
            if are_outermost[0] {
                page.text(&tick.label, x, area.bottom() + pen.em(1.05), Anchor::Middle, pen);
            }
        }
        let mut up = rulers.up.clone();
        up.ticks.iter_mut().filter(|_| !are_outermost[1]).for_each(|tick| tick.label.clear());
        vertical_ticks(page, &up, area, Anchor::End, pen);
    }

    /// A symbol and some words for each layer, in as many lines as they need before `right`. Also gives their height.
    fn caption(&self, [left, top]: [i32; 2], right: i32) -> (Vec<Mark>, i32) {
        let Self { pen, .. } = *self;
        let small = pen.scaled(0.85);
        let symbol = f64::from(pen.size) * Layer::SYMBOL_WIDTH;
        let indent = symbol as i32 + pen.em(0.4);
        let mut page = Page::empty([0; 2], self.page);
        let [mut x, mut y] = [left, top + pen.em(0.3)];
        for &(layer, words) in &self.caption {
            let words = small.fit(words, right - left - indent);
            if x > left && x + indent + small.width(&words) > right {
                x = left;
                y += pen.em(1.1);
            }
            page.add_marks(layer.symbol(symbol, pen), [x, y]);
            page.text(&words, x + indent, y + pen.em(0.5), Anchor::Start, small);
            x += indent + small.width(&words) + pen.em(1.5);
        }
        (page.marks, if self.caption.is_empty() { 0 } else { y + pen.em(1.0) - top })
    }
}
