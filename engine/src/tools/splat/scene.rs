//! Particles that are ready to be drawn from any side.

use std::sync::Arc;

use myria_camera::Projection;
use myria_splat::{Bounds, Camera, Mesh, Particles, Sheet, Summary};

use super::anchor::{Anchor, Anchored};
use super::columns::Columns;
use super::load::{Loaded, Order};
use super::rows::Rows;
use super::{mapped, moments, selected, window};
use crate::data::dataset::Dataset;
use crate::data::particles::{Space, of_all_ranks};
use crate::data::table::Gaps;
use crate::runtime::cache::Prepared;
use crate::runtime::device::{Frames, Placed};
use crate::runtime::job::Job;
use crate::spec::error::Result;
use crate::spec::message::short;
use crate::spec::{Method, SplatSpec};

/// The most cells along a side of a grid, unless more are asked for.
const USUAL_CELLS: usize = 256;

/// What this rank draws.
pub(super) enum Stage {
    Particles(Placed),
    /// The cells of a grid, and what they were made of.
    Grid {
        cells: Placed,
        mesh: Meshed,
    },
    Sheet(Sheet),
    /// Discs that are still to be sent to the ranks of their regions.
    Discs(Box<Rows>),
    /// Particles for a slice or a dispersion, which need no layout.
    Unarranged(Box<Rows>),
}

/// The particles of a grid, which the tally is of, and its lattice.
pub(super) struct Meshed {
    pub(super) particles: Vec<Particles>,
    covered: Bounds,
    cells_a_side: usize,
}

impl Meshed {
    /// Warns if a view is so small beside the cells that most of its particles' mass falls outside it.
    pub(super) fn warn_if_coarse(&self, job: &Job<'_>, camera: &Camera) {
        let cell = self.covered.sides().into_iter().fold(0.0, f64::max) / self.cells_a_side as f64;
        if self.cells_a_side > 2 && camera.height() < cell {
            job.warn(format!(
                "the view is smaller than a cell of the grid, which is {} wide, so most of its particles' mass falls \
                 outside it; ⟦cells⟧ or another ⟦method⟧ shows more",
                short(cell)
            ));
        }
    }

    /// The cells of all the particles, or of those at the depths that a `projection` sees.
    ///
    /// Depositing and projecting are both linear, so each rank draws a mesh of its own particles.
    pub(super) fn cells(&self, projection: Option<&Projection>) -> Result<Vec<Particles>> {
        let cells =
            |part: &Particles| Mesh::around(part, self.covered, self.cells_a_side, projection)?.particles();
        Ok(self.particles.iter().map(cells).collect::<Result<_, _>>()?)
    }
}

pub(super) struct Scene {
    pub(super) stage: Stage,
    pub(super) space: Space,
    /// What a default view shows.
    pub(super) frame: Bounds,
    /// Of the particles of all the ranks.
    pub(super) count: u64,
    pub(super) mass: f64,
    pub(super) values: Summary,
    pub(super) position_columns: [String; 3],
    /// The column of masses, if any.
    pub(super) mass_column: Option<String>,
    pub(super) anchor: Option<Anchor>,
    /// The mass in the cube of any width.
    pub(super) mass_in_cube: Option<f64>,
    pub(super) filtered: u64,
    /// The particles that were left out, as they lie far from the frame.
    pub(super) outside: u64,
    pub(super) gaps: Gaps,
    /// All the particles, if a selection is drawn apart.
    pub(super) behind: Option<Arc<Scene>>,
    /// How many are selected, if only those have been kept. Some may have no value to draw.
    pub(super) kept: Option<u64>,
    bytes: usize,
}

