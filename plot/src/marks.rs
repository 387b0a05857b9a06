//! What is written around a picture, and the ticks that it shares with its colour bar.

use myria_grid::Notation;

use crate::Page;
use crate::canvas::{Anchor, Pen, Rect};
use crate::ticks::{Tick, Ticks};

#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    pub(crate) title: String,
    pub(crate) x: String,
    pub(crate) y: String,
    /// Of x and y.
    pub(crate) notations: [Notation; 2],
    /// Whether the top of the picture is the low end of y.
    pub(crate) x_leftwards: bool,
    pub(crate) y_downwards: bool,
    pub(crate) no_axes: bool,
    pub(crate) has_coasts: bool,
    pub(crate) is_bar_beneath: bool,
    pub(crate) text_size: Option<f32>,
}

/// Ticks and labels at the left of `rect` if they are anchored at their end, and otherwise at its right.
pub(crate) fn vertical_ticks(image: &mut Page, ticks: &Ticks, rect: Rect, anchor: Anchor, pen: Pen) {
    for tick in &ticks.ticks {
        let (y, width) = (rect.bottom() - pen.stroke() - along(tick, rect.height, pen), length(tick, pen));
        let (x, label) = match anchor {
            Anchor::End => (rect.x - width, rect.x - pen.em(0.6)),
            _ => (rect.right(), rect.right() + pen.em(0.6)),
        };
        image.fill(Rect { x, y, width, height: pen.stroke() }, pen.ink);
        image.text(&tick.label, label, y, anchor, pen);
    }
}

/// Where a tick's stroke starts. Those at the ends continue the border.
pub(crate) fn along(tick: &Tick, length: i32, pen: Pen) -> i32 {
    (tick.fraction * f64::from(length + pen.stroke())).round() as i32 - pen.stroke()
}

pub(crate) fn length(tick: &Tick, pen: Pen) -> i32 {
    pen.em(if tick.label.is_empty() { 0.22 } else { 0.38 })
}

pub(crate) fn noted(label: &str, note: &str) -> String {
    if label.is_empty() || note.is_empty() { [label, note].concat() } else { format!("{label} ({note})") }
}
