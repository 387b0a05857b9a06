use std::ops::RangeInclusive;
use std::path::PathBuf;

use myria_splat::{Direction, Kernel};

use crate::error::{Error, Result};
use crate::options::{Input, Opacity, Picture, parse};

const EXAMPLES: &str = "Examples:
  myria splat snapshot_004.hdf5 -o density.png
  myria splat snapshot_004.hdf5 --type 0 --mean internal_energy --slab 20000:30000
  myria splat galaxy.dat --orbit 30,20 --perspective 40 --magnify 3 --frames film
  myria splat snapshot_004.hdf5 --type 1 --method sheet
  myria splat snapshot_00[234].hdf5 --halo 69 --catalogue halos.csv
  myria splat big.myria --lod 0.01 --size 6144x3072";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Method {
    /// Add up the mass of each particle's kernel
    Points,
    /// Deposit on a cloud-in-cell grid, and project that
    Grid,
    /// Blend translucent discs in depth order, coloured by --mean
    Discs,
    /// Project the tetrahedra of the lattice that the particles started on
    Sheet,
}

#[derive(Clone, Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A snapshot or any one part of it, or a table with x, y and z
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// Draw only these types of particle
    #[arg(long = "type", value_name = "N", value_delimiter = ',')]
    pub(super) types: Vec<u8>,
    /// The column of masses, or `none` for 1 each [default: mass]
    #[arg(long, value_name = "COL")]
    pub(super) mass: Option<String>,
    /// Show the mass-weighted mean of this column, of `speed`, or of `variance` from the local velocity
    #[arg(long, value_name = "COL")]
    pub(super) mean: Option<String>,
    /// Tint the particles whose ids are in this file
    #[arg(long, value_name = "FILE", conflicts_with = "mean")]
    pub(super) highlight: Option<PathBuf>,
    /// Tint the particles in this box
    #[arg(long, value_name = "X0,X1,Y0,Y1,Z0,Z1", value_parser = parse::numbers::<6>, allow_hyphen_values = true, conflicts_with_all = ["mean", "highlight"])]
    pub(super) select: Option<[f64; 6]>,
    /// The ids to tint, where they are already known.
    #[arg(skip)]
    pub(super) chosen: Option<std::sync::Arc<[i64]>>,
    /// Frame and tint the particles of this halo; each FILE is then a snapshot, with a panel of its own
    #[arg(long, value_name = "ID", requires = "catalogue", conflicts_with_all = ["mean", "highlight", "select", "frames"])]
    pub(super) halo: Option<i64>,
    /// The catalogue from `myria halos` that the halo is in
    #[arg(long, alias = "catalog", value_name = "HALOS.csv", requires = "halo")]
    pub(super) catalogue: Option<PathBuf>,
    /// The run's first snapshot, to find the sheet's lattice in [default: the ids count through it]
    #[arg(long, value_name = "FILE")]
    pub(super) lattice: Option<PathBuf>,
    /// The side of the periodic box, or 0 for none [default: the file's]
    #[arg(long = "box", value_name = "L", value_parser = parse::not_negative, allow_hyphen_values = true)]
    pub(super) period: Option<f64>,
    /// How the particles become pixels
    #[arg(long, value_enum, default_value = "points")]
    pub(super) method: Method,
    /// Cells along each side of the grid [default: the pixels, up to 256]
    #[arg(long, value_name = "N")]
    pub(super) cells: Option<usize>,
    /// The opacity of one disc, or several at even steps from the lowest value to the highest
    #[arg(long, value_name = "A[,B,C]", default_value = "0.3", value_parser = Opacity::parse, allow_hyphen_values = true)]
    pub(super) opacity: Opacity,
    /// Draw only this fraction of the particles, scaled up to the whole mass
    #[arg(long, value_name = "FRACTION", default_value_t = 1.0, value_parser = parse::fraction, allow_hyphen_values = true)]
    pub(super) lod: f64,

    /// The shape of a particle
    #[arg(long, default_value = "wendland-c2", value_parser = ["wendland-c2", "cubic", "gaussian", "point"], help_heading = "Kernel")]
    kernel: String,
    /// The kernel's full support in data units; 0 gives one pixel [default: the file's, or --neighbours 32]
    #[arg(long, value_name = "R", group = "radii", value_parser = parse::not_negative, allow_hyphen_values = true, help_heading = "Kernel")]
    pub(super) radius: Option<f64>,
    /// Take each radius from this column
    #[arg(long, value_name = "COL", group = "radii", help_heading = "Kernel")]
    pub(super) radius_column: Option<String>,
    /// Take the distance to the K-th nearest particle as the radius
    #[arg(long, alias = "neighbors", value_name = "K", group = "radii", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Kernel")]
    pub(super) neighbours: Option<u16>,

    /// The axis to look along; the other two run right and up, in order
    #[arg(long, default_value = "z", value_parser = ["x", "y", "z"], help_heading = "Camera")]
    axis: String,
    /// The edges of the picture [default: the box, or all the particles]
    #[arg(long, value_name = "X0,X1,Y0,Y1", value_parser = parse::numbers::<4>, allow_hyphen_values = true, help_heading = "Camera")]
    pub(super) view: Option<[f64; 4]>,
    /// Keep pixels square; otherwise a periodic box is stretched to fill --size
    #[arg(long, conflicts_with = "view", help_heading = "Camera")]
    pub(super) square: bool,
    /// The point at the centre of the picture
    #[arg(long, alias = "center", value_name = "X,Y,Z", value_parser = parse::numbers::<3>, allow_hyphen_values = true, conflicts_with = "view", help_heading = "Camera")]
    pub(super) centre: Option<[f64; 3]>,
    /// Draw only this range along the axis; the slab turns with the camera
    #[arg(long, value_name = "LO:HI", value_parser = parse::range, allow_hyphen_values = true, help_heading = "Camera")]
    pub(super) slab: Option<RangeInclusive<f64>>,
    /// Move around the centre by these degrees
    #[arg(long, value_name = "RIGHT,UP", value_parser = parse::numbers::<2>, allow_hyphen_values = true, help_heading = "Camera")]
    pub(super) orbit: Option<[f64; 2]>,
    /// Look at the centre from here, with z upright
    #[arg(long, value_name = "X,Y,Z", value_parser = parse::numbers::<3>, allow_hyphen_values = true, conflicts_with = "orbit", help_heading = "Camera")]
    pub(super) eye: Option<[f64; 3]>,
    /// Use perspective, with this vertical angle
    #[arg(long, value_name = "DEGREES", value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Camera")]
    pub(super) perspective: Option<f64>,
    /// Zoom in by this factor
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = parse::finite, allow_hyphen_values = true, help_heading = "Camera")]
    pub(super) magnify: f64,
    /// Save frames of a full turn, or of --path, in this folder
    #[arg(long, value_name = "DIR", help_heading = "Camera")]
    pub(super) frames: Option<PathBuf>,
    /// The number of frames
    #[arg(long, value_name = "N", default_value_t = 36, requires = "frames", help_heading = "Camera")]
    pub(super) frame_count: u16,
    /// A table of key frames, with the columns x, y, z, height, right and up
    #[arg(long, value_name = "FILE", requires = "frames", help_heading = "Camera")]
    pub(super) path: Option<PathBuf>,

    #[command(flatten)]
    pub(super) picture: Picture,
    #[command(flatten)]
    pub(super) input: Input,
}

