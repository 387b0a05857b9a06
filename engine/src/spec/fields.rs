//! The specs of the tools for fields on a grid.

use std::path::PathBuf;

use derive_setters::Setters;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::options::check_described;
use super::values::{as_path, choice, one_or_more, text_setters};
use super::{Choice, Levels, Style, checks, lists, projection};
use crate::Result;

choice! {
    /// How much a block of a field is taken to hold.
    Metric {
        /// The variance of its values
        Variance = "variance",
        /// Their greatest less their least
        Range = "range",
        /// Their distance from what its corners predict
        Trilinear = "trilinear",
        /// The entropy of their histogram
        Entropy = "entropy",
        /// The mean entropy around each point
        LocalEntropy = "local-entropy",
        /// The entropy of their bytes
        Bytewise = "bytewise",
        /// Their size under a predictive coder
        Predictive = "predictive",
        /// Their size under ZFP
        Zfp = "zfp",
        /// Their size under LZ4
        Lz = "lz",
    }
}

impl Metric {
    /// Whether it counts values in bins over a range.
    pub(crate) fn has_bins(self) -> bool {
        matches!(self, Self::Entropy | Self::LocalEntropy)
    }
}

choice! {
    /// What the numbers of a field stand for.
    TreatAs {
        /// Amounts, which are interpolated
        Amounts = "amounts",
        /// Classes, with nothing between them and a legend
        Classes = "classes",
        /// Angles, which are interpolated the short way round, on a cyclic scale
        Directions = "directions",
    }
}

choice! {
    /// What becomes of the values along the dimensions that a field is reduced over. Missing ones are left out.
    Reduction {
        /// Their mean, by area over latitudes; that of a test is its share
        Mean = "mean",
        /// The population's standard deviation, weighted as the mean is
        Std = "std",
        /// The least
        Min = "min",
        /// The greatest
        Max = "max",
        /// Their sum
        Sum = "sum",
        /// The number of values that are not missing
        Count = "count",
    }
}

choice! {
    /// What is drawn of a field.
    Render {
        /// Lit isosurfaces
        Iso = "iso",
        /// Ray casting
        Volume = "volume",
        /// A plane across an axis, or a flat field as it is
        Slice = "slice",
    }
}

choice! {
    /// How the share of blocks to reduce is chosen.
    Controller {
        /// From the measured cost of each block
        Predictive = "predictive",
        /// By Algorithm 1 of Dorier et al. (2016)
        Secant = "secant",
    }
}

choice! {
    /// Which rank draws a block.
    Balance {
        /// Whichever evens out the measured costs
        Cost = "cost",
        /// The rank that has it
        None = "none",
        /// One at random
        Random = "random",
        /// Each in turn, by score
        RoundRobin = "round-robin",
    }
}

choice! {
    /// How the cells of HEALPix are numbered.
    HealpixOrder {
        /// Along each circle of latitude, from the north
        Ring = "ring",
        /// By quarters of quarters of its twelve faces
        Nested = "nested",
    }
}

choice! {
    /// What the components of a vector point along.
    VectorAxes {
        /// East and north
        Earth = "earth",
        /// The rows and the columns of the grid
        Grid = "grid",
    }
}

fn check_block(block: Option<[usize; 3]>) -> Result<()> {
    checks::require(
        block.is_none_or(|block| !block.contains(&0)),
        "⟦block⟧ needs three sizes of at least 1, such as 38x55x55",
    )
}

/// The scores of a field's blocks, as a map beside the field.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct ScoreSpec {
    /// The variables. The scores of several are each scaled from 0 to 1 and added. The default is the largest that is
    /// data.
    #[schemars(extend("kind" = "column", "placeholder" = "NAME", "control" = "Variable"))]
    #[setters(skip)]
    pub var: Vec<String>,
    /// The points of a block along each dimension, in the file's order. The default is 16 each.
    #[schemars(extend("kind" = "block", "control" = "Block"))]
    pub block: Option<[usize; 3]>,
    /// How a block is scored.
    #[schemars(extend("control" = "Metric"))]
    pub metric: Metric,
    /// The values that an entropy's bins and the colours span. The default is the field's.
    #[schemars(extend("separator" = ":", "placeholder" = "LO:HI"))]
    pub range: Option<[f64; 2]>,
    /// Plots how each two of these metrics rank the blocks, in place of the maps.
    #[schemars(extend("placeholder" = "A,B,C", "not_for" = ["page"]))]
    pub compare: Vec<Metric>,
    /// Whether the axis across the maps is logarithmic. The default is true for a coordinate in even decades.
    pub log_x: Option<bool>,
    /// Whether the axis up is logarithmic. The default is true for a coordinate in even decades.
    pub log_y: Option<bool>,
    /// Interpolates over gaps in a coordinate, which are otherwise blank.
    pub bridge_gaps: bool,
    /// What the values stand for. The default is a guess from the variable's attributes, name and values.
    #[schemars(extend("placeholder" = "KIND"))]
    pub treat_as: Option<TreatAs>,

    /// The pixels across and down of each panel.
    #[schemars(extend("heading" = "Look", "separator" = "x", "placeholder" = "WxH"))]
    pub size: Option<[usize; 2]>,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

