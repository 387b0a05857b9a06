mod panes;

use std::ops::RangeInclusive;
use std::path::Path;

use myria_grid::{Grid, Layers, Notation, Rgba, View, check_size};
use myria_map::Map;

pub use self::panes::Overlay;
use crate::canvas::Pen;
use crate::layers::Brush;
use crate::legend::{Bar, Legend};
use crate::marks::Labels;
use crate::tone::{Choice, Tone};
use crate::{
    Colour, ColourMap, Cuboid, Error, Image, Layer, Levels, Limit, Page, ParallelAxis, Scale, parallel, shade,
};

#[derive(Clone, Debug)]
enum Content<'a> {
    Grid(&'a Grid),
    Layers(&'a Layers, Vec<String>),
    Blended(&'a Rgba),
}

/// A grid with its colours, axes and legend.
///
/// ```
/// use myria_grid::{Grid, View, ndarray::array};
/// use myria_plot::Figure;
///
/// let grid = Grid::new(array![[1.0, 2.0], [3.0, 4.0]], View::linear(0.0..=1.0, 0.0..=1.0)?);
/// let figure = Figure::new(&grid).cell_size(100, 100).title("Four cells");
/// assert!(figure.draw()?.width() > 200);
/// assert_eq!(figure.bare(true).draw()?.width(), 200);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure<'a> {
    content: Content<'a>,
    choice: Choice,
    levels: Option<&'a Levels>,
    highlight: Option<(&'a Grid, Colour)>,
    opacity: Option<&'a Grid>,
    backdrop: Option<(&'a Grid, f64)>,
    background: Colour,
    blank: Option<Colour>,
    labels: Labels,
    value_label: String,
    key: Vec<(String, Colour)>,
    parallel: Option<Vec<ParallelAxis>>,
    cuboid: Option<&'a Cuboid>,
    /// The pixels across and down that each cell takes.
    cell_size: [usize; 2],
    bare: bool,
    map: Option<&'a Map>,
    has_graticule: bool,
    /// Each with its caption.
    layers: Vec<(&'a Layer, &'a str)>,
}

impl<'a> Figure<'a> {
    fn of(content: Content<'a>) -> Self {
        let (choice, levels, highlight, blank, labels, value_label, bare) = Default::default();
        Self {
            content,
            choice,
            levels,
            highlight,
            opacity: None,
            backdrop: None,
            background: Colour::WHITE,
            blank,
            labels,
            value_label,
            key: Vec::new(),
            parallel: None,
            cuboid: None,
            cell_size: [1; 2],
            bare,
            map: None,
            has_graticule: false,
            layers: Vec::new(),
        }
    }

    /// A figure that colours each pixel by its value.
    pub fn new(grid: &'a Grid) -> Self {
        Self::of(Content::Grid(grid))
    }

    /// A figure that blends the [colours of categories](Colour::category) by their shares of each pixel, and is
    /// stronger where their total is greater.
    pub fn categories(layers: &'a Layers, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::of(Content::Layers(layers, names.into_iter().map(Into::into).collect()))
    }

    /// A figure of pixels that are already coloured. It gets a colour bar if it is given a [range](Self::range).
    pub fn blended(image: &'a Rgba) -> Self {
        Self::of(Content::Blended(image))
    }

    /// A figure with the upright axes of parallel coordinates spread evenly from its left edge to its right.
    pub fn parallel(image: &'a Rgba, axes: impl IntoIterator<Item = ParallelAxis>) -> Self {
        Self { parallel: Some(axes.into_iter().collect()), ..Self::blended(image) }
    }

    /// A figure of coloured pixels in a box, which has walls behind them and axes along its edges.
    pub fn boxed(image: &'a Rgba, cuboid: &'a Cuboid) -> Self {
        Self { cuboid: Some(cuboid), ..Self::blended(image) }
    }

    /// Draws the Earth's coastlines, taking x and y as degrees east and north. In a box they are on the floor.
    ///
    /// A bare figure has none, nor has a map with more than 1,500 pixels to a degree, for which they are too coarse.
    pub fn coastlines(mut self, coastlines: bool) -> Self {
        self.labels.has_coasts = coastlines;
        self
    }

    /// Adds a name and its colour to the legend.
    pub fn key(mut self, name: impl Into<String>, colour: Colour) -> Self {
        self.key.push((name.into(), colour));
        self
    }

    /// Tints each pixel as strongly as its value in `share`, from 0 to 1. The two must be of one size.
    pub fn highlight(self, share: &'a Grid, tint: Colour) -> Self {
        Self { highlight: Some((share, tint)), ..self }
    }

    /// Fades each pixel into the colour of blank ones, by its value in `opacity` from 0 to 1. The two must be of one
    /// size.
    #[doc(hidden)]
    pub fn opacity(self, opacity: &'a Grid) -> Self {
        Self { opacity: Some(opacity), ..self }
    }

    /// Shows another grid in faint grey behind the picture, such as all the rows behind a selection. The two must be of
    /// one size. Its values below a positive `floor` fade away, and the others are then on a log scale.
    #[doc(hidden)]
    pub fn backdrop(self, backdrop: &'a Grid, floor: f64) -> Self {
        Self { backdrop: Some((backdrop, floor)), ..self }
    }

    /// The pixels of a backdrop, on a scale of its own.
    fn shaded_backdrop(&self, backdrop: &Grid, floor: f64) -> Result<Image, Error> {
        let mut levels = Levels::new();
        levels.add(backdrop);
        let most = levels.range().map(|range| *range.end()).filter(|&most| 0.0 < floor && floor < most);
        let choice =
            most.map(|most| Choice { scale: Scale::Log, range: Some(floor..=most), ..Choice::default() });
        let mut tone = Tone::fit(&choice.unwrap_or_default(), &levels)?;
        tone.floor = tone.floor.max(floor);
        Ok(shade::faintly(backdrop, &tone, self.blank.unwrap_or(self.background)))
    }

    /// Gives blank pixels another colour than the page, until [`Self::background`] sets both.
    pub fn blank(self, colour: Colour) -> Self {
        Self { blank: Some(colour), ..self }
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

    /// Sets the ends of the colour bar, of which either may be a quantile of the pixels.
    #[doc(hidden)]
    pub fn limits(mut self, limits: [Limit; 2]) -> Self {
        self.choice.limits = Some(limits);
        self
    }

    /// Gives the values between each two of these rising edges one colour, in place of a range and a scale.
    pub fn bands(mut self, edges: impl Into<Vec<f64>>) -> Self {
        self.choice.bands = edges.into();
        self
    }

    /// As [`Self::text_size`], with any fraction and no limits.
    #[doc(hidden)]
    pub fn line_height(mut self, pixels: f32) -> Self {
        self.labels.text_size = Some(pixels);
        self
    }

    /// Lays its colour bar beneath it, unless it has a key too.
    #[doc(hidden)]
    pub fn bar_beneath(mut self, is_beneath: bool) -> Self {
        self.labels.is_bar_beneath = is_beneath;
        self
    }

    /// Fits the colour scale to these levels, in place of the grid's own.
    pub fn levels(self, levels: &'a Levels) -> Self {
        Self { levels: Some(levels), ..self }
    }

    /// Sets the colour of the page and of blank pixels. The default is white.
    pub fn background(self, background: Colour) -> Self {
        Self { background, blank: None, ..self }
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

    /// Says what the numbers along x and along y stand for, such as times in a zone.
    pub fn notations(mut self, x: Notation, y: Notation) -> Self {
        self.labels.notations = [x, y];
        self
    }

    /// Labels the right of the picture with the low end of x, as for a right ascension. The picture itself is not turned.
    pub fn x_leftwards(mut self, leftwards: bool) -> Self {
        self.labels.x_leftwards = leftwards;
        self
    }

    /// Labels the top of the picture with the low end of y, as for a depth. The picture itself is not turned.
    pub fn y_downwards(mut self, downwards: bool) -> Self {
        self.labels.y_downwards = downwards;
        self
    }

    /// Draws each cell of the grid as a block of this many pixels across and down.
    pub fn cell_size(self, across: usize, down: usize) -> Self {
        Self { cell_size: [across, down], ..self }
    }

    /// Names the values, beside the colour bar.
    pub fn value_label(self, label: impl Into<String>) -> Self {
        Self { value_label: label.into(), ..self }
    }

    /// Sets the height of a line of text, from 6 to 160 pixels. By default it grows with the picture.
    pub fn text_size(mut self, pixels: u8) -> Self {
        self.labels.text_size = Some(pixels.clamp(6, 160).into());
        self
    }

    /// Sets whether the picture has ticks and numbers around it. By default it does.
    pub fn axes(mut self, axes: bool) -> Self {
        self.labels.no_axes = !axes;
        self
    }

    /// Leaves out everything but the grid's own pixels.
    pub fn bare(self, bare: bool) -> Self {
        Self { bare, ..self }
    }

    fn tone_of(&self, grid: &Grid) -> Result<Tone, Error> {
        check_size(grid.width(), grid.height(), 1)?;
        let mut own = Levels::new();
        if self.levels.is_none() {
            own.add(grid);
        }
        Tone::fit(&self.choice, self.levels.unwrap_or(&own))
    }

    /// The colour scale that it would give a grid, for another library to draw with.
    #[doc(hidden)]
    pub fn colour_scale(&self, grid: &Grid) -> Result<crate::ColourScale, Error> {
        Ok(self.tone_of(grid)?.described())
    }

    /// Why one of its labels would not be drawn as it should: for a letter that no font of this system has, or for a
    /// script whose letters join.
    pub fn text_flaw(&self) -> Option<String> {
        let names = if let Content::Layers(_, names) = &self.content { &names[..] } else { &[] };
        let labels = [&self.labels.title, &self.labels.x, &self.labels.y, &self.value_label];
        let texts = labels.into_iter().chain(names).chain(self.key.iter().map(|(name, _)| name));
        let texts = texts.chain(self.parallel.iter().flatten().flat_map(ParallelAxis::texts));
        texts.filter(|text| !self.bare && !text.is_ascii()).find_map(|text| crate::fonts::flaw(text))
    }

    /// Draws the figure.
    ///
    /// # Errors
    /// If the figure would be too large, or its colour scale cannot be applied to its range.
    pub fn draw(&self) -> Result<Image, Error> {
        Ok(self.page()?.into_image())
    }

    /// The data's pixels, what they cover, and what their colours mean.
    fn shaded(&self) -> Result<(Image, View, Legend), Error> {
        let cuboid = self.cuboid.filter(|_| !self.bare);
        let has_more_behind = cuboid.is_some() || self.backdrop.is_some();
        let blank = if has_more_behind { Colour::TRANSPARENT } else { self.blank.unwrap_or(self.background) };
        let fit = |grid: &Grid| self.tone_of(grid);
        let (mut picture, view, tone, names) = match &self.content {
            Content::Grid(grid) => {
                fit(grid).map(|tone| (shade::grid(grid, &tone, blank), grid.view(), Some(tone), None))?
            }
            Content::Layers(layers, names) => fit(layers.total()).map(|tone| {
                (shade::layers(layers, &tone, blank), layers.total().view(), Some(tone), Some(names))
            })?,
            Content::Blended(image) => {
                check_size(image.pixels().ncols(), image.pixels().nrows(), 1)?;
                let linear = Choice {
                    scale: if self.choice.scale == Scale::Log { Scale::Log } else { Scale::Linear },
                    bands: Vec::new(),
                    ..self.choice.clone()
                };

                let tone =
                    self.choice.range.as_ref().map(|_| Tone::fit(&linear, &Levels::new())).transpose()?;
                (shade::blended(image, blank), image.view(), tone, None)
            }
        };
        if let Some(opacity) = self.opacity {
            if (opacity.width(), opacity.height()) != (picture.width, picture.height) {
                return Err(Error::Scale("its opacities must be as many as its pixels"));
            }
            shade::fade(&mut picture, opacity, blank);
        }
        if let Some((backdrop, floor)) = self.backdrop {
            if (backdrop.width(), backdrop.height()) != (picture.width, picture.height) {
                return Err(Error::Scale("a backdrop must be as large as the picture"));
            }
            shade::lay_over(&mut picture, &self.shaded_backdrop(backdrop, floor)?);
        }
        if let Some((share, tint)) = self.highlight {
            if (share.width(), share.height()) != (picture.width, picture.height) {
                return Err(Error::Scale("a highlight must be as large as the picture"));
            }
            shade::highlight(&mut picture, share, tint);
        }
        if self.cell_size != [1; 2] {
            picture = picture.magnified(self.cell_size)?;
        }
        self.clear_off_map(&mut picture);
        let legend = Legend {
            bar: tone.map(|tone| Bar { tone, label: self.value_label.clone(), strength: names.is_some() }),
            key: names
                .into_iter()
                .flatten()
                .enumerate()
                .map(|(index, name)| (name.clone(), Colour::category(index)))
                .chain(self.key.clone())
                .collect(),
        };
        Ok((picture, view, legend))
    }

    /// Shades the data and lays the figure out, for saving in any format.
    ///
    /// # Errors
    /// [`Error::Scale`] if the colour scale cannot show the values, and [`Error::Grid`] for an impossible size.
    pub fn page(&self) -> Result<Page, Error> {
        let (picture, view, legend) = self.shaded()?;
        let pen = Pen::for_picture(picture.width, picture.height, self.labels.text_size, self.background);
        let mut page = match (self.cuboid, self.parallel.as_ref().filter(|axes| axes.len() > 1)) {
            _ if self.bare && self.layers.is_empty() => return Ok(Page::bare(picture)),
            _ if self.bare => Page::bare(picture.clone()),
            (Some(cuboid), _) => cuboid.around(&picture, &self.labels, &legend, self.background),
            (None, Some(axes)) => {
                return Ok(parallel::around(picture, axes, &self.labels, &legend, self.background));
            }
            (None, None) => {
                return Ok(self
                    .frame(view, &legend, pen)
                    .around(vec![self.pane(picture, None, view, pen)], 1));
            }
        };
        page.add_marks(
            self.layer_marks(&picture, Brush::over(&picture, pen, self.background), &[]),
            page.corner(),
        );
        Ok(page)
    }

    /// Draws the figure and saves it as [`Page::save`] does. The file appears whole or not at all.
    ///
    /// # Errors
    /// As [`Self::draw`], and [`Error::Write`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.page()?.save(path)
    }
}
