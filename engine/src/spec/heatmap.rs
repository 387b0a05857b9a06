//! The spec of a heatmap.

use std::path::PathBuf;

use derive_setters::Setters;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::options::check_described;
use super::values::{as_path, choice, text_setters};
use super::{End, Levels, Per, Setting, Style, checks, projection};
use crate::Result;

choice! {
    /// What a pixel says of its points.
    Statistic {
        /// The number of points
        Count = "count",
        /// The sum of their weights
        Sum = "sum",
        /// The mean of their weights
        Mean = "mean",
        /// The least weight; it is not smoothed
        Min = "min",
        /// The greatest weight; it is not smoothed
        Max = "max",
        /// The standard deviation of their weights, as of a population
        Std = "std",
    }
}

choice! {
    /// The shape that each point is spread over.
    HeatmapKernel {
        /// A Gaussian, cut off at four standard deviations
        Gaussian = "gaussian",
        /// A fixed 9x9 Gaussian
        Stamp = "stamp",
        /// A parabola
        Epanechnikov = "epanechnikov",
        /// The square of a parabola
        Quartic = "quartic",
    }
}

choice! {
    /// A way to take a kernel's width from the points in view.
    Rule {
        /// By their standard deviation
        Scott = "scott",
        /// By that or their interquartile range, whichever is less
        Silverman = "silverman",
    }
}

choice! {
    /// A curve through the points.
    Trend {
        /// The running median of y, with the band from 16% to 84%
        Median = "median",
    }
}

choice! {
    /// What the contours of a heatmap are of.
    HeatmapContour {
        /// The values of its pixels
        Density = "density",
        /// The shares of the points that lie within them, in percent
        Share = "share",
    }
}

/// A kernel's standard deviation in the units of the data.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(extend("kind" = "bandwidth"))]
#[serde(untagged, expecting = "expected a width, two widths, \"scott\" or \"silverman\"")]
#[non_exhaustive]
pub enum Bandwidth {
    /// The same along both axes.
    Both(f64),
    /// Along x and along y.
    Each([f64; 2]),
    /// By a rule.
    Rule(Rule),
}

impl From<f64> for Bandwidth {
    fn from(width: f64) -> Self {
        Self::Both(width)
    }
}

impl From<[f64; 2]> for Bandwidth {
    fn from(widths: [f64; 2]) -> Self {
        Self::Each(widths)
    }
}

impl From<Rule> for Bandwidth {
    fn from(rule: Rule) -> Self {
        Self::Rule(rule)
    }
}

