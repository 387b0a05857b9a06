//! Which columns particles are made of.

use myria_formats::Table;
use myria_splat::Kernel;

use crate::job::Job;
use crate::spec::{Method, SplatKernel};
use crate::table::positions;
use crate::{Result, SplatSpec};

/// The neighbour whose distance is the radius, where nothing else says.
pub(crate) const NEIGHBOURS: usize = 32;
/// The column of radii that a conversion adds.
pub(crate) const STORED_RADIUS: &str = "neighbour_radius";
/// The share of the usual radius that a disc gets. Kernels overlap so much that discs as large would be a fog.
const DISC_SHARE: f64 = 0.125;

pub(super) fn kernel(spec: &SplatSpec) -> Kernel {
    match spec.kernel {
        _ if spec.radius == Some(0.0) => Kernel::Point,
        SplatKernel::Point => Kernel::Point,
        SplatKernel::Gaussian => Kernel::Gaussian,
        SplatKernel::Cubic => Kernel::Cubic,
        SplatKernel::WendlandC2 => Kernel::WendlandC2,
    }
}

/// Where each particle's radius comes from.
pub(super) enum Radii {
    Fixed(f64),
    Column {
        name: String,
        /// The kernel's support, as a multiple of the column.
        support: f64,
    },
    Neighbours,
}

/// What each particle carries besides its mass.
pub(super) enum Carried {
    Nothing,
    Column(String),
    Speed,
    /// The square of its velocity against the local mean.
    Variance,
    Id,
    /// Whether it is in a box, which is given by its ends along each axis.
    Within([f64; 6]),
}

pub(super) struct Columns {
    pub(super) positions: [String; 3],
    pub(super) mass: Option<String>,
    pub(super) radii: Radii,
    /// Whether the user chose the radii. If not, a column of them is used only if every particle has one.
    pub(super) are_radii_chosen: bool,
    /// What the radii are multiplied by.
    pub(super) shrink: f64,
    pub(super) carried: Carried,
}

impl Columns {
    pub(super) fn choose(job: &Job<'_>, table: &Table, spec: &SplatSpec) -> Result<Self> {
        let positions = positions(job, table)?;
        let named = |name: &str| table.field(name).map(|field| field.name().to_owned());
        let mass = match spec.mass.as_deref() {
            Some("none") => None,
            Some(name) => Some(named(name)?),
            None => named("mass").ok(),
        };
        let chosen_column = spec.radius_column.as_deref().map(named).transpose()?;
        let stored =
            named(STORED_RADIUS).ok().filter(|_| spec.types.is_empty() && spec.periodic_box.is_none());
        let usual_column = stored.or(named("smoothing_length").ok()).filter(|_| spec.neighbours.is_none());
        let is_sizeless =
            kernel(spec) == Kernel::Point || matches!(spec.method, Method::Grid | Method::Sheet);
        let radii = match (if is_sizeless { Some(0.0) } else { spec.radius }, chosen_column.or(usual_column))
        {
            (Some(radius), _) => Radii::Fixed(radius),
            (None, Some(name)) => {
                let stated = table.snapshot().and_then(|snapshot| snapshot.support);
                Radii::Column { support: stated.filter(|_| name == "smoothing_length").unwrap_or(1.0), name }
            }
            (None, None) => Radii::Neighbours,
        };
        let are_radii_chosen =
            matches!(radii, Radii::Fixed(_)) || spec.radius_column.is_some() || spec.neighbours.is_some();
        let carried = match (spec.mean.as_deref(), spec.select) {
            (Some("speed"), _) if named("speed").is_err() => Carried::Speed,
            (Some("variance"), _) if named("variance").is_err() => Carried::Variance,
            (Some(name), _) => Carried::Column(named(name)?),
            (None, Some(ends)) => Carried::Within(ends),
            _ if spec.highlights() || spec.method == Method::Sheet => Carried::Id,
            _ => Carried::Nothing,
        };
        let shrink = if spec.method == Method::Discs && !are_radii_chosen { DISC_SHARE } else { 1.0 };
        Ok(Self { positions, mass, radii, are_radii_chosen, shrink, carried })
    }

    pub(super) fn radius_column(&self) -> Option<&str> {
        if let Radii::Column { name, .. } = &self.radii { Some(name) } else { None }
    }

    /// The radius, or what a column of radii is multiplied by.
    pub(super) fn radius(&self) -> f64 {
        match self.radii {
            Radii::Fixed(radius) => radius,
            Radii::Column { support, .. } => support,
            Radii::Neighbours => 1.0,
        }
    }

    /// The columns that are read: positions, any mass, any radius, and what is carried.
    pub(super) fn names(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.positions.iter().map(String::as_str));
        names.extend(self.mass.as_deref());
        names.extend(self.radius_column());
        match &self.carried {
            Carried::Column(name) => names.push(name),
            Carried::Speed | Carried::Variance => names.extend(["vx", "vy", "vz"]),
            Carried::Id => names.push("id"),
            Carried::Nothing | Carried::Within(_) => {}
        }
        names
    }
}