impl Prepared for Scene {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

/// The part of a spec that decides the scene.
pub(super) fn preparing(job: &Job<'_>, spec: &SplatSpec) -> SplatSpec {
    let SplatSpec {
        types,
        mass,
        mean,
        std,
        highlight,
        select,
        selection,
        halo,
        lattice,
        periodic_box,
        method,
        kernel,
        radius,
        radius_column,
        neighbours,
        width,
        ..
    } = spec.clone();
    let usual_cells = spec.size.map_or(USUAL_CELLS, |[width, height]| width.max(height).min(USUAL_CELLS));
    SplatSpec {
        types,
        mass,
        mean,
        std,
        highlight,
        select,
        selection,
        halo,
        lattice,
        periodic_box,
        method,
        kernel,
        radius,
        radius_column,
        neighbours,
        width,
        // One scene serves every plane.
        plane: spec.plane.map(|_| 0.0),
        cells: (method == Method::Grid).then_some(spec.cells.unwrap_or(usual_cells)),
        // A scene that is kept serves every level of detail.
        lod: spec.lod.filter(|_| !job.keeps()),
        ..SplatSpec::default()
    }
}

impl Scene {
    /// The scene for a spec, in which the particles with the `chosen` ids are tinted.
    pub(super) fn of(
        job: &Job<'_>,
        snapshot: &Anchored<'_>,
        spec: &SplatSpec,
        chosen: Option<Arc<[i64]>>,
        is_film: bool,
    ) -> Result<Arc<Self>> {
        let bounds = window::bounds(spec, is_film || job.keeps());
        let lod = spec.lod.unwrap_or(1.0);
        let behind = selected::scene_behind(job, snapshot, spec, is_film)?;
        let mut spec = preparing(job, spec);
        let table = snapshot.data.table();
        // A remote file has a scene for each tier, so that a coarse picture does not wait for the rest.
        if job.keeps() && table.has_remote_files() && table.store().is_some() {
            spec.lod = myria_formats::Store::TIERS[..2].iter().copied().find(|&tier| lod <= tier);
        }
        let spec = &spec;
        let prepare = || {
            let spec = &if behind.is_some() { selected::of_selected(spec) } else { spec.clone() };
            let columns = &Columns::choose(job, snapshot.data.table(), spec)?;
            let order =
                Order { snapshot, spec, columns, bounds, chosen: chosen.clone(), extra: &[], is_film };
            let scene = Self::prepare(job, &order)?;
            let frame = behind.as_ref().map_or(scene.frame, |all| all.frame);
            Ok(Self { anchor: snapshot.anchor, frame, behind: behind.clone(), ..scene })
        };
        if job.keeps() {
            job.cached((snapshot.key(), bounds, spec.clone(), chosen.clone()), prepare)
        } else {
            prepare().map(Arc::new)
        }
    }

    fn prepare(job: &Job<'_>, order: &Order<'_>) -> Result<Self> {
        let Order { snapshot, spec, columns, is_film, .. } = *order;
        let data = &snapshot.data;
        // Discs are sorted on the CPU for each frame, so nothing of them stays on a GPU.
        let frames = Frames::many_if((is_film || job.keeps()) && spec.method != Method::Discs);
        let may_be_mapped = snapshot.origin().is_none() && !is_unarranged(spec);
        if may_be_mapped
            && let Some((particles, space)) =
                job.clock.read.time(|| mapped::particles(job, data.table(), spec, columns))?
        {
            let is_ready = spec.method != Method::Grid && !job.insists_on_gpu();
            let clock = if is_ready { &job.clock.read } else { &job.clock.index };
            return clock.time(|| Self::new(job, spec, columns, vec![particles], space, None, frames));
        }
        let mut loaded = order.load(job)?;
        if columns.kept.is_some() {
            job.clock.index.time(|| selected::keep_flagged(&mut loaded.rows));
        }
        let kept = columns.kept.as_ref().map(|_| job.sum(loaded.rows.len())).transpose()?;
        Ok(Self { kept, ..Self::of_loaded(job, snapshot, spec, loaded, frames)? })
    }

    pub(super) fn of_loaded(
        job: &Job<'_>,
        snapshot: &Anchored<'_>,
        spec: &SplatSpec,
        loaded: Loaded,
        frames: Frames,
    ) -> Result<Self> {
        let Loaded { rows, space, filtered, left_out, gaps } = loaded;
        job.clock.index.time(|| {
            let own = spec.width.filter(|_| !spec.is_slice()).map(|width| rows.mass_in_cube(width));
            let mass_in_cube = own.map(|own| job.ranks.reduce(own, |a, b| a + b)).transpose()?;
            let scene = Self::of_rows(job, &snapshot.data, spec, rows, space, frames)?;
            Ok(Self {
                anchor: snapshot.anchor,
                mass_in_cube,
                filtered,
                outside: left_out.rows,
                gaps,
                ..scene
            })
        })
    }

    /// The scene of rows that have their radii.
    pub(super) fn of_rows(
        job: &Job<'_>,
        data: &Dataset<'_>,
        spec: &SplatSpec,
        mut rows: Rows,
        mut space: Space,
        frames: Frames,
    ) -> Result<Self> {
        // A grid over the whole box would have a small part of it in a few cells.
        if spec.method == Method::Grid && space.periodic.is_some() && space.is_filled != [true; 3] {
            rows.unwrap_around(space.occupied.centre());
            space = Space { periodic: None, is_filled: [false; 3], ..space };
        }
        let particles = match spec.method {
            _ if is_unarranged(spec) => Vec::new(),
            Method::Discs => vec![rows.build()?],
            _ => rows.build_parts()?,
        };
        let stage = match spec.method {
            _ if is_unarranged(spec) => {
                moments::mark_chosen(&mut rows)?;
                Some(Stage::Unarranged(Box::new(rows)))
            }
            Method::Sheet => Some(Stage::Sheet(super::sheet::build(job, data, spec, rows)?)),
            Method::Discs if job.ranks.count() > 1 => Some(Stage::Discs(Box::new(rows))),
            _ => {
                drop(rows);
                None
            }
        };
        Self::new(job, spec, &Columns::choose(job, data.table(), spec)?, particles, space, stage, frames)
    }

