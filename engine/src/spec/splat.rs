//! The spec of a picture of particles.

use std::collections::BTreeMap;
use std::path::PathBuf;

use derive_setters::Setters;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::options::check_described;
use super::particles::{CentreForm, LengthForm, TypeForm};
use super::values::{Id, as_path, choice, text_setters};
use super::{Object, Sides, Style, checks};
use crate::Result;

choice! {
    /// How particles become pixels.
    Method {
        /// Add up the mass of each particle's kernel
        Points = "points",
        /// Deposit on a cloud-in-cell grid, and project that
        Grid = "grid",
        /// Blend translucent discs in depth order, coloured by the mean
        Discs = "discs",
        /// Project the tetrahedra of the lattice that the particles started on
        Sheet = "sheet",
    }
}

choice! {
    /// The shape of a particle.
    SplatKernel {
        /// Wendland's C2
        WendlandC2 = "wendland-c2",
        /// The cubic spline
        Cubic = "cubic",
        /// A Gaussian
        Gaussian = "gaussian",
        /// One pixel
        Point = "point",
    }
}

choice! {
    /// The axis that the camera looks along. The other two run right and up, in order.
    Direction {
        /// With x across and y up
        Z = "z",
        /// With y across and z up
        X = "x",
        /// With x across and z up
        Y = "y",
    }
}

choice! {
    /// What mass is counted in.
    Per {
        /// A unit of area, which gives a density
        Area = "area",
        /// A pixel, so that the pixels add up to the total
        Pixel = "pixel",
    }
}

/// The mass of particles, seen along an axis or from anywhere. Lengths are in the data's own units.
///
/// The fields down to `neighbours` decide what is prepared. The rest decides one frame.
///
/// ```
/// use myria_engine::{Context, Dataset, SplatSpec};
///
/// let (x, y, z, mass) = ([1.0, 2.0], [1.0, 3.0], [0.0, 0.0], [2.0, 5.0]);
/// let data = Dataset::from_columns([("x", &x), ("y", &y), ("z", &z), ("mass", &mass)])?;
/// let picture = Context::default().render(&data, SplatSpec::default().radius(0.1))?;
/// assert!((picture.grid().unwrap().total() - 7.0).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema, Setters)]
#[serde(default)]
#[setters(strip_option, into)]
#[non_exhaustive]
pub struct SplatSpec {
    /// The types of particle to draw: gas, dark, disc, bulge, stars, black-holes or numbers. The default is all.
    #[serde(rename = "type", deserialize_with = "super::particles::types")]
    #[schemars(with = "Vec<TypeForm>", extend("control" = "Type"))]
    pub types: Vec<u8>,
    /// Whether the 4 among the types was given as `stars`, which leaves out winds. In JSON it is a value of `type`.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(skip)]
    #[setters(skip)]
    pub names_stars: bool,
    /// The column of masses, or `none` for 1 each. The default is `mass`.
    #[schemars(extend("kind" = "column"))]
    pub mass: Option<String>,
    /// Shows the mass-weighted mean of this column, of `speed`, or of `variance` from the local velocity.
    ///
    /// Snapshots also have the columns `temperature`, `n_H`, `age`, `r`, `v_r` and `v_los`.
    #[schemars(extend("kind" = "column", "conflicts" = ["highlight", "select"], "control" = "Colour by"))]
    pub mean: Option<String>,
    /// Shows the mass-weighted standard deviation of this column. That of `v_los` is the velocity dispersion.
    #[schemars(extend("kind" = "column", "conflicts" = ["mean", "highlight", "select"]))]
    #[schemars(extend("control" = "Dispersion"))]
    pub std: Option<String>,
    /// A file of ids, whose particles are tinted.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path", "conflicts" = ["select", "halo"]))]
    pub highlight: Option<PathBuf>,
    /// A box whose particles are tinted, as the ends along x, y and z.
    #[schemars(extend("placeholder" = "X0,X1,Y0,Y1,Z0,Z1", "conflicts" = ["halo"], "control" = "Select"))]
    pub select: Option<[f64; 6]>,
    /// Tests that a particle must all pass to be in colour. The others are grey behind.
    ///
    /// A mean or a standard deviation is then that of the selected particles. With a halo, only its particles are selected.
    #[serde(deserialize_with = "super::values::one_or_more")]
    #[schemars(extend("placeholder" = "TEST", "is_repeated" = true, "conflicts" = ["highlight", "select"]))]
    #[setters(skip)]
    pub selection: Vec<String>,
    /// The id of a halo to frame and tint. Each file is then a snapshot, with a panel of its own.
    #[serde(deserialize_with = "super::values::one_id")]
    #[schemars(with = "Option<Id>", extend("conflicts" = ["frame_count"], "needs" = ["catalogue"]))]
    #[setters(into = false)]
    pub halo: Option<i64>,
    /// The catalogue of the [`halo`](Self::halo), as the tool `halos` wrote it.
    ///
    /// That of a halo at the [`centre`](Self::centre) can also be from SUBFIND, Rockstar, AHF or consistent-trees.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>")]
    #[schemars(extend("kind" = "path", "placeholder" = "HALOS.csv", "aliases" = ["catalog"]))]
    pub catalogue: Option<PathBuf>,
    /// The run's first snapshot, to find the sheet's lattice in. Without it the ids count through the lattice.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path"))]
    pub lattice: Option<PathBuf>,
    /// The side or the three sides of the periodic box, which the picture then shows whole, or 0 for none. The default
    /// is the file's, if the particles fit it.
    #[serde(rename = "box")]
    #[schemars(extend("not_for" = ["page"]))]
    pub periodic_box: Option<Sides>,
    /// How the particles become pixels.
    #[schemars(extend("control" = "Draw"))]
    pub method: Method,
    /// The cells along each side of a grid. The default is the pixels, up to 256.
    #[schemars(extend("not_for" = ["page"]))]
    #[setters(into = false)]
    pub cells: Option<usize>,
    /// Shows the density, or the mean, in the plane at this place along the axis. It turns with the camera.
    #[schemars(with = "Option<LengthForm>")]
    #[schemars(extend("kind" = "length", "placeholder" = "Z", "conflicts" = ["slab", "perspective"], "control" = "Plane"))]
    pub plane: Option<f64>,
    /// Counts the streams of the sheet, in the [`plane`](Self::plane) or else in that of the centre.
    #[schemars(extend("conflicts" = ["slab", "perspective"], "control" = "Streams"))]
    pub streams: bool,

