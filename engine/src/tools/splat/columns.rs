//! Which columns particles are made of.

use myria_formats::Table;
use myria_splat::Kernel;

use crate::data::particles::{STORED_RADIUS, has_stored_neighbours};
use crate::data::table::{Predicate, positions};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::{Method, SplatKernel, SplatSpec};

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
    /// The first of these that every particle has, or else its neighbours.
    Columns(Vec<RadiusColumn>),
}

pub(super) struct RadiusColumn {
    pub(super) name: String,
    /// The kernel's support, as a multiple of the column.
    pub(super) support: f64,
    pub(super) is_guessed: bool,
}

impl RadiusColumn {
    fn new(table: &Table, name: String, is_chosen: bool) -> Self {
        let header = table.snapshot().filter(|_| name == "smoothing_length");
        let stated = header.and_then(|header| header.support);
        let guessed =
            header.and_then(|header| header.likely_support).filter(|_| stated.is_none() && !is_chosen);
        Self { name, support: stated.or(guessed).unwrap_or(1.0), is_guessed: guessed.is_some() }
    }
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
    /// Whether it passes the tests of a selection.
    Passing(Predicate),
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
    /// The tests of a selection whose mean is drawn.
    pub(super) kept: Option<Predicate>,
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
        let are_as_stored =
            spec.types.is_empty() && spec.periodic_box.is_none() && has_stored_neighbours(table);
        let stored = named(STORED_RADIUS).ok().filter(|_| are_as_stored);
        let usual_columns =
            named("smoothing_length").into_iter().chain(stored).filter(|_| spec.neighbours.is_none());
        let is_sizeless =
            kernel(spec) == Kernel::Point || matches!(spec.method, Method::Grid | Method::Sheet);
        let radii = match (if is_sizeless { Some(0.0) } else { spec.radius }, chosen_column) {
            (Some(radius), _) => Radii::Fixed(radius),
            (None, Some(name)) => Radii::Columns(vec![RadiusColumn::new(table, name, true)]),
            (None, None) => {
                Radii::Columns(usual_columns.map(|name| RadiusColumn::new(table, name, false)).collect())
            }
        };
        let are_radii_chosen =
            matches!(radii, Radii::Fixed(_)) || spec.radius_column.is_some() || spec.neighbours.is_some();
        let carried = match (spec.averaged(), spec.select) {
            (Some("speed"), _) if named("speed").is_err() => Carried::Speed,
            (Some("variance"), _) if named("variance").is_err() => Carried::Variance,
            (Some(name), _) => Carried::Column(named(name)?),
            (None, Some(ends)) => Carried::Within(ends),
            _ if !spec.selection.is_empty() => Carried::Passing(Predicate::new(job, table, &spec.selection)?),
            _ if spec.highlights() || spec.method == Method::Sheet => Carried::Id,
            _ => Carried::Nothing,
        };
        let shrink = if spec.method == Method::Discs && !are_radii_chosen { DISC_SHARE } else { 1.0 };
        let is_mean_of_some = spec.averaged().is_some() && !spec.selection.is_empty();
        let kept = is_mean_of_some.then(|| Predicate::new(job, table, &spec.selection)).transpose()?;
        Ok(Self { positions, mass, radii, are_radii_chosen, shrink, carried, kept })
    }

    /// The tests of any selection.
    pub(super) fn selection(&self) -> Option<&Predicate> {
        if let Carried::Passing(predicate) = &self.carried { Some(predicate) } else { self.kept.as_ref() }
    }

    pub(super) fn radius_columns(&self) -> &[RadiusColumn] {
        if let Radii::Columns(columns) = &self.radii { columns } else { &[] }
    }

    /// The columns that are read: positions, any mass, any radii, and what is carried.
    pub(super) fn names(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.positions.iter().map(String::as_str));
        names.extend(self.mass.as_deref());
        names.extend(self.radius_columns().iter().map(|column| column.name.as_str()));
        match &self.carried {
            Carried::Column(name) => names.push(name),
            Carried::Speed | Carried::Variance => names.extend(["vx", "vy", "vz"]),
            Carried::Id => names.push("id"),
            Carried::Nothing | Carried::Within(_) | Carried::Passing(_) => {}
        }
        names
    }
}