/// The density of the points in two columns.
///
/// `x`, `y`, `weight`, `category` and the kinds of the axes decide what is indexed. The rest decides one frame.
///
/// ```
/// use myria_engine::{Context, Dataset, HeatmapSpec};
///
/// let (x, y) = ([0.5, 1.5, 1.5], [0.5, 0.5, 9.0]);
/// let data = Dataset::from_columns([("x", &x), ("y", &y)])?;
/// let spec = HeatmapSpec::default().size([2, 2]).sigma(0.0);
/// let picture = Context::default().render(&data, spec)?;
/// assert!(picture.grid().unwrap().values().iter().eq(&[0.0, 1.0, 1.0, 1.0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct HeatmapSpec {
    /// The column across. The default is `x`, or else the longitude, or else a guess that is reported.
    #[schemars(extend("kind" = "column", "control" = "x"))]
    pub x: Option<String>,
    /// The column up. The default is `y`, or else the latitude, or else a guess that is reported.
    #[schemars(extend("kind" = "column", "control" = "y"))]
    pub y: Option<String>,
    /// The column that is summed, averaged or compared.
    #[schemars(extend("kind" = "column", "control" = "Weight"))]
    pub weight: Option<String>,
    /// What each pixel shows of its points. The default is the sum, or with no weight the count.
    #[schemars(extend("aliases" = ["stat"], "control" = "as"))]
    pub statistic: Option<Statistic>,
    /// The column whose values each get a colour.
    #[schemars(extend("kind" = "column", "control" = "Category"))]
    pub category: Option<String>,
    /// The most colours, from 2 to 256. The rarest categories share the last. The default is 10.
    #[schemars(extend("needs" = ["category"]))]
    #[schemars(range(min = 2, max = 256))]
    #[setters(into = false)]
    pub max_categories: Option<u16>,
    /// The categories that get the first colours, even if no row has them. This keeps colours alike between figures.
    #[schemars(extend("placeholder" = "A,B,C", "needs" = ["category"]))]
    #[setters(skip)]
    pub category_order: Vec<String>,
    /// Joins the rows with one value of this column into a path, and draws the length in each pixel.
    ///
    /// The rows are taken in their order, and a length is in pixels, times any weight. `file` is the file of each row.
    #[schemars(extend("kind" = "column"))]
    #[schemars(extend("conflicts" = ["category", "bandwidth", "brush", "lasso", "trace", "preview"], "control" = "Paths"))]
    pub line_by: Option<String>,
    /// Takes x and y as degrees east and north, and draws them in Web Mercator.
    #[schemars(extend("conflicts" = ["log_x", "log_y"], "control" = "Map"))]
    pub geo: bool,
    /// Takes x and y as degrees east and north, and draws them in this projection.
    #[schemars(extend("kind" = "projection", "control" = "Projection"))]
    #[schemars(extend("conflicts" = ["log_x", "log_y", "bandwidth", "trend", "cell_size", "brush", "lasso", "selection", "trace", "preview", "cells"]))]
    pub projection: Option<String>,
    /// Draws the sky, with east to the left, and in `mollweide` unless a projection is named. The default is true for columns named `ra` and `dec`.
    #[schemars(extend("control" = "Sky"))]
    #[schemars(extend("conflicts" = ["geo", "log_x", "log_y", "bandwidth", "trend", "cell_size", "brush", "lasso", "selection", "trace", "preview", "cells"]))]
    pub sky: bool,
    /// Joins the rows of a path on a map by great circles.
    #[schemars(extend("needs" = ["line_by"], "conflicts" = ["log_x", "log_y"], "not_for" = ["page"]))]
    pub great_circles: bool,
    /// What rows are counted in. An area is a km² of a map, a square degree of the sky, or else a unit of x times y. The default is a pixel.
    #[schemars(extend("conflicts" = ["line_by", "share"], "control" = "Per"))]
    pub per: Option<Per>,
    /// Draws a panel for each value of this column or expression, or for each `file`.
    #[schemars(extend("kind" = "column", "not_for" = ["page"], "conflicts" = ["brush", "lasso", "selection", "trace", "preview", "cells"]))]
    pub facet: Option<String>,
    /// Leaves the coastlines off a map.
    pub no_coastlines: bool,
    /// Makes the horizontal axis logarithmic.
    #[schemars(extend("control" = "Log x"))]
    pub log_x: bool,
    /// Makes the vertical axis logarithmic.
    #[schemars(extend("control" = "Log y"))]
    pub log_y: bool,
    /// The numbers or dates at the left, right, bottom and top edges. The default is every point, with room for its
    /// kernel.
    ///
    /// Falling ends reverse an axis, except that longitudes then cross the antimeridian. On a projection they are degrees, or its
    /// own metres if any is beyond ±720.
    #[schemars(extend("placeholder" = "X0,X1,Y0,Y1"))]
    #[setters(skip)]
    pub view: Option<[End; 4]>,

    /// The kernel's shape.
    #[schemars(extend("heading" = "Smoothing", "control" = "Kernel"))]
    pub kernel: HeatmapKernel,
    /// The kernel's standard deviation in bins, which are pixels unless a cell size is given. 0 gives plain bins. The default is 1.5, or more for few points.
    #[schemars(extend("placeholder" = "BINS", "conflicts" = ["bandwidth"], "control" = "Width"))]
    pub sigma: Option<f64>,
    /// The kernel's standard deviation in the units of the data, or the rule `scott` or `silverman`.
    pub bandwidth: Option<Bandwidth>,

    /// Draws labelled contours.
    #[schemars(extend("heading" = "Layers", "placeholder" = "OF", "control" = "Contours"))]
    pub contour: Option<HeatmapContour>,
    /// The levels of the contours, or shares as in `68%,95%`. The default is about a dozen round ones, or 50%, 90% and 99%.
    pub contour_levels: Option<Levels>,
    /// Draws a curve through the points, with its band.
    #[schemars(extend("placeholder" = "CURVE", "control" = "Trend", "conflicts" = ["line_by", "brush", "lasso", "selection", "trace", "preview", "cells"]))]
    pub trend: Option<Trend>,
    /// Ranges of columns, such as `mpg=30:50`. The rows in all of them are tinted.
    #[schemars(extend("heading" = "Selection"))]
    pub brush: Vec<Setting>,
    /// Polygons over two columns, each as `X,Y=X0,Y0,X1,Y1,...`. A tinted row is in one of them too.
    #[schemars(extend("kind" = "polygon", "control" = "Lasso"))]
    pub lasso: Vec<Setting>,
    /// Tests that a row must all pass to be in colour. The other rows are grey behind.
    #[serde(deserialize_with = "super::values::one_or_more")]
    #[schemars(extend("placeholder" = "TEST", "is_repeated" = true, "conflicts" = ["brush", "lasso", "line_by", "trace"]))]
    #[setters(skip)]
    pub selection: Vec<String>,
    /// Colours each pixel by the percentage of its rows that is selected, such as of the members at a place.
    #[schemars(extend("needs" = ["selection"], "control" = "Share"))]
    pub share: bool,

    /// A file of views, one `X0,X1,Y0,Y1` a line, to draw one after another from an index. The picture is the last.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>")]
    #[schemars(extend("heading" = "Many views", "kind" = "path", "conflicts" = ["view", "brush", "lasso"]))]
    pub trace: Option<PathBuf>,
    /// Draws from an index as while dragging: quicker on dense data, and points may move by a pixel.
    #[schemars(extend("not_for" = ["page"]))]
    pub preview: bool,

    /// The bins across and down. The default is 1200 x 800, or the shape of a map or of a lattice in the data.
    #[schemars(extend("heading" = "Look", "separator" = "x", "placeholder" = "WxH"))]
    pub size: Option<[usize; 2]>,
    /// The pixels across and down that each bin takes in the figure. The default is 1, or what fills it with a lattice.
    #[schemars(extend("separator" = "x", "placeholder" = "WxH", "not_for" = ["page"]))]
    pub cell_size: Option<[usize; 2]>,
    /// Gives values at even steps a bin each in any view and size, and stretches those bins to the picture.
    #[schemars(extend("conflicts" = ["line_by", "trace", "cell_size"], "control" = "Cells"))]
    pub cells: bool,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

