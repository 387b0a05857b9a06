//! `myria splat`.

use std::path::PathBuf;

use myria_engine::spec::{Direction, Method, Per, Sides, SplatKernel};
use myria_engine::{Error, Result, SplatSpec};
use serde::Serialize;

use super::drawing::Order;
use crate::options::{Input, Output, Style, is_film, parse, spec_of};
use crate::outcome::Outcome;
use crate::session::Session;

const EXAMPLES: &str = "Examples:
  myria splat snapshot_004.hdf5 -o density.png
  myria splat snapshot_004.hdf5 --type 0 --mean internal_energy --slab 20000:30000
  myria splat galaxy.dat --orbit 30,20 --perspective 40 --magnify 3 -o turn.gif
  myria splat snapshot_00?.hdf5 -o history.apng
  myria splat snapshot_004.hdf5 --type 1 --method sheet
  myria splat snapshot_00[234].hdf5 --halo 69 --catalogue halos.csv
  myria splat big.myria --lod 0.01 --size 6144x3072";

#[derive(Debug, Serialize, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Splat {
    /// A snapshot or any one part of it, or a table with x, y and z
    #[arg(required = true, value_name = "FILE")]
    #[serde(skip)]
    files: Vec<PathBuf>,
    /// Draw only these types of particle
    #[arg(long = "type", value_name = "N", value_delimiter = ',')]
    r#type: Vec<u8>,
    /// The column of masses, or `none` for 1 each [default: mass]
    #[arg(long, value_name = "COL")]
    mass: Option<String>,
    /// Show the mass-weighted mean of this column, of `speed`, or of `variance` from the local velocity
    #[arg(long, value_name = "COL")]
    mean: Option<String>,
    /// What the figure counts mass in [default: area, or pixel with --colour-range]; --raw is per pixel unless this is area
    #[arg(long, value_parser = parse::choice::<Per>())]
    per: Option<String>,
    /// Tint the particles whose ids are in this file
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    highlight: Option<PathBuf>,
    /// Tint the particles in this box
    #[arg(long, value_name = "X0,X1,Y0,Y1,Z0,Z1", value_parser = parse::numbers::<6>, allow_hyphen_values = true)]
    select: Option<[f64; 6]>,
    /// Frame and tint the particles of this halo; each FILE is then a snapshot, with a panel of its own
    #[arg(long, value_name = "ID", conflicts_with = "frames")]
    halo: Option<i64>,
    /// The catalogue from `myria halos` that the halo is in
    #[arg(long, alias = "catalog", value_name = "HALOS.csv")]
    #[serde(skip)]
    catalogue: Option<PathBuf>,
    /// The run's first snapshot, to find the sheet's lattice in [default: the ids count through it]
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    lattice: Option<PathBuf>,
    /// The side or the three sides of the periodic box, or 0 for none [default: the file's, if the particles fit it]
    #[arg(long = "box", value_name = "L[,LY,LZ]", value_parser = parse::sides, allow_hyphen_values = true)]
    r#box: Option<Sides>,
    /// How the particles become pixels [default: points]
    #[arg(long, value_parser = parse::choice::<Method>())]
    method: Option<String>,
    /// Cells along each side of the grid [default: the pixels, up to 256]
    #[arg(long, value_name = "N")]
    cells: Option<usize>,
    /// The opacity of one disc, or several at even steps from the lowest value to the highest [default: 0.3]
    #[arg(long, value_name = "A[,B,C]", value_parser = parse::finite, value_delimiter = ',', allow_hyphen_values = true)]
    opacity: Vec<f64>,
    /// Draw only this fraction of the particles, scaled up to the whole mass
    #[arg(long, value_name = "FRACTION", value_parser = parse::finite, allow_hyphen_values = true)]
    lod: Option<f64>,
    /// Widen the kernels of that fraction as their spacing has grown
    #[arg(long, requires = "lod")]
    widen: bool,

    /// The shape of a particle [default: wendland-c2]
    #[arg(long, value_parser = parse::choice::<SplatKernel>(), help_heading = "Kernel")]
    kernel: Option<String>,
    /// The kernel's full support in data units; 0 gives one pixel [default: the file's, or --neighbours 32]
    #[arg(long, value_name = "R", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Kernel")]
    radius: Option<f64>,
    /// Take each radius from this column
    #[arg(long, value_name = "COL", help_heading = "Kernel")]
    radius_column: Option<String>,
    /// Take the distance to the K-th nearest particle as the radius
    #[arg(long, alias = "neighbors", value_name = "K", help_heading = "Kernel")]
    neighbours: Option<u16>,

    /// The axis to look along [default: z]
    #[arg(long, value_parser = parse::choice::<Direction>(), help_heading = "Camera")]
    axis: Option<String>,
    /// The edges of the picture [default: the box if the particles fill it, or else the particles]
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::numbers::<4>, allow_hyphen_values = true, help_heading = "Camera")]
    view: Option<[f64; 4]>,
    /// Keep pixels square; otherwise a periodic box is stretched to fill --size
    #[arg(long, help_heading = "Camera")]
    square: bool,
    /// The point at the centre of the picture
    #[arg(long, alias = "center", value_name = "X,Y,Z", value_parser = parse::numbers::<3>, allow_hyphen_values = true, help_heading = "Camera")]
    centre: Option<[f64; 3]>,
    /// Draw only this range along the axis; the slab turns with the camera
    #[arg(long, value_name = "LO:HI", value_parser = parse::range, allow_hyphen_values = true, help_heading = "Camera")]
    slab: Option<[f64; 2]>,
    /// Move around the centre by these degrees
    #[arg(long, value_name = "RIGHT,UP", value_parser = parse::numbers::<2>, allow_hyphen_values = true, help_heading = "Camera")]
    orbit: Option<[f64; 2]>,
    /// Look at the centre from here, with z upright
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::numbers::<3>, allow_hyphen_values = true, help_heading = "Camera")]
    eye: Option<[f64; 3]>,
    /// Use perspective, with this vertical angle
    #[arg(long, value_name = "DEGREES", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Camera")]
    perspective: Option<f64>,
    /// Zoom in by this factor
    #[arg(long, value_name = "FACTOR", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Camera")]
    magnify: Option<f64>,
    /// Save frames of a full turn, of --path, or of a series of snapshots, in this folder
    #[arg(long, value_name = "DIR", help_heading = "Camera")]
    #[serde(skip)]
    frames: Option<PathBuf>,
    /// The number of frames [default: 36, or 12 from one snapshot to the next]
    #[arg(long, value_name = "N", help_heading = "Camera")]
    frame_count: Option<u16>,
    /// A table of key frames, with the columns x, y, z, height, right and up
    #[arg(long, value_name = "FILE", help_heading = "Camera")]
    #[serde(skip)]
    path: Option<PathBuf>,

    #[command(flatten)]
    #[serde(skip)]
    output: Output,
    #[command(flatten)]
    #[serde(flatten)]
    style: Style,
    #[command(flatten)]
    #[serde(skip)]
    pub(super) input: Input,
}

impl Splat {
    pub(super) fn spec(&self) -> Result<SplatSpec> {
        let mut spec: SplatSpec = spec_of(self)?;
        spec.highlight.clone_from(&self.highlight);
        spec.catalogue.clone_from(&self.catalogue);
        spec.lattice.clone_from(&self.lattice);
        spec.path.clone_from(&self.path);
        Ok(spec)
    }

    pub(super) fn run(&self, session: &Session) -> Result<Outcome> {
        let has_frames = self.frames.is_some() || self.output.figure.as_deref().is_some_and(is_film);
        if !has_frames && (self.frame_count.is_some() || self.path.is_some()) {
            return Err(Error::Spec(
                "⟦frame_count⟧ and ⟦path⟧ need ⟦frames⟧, or an output that ends in .apng or .gif"
                    .to_owned()
                    .into(),
            ));
        }
        let order = Order::new(&self.files, self.input.reading()?, self.spec()?, &self.output);
        let drawing = Order { folder: self.frames.as_deref(), ..order }.open(session)?;
        drawing.finish(&drawing.draw()?, |_| Ok(()))
    }
}