text_setters! { ScoreSpec:
    /// The variables. The scores of several are each scaled from 0 to 1 and added.
    var,
}

impl ScoreSpec {
    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        self.style.check()?;
        check_block(self.block)?;
        checks::size("size", self.size)?;
        checks::ordered("range", self.range)?;
        checks::require(
            self.compare.len() != 1 && self.compare.len() <= Metric::NAMES.len(),
            "⟦compare⟧ needs two to nine metrics",
        )
    }
}

/// A field on its real coordinates: a map or a section, surfaces, or a volume.
///
/// ```no_run
/// use myria_engine::{Context, Dataset, FieldSpec};
///
/// let spec = FieldSpec::default().var("QRAIN").iso([1e-4, 2e-3]).title("Rain");
/// Context::default().render(&Dataset::open("wrfout.nc")?, spec)?.figure().save("rain.png")?;
/// # Ok::<(), myria_engine::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[setters(generate_delegates(ty = "InsituSpec", field = "field"))]
#[non_exhaustive]
pub struct FieldSpec {
    /// The variable, or an expression of some. The default is the largest that is data, and not bounds, coordinates or a mask.
    #[schemars(extend("heading" = "Picture", "kind" = "column", "placeholder" = "NAME", "control" = "Variable"))]
    pub var: Option<String>,
    /// The dimensions to reduce it over, such as `time` or `lat,lon`. `file` is the files of a series.
    #[serde(deserialize_with = "one_or_more")]
    #[schemars(extend("placeholder" = "DIM[,DIM]", "control" = "Over"))]
    #[setters(skip)]
    pub over: Vec<String>,
    /// What becomes of the values along those. The default is their mean.
    #[schemars(extend("needs" = ["over"], "aliases" = ["stat"], "control" = "as"))]
    pub statistic: Option<Reduction>,
    /// Subtracts the mean along all of this dimension, whatever is selected of it.
    #[schemars(extend("placeholder" = "DIM", "control" = "Anomaly"))]
    pub anomaly: Option<String>,
    /// Subtracts the same variable of this other file, after the same selections and reductions.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path"))]
    pub minus: Option<PathBuf>,
    /// The variable or the dimension that places the points across. The default is the one that the CF conventions
    /// give.
    #[schemars(extend("kind" = "column", "placeholder" = "NAME", "needs" = ["y"]))]
    pub x: Option<String>,
    /// The variable or the dimension that places the points up a map.
    #[schemars(extend("kind" = "column", "placeholder" = "NAME", "needs" = ["x"]))]
    pub y: Option<String>,
    /// The file that has the mesh, if that is kept apart from the values.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path", "conflicts" = ["x", "healpix"]))]
    pub grid: Option<PathBuf>,
    /// Takes the cells as those of HEALPix, for a file that does not say so.
    #[schemars(extend("placeholder" = "ORDER", "conflicts" = ["x"]))]
    pub healpix: Option<HealpixOrder>,
    /// The projection of a map. The default is the grid's own coordinates, and for the sky `mollweide`.
    #[schemars(extend("kind" = "projection", "control" = "Projection"))]
    pub projection: Option<String>,
    /// Draws a panel for each entry of a dimension, each value of an expression along one such as `season`, or each `file`.
    #[schemars(extend("placeholder" = "DIM", "not_for" = ["page"]))]
    pub facet: Option<String>,
    /// What is drawn. The default is a slice of a flat or geographic field, and otherwise isosurfaces.
    ///
    /// The tool `insitu` draws a geographic field as isosurfaces too.
    #[schemars(extend("control" = "Draw"))]
    pub render: Option<Render>,
    /// The axis that a slice is across: `x`, `y`, `z` or a coordinate's name. The default is z.
    #[schemars(extend("placeholder" = "NAME", "control" = "Across"))]
    pub axis: Option<String>,
    /// The place of a slice along that, in its coordinates. The default is the middle level.
    #[schemars(extend("placeholder" = "PLACE", "control" = "Place"))]
    pub at: Option<f64>,
    /// The left, right, bottom and top edges of a slice. The default is all of it.
    ///
    /// On a projection they are degrees, or its own metres if any is beyond ±720.
    #[schemars(extend("placeholder" = "X0,X1,Y0,Y1"))]
    pub view: Option<[f64; 4]>,
    /// Whether the axis across a slice is logarithmic. The default is true for a coordinate in even decades.
    pub log_x: Option<bool>,
    /// Whether the axis up is logarithmic. The default is true for a coordinate in even decades.
    pub log_y: Option<bool>,
    /// Interpolates over gaps in a coordinate, which are otherwise blank.
    pub bridge_gaps: bool,
    /// What the values stand for. The default is a guess from the variable's attributes, name and values.
    #[schemars(extend("placeholder" = "KIND"))]
    pub treat_as: Option<TreatAs>,
    /// Leaves the coastlines off a map.
    pub no_coastlines: bool,
    /// The levels of the isosurfaces. The default is one, or one on each side of 0 for signed values.
    #[schemars(extend("placeholder" = "A,B,C", "control" = "Level"))]
    pub iso: Vec<f64>,
    /// The variable whose values colour the isosurfaces.
    #[schemars(extend("kind" = "column", "placeholder" = "NAME", "aliases" = ["color-by"]))]
    pub colour_by: Option<String>,
    /// The opacity of each isosurface, or that of a volume at even steps over its colours. The default is translucent
    /// outer surfaces, and a volume that shows its rarer values.
    #[schemars(extend("placeholder" = "A,B,C"))]
    pub opacity: Vec<f64>,
    /// Leaves a volume unshaded, so that its colours are those of the bar.
    pub unlit: bool,
    /// The samples along each side of a pixel, from 1 to 4. The default is 2 for isosurfaces with no budget, or else 1.
    #[schemars(extend("not_for" = ["page"]))]
    #[schemars(range(min = 1, max = 4))]
    #[setters(into = false)]
    pub antialias: Option<u8>,
    /// Moves the camera around the field by these degrees, right and up.
    #[schemars(extend("placeholder" = "RIGHT,UP"))]
    pub orbit: Option<[f64; 2]>,
    /// Zooms in by this factor.
    #[schemars(extend("placeholder" = "FACTOR"))]
    pub magnify: Option<f64>,

