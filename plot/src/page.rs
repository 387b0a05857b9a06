//! A figure as marks on a page. Its pixels, its PDF and its SVG are all made from them.

use std::fmt;

use crate::canvas::{Anchor, Pen, Rect};
use crate::strokes::Strokes;
use crate::{Colour, Image};

/// The ends of a line, in pixels from the top left.
pub(crate) type Segment = [[f64; 2]; 2];

/// Points that are joined.
pub(crate) type Line = Vec<[f64; 2]>;

#[derive(Clone)]
pub(crate) enum Mark {
    Fill(Rect, Colour),
    /// Pixels that replace the page's.
    Picture(Rect, Image),
    /// A colour for each row of a rectangle.
    Bar(Rect, Image),
    Lines {
        segments: Vec<Segment>,
        width: f64,
        colour: Colour,
    },
    Paths {
        lines: Vec<Line>,
        width: f64,
        colour: Colour,
    },
    /// Filled polygons.
    Shapes {
        shapes: Vec<Line>,
        colour: Colour,
    },
    Text(Text),
}

#[derive(Clone)]
pub(crate) struct Text {
    pub(crate) words: String,
    pub(crate) x: i32,
    pub(crate) y: i32,
    pub(crate) anchor: Anchor,
    /// Clockwise, in degrees.
    pub(crate) turn: f32,
    pub(crate) pen: Pen,
}

/// A [figure](crate::Figure::page) that is laid out, and can be saved in any format.
///
/// In PDF and SVG the axes are lines, the labels are text, and the data is an image with its own pixels.
///
/// ```
/// use myria_plot::{Figure, Grid, View};
///
/// let grid = Grid::new(ndarray::Array2::ones((30, 40)), View::linear(0.0..=4.0, 0.0..=3.0)?);
/// let page = Figure::new(&grid).title("Ones").page()?;
/// assert!(page.to_svg().contains(">Ones</text>") && page.to_pdf().starts_with(b"%PDF"));
/// # Ok::<(), myria_plot::Error>(())
/// ```
#[derive(Clone)]
pub struct Page {
    pub(crate) width: i32,
    pub(crate) height: i32,
    pub(crate) background: Colour,
    pub(crate) marks: Vec<Mark>,
    area: Option<[usize; 4]>,
    /// The pixels in an inch, if it has a size on paper.
    pub(crate) resolution: Option<f64>,
}

impl fmt::Debug for Page {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Page")
            .field("width", &self.width)
            .field("height", &self.height)
            .finish_non_exhaustive()
    }
}

impl Page {
    /// A page of this size, with the data's `picture` at `x`, `y`.
    pub(crate) fn new(
        [width, height]: [i32; 2],
        background: Colour,
        picture: Image,
        [x, y]: [i32; 2],
    ) -> Self {
        let area = Rect { x, y, width: picture.width as i32, height: picture.height as i32 };
        let mut page = Self::empty([width, height], background);
        page.add_picture(picture, area, true);
        page
    }

    /// The pixels in an inch of a page that has no size on paper.
    pub(crate) const USUAL_RESOLUTION: f64 = 96.0;

    pub(crate) fn empty([width, height]: [i32; 2], background: Colour) -> Self {
        Self { width, height, background, marks: Vec::new(), area: None, resolution: None }
    }

    pub(crate) fn add_picture(&mut self, picture: Image, area: Rect, is_alone: bool) {
        self.area = is_alone.then(|| [area.x, area.y, area.width, area.height].map(|side| side as usize));
        self.marks.push(Mark::Picture(area, picture));
    }

    /// Adds marks whose places count from this point.
    pub(crate) fn add_marks(&mut self, marks: Vec<Mark>, origin: [i32; 2]) {
        self.marks.extend(marks.into_iter().map(|mark| mark.moved(origin)));
    }

    /// The top left of its data.
    pub(crate) fn corner(&self) -> [i32; 2] {
        self.area.map_or([0; 2], |[left, top, ..]| [left as i32, top as i32])
    }

    pub(crate) fn bare(picture: Image) -> Self {
        Self {
            area: None,
            ..Self::new([picture.width as i32, picture.height as i32], Colour::TRANSPARENT, picture, [0; 2])
        }
    }

    pub(crate) fn fill(&mut self, rect: Rect, colour: Colour) {
        self.marks.push(Mark::Fill(rect, colour));
    }

    /// Draws a border just outside `rect`, so that it hides no data.
    pub(crate) fn outline(&mut self, rect: Rect, pen: Pen) {
        let stroke = pen.stroke();
        for y in [rect.y - stroke, rect.bottom()] {
            self.fill(
                Rect { x: rect.x - stroke, y, width: rect.width + 2 * stroke, height: stroke },
                pen.ink,
            );
        }
        for x in [rect.x - stroke, rect.right()] {
            self.fill(Rect { x, width: stroke, ..rect }, pen.ink);
        }
    }

    pub(crate) fn text(&mut self, words: &str, x: i32, y: i32, anchor: Anchor, pen: Pen) {
        let text = Text { words: words.into(), x, y, anchor, turn: 0.0, pen };
        self.marks.extend((!words.is_empty()).then_some(Mark::Text(text)));
    }

