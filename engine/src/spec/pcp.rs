//! The spec of parallel coordinates.

use myria_plot::Colour;
use serde::{Deserialize, Serialize};

use super::values::{as_text, choice};
use super::{Setting, Storage, Style, checks};
use crate::Result;

choice! {
    /// How lines become colours.
    Shade {
        /// Translucent lines of one colour
        Blend = "blend",
        /// Solid lines that turn grey where they are many
        Saturation = "saturation",
        /// Solid lines coloured by their number
        Density = "density",
    }
}

/// The rows of a table or a grid as lines across upright axes.
///
/// A range is `LO:HI` with both ends, either of which may be left open, or one value. Times have `..` between them.
///
/// ```
/// use myria_engine::{Context, Dataset, PcpSpec};
///
/// let (x, y) = ([0.5, 1.5, 1.5], [0.5, 0.5, 9.0]);
/// let data = Dataset::from_columns([("x", &x), ("y", &y)])?;
/// let mut spec = PcpSpec::default();
/// spec.brush.push("y=0:1".parse()?);
/// let tally = Context::default().render(&data, spec)?.tally();
/// assert_eq!((tally.drawn, tally.filtered), (2, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PcpSpec {
    /// The columns, from left to right. The default is up to 16 that are numbers, times or a few categories.
    pub axes: Vec<String>,
    /// The ends of some axes. The default is those of their values.
    pub range: Vec<Setting>,
    /// The axes that are logarithmic.
    pub log: Vec<String>,
    /// The axes that are upside down.
    pub flip: Vec<String>,
    /// Draws smooth curves in place of straight segments.
    pub curves: bool,
    /// The bins along each axis. The default is the height in pixels.
    pub bins: Option<u32>,
    /// Counts the floats as they would be stored this closely.
    pub storage: Option<Storage>,
    /// The greatest error of compressed storage, in percent of each column's range. The default is 0.49.
    pub max_error: Option<f64>,

    /// Ranges of columns. Only the rows in all of them are selected.
    pub brush: Vec<Setting>,
    /// Polygons over two columns, each as `X,Y=X0,Y0,X1,Y1,...`. A selected row is in one of them too.
    pub lasso: Vec<Setting>,
    /// Shows the rows that the brushes leave out, in grey.
    pub context: bool,
    /// The column whose values each get lines of their own colour. `file` is the file of each row.
    pub group: Option<String>,
    /// The groups to draw, the last on top, each as `NAME[:COLOUR[:ALPHA]]`. The default is the first 12.
    pub member: Vec<String>,
    /// Brushes for one group alone, whose column is `NAME:COLUMN`.
    pub member_brush: Vec<Setting>,
    /// A value of a column. The lines nearest to it are on top, coloured by their distance.
    pub priority: Option<Setting>,

    /// How lines become colours.
    pub shade: Shade,
    /// The opacity of one line. The default is fitted to the picture.
    pub alpha: Option<f64>,
    /// The colour of the lines.
    #[serde(with = "as_text")]
    pub colour: Option<Colour>,
    /// Draws the lines that fewer rows than this share in grey behind. The default is all, if one line is too faint.
    pub rare: Option<u64>,
    /// The pixels across and down. The default has 190 between two axes, and is 640 high.
    pub size: Option<[usize; 2]>,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

impl PcpSpec {
    pub(crate) fn check(&self) -> Result<()> {
        self.style.check()?;
        Storage::check(self.storage, self.max_error)?;
        checks::size("size", self.size)?;
        checks::positive("bins", self.bins.map(f64::from))?;
        checks::fraction("alpha", self.alpha)?;
        let group = ("group", self.group.is_some());
        checks::needs(
            ("context", self.context),
            ("brush", !self.brush.is_empty() || !self.lasso.is_empty()),
        )?;
        checks::needs(("member", !self.member.is_empty()), group)?;
        checks::needs(("member_brush", !self.member_brush.is_empty()), group)?;
        checks::exclusive(&[("priority", self.priority.is_some()), group])?;
        checks::exclusive(&[("priority", self.priority.is_some()), ("shade", self.shade != Shade::Blend)])
    }
}
