//! The result of drawing: numbers, and the figure that shows them.

use std::any::Any;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use myria_formats::write_npy;
use myria_grid::{Grid, Layers, Notation, Rgba, Tally, View};
use myria_map::Map;
use myria_plot::{Colour, Cuboid, Image, Levels, Page, ParallelAxis};
use ndarray::{Array1, Array3, ArrayD, CowArray, IxDyn};
use serde_json::Value;

use crate::data::dataset::Dataset;
use crate::data::figures::facets;
use crate::data::figures::layers::Captioned;
use crate::data::records::Records;
use crate::data::table::UsedColumn;
use crate::spec::SpecFile;
use crate::spec::error::{Error, Result};
use crate::spec::report::Report;
use crate::spec::{Spec, Style};

/// In millimetres. A journal's single column is narrower, and its whole page is wider.
const NARROW_PAGE: f64 = 130.0;

/// Numbers on pixels, or pixels that are already coloured.
#[derive(Clone)]
pub(crate) enum Content {
    Grid(Arc<Grid>),
    /// With the name of each layer.
    Layers(Arc<Layers>, Vec<String>),
    Coloured(Arc<Rgba>),
}

impl From<Grid> for Content {
    fn from(grid: Grid) -> Self {
        Self::Grid(Arc::new(grid))
    }
}

impl From<Rgba> for Content {
    fn from(image: Rgba) -> Self {
        Self::Coloured(Arc::new(image))
    }
}

impl Content {
    pub(crate) fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Grid(grid) => Some(grid),
            Self::Layers(layers, _) => Some(layers.total()),
            Self::Coloured(_) => None,
        }
    }

    pub(crate) fn view(&self) -> View {
        match self {
            Self::Grid(grid) => grid.view(),
            Self::Layers(layers, _) => layers.total().view(),
            Self::Coloured(image) => image.view(),
        }
    }

    fn values(&self) -> CowArray<'_, f64, IxDyn> {
        match self {
            Self::Grid(grid) => grid.values().into_dyn().into(),
            Self::Layers(layers, _) => layers.values().into_dyn().into(),
            Self::Coloured(image) => {
                let pixels = image.pixels();
                let shape = [pixels.nrows(), pixels.ncols(), 4];
                ArrayD::from_shape_fn(&shape[..], |at| f64::from(pixels[[at[0], at[1]]][at[2]])).into()
            }
        }
    }

    pub(crate) fn tally(&self) -> Tally {
        match self {
            Self::Grid(grid) => grid.tally(),
            Self::Layers(layers, _) => layers.total().tally(),
            Self::Coloured(image) => image.tally(),
        }
    }
}

/// A colour's red, green, blue and opacity, from 0 to 1.
pub(crate) fn channels(colour: Colour) -> [f32; 4] {
    colour.rgba().map(|channel| f32::from(channel) / 255.0)
}

/// The opacity at a fraction of the way through some that are evenly spaced, if there are any.
pub(crate) fn opacity_at(stops: &[f64], fraction: f64) -> Option<f64> {
    let last = stops.len().checked_sub(1)?;
    let place = fraction * last as f64;
    let [below, above] = [0, 1].map(|step| stops[(place as usize + step).min(last)]);
    Some(below + place.fract() * (above - below))
}

/// One set of axes in a figure, with everything about it settled.
#[derive(Clone)]
pub(crate) struct Panel {
    pub(crate) content: Content,
    pub(crate) style: Style,
    /// Of x and y.
    pub(crate) notations: [Notation; 2],
    pub(crate) x_leftwards: bool,
    pub(crate) y_downwards: bool,
    pub(crate) has_ticks: bool,
    /// The pixels across and down that each cell takes.
    pub(crate) cell_size: [usize; 2],
    pub(crate) key: Vec<(String, Colour)>,
    /// What the colour scale is fitted to, in place of the panel's own values.
    pub(crate) levels: Option<Arc<Levels>>,
    /// The share of each pixel that is tinted, and the tint.
    pub(crate) highlight: Option<(Arc<Grid>, Colour)>,
    /// How opaque each pixel is, where some fade.
    pub(crate) opacity: Option<Arc<Grid>>,
    /// What is shown in faint grey behind it.
    pub(crate) backdrop: Option<Arc<Grid>>,
    /// The value below which that fades away.
    pub(crate) backdrop_floor: f64,
    /// The colour of empty pixels, unless the style has a background.
    pub(crate) blank: Option<Colour>,
    pub(crate) parallel: Option<Vec<ParallelAxis>>,
    /// The box around a field in three dimensions.
    pub(crate) cuboid: Option<Arc<Cuboid>>,
    pub(crate) has_coastlines: bool,
    /// Where on the globe its pixels are, unless its axes are longitudes and latitudes or it is no map.
    pub(crate) map: Option<Map>,
    /// Whether that map's meridians and parallels stand in place of axes.
    pub(crate) has_graticule: bool,
    pub(crate) layers: Vec<Captioned>,
    /// What tells it from the other facets of its figure.
    pub(crate) heading: String,
}