    /// The scene of `particles`, which are themselves drawn unless another `stage` is given.
    fn new(
        job: &Job<'_>,
        spec: &SplatSpec,
        columns: &Columns,
        particles: Vec<Particles>,
        space: Space,
        stage: Option<Stage>,
        frames: Frames,
    ) -> Result<Self> {
        let unarranged = if let Some(Stage::Unarranged(rows)) = &stage { Some(rows) } else { None };
        let [own, values] = unarranged.map_or_else(|| summaries(&particles), |rows| rows.summaries());
        let total = job.summary(own)?;
        let values = job.summary(values)?;
        // A box that is filled is the frame, so the kernels at its faces need not be read.
        let reach = match unarranged {
            _ if space.is_filled == [true; 3] => space.occupied,
            Some(rows) => of_all_ranks(job, rows.reach())?,
            None => reach_of_all_ranks(job, &particles)?,
        };
        let mut frame = framed(&space, reach, columns.are_radii_chosen);
        let bytes = match &stage {
            Some(Stage::Discs(rows) | Stage::Unarranged(rows)) => rows.bytes(),
            _ => 40 * own.finite as usize,
        };
        let place = |drawn: Vec<Particles>| Placed::new(job, drawn, spec.lod.unwrap_or(1.0), frames);
        let stage = match (stage, spec.cells) {
            (Some(stage), _) => stage,
            (None, None) => Stage::Particles(place(particles)?),
            (None, Some(cells_a_side)) => {
                let bulk = if space.is_trimmed { space.occupied } else { reach };
                let covered =
                    space.periodic.unwrap_or(if bulk.is_empty() { Bounds::cube(1.0) } else { bulk });
                let covered = if covered.sides() == [0.0; 3] { covered.grown(0.5) } else { covered };
                let mesh = Meshed { particles, covered, cells_a_side };
                let cells = mesh.cells(None)?;
                frame = framed(&space, reach_of_all_ranks(job, &cells)?.join(reach), true);
                Stage::Grid { cells: place(cells)?, mesh }
            }
        };

        Ok(Self {
            stage,
            space,
            frame,
            count: total.finite,
            mass: total.sum,
            values,
            position_columns: columns.positions.clone(),
            mass_column: columns.mass.clone(),
            anchor: None,
            mass_in_cube: None,
            filtered: 0,
            outside: 0,
            gaps: Gaps::default(),
            behind: None,
            kept: None,
            bytes,
        })
    }
}

fn is_unarranged(spec: &SplatSpec) -> bool {
    spec.method == Method::Points && !spec.takes_lod()
}

/// The count and the sum of the masses, and the summary of the values.
fn summaries(parts: &[Particles]) -> [Summary; 2] {
    let finite = parts.iter().map(|part| part.layout().len() as u64).sum();
    let masses = Summary { sum: parts.iter().map(Particles::mass).sum(), finite, ..Summary::EMPTY };
    [masses, parts.iter().filter_map(Particles::values).fold(Summary::EMPTY, Summary::join)]
}

/// The box around the kernels of all the ranks.
fn reach_of_all_ranks(job: &Job<'_>, parts: &[Particles]) -> Result<Bounds> {
    of_all_ranks(job, parts.iter().map(Particles::reach).fold(Bounds::EMPTY, Bounds::join))
}

/// The space that the particles take up, with a margin for their kernels, which together `reach` so far.
fn framed(space: &Space, reach: Bounds, are_radii_chosen: bool) -> Bounds {
    let occupied = space.occupied;
    if occupied.is_empty() {
        return reach;
    }
    let longest = occupied.sides().into_iter().fold(0.0, f64::max);
    let is_as_stored = !space.is_trimmed
        && (0..3).all(|axis| {
            space.is_filled[axis]
                || reach.low[axis] <= occupied.low[axis] && occupied.high[axis] <= reach.high[axis]
        });
    // The default radii of the outermost particles can be so large that their tails would be most of the picture.
    let tails_are_short = (0..3).filter(|&axis| !space.is_filled[axis]).all(|axis| {
        (occupied.low[axis] - reach.low[axis]).max(reach.high[axis] - occupied.high[axis]) <= 0.25 * longest
    });
    let holds_every_kernel = is_as_stored && (are_radii_chosen || tails_are_short || longest == 0.0);
    let margin = if holds_every_kernel { f64::INFINITY } else { 0.06 * longest };
    let mut frame = occupied;
    for axis in (0..3).filter(|&axis| !space.is_filled[axis]) {
        frame.low[axis] -= margin;
        frame.high[axis] += margin;
        if is_as_stored {
            frame.low[axis] = frame.low[axis].max(reach.low[axis]);
            frame.high[axis] = frame.high[axis].min(reach.high[axis]);
        }
        if let Some(side) = space.period().map(|sides| sides[axis]).filter(|&side| frame.sides()[axis] > side)
        {
            frame.low[axis] = occupied.centre()[axis] - side / 2.0;
            frame.high[axis] = occupied.centre()[axis] + side / 2.0;
        }
    }
    frame
}
