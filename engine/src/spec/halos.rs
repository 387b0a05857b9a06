//! The specs of finding halos, and of their merger trees.

use std::path::PathBuf;

use derive_setters::Setters;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::options::check_described;
use super::particles::TypeForm;
use super::values::{Id, as_path, choice, text_setters};
use super::{Sides, Style, checks};
use crate::Result;

/// Friends-of-friends halos in one or more snapshots.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct HalosSpec {
    /// The types of particle to use, by name or number. The default is dark, if there are several.
    #[serde(rename = "type", deserialize_with = "super::particles::types")]
    #[schemars(with = "Vec<TypeForm>")]
    pub types: Vec<u8>,
    /// Whether the 4 among the types was given as `stars`, which leaves out winds. In JSON it is a value of `type`.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(skip)]
    #[setters(skip)]
    pub names_stars: bool,
    /// The side or the three sides of the periodic box, or 0 for none. The default is the file's, if the particles fit
    /// it.
    #[serde(rename = "box")]
    pub periodic_box: Option<Sides>,
    /// The linking length, as a fraction of the mean spacing of the particles. The default is 0.2.
    #[schemars(extend("placeholder" = "FRACTION", "conflicts" = ["link_length"]))]
    pub link: Option<f64>,
    /// The linking length in the data's units.
    #[schemars(extend("placeholder" = "LENGTH"))]
    pub link_length: Option<f64>,
    /// The fewest particles in a halo. The default is 20.
    #[setters(into = false)]
    pub min: Option<usize>,
    /// Adds each halo's most bound particle, its mass and radius at 200 times the critical density, vmax, spin and shape.
    pub properties: bool,
    /// The length that the potential is softened over. The default is a tenth of the linking length.
    #[schemars(extend("placeholder" = "LENGTH", "needs" = ["properties"]))]
    pub softening: Option<f64>,
    /// The critical density at the snapshot's time, in the data's units. The default is that of the file's cosmology.
    #[schemars(extend("placeholder" = "DENSITY", "needs" = ["properties"]))]
    pub critical_density: Option<f64>,
}

impl HalosSpec {
    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        checks::periodic_box(self.periodic_box)?;
        checks::positive("link", self.link)?;
        checks::positive("softening", self.softening)?;
        checks::positive("critical_density", self.critical_density)?;
        checks::positive("link_length", self.link_length)
    }
}

choice! {
    /// What is drawn of a halo catalogue.
    Plot {
        /// A line from each halo to its descendant; a density if there are very many
        Trees = "trees",
        /// The number of those lines in each pixel
        Density = "density",
        /// A halo's main branch, with its mass beside its progenitors' sum
        History = "history",
        /// The speed of a halo's particles against their distance from its centre
        Speed = "speed",
    }
}

/// The merger trees of a halo catalogue, and their anomalies.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct TreesSpec {
    /// What to draw.
    #[schemars(extend("control" = "Draw"))]
    pub plot: Plot,
    /// The property across. The default is the time.
    #[schemars(extend("kind" = "column", "control" = "x"))]
    pub x: Option<String>,
    /// The property up. The default is the mass.
    #[schemars(extend("kind" = "column", "control" = "y"))]
    pub y: Option<String>,
    /// Keeps both axes linear. Otherwise one is logarithmic if it is positive and spans a factor of 30.
    #[schemars(extend("control" = "Linear"))]
    pub linear: bool,
    /// The left, right, bottom and top edges. The default is those of the halos shown.
    #[schemars(extend("placeholder" = "X0,X1,Y0,Y1"))]
    pub view: Option<[f64; 4]>,
    /// Another catalogue of the same run, whose matching trees are drawn alongside.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path"))]
    pub compare: Option<PathBuf>,
    /// The snapshot that the halo's particles are in, for a [`plot`](Self::plot) of their speeds.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path"))]
    pub snapshot: Option<PathBuf>,
    /// Gives the picture the density of the lines as its values, even where it shows the lines themselves.
    #[schemars(extend("not_for" = ["program"]))]
    pub density: bool,

    /// Shows the trees of the halos with these ids, with their progenitors and descendants in red.
    #[serde(deserialize_with = "super::values::ids")]
    #[schemars(with = "Vec<Id>", extend("heading" = "Selection"))]
    pub halo: Vec<i64>,
    /// Selects the halos whose ids are in a file.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path"))]
    pub ids: Option<PathBuf>,
    /// Selects the halos in a box on the two axes.
    #[schemars(extend("placeholder" = "X0,X1,Y0,Y1"))]
    pub select: Option<[f64; 4]>,
    /// Selects the halos that pass all these tests, or in a plot of speeds the particles.
    #[serde(deserialize_with = "super::values::one_or_more")]
    #[schemars(extend("placeholder" = "TEST", "is_repeated" = true))]
    #[setters(skip)]
    pub selection: Vec<String>,
    /// Shows only the tree whose root has this rank by mass, from 1.
    #[schemars(extend("control" = "Tree"))]
    #[schemars(range(min = 1))]
    #[setters(into = false)]
    pub tree: Option<u32>,
    /// Shows all the trees behind a selection.
    #[schemars(extend("conflicts" = ["tree"]))]
    pub all: bool,

    /// The least mass of a halo without a progenitor that is marked. The default is 5 times the median of those.
    #[schemars(extend("heading" = "Anomalies", "placeholder" = "MASS", "control" = "Birth"))]
    pub heavy_birth: Option<f64>,
    /// Marks a halo that differs from its progenitors' sum by more than this. The default is 25 times that median.
    #[schemars(extend("placeholder" = "MASS", "control" = "Gap"))]
    pub mass_gap: Option<f64>,
    /// Marks a halo of which more than this fraction does not reach its descendant. The default is 0.5.
    #[schemars(extend("placeholder" = "FRACTION", "control" = "Lost"))]
    pub disruption: Option<f64>,

    /// The column of each halo's id.
    #[schemars(extend("heading" = "Columns (found by their usual names unless given)", "kind" = "column"))]
    pub id: Option<String>,
    /// The column of each halo's descendant's id, which is negative for none.
    #[schemars(extend("kind" = "column"))]
    pub descendant: Option<String>,
    /// The column of each halo's time, or of its redshift.
    #[schemars(extend("kind" = "column"))]
    pub time: Option<String>,
    /// The column of each halo's mass.
    #[schemars(extend("kind" = "column"))]
    pub mass: Option<String>,

    /// The pixels across and down of each panel.
    #[schemars(extend("heading" = "Look", "separator" = "x", "placeholder" = "WxH"))]
    pub size: Option<[usize; 2]>,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

text_setters! { TreesSpec:
    /// The tests that a selected row must all pass.
    selection,
}

impl TreesSpec {
    /// Whether it selects halos, though there may be none that fit.
    pub(crate) fn selects(&self) -> bool {
        !self.halo.is_empty()
            || self.ids.is_some()
            || self.select.is_some()
            || !self.tests_of_halos().is_empty()
    }

    pub(crate) fn tests_of_halos(&self) -> &[String] {
        if self.plot == Plot::Speed { &[] } else { &self.selection }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        self.style.check()?;
        checks::size("size", self.size)?;
        checks::finite("view", self.view.into_iter().flatten())?;
        checks::finite("select", self.select.into_iter().flatten())?;
        checks::not_negative("heavy_birth", self.heavy_birth)?;
        checks::not_negative("mass_gap", self.mass_gap)?;
        checks::fraction("disruption", self.disruption)?;
        checks::require(self.plot != Plot::Speed || self.snapshot.is_some(), "⟦plot⟧ speed needs ⟦snapshot⟧")
    }
}