impl Panel {
    pub(crate) fn new(content: impl Into<Content>, style: Style) -> Self {
        Self {
            content: content.into(),
            style,
            notations: Default::default(),
            x_leftwards: false,
            y_downwards: false,
            has_ticks: true,
            cell_size: [1; 2],
            key: Vec::new(),
            levels: None,
            highlight: None,
            opacity: None,
            backdrop: None,
            backdrop_floor: 0.0,
            blank: None,
            parallel: None,
            cuboid: None,
            has_coastlines: false,
            map: None,
            has_graticule: false,
            layers: Vec::new(),
            heading: String::new(),
        }
    }

    /// For a map that ends within the picture, 1 on it and 0 off it.
    pub(crate) fn share_on_map(&self, grid: &Grid) -> Option<Arc<Grid>> {
        let mask = self.map.as_ref().filter(|_| self.has_graticule && self.blank.is_some())?.mask();
        let shares = ndarray::Array2::from_shape_vec(
            grid.values().dim(),
            mask.into_iter().map(|is_on| f64::from(u8::from(is_on))).collect(),
        );
        Some(Arc::new(Grid::new(shares.ok()?, grid.view())))
    }

    pub(crate) fn figure(&self) -> myria_plot::Figure<'_> {
        use myria_plot::Figure;

        let mut figure = match (&self.content, &self.parallel) {
            (Content::Grid(grid), _) => Figure::new(grid),
            (Content::Layers(layers, names), _) => Figure::categories(layers, names),
            (Content::Coloured(image), Some(axes)) => Figure::parallel(image, axes.clone()),
            (Content::Coloured(image), None) => {
                self.cuboid.as_ref().map_or(Figure::blended(image), |cuboid| Figure::boxed(image, cuboid))
            }
        };
        for (name, colour) in &self.key {
            figure = figure.key(name, *colour);
        }
        if let Some(levels) = &self.levels {
            figure = figure.levels(levels);
        }
        if let Some((share, tint)) = &self.highlight {
            figure = figure.highlight(share, *tint);
        }
        if let Some(opacity) = &self.opacity {
            figure = figure.opacity(opacity);
        }
        if let Some(backdrop) = &self.backdrop {
            figure = figure.backdrop(backdrop, self.backdrop_floor);
        }
        if let Some(blank) = self.blank {
            figure = figure.blank(blank);
        }
        if let Some(map) = &self.map {
            figure = figure.map(map, self.has_graticule);
        }
        for Captioned { layer, caption } in &self.layers {
            figure = figure.layer(layer, caption);
        }
        let [x, y] = self.notations.clone();
        let [across, down] = self.cell_size;
        let figure = figure.notations(x, y).x_leftwards(self.x_leftwards).y_downwards(self.y_downwards);
        let figure = figure.axes(self.has_ticks).cell_size(across, down);
        self.style.apply(figure.coastlines(self.has_coastlines))
    }
}

/// One or more panels with their axes and legends, ready to be drawn.
///
/// ```
/// use myria_engine::{Context, Dataset, HeatmapSpec};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("figure.svg");
/// let data = Dataset::from_columns([("a", &[1.0, 2.5]), ("b", &[7.0, 8.2])])?;
/// let picture = Context::default().render(&data, HeatmapSpec::default())?;
/// picture.figure().save(&path)?;
/// assert!(std::fs::read_to_string(&path)?.contains("<svg"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Figure {
    panels: Vec<Panel>,
    /// How many stand side by side.
    columns: usize,
    /// Whether they share their axes and their legend.
    are_facets: bool,
}

