//! `myria splat`.

use std::path::PathBuf;

use myria_engine::{Error, Reading, Result, SplatSpec};

use super::drawing::Order;
use crate::options::{Options, Output, is_film};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria splat snapshot_004.hdf5 -o density.png
  myria splat snapshot_004.hdf5 --type gas --mean temperature --slab 20000:30000
  myria splat galaxy.myria --type stars --face-on --width 40kpc --scale-bar
  myria splat snap.hdf5 --type gas --centre halo:12 --catalogue groups.hdf5 --width 60kpc --edge-on --mean v_los
  myria splat galaxy.dat --orbit 30,20 --perspective 40 --magnify 3 -o turn.gif
  myria splat snapshot_00?.hdf5 -o history.apng
  myria splat snapshot_004.hdf5 --type dark --method sheet
  myria splat snapshot_00[234].hdf5 --halo 69 --catalogue halos.csv
  myria splat big.myria --lod 0.01 --size 6144x3072";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Splat {
    /// A snapshot or any one part of it, or a table with x, y and z
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options<SplatSpec>,
    /// Save frames of a full turn, of --path, or of a series of snapshots, in this folder
    #[arg(long, value_name = "DIR", conflicts_with = "halo", help_heading = "Output")]
    frames: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    reading: Options<Reading>,
}

impl Splat {
    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let spec = self.options.spec()?;
        let has_frames = self.frames.is_some() || self.output.figure.as_deref().is_some_and(is_film);
        if !has_frames && (spec.frame_count.is_some() || spec.path.is_some()) {
            return Err(Error::Spec(
                "⟦frame_count⟧ and ⟦path⟧ need ⟦frames⟧, or an output that ends in .apng or .gif"
                    .to_owned()
                    .into(),
            ));
        }
        let order = Order::new(&self.files, self.reading.spec()?, spec, &self.output);
        let drawing = Order { folder: self.frames.as_deref(), ..order }.open(session)?;
        drawing.finish(&drawing.draw()?, |_| Ok(()))
    }
}
