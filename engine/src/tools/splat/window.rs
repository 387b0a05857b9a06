//! The part of space that a picture with a width can show. Only the particles near it are kept, and read if that can be.

use myria_formats::{Batch, Bounds, Column, Kind, Scan, Table};
use rayon::prelude::*;

use super::anchor::{Anchor, scales_of};
use super::cameras;
use super::columns::{Carried, Columns, Radii};
use super::rows::Rows;
use crate::data::particles::units::Agreement;
use crate::data::particles::{NEIGHBOURS, blocks_near};
use crate::data::table::{Origins, Passes};
use crate::runtime::job::Job;
use crate::runtime::room;
use crate::spec::error::Result;
use crate::spec::{Method, SplatSpec};

/// The share of the particles in view whose radii may be too large, as some of their neighbours were left out.
const MOST_IN_DOUBT: f64 = 0.002;
/// After so many wider margins, all the particles are read.
const MOST_WIDENINGS: u32 = 5;

/// In the picture's coordinates, which count from an anchor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Window {
    anchor: Anchor,
    bounds: Bounds,
    /// How far outside a particle is kept even if its own kernel does not reach in.
    margin: f64,
    widenings: u32,
}

/// The rows of all the ranks that lie too far from a window.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LeftOut {
    pub(super) rows: u64,
    /// Those of them that were never read.
    unread: u64,
}

/// What the cameras of a spec can see, about the anchor. One that `may_turn` sees a sphere.
pub(super) fn bounds(spec: &SplatSpec, may_turn: bool) -> Option<Bounds> {
    let has_free_camera = spec.path.is_some() || spec.eye.is_some() && spec.perspective.is_some();
    let width = spec.width.filter(|_| spec.method != Method::Sheet && !has_free_camera)?;
    let [right, up, depth] = cameras::direction(spec).axes();
    let target = cameras::aimed(spec, spec.pan.unwrap_or_default());
    let sides = cameras::sides(spec)?;
    let mut half = [0.0; 3];
    half[depth] = cameras::thickness(spec).unwrap_or(0.0) / 2.0;
    let [across, down] = sides.map(|side| side / 2.0 / spec.magnify.unwrap_or(1.0));
    // In perspective, the picture is wider at its far side.
    let slope = spec.perspective.map_or(0.0, |degrees| (degrees / 2.0).to_radians().tan());
    let spread = 1.0 + slope * half[depth] / down;
    half[right] = across * spread;
    half[up] = down * spread;
    let length = |vector: [f64; 3]| vector.iter().map(|part| part * part).sum::<f64>().sqrt();
    if may_turn {
        // A few sizes serve all the views near each other, so the particles are seldom read again.
        let doublings = ((length(target) + length(half)) / width).log2().ceil().max(0.0);
        return Some(Bounds::from([0.0; 3]).grown(width * doublings.exp2()));
    } else if spec.orbit.is_some() || spec.eye.is_some() {
        half = [length(half); 3];
    }
    let seen = Bounds {
        low: [0, 1, 2].map(|axis| target[axis] - half[axis]),
        high: [0, 1, 2].map(|axis| target[axis] + half[axis]),
    };
    // The report has the mass in the cube of the width.
    Some(if spec.is_slice() { seen } else { seen.join(Bounds::from([0.0; 3]).grown(width / 2.0)) })
}

impl Window {
    /// None, if the bounds reach round a periodic box.
    pub(super) fn new(table: &Table, columns: &Columns, anchor: Anchor, bounds: Bounds) -> Option<Self> {
        let side = bounds.sides().into_iter().fold(0.0, f64::max);
        let margin = match (&columns.radii, &columns.carried) {
            (Radii::Fixed(radius), Carried::Variance) => radius.max(side / 4.0),
            (Radii::Fixed(radius), _) => *radius,
            // Where the whole file must be read for a wider one, the first is generous.
            _ if table.blocks().is_empty() => side / 2.0,
            _ => side / 8.0,
        };
        let window = Self { anchor, bounds, margin, widenings: 0 };
        let fits = anchor.axes.is_some() || !Self { margin: 0.0, ..window }.reaches_round();
        (fits && side.is_finite()).then_some(window)
    }

    /// Whether it keeps all that another about the same bounds does.
    pub(super) fn holds(&self, other: &Self) -> bool {
        self.margin >= other.margin
    }

    /// Whether what it keeps reaches the far side of a periodic box.
    pub(super) fn reaches_round(&self) -> bool {
        let Bounds { low, high } = self.bounds.grown(self.margin);
        self.anchor
            .period
            .is_some_and(|sides| (0..3).any(|axis| high[axis].max(-low[axis]) >= sides[axis] / 2.0))
    }

    /// How far a point is outside, along the axis where that is furthest.
    #[inline]
    fn gap(&self, point: [f64; 3]) -> f64 {
        let Bounds { low, high } = self.bounds;
        (0..3).map(|axis| (low[axis] - point[axis]).max(point[axis] - high[axis])).fold(0.0, f64::max)
    }