    /// Draws labelled contours of this variable or expression.
    #[schemars(extend("heading" = "Layers", "kind" = "column", "placeholder" = "NAME", "control" = "Contours"))]
    pub contour: Option<String>,
    /// The levels of the contours. Without a [`contour`](Self::contour), they are of the coloured variable. The default is about a dozen round ones.
    #[schemars(extend("control" = "at"))]
    pub contour_levels: Option<Levels>,
    /// Draws arrows of the components across and up.
    #[serde(deserialize_with = "one_or_more")]
    #[schemars(extend("kind" = "column", "placeholder" = "U,V", "control" = "Arrows"))]
    #[setters(skip)]
    pub vectors: Vec<String>,
    /// The speed of the arrow in the key, which is about as long as arrows are apart. The default is one that few exceed.
    #[schemars(extend("placeholder" = "SPEED", "needs" = ["vectors"]))]
    pub vector_speed: Option<f64>,
    /// Draws streamlines of the components across and up, or through a volume of those along x, y and any z.
    #[serde(deserialize_with = "one_or_more")]
    #[schemars(extend("kind" = "column", "placeholder" = "U,V[,W]", "control" = "Streamlines"))]
    #[setters(skip)]
    pub streamlines: Vec<String>,
    /// What the components point along, on a curvilinear or projected grid. The default is the grid, unless they are called eastward.
    #[schemars(extend("placeholder" = "AXES", "needs" = ["vectors", "streamlines"]))]
    pub vector_axes: Option<VectorAxes>,
    /// Gives each frame its whole isosurfaces as a [mesh](crate::Picture::mesh), which the program saves as PLY in the folder of the frames.
    #[schemars(extend("heading" = "Output", "not_for" = ["python", "page"]))]
    pub mesh: bool,