    /// Text that reads upwards, centred on `x`, `y`.
    pub(crate) fn text_upwards(&mut self, words: &str, x: i32, y: i32, pen: Pen) {
        let text = Text { words: words.into(), x, y, anchor: Anchor::Middle, turn: -90.0, pen };
        self.marks.extend((!words.is_empty()).then_some(Mark::Text(text)));
    }

    /// Panels in rows of `columns`, each at the top left of a cell as large as the largest.
    pub fn tiled(panels: Vec<Self>, columns: usize, background: Colour) -> Self {
        let width = panels.iter().map(|panel| panel.width).max().unwrap_or(1);
        let height = panels.iter().map(|panel| panel.height).max().unwrap_or(1);
        let columns = columns.min(panels.len()).max(1);
        let rows = panels.len().div_ceil(columns).max(1);
        let mut marks = Vec::new();
        for (at, panel) in panels.into_iter().enumerate() {
            let corner = [(at % columns) as i32 * width, (at / columns) as i32 * height];
            marks.extend(panel.marks.into_iter().map(|mark| mark.moved(corner)));
        }
        Self { marks, ..Self::empty([width * columns as i32, height * rows as i32], background) }
    }

    /// Its pixels.
    pub fn into_image(mut self) -> Image {
        let dots_per_metre = self.resolution.map(|per_inch| (per_inch / 0.0254).round() as u32);
        if let [Mark::Picture(area, _)] = self.marks[..]
            && [area.width, area.height] == [self.width, self.height]
            && let Some(Mark::Picture(_, picture)) = self.marks.pop()
        {
            return Image { dots_per_metre, ..picture };
        }
        let mut image = Image::filled(self.width as usize, self.height as usize, self.background);
        image.area = self.area;
        image.dots_per_metre = dots_per_metre;
        self.marks.iter().for_each(|mark| mark.paint(&mut image));
        image
    }
}

impl Mark {
    fn moved(mut self, [across, down]: [i32; 2]) -> Self {
        match &mut self {
            Self::Fill(Rect { x, y, .. }, _)
            | Self::Picture(Rect { x, y, .. }, _)
            | Self::Bar(Rect { x, y, .. }, _)
            | Self::Text(Text { x, y, .. }) => {
                *x += across;
                *y += down;
            }
            Self::Paths { lines, .. } | Self::Shapes { shapes: lines, .. } => {
                lines
                    .iter_mut()
                    .flatten()
                    .for_each(|point| *point = [point[0] + f64::from(across), point[1] + f64::from(down)]);
            }
            Self::Lines { segments, .. } => {
                segments
                    .as_flattened_mut()
                    .iter_mut()
                    .for_each(|end| *end = [end[0] + f64::from(across), end[1] + f64::from(down)]);
            }
        }
        self
    }

    fn paint(&self, image: &mut Image) {
        match *self {
            Self::Fill(rect, colour) => image.fill(rect, colour),
            Self::Picture(rect, ref picture) => image.paste(picture, rect.x, rect.y),
            Self::Bar(rect, ref colours) => {
                (rect.y..)
                    .zip(&colours.pixels)
                    .for_each(|(y, &colour)| image.fill(Rect { y, height: 1, ..rect }, colour));
            }
            Self::Lines { ref segments, width, colour } => {
                let mut strokes = Strokes::new(image, width);
                segments.iter().for_each(|&[from, to]| strokes.add(from, to));
                strokes.paint(image, colour, width);
            }
            Self::Paths { ref lines, width, colour } => {
                crate::strokes::paint_lines(image, lines, width, colour)
            }
            Self::Shapes { ref shapes, colour } => {
                let mut cover = myria_map::Cover::new([image.width, image.height]);
                for shape in shapes {
                    cover.fill(shape, |at, share| {
                        image.pixels[at] = colour.over(image.pixels[at], share.min(1.0) as f32)
                    });
                }
            }
            Self::Text(ref text) => text.paint(image),
        }
    }
}

impl Text {
    fn paint(&self, image: &mut Image) {
        /// Slanted text is traced this many times as finely, and then turned.
        const FINENESS: f32 = 4.0;
        let Self { ref words, x, y, anchor, turn, pen } = *self;
        if turn == 0.0 || turn == -90.0 {
            return pen.trace(words, anchor, |along, below, coverage| {
                let [across, down] = if turn == 0.0 { [along, below] } else { [below, -along] };
                image.blend(x + across, y + down, pen.ink, coverage);
            });
        }
        let reach = pen.width(words) + pen.em(1.0);
        let mut coverages = ndarray::Array2::<f32>::zeros([2 * reach as usize; 2]);
        let (sine, cosine) = turn.to_radians().sin_cos();
        pen.scaled(FINENESS).trace(words, anchor, |along, below, coverage| {
            let [along, below] = [along, below].map(|fine| (fine as f32 + 0.5) / FINENESS);
            let at = [along * sine + below * cosine, along * cosine - below * sine]
                .map(|way| (way + reach as f32) as usize);
            coverages.get_mut(at).into_iter().for_each(|sum| *sum += coverage / (FINENESS * FINENESS));
        });
        for ((row, column), &coverage) in coverages.indexed_iter().filter(|(_, coverage)| **coverage > 0.0) {
            image.blend(x - reach + column as i32, y - reach + row as i32, pen.ink, coverage.min(1.0));
        }
    }
}
