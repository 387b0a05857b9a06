//! The spec of parallel coordinates.

use derive_setters::Setters;
use myria_plot::Colour;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::options::check_described;
use super::values::{as_text, choice, text_setters};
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
/// let spec = PcpSpec::default().axes(["y", "x"]).brush(["y=0:1".parse()?]);
/// let tally = Context::default().render(&data, spec)?.tally();
/// assert_eq!((tally.drawn, tally.filtered), (2, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct PcpSpec {
    /// The columns, from left to right. The default is up to 16 that are numbers, times or a few categories.
    #[schemars(extend("kind" = "column", "placeholder" = "A,B,C", "control" = "Axes"))]
    #[setters(skip)]
    pub axes: Vec<String>,
    /// The ends of some axes. Times may have `..` between them. The default is those of their values.
    pub range: Vec<Setting>,
    /// The axes that are logarithmic.
    #[schemars(extend("kind" = "column", "placeholder" = "A,B"))]
    #[setters(skip)]
    pub log: Vec<String>,
    /// The axes that are upside down.
    #[schemars(extend("kind" = "column", "placeholder" = "A,B"))]
    #[setters(skip)]
    pub flip: Vec<String>,
    /// Draws smooth curves in place of straight segments.
    #[schemars(extend("control" = "Curves"))]
    pub curves: bool,
    /// The bins along each axis. The default is the height in pixels.
    #[schemars(range(min = 1, max = 16_384))]
    #[setters(into = false)]
    pub bins: Option<u32>,
    /// Counts the floats as they would be stored this closely. Whole numbers, times and text stay exact.
    #[schemars(extend("placeholder" = "HOW"))]
    pub storage: Option<Storage>,
    /// The greatest error of compressed storage, in percent of each column's range. The default is 0.49.
    #[schemars(extend("placeholder" = "PERCENT", "needs" = ["storage"]))]
    pub max_error: Option<f64>,

    /// Ranges of columns with both their ends, or single values. Only the rows in all of them are selected.
    #[schemars(extend("heading" = "Selection"))]
    pub brush: Vec<Setting>,
    /// Polygons over two columns, each as `X,Y=X0,Y0,X1,Y1,...`. A selected row is in one of them too.
    #[schemars(extend("kind" = "polygon", "control" = "Lasso"))]
    pub lasso: Vec<Setting>,
    /// Tests that a selected row must all pass too.
    #[serde(deserialize_with = "super::values::one_or_more")]
    #[schemars(extend("placeholder" = "TEST", "is_repeated" = true))]
    #[setters(skip)]
    pub selection: Vec<String>,
    /// Shows the rows that the brushes leave out, in grey.
    #[schemars(extend("needs" = ["brush", "lasso", "selection"]))]
    pub context: bool,
    /// The column whose values each get lines of their own colour. `file` is the file of each row.
    #[schemars(extend("kind" = "column", "control" = "Group"))]
    pub group: Option<String>,
    /// The groups to draw, the last on top, each as `NAME[:COLOUR[:ALPHA]]`. The default is the first 12.
    #[schemars(extend("kind" = "word", "is_repeated" = true))]
    #[schemars(extend("placeholder" = "NAME[:COLOUR[:ALPHA]]", "needs" = ["group"]))]
    #[setters(skip)]
    pub member: Vec<String>,
    /// Brushes for one group alone, whose column is `NAME:COLUMN`.
    #[schemars(extend("placeholder" = "NAME:COL=LO:HI", "needs" = ["group"]))]
    pub member_brush: Vec<Setting>,
    /// A value of a column. The lines nearest to it are on top, coloured by their distance.
    #[schemars(extend("placeholder" = "COL=VALUE", "conflicts" = ["group", "shade"], "control" = "Priority"))]
    pub priority: Option<Setting>,

    /// How lines become colours.
    #[schemars(extend("heading" = "Lines", "control" = "Lines"))]
    pub shade: Shade,
    /// The opacity of one line. The default is fitted to the picture.
    #[schemars(extend("placeholder" = "A", "control" = "Opacity"))]
    pub alpha: Option<f64>,
    /// The colour of the lines.
    #[serde(with = "as_text")]
    #[schemars(with = "Option<String>", extend("kind" = "colour", "aliases" = ["color"]))]
    pub colour: Option<Colour>,
    /// Draws the lines that fewer rows than this share in grey behind, or with 0 none. The default is all, if one line
    /// is too faint to see.
    #[setters(into = false)]
    pub rare: Option<u64>,

    /// The pixels across and down. The default is 190 between two axes, and 640 high.
    #[schemars(extend("heading" = "Look", "separator" = "x", "placeholder" = "WxH"))]
    pub size: Option<[usize; 2]>,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

text_setters! { PcpSpec:
    /// The columns, from left to right.
    axes,
    /// The axes that are logarithmic.
    log,
    /// The axes that are upside down.
    flip,
    /// The groups to draw, the last on top, each as `NAME[:COLOUR[:ALPHA]]`.
    member,
    /// The tests that a selected row must all pass.
    selection,
}

impl PcpSpec {
    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        self.style.check()?;
        checks::not_negative("max_error", self.max_error)?;
        checks::size("size", self.size)?;
        checks::fraction("alpha", self.alpha)
    }
}
