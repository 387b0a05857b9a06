//! The spec of a heatmap.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::values::choice;
use super::{End, Setting, Style, checks};
use crate::Result;

choice! {
    /// What a pixel says of its points.
    Statistic {
        /// Their number
        Count = "count",
        /// The sum of their weights
        Sum = "sum",
        /// The mean of their weights
        Mean = "mean",
        /// The least weight; it is not smoothed
        Min = "min",
        /// The greatest weight; it is not smoothed
        Max = "max",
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

/// A kernel's standard deviation in the units of the data.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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

/// The density of the points in two columns.
///
/// `x`, `y`, `weight`, `category` and the kinds of the axes decide what is indexed. The rest decides one frame.
///
/// ```
/// use myria_engine::{Context, Dataset, HeatmapSpec};
///
/// let (x, y) = ([0.5, 1.5, 1.5], [0.5, 0.5, 9.0]);
/// let data = Dataset::from_columns([("x", &x), ("y", &y)])?;
/// let mut spec = HeatmapSpec::default();
/// spec.size = Some([2, 2]);
/// spec.sigma = Some(0.0);
/// let picture = Context::default().render(&data, spec)?;
/// assert!(picture.grid().unwrap().values().iter().eq(&[0.0, 1.0, 1.0, 1.0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct HeatmapSpec {
    /// The column across. The default is `x`, or else the longitude, or else a guess that is reported.
    pub x: Option<String>,
    /// The column up. The default is `y`, or else the latitude, or else a guess that is reported.
    pub y: Option<String>,
    /// The column that is summed, averaged or compared.
    pub weight: Option<String>,
    /// The column whose values each get a colour.
    pub category: Option<String>,
    /// The most colours, from 2 to 256. The rarest categories share the last. The default is 10.
    pub max_categories: Option<u16>,
    /// The column whose rows of one value form a path, in their order. A pixel then has the length of the paths in
    /// it, in pixels, times any weight. `file` is the file of each row.
    pub line_by: Option<String>,
    /// Takes x and y as degrees east and north, and draws them in Web Mercator.
    pub geo: bool,
    /// Leaves the coastlines off a map.
    pub no_coastlines: bool,
    /// Makes the horizontal axis logarithmic.
    pub log_x: bool,
    /// Makes the vertical axis logarithmic.
    pub log_y: bool,

    /// What a pixel says. The default is the sum, or with no weight the count.
    pub statistic: Option<Statistic>,
    /// The left, right, bottom and top edges. The default holds every point, with room for its kernel.
    pub view: Option<[End; 4]>,
    /// The bins across and down. The default is 1200 x 800, or follows a map's shape or a lattice in the data.
    pub size: Option<[usize; 2]>,
    /// The pixels across and down that each bin takes in the figure. The default is 1, or what fills it with a lattice.
    pub cell_size: Option<[usize; 2]>,
    /// The kernel's shape.
    pub kernel: HeatmapKernel,
    /// The kernel's standard deviation in bins, where 0 gives plain bins. The default is 1.5, or more for few points.
    pub sigma: Option<f64>,
    /// The kernel's width in the units of the data, in place of `sigma`.
    pub bandwidth: Option<Bandwidth>,
    /// Ranges of columns, such as `mpg=30:50`. The rows in all of them are tinted.
    pub brush: Vec<Setting>,
    /// Polygons over two columns, each as `X,Y=X0,Y0,X1,Y1,...`. A tinted row is in one of them too.
    pub lasso: Vec<Setting>,
    /// A file of views, one `X0,X1,Y0,Y1` a line, to draw one after another from an index. The picture is the last.
    pub trace: Option<PathBuf>,
    /// Draws from an index as while dragging: quicker on dense data, and points may move by a pixel.
    pub preview: bool,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

impl HeatmapSpec {
    pub(crate) fn selects(&self) -> bool {
        !self.brush.is_empty() || !self.lasso.is_empty()
    }

    pub(crate) fn needs_index(&self) -> bool {
        self.trace.is_some() || self.preview || self.selects()
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.style.check()?;
        checks::size("size", self.size)?;
        checks::size("cell_size", self.cell_size)?;
        checks::within("max_categories", self.max_categories, 2.0, 256.0)?;
        checks::not_negative("sigma", self.sigma)?;
        match self.bandwidth {
            Some(Bandwidth::Both(width)) => checks::not_negative("bandwidth", [width])?,
            Some(Bandwidth::Each(widths)) => checks::not_negative("bandwidth", widths)?,
            _ => {}
        }
        checks::exclusive(&[("sigma", self.sigma.is_some()), ("bandwidth", self.bandwidth.is_some())])?;
        checks::exclusive(&[
            ("geo", self.geo),
            (if self.log_x { "log_x" } else { "log_y" }, self.log_x || self.log_y),
        ])?;
        checks::exclusive(&[("trace", self.trace.is_some()), ("view", self.view.is_some())])?;
        checks::exclusive(&[("trace", self.trace.is_some()), ("brush", self.selects())])?;
        checks::needs(
            ("max_categories", self.max_categories.is_some()),
            ("category", self.category.is_some()),
        )?;

        let is_smoothed =
            self.sigma.is_some_and(|sigma| sigma > 0.0) || self.kernel != HeatmapKernel::Gaussian;
        for other in [
            ("category", self.category.is_some()),
            ("statistic", self.statistic.is_some_and(|statistic| statistic != Statistic::Sum)),
            ("sigma", is_smoothed),
            ("bandwidth", self.bandwidth.is_some()),
            ("brush", self.selects()),
            ("trace", self.trace.is_some() || self.preview),
        ] {
            checks::exclusive(&[("line_by", self.line_by.is_some()), other])?;
        }

        let has_width = self.sigma.is_some() || self.bandwidth.is_some();
        checks::require(
            !has_width || self.kernel != HeatmapKernel::Stamp,
            "the stamp has a fixed width; use ⟦kernel⟧ gaussian",
        )?;
        let Some(statistic @ (Statistic::Mean | Statistic::Min | Statistic::Max)) = self.statistic else {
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
        checks::require(statistic == Statistic::Mean || is_plain, "a minimum or maximum cannot be smoothed")
    }
}
