//! Axes, labels and a legend around one picture, or around several that share them.

use myria_grid::View;

use crate::canvas::{Anchor, Pen, Rect};
use crate::graticule::MapLabels;
use crate::legend::Legend;
use crate::marks::{Labels, along, length, noted, vertical_ticks};
use crate::page::Mark;
use crate::ticks::Ticks;
use crate::{Colour, Image, Layer, Page};

const MOST_TITLE_LINES: usize = 4;
const MOST_HEADING_LINES: usize = 3;

/// A picture with what is drawn over it.
pub(crate) struct Pane {
    pub(crate) picture: Image,
    /// What tells it from the others.
    pub(crate) heading: String,
    /// From the picture's top left.
    pub(crate) marks: Vec<Mark>,
    /// If it is a map with labels of its own, in place of axes.
    pub(crate) map_labels: Option<MapLabels>,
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
#[derive(Default)]
struct Rulers {
    across: Ticks,
    up: Ticks,
}

/// Where the panes of a figure stand.
struct Layout {
    size: [i32; 2],
    gaps: [i32; 2],
    columns: usize,
    /// What holds their pictures.
    all: Rect,
    /// How far their labels reach to the right of that, above each, and below it.
    right: i32,
    top: i32,
    bottom: i32,
    /// How far the numbers across reach beyond the ends of their axis.
    overhang: i32,
}

impl Layout {
    fn area(&self, pane: usize) -> Rect {
        let [width, height] = self.size;
        let [column, row] = [pane % self.columns, pane / self.columns].map(|index| index as i32);
        Rect {
            x: self.all.x + column * (width + self.gaps[0]),
            y: self.all.y + row * (height + self.gaps[1]),
            width,
            height,
        }
    }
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

    /// The room for a label of the axes, if there is one.
    fn room(&self, text: &str, lines: f32) -> i32 {
        if text.is_empty() { 0 } else { self.pen.em(lines) }
    }

    /// Without room for a title. Each pane has a `heading` of this height.
    fn layout(&self, panes: &[Pane], columns: usize, rulers: &Rulers, y_label: &str, heading: i32) -> Layout {
        let pen = self.pen;
        let size @ [width, height] = [panes[0].picture.width as i32, panes[0].picture.height as i32];
        let beyond = |extent: Rect| [-extent.x, extent.right() - width, -extent.y, extent.bottom() - height];
        let overhang = widest(&rulers.across, pen) / 2;
        let ([left, right, top, bottom], gaps) = match &panes[0].map_labels {
            Some(labels) => (beyond(labels.extent()), [pen.em(0.8), heading + pen.em(0.5)]),
            None => (
                [widest(&rulers.up, pen) + pen.em(0.6), 0, 0, pen.em(1.5)],
                [pen.em(1.0).max(2 * overhang + pen.em(0.4)), heading + pen.em(0.8)],
            ),
        };
        let columns = columns.clamp(1, panes.len());
        let all = Rect {
            x: self.margin() + (self.room(y_label, 1.5) + left).max(overhang),
            y: self.margin() + pen.em(0.3) + heading + top,
            width: (width + gaps[0]) * columns as i32 - gaps[0],
            height: (height + gaps[1]) * panes.len().div_ceil(columns) as i32 - gaps[1],
        };
        Layout { size, gaps, columns, all, right, top, bottom, overhang }
    }

    fn margin(&self) -> i32 {
        self.pen.em(0.7)
    }

