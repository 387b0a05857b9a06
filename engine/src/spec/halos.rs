//! The specs of finding halos, and of their merger trees.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::values::choice;
use super::{Sides, Style, checks};
use crate::Result;

/// Friends-of-friends halos in one or more snapshots.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct HalosSpec {
    /// The types of particle to use. The default is 1, if there are several.
    #[serde(rename = "type")]
    pub types: Vec<u8>,
    /// The periodic box. The default is the file's, if the particles fit it.
    #[serde(rename = "box")]
    pub periodic_box: Option<Sides>,
    /// The linking length, as a fraction of the mean spacing of the particles. The default is 0.2.
    pub link: Option<f64>,
    /// The linking length in the data's units, in its place.
    pub link_length: Option<f64>,
    /// The fewest particles in a halo. The default is 20.
    pub min: Option<usize>,
}

impl HalosSpec {
    pub(crate) fn check(&self) -> Result<()> {
        checks::periodic_box(self.periodic_box)?;
        checks::positive("link", self.link)?;
        checks::positive("link_length", self.link_length)?;
        checks::exclusive(&[("link", self.link.is_some()), ("link_length", self.link_length.is_some())])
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
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TreesSpec {
    /// The column of each halo's id. This and the next three are found by their usual names.
    pub id: Option<String>,
    /// The column of its descendant's id, which is negative for none.
    pub descendant: Option<String>,
    /// The column of its time, or of its redshift.
    pub time: Option<String>,
    /// The column of its mass.
    pub mass: Option<String>,

    /// What to draw.
    pub plot: Plot,
    /// The property across. The default is the time.
    pub x: Option<String>,
    /// The property up. The default is the mass.
    pub y: Option<String>,
    /// Keeps both axes linear. Otherwise one is logarithmic if it is positive and spans a factor of 30.
    pub linear: bool,
    /// The left, right, bottom and top edges. The default is those of the halos shown.
    pub view: Option<[f64; 4]>,
    /// Another catalogue of the same run, whose matching trees are drawn alongside.
    pub compare: Option<PathBuf>,
    /// The snapshot that the halo's particles are in, for a plot of their speeds.
    pub snapshot: Option<PathBuf>,

    /// Shows the trees of the halos with these ids, with their progenitors and descendants in red.
    #[serde(deserialize_with = "super::values::ids")]
    pub halo: Vec<i64>,
    /// Selects the halos whose ids are in a file.
    pub ids: Option<PathBuf>,
    /// Selects the halos in a box on the two axes.
    pub select: Option<[f64; 4]>,
    /// Shows only the tree with this heaviest root, from 1.
    pub tree: Option<u32>,
    /// Shows all the trees behind a selection.
    pub all: bool,

    /// The least mass of a halo without a progenitor that is marked. The default is 5 times the median of those.
    pub heavy_birth: Option<f64>,
    /// Marks a halo that differs from its progenitors' sum by more than this. The default is 25 times that median.
    pub mass_gap: Option<f64>,
    /// Marks a halo of which more than this fraction does not reach its descendant. The default is 0.5.
    pub disruption: Option<f64>,
    /// The pixels across and down of each panel.
    pub size: Option<[usize; 2]>,
    /// Gives the picture the density of the lines as its values, even where it shows the lines themselves.
    pub density: bool,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

impl TreesSpec {
    pub(crate) fn check(&self) -> Result<()> {
        self.style.check()?;
        checks::size("size", self.size)?;
        checks::finite("view", self.view.into_iter().flatten())?;
        checks::finite("select", self.select.into_iter().flatten())?;
        checks::positive("tree", self.tree.map(f64::from))?;
        checks::not_negative("heavy_birth", self.heavy_birth)?;
        checks::not_negative("mass_gap", self.mass_gap)?;
        checks::fraction("disruption", self.disruption)?;
        checks::exclusive(&[("all", self.all), ("tree", self.tree.is_some())])?;
        checks::require(self.plot != Plot::Speed || self.snapshot.is_some(), "⟦plot⟧ speed needs ⟦snapshot⟧")
    }
}