impl fmt::Debug for Figure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Figure").field("panels", &self.panels.len()).finish_non_exhaustive()
    }
}

impl From<Panel> for Figure {
    fn from(panel: Panel) -> Self {
        Self::tiled(vec![panel], 1)
    }
}

impl Figure {
    pub(crate) fn tiled(panels: Vec<Panel>, columns: usize) -> Self {
        Self { panels, columns, are_facets: false }
    }

    /// Panels of one size, with the axes, the labels and the legend of the first.
    pub(crate) fn faceted(panels: Vec<Panel>, size: [usize; 2]) -> Self {
        Self { columns: facets::columns(panels.len(), size), panels, are_facets: true }
    }

    /// Its panel, if it has just one.
    pub(crate) fn only_panel(&self) -> Option<&Panel> {
        self.panels.first().filter(|_| self.panels.len() == 1 && !self.are_facets)
    }

    pub(crate) fn panels(&self) -> &[Panel] {
        &self.panels
    }

    pub(crate) fn into_panels(self) -> Vec<Panel> {
        self.panels
    }

    /// Shades the numbers, and draws the axes and the legends.
    ///
    /// # Errors
    /// If the colour scale cannot show the values, as a log scale of negative ones. Also on any rank but 0, and in a
    /// context for [numbers only](crate::Context::numbers_only), where there is no figure.
    pub fn draw(&self) -> Result<Image> {
        Ok(self.page()?.into_image())
    }

    /// Why a label would not be drawn as it should.
    pub(crate) fn text_flaw(&self) -> Option<String> {
        self.panels.iter().find_map(|panel| panel.figure().text_flaw())
    }

    /// The figure as marks on a page, which can be written as PNG, PDF or SVG.
    ///
    /// # Errors
    /// As [`Self::draw`].
    pub fn page(&self) -> Result<Page> {
        const USUAL_POINTS: f64 = 8.0;
        let Some(Panel { style, .. }) = self.panels.first() else {
            return Err(Error::data("there is no figure on this rank, or in a context for numbers only"));
        };
        let page = match (style.width_mm, style.font_size) {
            (None, None) => self.laid_out(None),
            (width, points) => {
                Page::printed(width, points.unwrap_or(USUAL_POINTS), |pixels| self.laid_out(Some(pixels)))
            }
        };
        page.map_err(|error| match error {
            myria_plot::Error::Print { millimetres, points, .. } => {
                let remedy = match millimetres > 40.0 * points {
                    true => "a smaller ⟦width_mm⟧ or a greater ⟦font_size⟧ makes the text legible",
                    false => "a greater ⟦width_mm⟧ or a smaller ⟦font_size⟧ leaves room for the picture",
                };
                Error::spec(format!("{error}; {remedy}"))
            }
            other => other.into(),
        })
    }

    /// With lines of text that are so many pixels high, or else as each panel's style has them.
    fn laid_out(&self, line_height: Option<f32>) -> Result<Page, myria_plot::Error> {
        let figures = self
            .panels
            .iter()
            .map(|panel| line_height.into_iter().fold(panel.figure(), myria_plot::Figure::line_height));
        if self.are_facets {
            // On a narrow page, a bar at the side would take much of the panels' width.
            let is_narrow = self.panels[0].style.width_mm.is_some_and(|width| width < NARROW_PAGE);
            let figures = figures.map(|figure| figure.bar_beneath(is_narrow));
            let headings = self.panels.iter().map(|panel| panel.heading.as_str());
            return myria_plot::Figure::facets(&Vec::from_iter(headings.zip(figures)), self.columns);
        }
        let mut pages = figures.map(|figure| figure.page()).collect::<Result<Vec<_>, _>>()?;
        if pages.len() == 1 {
            return Ok(pages.remove(0));
        }
        Ok(Page::tiled(pages, self.columns, self.panels[0].style.background.unwrap_or(Colour::WHITE)))
    }