    /// A page with each picture, pixel for pixel, in rows of `columns`. All are as large as the first.
    pub(crate) fn around(&self, panes: Vec<Pane>, columns: usize) -> Page {
        let Self { labels, legend, pen, .. } = *self;
        let size = [panes[0].picture.width as i32, panes[0].picture.height as i32];
        let has_axes = !labels.no_axes && panes[0].map_labels.is_none();
        let rulers = if has_axes { self.rulers(size) } else { Rulers::default() };
        let [x_label, y_label] = [noted(&labels.x, &rulers.across.note), noted(&labels.y, &rulers.up.note)];
        let headings = Headings::of(&panes, size[0] + pen.em(0.5), pen);
        let mut layout = self.layout(&panes, columns, &rulers, &y_label, headings.height());

        let Layout { all, right, .. } = layout;
        let bar_height = if panes.len() > layout.columns { all.height.min(pen.em(26.0)) } else { all.height };
        let legend_width = legend.width(bar_height, pen);
        let beneath = legend.height_beneath(pen).filter(|_| labels.is_bar_beneath);
        let legend_width = if beneath.is_some() { 0 } else { legend_width };
        let page_width = all.right() + right + legend_width.max(layout.overhang) + self.margin();
        let (title, title_height) = self.title(all.x + all.width / 2, page_width);
        layout.all.y += title_height;
        let all = layout.all;
        let below_axes = all.bottom() + layout.bottom + self.room(&x_label, 1.4);
        let caption_top = below_axes + beneath.unwrap_or(0);
        let (caption, caption_height) = self.caption([all.x, caption_top], page_width - self.margin());

        let mut page = Page::empty([page_width, caption_top + caption_height + self.margin()], self.page);
        let count = panes.len();
        for (at, pane) in panes.into_iter().enumerate() {
            let area = layout.area(at);
            let are_outermost = [at + layout.columns >= count, at % layout.columns == 0];
            let map_labels = pane.map_labels.into_iter().flat_map(|labels| labels.marks(are_outermost));
            page.add_picture(pane.picture, area, count == 1);
            page.add_marks(pane.marks.into_iter().chain(map_labels).collect(), [area.x, area.y]);
            headings.draw(&mut page, at, [area.x + area.width / 2, area.y - layout.top]);
            if has_axes {
                self.axes(&mut page, &rulers, area, are_outermost);
            }
        }
        self.name_axes(&mut page, [&x_label, &y_label], &layout);
        page.marks.extend(title.into_iter().chain(caption));
        let beside = Rect {
            y: all.y + (all.height - bar_height) / 2,
            width: all.width + right,
            height: bar_height,
            ..all
        };
        match beneath {
            Some(height) => {
                legend.draw_beneath(&mut page, Rect { y: below_axes + pen.em(0.3), height, ..all }, pen)
            }
            None => legend.draw(&mut page, beside, pen),
        }
        page
    }

    /// The lines of its title, about `middle` as far as the page allows. Also gives their height.
    fn title(&self, middle: i32, page_width: i32) -> (Vec<Mark>, i32) {
        let pen = self.pen;
        let room = page_width - 2 * self.margin();
        let title = &self.labels.title;
        let large = if pen.scaled(1.15).width(title) <= room { pen.scaled(1.15) } else { pen };
        let lines = large.wrapped(title, room, MOST_TITLE_LINES);
        let half = lines.iter().map(|line| large.width(line)).max().unwrap_or(0) / 2 + self.margin();
        let x = middle.min(page_width - half).max(half);
        let mut page = Page::empty([0; 2], self.page);
        for (line, number) in lines.iter().zip(0..) {
            page.text(line, x, self.margin() + pen.em(0.6) + number * pen.em(1.15), Anchor::Middle, large);
        }
        (page.marks, self.room(title, 1.6) + (lines.len() as i32 - 1).max(0) * pen.em(1.15))
    }

    fn name_axes(&self, page: &mut Page, [x_label, y_label]: [&str; 2], layout: &Layout) {
        let all = layout.all;
        let (words, x, pen) = self.pen.placed(x_label, all.x + all.width / 2, page.width);
        page.text(
            &words,
            x,
            all.bottom() + layout.bottom - self.pen.em(1.5) + self.pen.em(2.4),
            Anchor::Middle,
            pen,
        );
        let (words, y, pen) = self.pen.placed(y_label, all.y + all.height / 2, page.height);
        page.text_upwards(&words, self.margin() + self.pen.em(0.5), y, pen);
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

/// The lines of each pane's heading, all in one size.
struct Headings {
    lines: Vec<Vec<String>>,
    pen: Pen,
}

impl Headings {
    fn of(panes: &[Pane], room: i32, pen: Pen) -> Self {
        let longest = panes.iter().map(|pane| &pane.heading).max_by_key(|heading| pen.width(heading));
        let pen = longest.map_or(pen, |longest| pen.shrunk_for(longest, room));
        Self {
            lines: panes.iter().map(|pane| pen.wrapped(&pane.heading, room, MOST_HEADING_LINES)).collect(),
            pen,
        }
    }

    fn height(&self) -> i32 {
        let most = self.lines.iter().map(Vec::len).max().unwrap_or(0);
        if most == 0 { 0 } else { self.pen.em(0.3) + most as i32 * self.pen.em(1.1) }
    }

    /// Above a point.
    fn draw(&self, page: &mut Page, pane: usize, [x, y]: [i32; 2]) {
        for (line, number) in self.lines[pane].iter().rev().zip(0..) {
            page.text(line, x, y - self.pen.em(0.8) - number * self.pen.em(1.1), Anchor::Middle, self.pen);
        }
    }
}