    /// The shape of a particle.
    #[schemars(extend("heading" = "Kernel"))]
    pub kernel: SplatKernel,
    /// The kernel's full support, where 0 gives one pixel. The default is the file's, or the distance to the 32nd neighbour.
    #[schemars(with = "Option<LengthForm>")]
    #[schemars(extend("kind" = "length", "placeholder" = "R", "conflicts" = ["radius_column", "neighbours"]))]
    #[schemars(extend("not_for" = ["page"]))]
    pub radius: Option<f64>,
    /// The column of each particle's radius.
    #[schemars(extend("kind" = "column", "conflicts" = ["neighbours"], "not_for" = ["page"]))]
    pub radius_column: Option<String>,
    /// Takes the distance to this nearest particle as the radius.
    #[schemars(extend("placeholder" = "K", "aliases" = ["neighbors"], "not_for" = ["page"]))]
    #[schemars(range(min = 1))]
    #[setters(into = false)]
    pub neighbours: Option<u16>,

    /// The fraction of the particles to draw, scaled up to the whole mass. The default is 1.
    #[schemars(extend("heading" = "Detail and values", "placeholder" = "FRACTION", "not_for" = ["page"]))]
    pub lod: Option<f64>,
    /// Widens the kernels of a [`lod`](Self::lod) as their spacing has grown, so that they do not look like blobs.
    #[schemars(extend("not_for" = ["page"]))]
    pub widen: bool,
    /// What the figure counts mass in. The default is an area, or a pixel if there is a
    /// [`colour_range`](Self::colour_range).
    ///
    /// The picture's raw values are per pixel unless this is set to an area.
    pub per: Option<Per>,
    /// The opacity of one disc, or several at even steps from the lowest value to the highest. The default is 0.3.
    #[schemars(extend("placeholder" = "A[,B,C]"))]
    pub opacity: Vec<f64>,