    /// Refuses a name whose ending is of no format that figures have. [`Self::save`] does so too, but only at the end.
    ///
    /// # Errors
    /// If it has an ending other than `.png`, `.pdf` or `.svg`.
    #[doc(hidden)]
    pub fn check_path(path: &Path) -> Result<()> {
        match path.extension() {
            Some(ending) if !["png", "pdf", "svg"].iter().any(|known| ending.eq_ignore_ascii_case(known)) => {
                Err(Error::spec(format!(
                    "figures are PNG, PDF or SVG, so {} should end in .png, .pdf or .svg",
                    path.display()
                )))
            }
            _ => Ok(()),
        }
    }

    /// Draws it and saves it as PNG, PDF or SVG, by its name. The file appears whole or not at all.
    ///
    /// # Errors
    /// As [`Self::draw`], or if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Self::check_path(path.as_ref())?;
        Ok(self.page()?.save(path)?)
    }
}

/// The numbers behind a picture.
#[derive(Clone)]
pub(crate) enum Numbers {
    Pixels(Content),
    /// Those of each facet.
    Panels(Vec<Content>),
    /// The score of each block of a field.
    Scores(Array3<f64>),
    /// The values of a field along its one dimension.
    Line(Array1<f64>),
}

/// What only some tools give.
#[derive(Clone, Default)]
pub(crate) struct Extras {
    pub(crate) counts: Option<Arc<crate::runtime::device::Counts>>,
    pub(crate) anomalies: Option<Records>,
    pub(crate) matches: Option<Records>,
    pub(crate) mesh: Option<Arc<myria_volume::Mesh>>,
    pub(crate) chart: Option<Figure>,
    pub(crate) selection: Option<Selected>,
    /// Where the halos of merger trees are in the picture, for the viewer's questions.
    pub(crate) halos: Option<Arc<dyn ToolState>>,
    /// What the viewer's page needs to know.
    pub(crate) facts: Value,
}

/// What a tool keeps with its picture, in a type of its own that the layers above get back by downcasting.
///
/// The bounds are those that [`Picture`] itself promises.
pub(crate) trait ToolState: Any + Send + Sync + RefUnwindSafe {}

impl dyn ToolState {
    pub(crate) fn downcast<T: ToolState>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }
}

/// What picks the selected rows of parallel coordinates again.
pub(crate) struct Brushed {
    pub(crate) used: Vec<UsedColumn>,
    pub(crate) brushes: Vec<myria_pcp_binning::Brush>,
    pub(crate) lassos: Vec<myria_pcp_binning::Lasso>,
    /// The spec's tests. They are compiled again, since a picture must be safe to keep across a panic.
    pub(crate) tests: Vec<String>,
    pub(crate) storage: myria_columns::Storage,
}

/// The rows that an export saves.
#[derive(Clone)]
pub(crate) enum Selected {
    Brushed(Arc<Brushed>),
    /// In ascending order, or else all.
    Rows(Option<Vec<usize>>),
}

/// What a tool drew: the numbers, what became of each row, and the figure. On any rank but 0 it is empty.
///
/// ```
/// use myria_engine::{Context, Dataset, HeatmapSpec};
///
/// let (x, y) = ([0.5, 1.5, 1.5], [0.5, 0.5, 9.0]);
/// let data = Dataset::from_columns([("x", &x), ("y", &y)])?;
/// let picture = Context::default().render(&data, HeatmapSpec::default())?;
/// assert_eq!(picture.tally().drawn, 3);
/// assert!((picture.grid().unwrap().total() - 3.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Picture {
    pub(crate) spec: Spec,
    pub(crate) numbers: Option<Numbers>,
    pub(crate) figure: Figure,
    pub(crate) report: Report,
    pub(crate) extras: Extras,
}

impl fmt::Debug for Picture {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Picture").field("report", &self.report).finish_non_exhaustive()
    }
}

impl Picture {
    pub(crate) fn empty(spec: impl Into<Spec>) -> Self {
        Self {
            spec: spec.into(),
            numbers: None,
            figure: Figure::default(),
            report: Report::default(),
            extras: Extras::default(),
        }
    }

    /// The figure, to draw or to save.
    pub fn figure(&self) -> &Figure {
        &self.figure
    }

    /// The spec that draws this again, with the defaults that were settled from the data filled in.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// The tool's own figures, such as the view, the total mass and the time that each stage took.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// How many rows were drawn, outside the view, skipped and filtered.
    pub fn tally(&self) -> Tally {
        self.report.tally().unwrap_or_default()
    }

