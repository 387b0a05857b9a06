//! A page as SVG.

use base64::Engine;

use crate::canvas::{Anchor, Glyph, Pen, Rect};
use crate::page::{Line, Mark, Page, Text};
use crate::{Colour, Image};

impl Page {
    /// As SVG, whose text a viewer draws in DejaVu Sans if it has that.
    pub fn to_svg(&self) -> String {
        document(self)
    }
}

fn document(page: &Page) -> String {
    let Page { width, height, .. } = *page;
    let side = |pixels: i32| {
        page.resolution
            .map_or(pixels.to_string(), |per_inch| format!("{:.3}mm", 25.4 * f64::from(pixels) / per_inch))
    };
    let [wide, high] = [width, height].map(side);
    let start = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{wide}" height="{high}" viewBox="0 0 {width} {height}" font-family="'DejaVu Sans', Verdana, sans-serif" xml:space="preserve">"#
    );
    let background = Mark::Fill(Rect { x: 0, y: 0, width, height }, page.background);
    let marks = std::iter::once(&background).chain(&page.marks).map(element);
    Vec::from_iter([start].into_iter().chain(marks).chain(["</svg>\n".into()])).join("\n")
}

fn paint(attribute: &str, colour: Colour) -> String {
    let [red, green, blue, alpha] = colour.rgba();
    let opacity = if alpha < 255 {
        format!(r#" {attribute}-opacity="{:.3}""#, f64::from(alpha) / 255.0)
    } else {
        String::new()
    };
    format!(r##"{attribute}="#{red:02x}{green:02x}{blue:02x}"{opacity}"##)
}

fn place(Rect { x, y, width, height }: Rect) -> String {
    format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#)
}

fn element(mark: &Mark) -> String {
    match mark {
        &Mark::Fill(rect, colour) => format!("<rect {} {}/>", place(rect), paint("fill", colour)),
        Mark::Picture(rect, picture) | Mark::Bar(rect, picture) => image(*rect, picture),
        Mark::Lines { segments, width, colour } => {
            let path: String = segments
                .iter()
                .map(|[[x0, y0], [x1, y1]]| format!("M{x0:.2} {y0:.2}L{x1:.2} {y1:.2}"))
                .collect();
            format!(
                r#"<path d="{path}" fill="none" {} stroke-width="{width:.2}" stroke-linecap="round"/>"#,
                paint("stroke", *colour)
            )
        }
        Mark::Paths { lines, width, colour } => format!(
            r#"<path d="{}" fill="none" {} stroke-width="{width:.2}" stroke-linecap="round" stroke-linejoin="round"/>"#,
            path(lines),
            paint("stroke", *colour)
        ),
        Mark::Shapes { shapes, colour } => {
            format!(r#"<path d="{}" {}/>"#, path(shapes), paint("fill", *colour))
        }
        Mark::Text(words) => text(words),
    }
}

fn path(lines: &[Line]) -> String {
    let steps = lines.iter().flat_map(|line| line.iter().enumerate());
    steps.map(|(at, [x, y])| format!("{}{x:.2} {y:.2}", if at == 0 { 'M' } else { 'L' })).collect()
}

fn image(rect: Rect, picture: &Image) -> String {
    let mut png = Vec::new();
    picture.write_png(&mut png).expect("memory takes any picture");
    format!(
        r#"<image {} preserveAspectRatio="none" image-rendering="optimizeSpeed" style="image-rendering:pixelated" xlink:href="data:image/png;base64,{}"/>"#,
        place(rect),
        base64::engine::general_purpose::STANDARD.encode(png)
    )
}

fn escaped(letter: char) -> String {
    match letter {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        _ if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') => " ".into(),
        _ => letter.to_string(),
    }
}

/// The letters of a text. A subscript is a span that moves down, and what follows it one that moves back.
fn spans(words: &str, pen: Pen) -> String {
    let glyphs = Vec::from_iter(pen.glyphs(words));
    let mut spans = String::new();
    let mut drop_before = 0.0;
    for run in glyphs.chunk_by(|a, b| a.drop == b.drop) {
        let Glyph { size, drop, .. } = run[0];
        let letters = String::from_iter(run.iter().map(|glyph| escaped(glyph.letter)));
        if drop == drop_before {
            spans += &letters;
        } else {
            let step = drop - drop_before;
            spans += &format!(r#"<tspan dy="{step:.2}" font-size="{size:.2}">{letters}</tspan>"#);
        }
        drop_before = drop;
    }
    spans
}

fn text(&Text { ref words, x, y, anchor, turn, pen }: &Text) -> String {
    let [_, below] = pen.origin(words, anchor);
    let anchor = match anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let turn = if turn != 0.0 {
        format!(r#" transform="rotate({} {x} {y})""#, (10.0 * turn).round() / 10.0)
    } else {
        String::new()
    };
    format!(
        r#"<text x="{x}" y="{}" font-size="{:.2}" text-anchor="{anchor}" {}{turn}>{}</text>"#,
        y + below,
        pen.font_size(),
        paint("fill", pen.ink),
        spans(words, pen)
    )
}