    /// The centre of the picture: a point, the `densest` one, or a halo of the [`catalogue`](Self::catalogue).
    ///
    /// Through a series of snapshots, the picture follows `densest`, `halo:ID` and SUBFIND's `subhalo:ID`.
    #[schemars(with = "Option<CentreForm>")]
    #[schemars(extend("heading" = "Frame", "kind" = "centre", "aliases" = ["center"], "control" = "Centre"))]
    pub centre: Option<[f64; 3]>,
    /// An object as the centre. In JSON it is a value of `centre`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(skip)]
    pub centre_on: Option<Object>,
    /// The width and the depth of the picture, such as 60kpc. Its lengths then count from the centre, which by default is the densest
    /// point.
    ///
    /// A bare number is in the data's unit of length. With a unit, all other lengths are in it too, unless they have been
    /// converted to another.
    #[schemars(with = "Option<LengthForm>")]
    #[schemars(extend("kind" = "length", "control" = "Width"))]
    pub width: Option<f64>,
    /// The units of any lengths that have one, by their options. In JSON each follows its number.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(skip)]
    #[setters(skip)]
    pub length_units: BTreeMap<String, String>,
    /// Looks down the angular momentum of the particles near the centre.
    #[schemars(extend("conflicts" = ["edge_on", "axis"], "control" = "Face-on"))]
    pub face_on: bool,
    /// Looks across it, so that a disc lies level.
    #[schemars(extend("conflicts" = ["axis"], "control" = "Edge-on"))]
    pub edge_on: bool,
    /// Tests that choose the particles which give the densest point, the bulk velocity and the angular momentum.
    #[serde(deserialize_with = "super::values::one_or_more")]
    #[schemars(extend("placeholder" = "TEST", "is_repeated" = true))]
    #[setters(skip)]
    pub frame_where: Vec<String>,
    /// The radius that those are taken within. The default is that of the inner half of the mass in view.
    #[schemars(with = "Option<LengthForm>")]
    #[schemars(extend("kind" = "length"))]
    pub frame_radius: Option<f64>,
    /// Moves the picture from the centre, along its own x, y and z.
    #[schemars(with = "Option<[LengthForm; 3]>")]
    #[schemars(extend("kind" = "length", "placeholder" = "X,Y,Z"))]
    pub pan: Option<[f64; 3]>,

    /// The axis to look along.
    #[schemars(extend("heading" = "Camera"))]
    pub axis: Direction,
    /// The left, right, bottom and top edges. The default is the box if the particles fill it, or else the particles.
    #[schemars(with = "Option<[LengthForm; 4]>")]
    #[schemars(extend("kind" = "length", "placeholder" = "X0,X1,Y0,Y1", "conflicts" = ["square"]))]
    pub view: Option<[f64; 4]>,
    /// Keeps pixels square. Otherwise a periodic box is stretched to fill a given [`size`](Self::size).
    pub square: bool,
    /// Draws only this range along the axis. It turns with the camera.
    #[schemars(with = "Option<[LengthForm; 2]>")]
    #[schemars(extend("kind" = "length", "separator" = ":", "placeholder" = "LO:HI"))]
    pub slab: Option<[f64; 2]>,
    /// Moves the camera around the centre by these degrees, right and up.
    #[schemars(extend("placeholder" = "RIGHT,UP"))]
    pub orbit: Option<[f64; 2]>,
    /// Looks at the centre from here, with z upright.
    #[schemars(extend("placeholder" = "X,Y,Z", "conflicts" = ["orbit"]))]
    pub eye: Option<[f64; 3]>,
    /// Uses perspective, with this vertical angle in degrees.
    #[schemars(extend("placeholder" = "DEGREES"))]
    pub perspective: Option<f64>,
    /// Zooms in by this factor.
    #[schemars(extend("placeholder" = "FACTOR"))]
    pub magnify: Option<f64>,
    /// The frames of a [film](crate::Context::film), which is a full turn or follows [`path`](Self::path). The default
    /// is 36, or 12 from one snapshot to the next.
    #[schemars(extend("not_for" = ["page"]))]
    #[setters(into = false)]
    pub frame_count: Option<u16>,
    /// A table of key frames, with the columns `x`, `y`, `z`, `height`, `right` and `up`.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path"))]
    pub path: Option<PathBuf>,