impl Arguments {
    pub(super) fn highlights(&self) -> bool {
        self.highlight.is_some() || self.halo.is_some() || self.select.is_some()
    }

    pub(super) fn check(&self) -> Result<()> {
        Err(Error::usage(match self.method {
            Method::Grid | Method::Sheet if self.lod < 1.0 => {
                "a grid or a sheet uses every particle, so it takes no --lod"
            }
            Method::Sheet if self.mean.is_some() || self.highlights() => {
                "a sheet shows mass alone, so it takes no --mean, --highlight, --select or --halo"
            }
            Method::Points | Method::Grid | Method::Discs if self.lattice.is_some() => {
                "--lattice is for --method sheet"
            }
            _ => return Ok(()),
        }))
    }

    pub(super) fn direction(&self) -> Direction {
        match self.axis.as_str() {
            "x" => Direction::X,
            "y" => Direction::Y,
            _ => Direction::Z,
        }
    }

    pub(super) fn kernel(&self) -> Kernel {
        match self.kernel.as_str() {
            _ if self.radius == Some(0.0) => Kernel::Point,
            "point" => Kernel::Point,
            "gaussian" => Kernel::Gaussian,
            "cubic" => Kernel::Cubic,
            _ => Kernel::WendlandC2,
        }
    }
}