text_setters! { HeatmapSpec:
    /// The tests that a selected row must all pass.
    selection,
    /// The categories that get the first colours.
    category_order,
}

impl HeatmapSpec {
    /// The numbers or dates at the left, right, bottom and top edges.
    #[must_use]
    pub fn view(self, ends: [impl Into<End>; 4]) -> Self {
        Self { view: Some(ends.map(Into::into)), ..self }
    }

    pub(crate) fn selects(&self) -> bool {
        !self.brush.is_empty() || !self.lasso.is_empty()
    }

    /// Whether x and y are degrees on the Earth or on the sky.
    pub(crate) fn is_map(&self) -> bool {
        self.geo || self.asked_projection().is_some()
    }

    /// The projection that places its points, unless it has plain axes or those of `geo`.
    pub(crate) fn asked_projection(&self) -> Option<&str> {
        self.projection
            .as_deref()
            .or(self.sky.then_some("mollweide"))
            .or(self.great_circles.then_some("mercator"))
    }

    /// Whether its rows are moved or sorted before they are binned, which no index does.
    #[doc(hidden)]
    pub fn is_composed(&self) -> bool {
        self.asked_projection().is_some() || self.facet.is_some() || self.trend.is_some()
    }

    pub(crate) fn has_contours_of_shares(&self) -> bool {
        self.contour == Some(HeatmapContour::Share)
            || self.contour_levels.as_ref().is_some_and(Levels::are_percentages)
    }

    fn check_layers(&self) -> Result<()> {
        projection::check(self.projection.as_deref())?;
        self.contour_levels.iter().try_for_each(|levels| levels.check("contour_levels", 1, true))?;
        let is_summed =
            self.statistic.is_none_or(|statistic| matches!(statistic, Statistic::Count | Statistic::Sum));
        checks::require(
            is_summed || self.per != Some(Per::Area),
            "⟦per⟧ area needs a ⟦statistic⟧ that is a count or a sum",
        )?;
        if !self.has_contours_of_shares() {
            return Ok(());
        }
        checks::require(
            is_summed && !self.share,
            "a ⟦contour⟧ around a share needs a ⟦statistic⟧ that is a count or a sum",
        )?;
        let shares = self.contour_levels.iter().flat_map(Levels::numbers);
        checks::each("contour_levels", shares, "between 0% and 100%", |percent| {
            percent > 0.0 && percent < 100.0
        })
    }

    pub(crate) fn needs_index(&self) -> bool {
        self.trace.is_some() || self.preview || self.cells
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        self.style.check()?;
        checks::size("size", self.size)?;
        checks::size("cell_size", self.cell_size)?;
        self.check_layers()?;
        checks::not_negative("sigma", self.sigma)?;
        match self.bandwidth {
            Some(Bandwidth::Both(width)) => checks::not_negative("bandwidth", [width])?,
            Some(Bandwidth::Each(widths)) => checks::not_negative("bandwidth", widths)?,
            _ => {}
        }

        let is_smoothed =
            self.sigma.is_some_and(|sigma| sigma > 0.0) || self.kernel != HeatmapKernel::Gaussian;
        let is_summed = self.statistic.is_none_or(|statistic| statistic == Statistic::Sum);
        if self.line_by.is_some() {
            checks::require(is_summed, "⟦line_by⟧ cannot be used with ⟦statistic⟧")?;
            checks::require(!is_smoothed, "⟦line_by⟧ cannot be used with ⟦sigma⟧")?;
        }

        let has_width = self.sigma.is_some() || self.bandwidth.is_some();
        checks::require(
            !has_width || self.kernel != HeatmapKernel::Stamp,
            "the stamp has a fixed width; use ⟦kernel⟧ gaussian",
        )?;
        let Some(statistic @ (Statistic::Mean | Statistic::Std | Statistic::Min | Statistic::Max)) =
            self.statistic
        else {
            return Ok(());
        };
        checks::require(self.weight.is_some(), &format!("⟦statistic⟧ {statistic} needs ⟦weight⟧"))?;
        checks::require(
            self.category.is_none(),
            &format!("⟦statistic⟧ {statistic} cannot be split by ⟦category⟧"),
        )?;
        let is_plain = self.kernel == HeatmapKernel::Gaussian
            && self.bandwidth.is_none()
            && self.sigma.unwrap_or(0.0) == 0.0;
        let is_extreme = matches!(statistic, Statistic::Min | Statistic::Max);
        checks::require(!is_extreme || is_plain, "a minimum or maximum cannot be smoothed")
    }
}