    /// Draws arrows of the mean by mass of the components across and up, such as `vx,vy`.
    #[serde(deserialize_with = "super::values::one_or_more")]
    #[schemars(extend("heading" = "Layers", "kind" = "column", "placeholder" = "U,V", "not_for" = ["page"]))]
    #[setters(skip)]
    pub vectors: Vec<String>,
    /// Draws a panel for each value of this column or expression.
    #[schemars(extend("kind" = "column", "not_for" = ["page"]))]
    pub facet: Option<String>,
    /// The pixels across and down. The default is 1024 along the longer side.
    #[schemars(extend("heading" = "Look", "separator" = "x", "placeholder" = "WxH"))]
    pub size: Option<[usize; 2]>,
    /// A catalogue whose halos are drawn as circles of their radii.
    #[serde(with = "as_path")]
    #[schemars(with = "Option<String>", extend("kind" = "path", "placeholder" = "HALOS", "control" = "Halos"))]
    pub circles: Option<PathBuf>,
    /// Circles SUBFIND's subhalos, and not its groups.
    #[schemars(extend("needs" = ["circles"]))]
    pub subhalos: bool,
    /// Draws a bar of a round length.
    #[schemars(extend("control" = "Scale bar"))]
    pub scale_bar: bool,
    /// The colours and the labels.
    #[serde(flatten)]
    pub style: Style,
}

text_setters! { SplatSpec:
    /// The components of the arrows.
    vectors,
    /// The tests that a selected row must all pass.
    selection,
    /// The tests that choose the particles of the frame.
    frame_where,
}

impl SplatSpec {
    /// Whether some particles are tinted.
    pub(crate) fn highlights(&self) -> bool {
        self.highlight.is_some() || self.tints_halo() || self.select.is_some() || !self.selection.is_empty()
    }

    /// Whether a halo's particles are tinted. A halo only aims the camera if something else gives the colours.
    pub(crate) fn tints_halo(&self) -> bool {
        self.halo.is_some() && self.averaged().is_none() && self.selection.is_empty()
    }

    /// Whether the selected particles are drawn alone, over another picture that has them all.
    pub(crate) fn has_selection_apart(&self) -> bool {
        !self.selection.is_empty() && (self.averaged().is_some() || self.method == Method::Sheet)
    }

    /// What a mean or a standard deviation is taken of.
    pub(crate) fn averaged(&self) -> Option<&str> {
        self.mean.as_deref().or(self.std.as_deref())
    }

    /// Whether that is a velocity whose sign tells its direction.
    pub(crate) fn is_of_velocity(&self) -> bool {
        matches!(self.averaged(), Some("v_los" | "v_r"))
    }

    /// Whether the picture's coordinates count from its centre.
    pub(crate) fn is_about_centre(&self) -> bool {
        self.width.is_some() || self.is_turned_by_spin()
    }

    pub(crate) fn is_turned_by_spin(&self) -> bool {
        self.face_on || self.edge_on
    }

    /// The id of the halo or the subhalo at the centre.
    pub(crate) fn halo_at_centre(&self) -> Option<i64> {
        match self.centre_on? {
            Object::Densest => None,
            Object::Halo(id) | Object::Subhalo(id) => Some(id),
        }
    }

    pub(crate) fn is_slice(&self) -> bool {
        self.plane.is_some() || self.streams
    }

    /// Whether it can be drawn from a fraction of the particles.
    #[doc(hidden)]
    pub fn takes_lod(&self) -> bool {
        matches!(self.method, Method::Points | Method::Discs) && self.std.is_none() && !self.is_slice()
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_described(self)?;
        checks::require(
            [0, 2].contains(&super::lists::components(&self.vectors).len()),
            "⟦vectors⟧ takes two components, such as vx,vy",
        )?;
        self.style.check()?;
        self.check_numbers()?;
        self.check_frame()?;
        self.check_plane_and_std()?;
        let is_sheet = self.method == Method::Sheet || self.streams;
        let uses_all = is_sheet || self.method == Method::Grid;
        checks::require(
            !uses_all || self.lod.unwrap_or(1.0) == 1.0,
            "a grid or a sheet uses every particle, so it takes no ⟦lod⟧",
        )?;
        checks::require(
            !is_sheet || self.mean.is_none() && (!self.highlights() || self.has_selection_apart()),
            "a sheet shows mass alone, so it takes no ⟦mean⟧, ⟦highlight⟧, ⟦select⟧ or ⟦halo⟧",
        )?;
        checks::require(
            !is_sheet || !self.is_turned_by_spin(),
            "a sheet fills its box, so it takes no ⟦face_on⟧ or ⟦edge_on⟧; ⟦orbit⟧ turns the camera",
        )?;
        checks::require(is_sheet || self.lattice.is_none(), "⟦lattice⟧ is for ⟦method⟧ sheet")
    }