    /// The box in the data's coordinates that holds it with its margin.
    fn in_the_data(&self) -> Bounds {
        let corner = |corner: [f64; 3]| {
            let offset = self.anchor.unturned(corner);
            Bounds::from([0, 1, 2].map(|axis| self.anchor.centre[axis] + offset[axis]))
        };
        self.bounds.grown(self.margin).corners().into_iter().map(corner).fold(Bounds::EMPTY, Bounds::join)
    }

    /// This rank's rows of a scan of some `columns` that lie near it, and have one of the spec's types.
    pub(super) fn read(
        &self,
        job: &Job<'_>,
        table: &Table,
        scan: Scan<'_>,
        columns: &Columns,
        (types, type_column): (&[u8], usize),
    ) -> Result<(Vec<Column>, Origins, LeftOut)> {
        let positions = columns.positions.each_ref().map(String::as_str);
        let scales = scales_of(table, positions);
        let first_radii = 3 + usize::from(columns.mass.is_some());
        let supports = Vec::from_iter(
            columns
                .radius_columns()
                .iter()
                .map(|column| column.support * Agreement::of(table, &column.name, positions[0]).scale()),
        );
        let mut kept = vec![Vec::new(); scan.kinds()?.len()];
        let mut origins = Origins::default();
        let [mut far, mut of_other_types, mut near, mut bytes] = [0_u64; 4];
        let scan = blocks_near(table, scan.of_types(types), self.in_the_data(), self.anchor.period);
        let filtered = Passes::new(job, table, scan).finish("reading", 0, |batch: Batch| {
            let read = batch.columns();
            let has_type = |row: usize| {
                types.is_empty()
                    || types.iter().any(|&wanted| f64::from(wanted) == read[type_column].values().get(row))
            };
            let reaches = |row: usize, gap: f64| {
                supports
                    .iter()
                    .zip(&read[first_radii..])
                    .any(|(support, radii)| support * radii.values().get(row) >= gap)
            };
            let rows = self.anchor.filter_map(read, scales, |row, offset| {
                let gap = self.gap(offset);
                ((gap <= self.margin || reaches(row, gap)) && has_type(row)).then_some(row)
            });
            let others =
                if types.is_empty() { 0 } else { (0..batch.len()).filter(|&row| !has_type(row)).count() };
            of_other_types += others as u64;
            far += (batch.len() - others - rows.len()) as u64;
            near += rows.len() as u64;
            origins.add_run(batch.place(), rows.len());
            for (parts, column) in kept.iter_mut().zip(read).filter(|_| !rows.is_empty()) {
                parts.push(column.take(rows.iter().copied()));
                bytes += parts.last().map_or(0, Column::bytes) as u64;
            }
            room::for_data(2 * bytes, bytes)
        })?;
        origins.filtered = filtered + of_other_types;
        let joined = |parts: Vec<Column>| Column::concatenate(Kind::Integer, parts);
        let [far, seen] = job.ranks.sum([far, far + near + origins.filtered])?;
        let unread = table.rows().filter(|_| !table.is_grid()).map_or(0, |rows| rows.saturating_sub(seen));
        Ok((kept.into_iter().map(joined).collect(), origins, LeftOut { rows: far + unread, unread }))
    }

    /// Whether its margin holds all that matters to these `rows`, whose radii may have come `by_neighbours`.
    ///
    /// If not, the error is the next window to try, or none for all the particles.
    pub(super) fn check(
        &self,
        job: &Job<'_>,
        rows: &Rows,
        left_out: LeftOut,
        by_neighbours: bool,
    ) -> Result<Result<(), Option<Self>>> {
        let lacks_any = if by_neighbours { left_out.rows > 0 } else { left_out.unread > 0 };
        let Some(radii) = rows.radii.as_ref().filter(|_| lacks_any) else { return Ok(Ok(())) };
        let support = if by_neighbours { 1.0 } else { rows.radius };
        let each = (0..rows.len())
            .into_par_iter()
            .map(|row| [self.gap(rows.stored_position(row)), support * radii.values().get(row)]);
        let join = |a: [f64; 3], b: [f64; 3]| [a[0] + b[0], a[1] + b[1], a[2].max(b[2])];
        let own = each
            .filter(|[gap, radius]| gap <= radius)
            .map(|[gap, radius]| [1.0, f64::from(gap + radius > self.margin), radius])
            .reduce(|| [0.0; 3], join);
        let [reaching, in_doubt, largest] = job.ranks.reduce(own, join)?;
        let count = job.sum(rows.len())?;
        let margin = match by_neighbours {
            true if count <= NEIGHBOURS as u64 || in_doubt > MOST_IN_DOUBT * reaching => 4.0 * self.margin,
            false if count == 0 => 4.0 * self.margin,
            // The kernels in the blocks that were not read are about as large as those beside them.
            false if largest > self.margin => 1.5 * largest,
            _ => return Ok(Ok(())),
        };
        Ok(Err((self.widenings < MOST_WIDENINGS).then_some(Self {
            margin,
            widenings: self.widenings + 1,
            ..*self
        })))
    }
}