    /// The pixels across and down. The default is the shape of what is drawn.
    #[schemars(extend("heading" = "Look", "separator" = "x", "placeholder" = "WxH"))]
    pub size: Option<[usize; 2]>,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

text_setters! { FieldSpec:
    /// The dimensions to reduce the variable over.
    over,
    /// The components of the arrows.
    vectors,
    /// The components of the streamlines.
    streamlines,
}

impl FieldSpec {
    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        self.style.check()?;
        checks::size("size", self.size)?;
        checks::positive("magnify", self.magnify)?;
        projection::check(self.projection.as_deref())?;
        self.contour_levels.iter().try_for_each(|levels| levels.check("contour_levels", 1, false))?;
        checks::positive("vector_speed", self.vector_speed)?;
        checks::require(
            [0, 2].contains(&lists::components(&self.vectors).len()),
            "⟦vectors⟧ takes two components, such as u,v",
        )?;
        checks::require(
            [0, 2, 3].contains(&lists::components(&self.streamlines).len()),
            "⟦streamlines⟧ takes two components such as u,v, or for a volume three",
        )?;
        checks::within("opacity", self.opacity.iter().copied(), 0.0, 1.0)?;
        checks::finite("iso", self.iso.iter().copied())?;
        checks::require(self.iso.len() <= 16, "⟦iso⟧ takes at most 16 levels")?;
        checks::finite("at", self.at)?;
        checks::finite("orbit", self.orbit.into_iter().flatten())?;
        checks::require(
            self.view.is_none_or(|[left, right, ..]| left != right),
            "⟦view⟧: the left and the right must differ",
        )?;
        checks::finite("view", self.view.into_iter().flatten())?;
        checks::require(
            self.view.is_none_or(|[.., bottom, top]| bottom != top),
            "⟦view⟧: the bottom and the top must differ",
        )?;
        let has_surfaces = self.render.unwrap_or_default() == Render::Iso;
        checks::require(self.colour_by.is_none() || has_surfaces, "⟦colour_by⟧ needs ⟦render⟧ iso")?;
        checks::require(!self.mesh || has_surfaces, "⟦mesh⟧ needs ⟦render⟧ iso")
    }
}

/// The steps of a field, each drawn within a budget of time. Data with no columns stands for a simulated storm.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct InsituSpec {
    /// The seconds that a step may take. The default is no limit.
    #[schemars(extend("placeholder" = "SECONDS"))]
    pub budget: Option<f64>,
    /// Always reduces this percentage of the blocks, in place of a budget.
    #[schemars(extend("placeholder" = "PERCENT", "conflicts" = ["budget"], "control" = "Reduced"))]
    pub reduce: Option<f64>,
    /// Never reduces more than this percentage, even if the budget is then missed.
    #[schemars(extend("placeholder" = "PERCENT", "needs" = ["budget"]))]
    pub max_reduce: Option<f64>,
    /// How the share to reduce is chosen.
    #[schemars(extend("needs" = ["budget"]))]
    pub controller: Controller,
    /// The number of steps. Files start again when they run out. The default is theirs, or 30 of the storm.
    #[schemars(extend("not_for" = ["page"]))]
    #[schemars(range(min = 1))]
    #[setters(into = false)]
    pub steps: Option<u32>,
    /// Which rank draws a block.
    pub balance: Balance,
    /// The points of a block along z, y and x. The default is 16 each.
    #[schemars(extend("kind" = "block", "control" = "Block"))]
    pub block: Option<[usize; 3]>,
    /// How a block is scored.
    #[schemars(extend("control" = "Metric"))]
    pub metric: Metric,
    /// The values that an entropy's bins and the colours span. The default is the first step's.
    #[schemars(extend("separator" = ":", "placeholder" = "LO:HI"))]
    pub range: Option<[f64; 2]>,
    /// About how many cells the storm has. The default is 1,638,400.
    #[schemars(extend("not_for" = ["page"]))]
    #[setters(into = false)]
    pub n: Option<usize>,
    /// The seed of the storm, and of a random [`balance`](Self::balance). The default is 1.
    #[setters(into = false)]
    pub seed: Option<u64>,
    /// What is drawn of each step. A slice has no `view`, and the usual size is 800 x 600.
    #[serde(flatten)]
    pub field: FieldSpec,
}

impl InsituSpec {
    /// The dimensions to reduce the variable over.
    #[must_use]
    pub fn over(self, dimensions: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { field: self.field.over(dimensions), ..self }
    }

    pub(super) fn style_mut(&mut self) -> &mut Style {
        &mut self.field.style
    }

    /// With no budget.
    pub(crate) fn of(field: FieldSpec) -> Self {
        Self { field, ..Self::default() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        self.field.check()?;
        check_block(self.block)?;
        checks::ordered("range", self.range)?;
        checks::positive("budget", self.budget)?;
        checks::within("reduce", self.reduce, 0.0, 100.0)?;
        checks::within("max_reduce", self.max_reduce, 0.0, 100.0)
    }
}