    fn check_frame(&self) -> Result<()> {
        checks::require(
            self.centre.is_none() || self.centre_on.is_none(),
            "⟦centre⟧ is a point or an object, not both",
        )?;
        checks::require(
            self.view.is_none() || self.centre.is_none() || self.is_about_centre(),
            "⟦view⟧ cannot be used with ⟦centre⟧, unless a ⟦width⟧ makes it count from there",
        )?;
        checks::require(self.view.is_none() || self.pan.is_none(), "⟦view⟧ cannot be used with ⟦pan⟧")?;
        let is_on_halo = self.halo_at_centre().is_some();
        checks::require(
            !is_on_halo || self.catalogue.is_some() || self.circles.is_some(),
            "a halo as the ⟦centre⟧ needs the ⟦catalogue⟧ that it is in",
        )?;
        checks::require(
            self.catalogue.is_none() || self.halo.is_some() || is_on_halo,
            "⟦catalogue⟧ needs ⟦halo⟧ or ⟦centre⟧ halo:ID; ⟦circles⟧ draws a catalogue's halos",
        )
    }

    fn check_plane_and_std(&self) -> Result<()> {
        let is_points = self.method == Method::Points && !self.streams;
        let is_of_more = self.averaged().is_some() || self.highlights() || self.is_turned_by_spin();
        checks::require(
            !self.streams || !is_of_more && self.lod.unwrap_or(1.0) == 1.0,
            "⟦streams⟧ are those of a whole sheet, so they take no ⟦mean⟧, ⟦std⟧, selection, ⟦face_on⟧, ⟦edge_on⟧ or ⟦lod⟧",
        )?;
        checks::require(self.std.is_none() || is_points, "⟦std⟧ is for ⟦method⟧ points")?;
        checks::require(
            !self.streams || matches!(self.method, Method::Points | Method::Sheet),
            "⟦streams⟧ are those of ⟦method⟧ sheet",
        )?;
        checks::require(
            self.plane.is_none() || matches!(self.method, Method::Points | Method::Sheet),
            "⟦plane⟧ is for ⟦method⟧ points or sheet; ⟦slab⟧ cuts the others",
        )?;
        checks::require(
            self.plane.is_none()
                || !is_points
                || self.kernel != SplatKernel::Point && self.radius != Some(0.0),
            "a ⟦plane⟧ misses particles that have no size; give another ⟦kernel⟧ or ⟦radius⟧, or a ⟦slab⟧",
        )?;
        checks::require(
            self.std.is_none() && self.plane.is_none() || self.lod.unwrap_or(1.0) == 1.0,
            "⟦std⟧ and ⟦plane⟧ use every particle, so they take no ⟦lod⟧",
        )
    }

    fn check_numbers(&self) -> Result<()> {
        checks::positive("width", self.width)?;
        checks::positive("frame_radius", self.frame_radius)?;
        checks::finite("pan", self.pan.into_iter().flatten())?;
        checks::finite("plane", self.plane)?;
        checks::size("size", self.size)?;
        checks::periodic_box(self.periodic_box)?;
        checks::not_negative("radius", self.radius)?;
        checks::fraction("lod", self.lod)?;
        checks::within("opacity", self.opacity.iter().copied(), 0.0, 1.0)?;
        checks::ordered("slab", self.slab)?;
        checks::finite("select", self.select.into_iter().flatten())?;
        checks::finite("view", self.view.into_iter().flatten())?;
        checks::require(
            self.view.is_none_or(|[left, right, bottom, top]| left < right && bottom < top),
            "⟦view⟧ takes rising ends here; ⟦orbit⟧ 180,0 looks from behind",
        )?;
        checks::finite("centre", self.centre.into_iter().flatten())?;
        checks::finite("orbit", self.orbit.into_iter().flatten())?;
        checks::finite("eye", self.eye.into_iter().flatten())?;
        checks::finite("perspective", self.perspective)?;
        checks::finite("magnify", self.magnify)
    }
}