    /// The number in each pixel, with its view. Categories give their total. Discs, volumes and scores have none.
    ///
    /// The pixels lie as in the figure. A [`View`](myria_grid::View) always rises, so where an axis is reversed, only the
    /// report's `view` has its ends in the figure's order.
    pub fn grid(&self) -> Option<&Grid> {
        if let Numbers::Pixels(content) = self.numbers.as_ref()? { content.grid() } else { None }
    }

    /// The numbers before shading, with row 0 at the top.
    ///
    /// They are by row and column; for categories by category, row and column; for discs, surfaces and volumes by row,
    /// column and premultiplied RGBA; for scores by block; and for a field that is a line, by its report's `places`.
    /// Facets come before all that, in the order of the report's `facets`.
    pub fn values(&self) -> Option<CowArray<'_, f64, IxDyn>> {
        Some(match self.numbers.as_ref()? {
            Numbers::Pixels(content) => content.values(),
            Numbers::Panels(panels) => {
                let each = Vec::from_iter(panels.iter().map(Content::values));
                ndarray::stack(ndarray::Axis(0), &Vec::from_iter(each.iter().map(|values| values.view())))
                    .ok()?
                    .into()
            }
            Numbers::Scores(scores) => scores.view().into_dyn().into(),
            Numbers::Line(values) => values.view().into_dyn().into(),
        })
    }

    /// Saves the [values](Self::values) as `.npy`, or by the name's ending as FITS. The file appears whole or not at all.
    ///
    /// FITS has row 0 at the bottom, and states the scale of the axes and any unit.
    ///
    /// # Errors
    /// If it has none, or the file cannot be written.
    pub fn save_values(&self, path: impl AsRef<Path>) -> Result<()> {
        let values = self.values().ok_or_else(|| Error::data("this picture has no values"))?;
        if Self::is_fits(path.as_ref()) {
            return super::fits::save(self, values.view(), path.as_ref());
        }
        Ok(write_npy(path, values.view())?)
    }

    /// For parallel coordinates, the selected rows by pair of axes, left bin and right bin.
    pub fn counts(&self) -> Option<Array3<u64>> {
        self.extras.counts.as_ref()?.to_array().ok()
    }

    /// Saves the [counts](Self::counts) as `.npy`. The file appears whole or not at all.
    ///
    /// # Errors
    /// If it has none, or the file cannot be written.
    pub fn save_counts(&self, path: impl AsRef<Path>) -> Result<()> {
        let counts = self.extras.counts.as_ref().ok_or_else(|| Error::data("this picture has no counts"))?;
        Ok(write_npy(path, counts.to_array()?.view())?)
    }

    /// For merger trees, each anomaly with its halo.
    pub fn anomalies(&self) -> Option<&Records> {
        self.extras.anomalies.as_ref()
    }

    /// For merger trees beside another catalogue's, the halo there that each one matches.
    pub fn matches(&self) -> Option<&Records> {
        self.extras.matches.as_ref()
    }

    /// For a frame of a field whose spec asks for it, the whole isosurface in the file's own coordinates.
    pub fn mesh(&self) -> Option<&myria_volume::Mesh> {
        self.extras.mesh.as_deref()
    }

    /// Saves the [mesh](Self::mesh) as PLY. The file appears whole or not at all.
    ///
    /// # Errors
    /// If it has none, or the file cannot be written.
    pub fn save_mesh(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let mesh = self.mesh().ok_or_else(|| Error::data("this picture has no mesh"))?;
        myria_base::file::write_atomically(path, |out| mesh.write_ply(out)).map_err(Error::write(path))
    }

    /// For the steps of a field, the time that each took against the budget.
    pub fn chart(&self) -> Option<&Figure> {
        self.extras.chart.as_ref()
    }
}

impl SpecFile {
    /// What drew a picture of some data.
    pub fn of(data: &Dataset<'_>, picture: &Picture) -> Self {
        Self { files: data.files().to_vec(), reading: data.reading().clone(), spec: picture.spec().clone() }
    }
}

/// Is given each frame of a film, on the rank that leads.
pub(crate) type Sink<'a> = &'a mut (dyn FnMut(&Picture) -> Result<()> + Send);
