//! The passes over a mesh: finding where it lies, placing it on a map, and adding values up there.
//!
//! Each rank has a run of the batches. Placements are kept for other steps and variables as far as memory allows.

use std::borrow::Cow;
use std::sync::Arc;

use myria_grid::Tally;
use myria_map::{Map, Place, Region};
use myria_mesh::{Footprint, Means, Neighbours, Placement, Placer};
use rayon::prelude::*;

use super::cells::{Batch, Cells};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::tools::fields::subject::tally_of_points;

/// Where a mesh lies.
pub(super) struct Extent {
    /// On a plane, its x and y stand for the longitudes and the latitudes.
    pub(super) region: Region,
    /// Places all over it.
    pub(super) places: Vec<Place>,
    is_everywhere: bool,
}

impl Prepared for Extent {
    fn bytes(&self) -> usize {
        size_of_val(&self.places[..])
    }
}

/// A mesh on one map.
pub(super) struct Placed {
    placer: Placer,
    by_centres: bool,
    pub(super) mask: Vec<bool>,
    /// Whether its values are at the corners of its cells.
    is_interpolated: bool,
    /// If so, whether each node is in the picture, unless no face has it.
    nodes_seen: Vec<Option<bool>>,
    /// Those of this rank's first batches.
    kept: Vec<Placement>,
    /// The nearest cell, and the pixel, for each pixel that holds no centre.
    fills: Vec<(u64, u32)>,
}

impl Prepared for Placed {
    fn bytes(&self) -> usize {
        self.kept.iter().map(Placement::bytes).sum::<usize>()
            + size_of_val(&self.fills[..])
            + self.nodes_seen.len()
            + self.mask.len()
    }
}

/// Does `work` on a few batches at a time on all threads, and has its results taken in order.
fn in_waves<T: Send>(
    job: &Job<'_>,
    stage: &str,
    batches: &[Batch],
    work: impl Fn(usize, &Batch) -> Result<T> + Sync,
    mut take: impl FnMut(&Batch, T) -> bool,
) -> Result<()> {
    let progress = job.stage(stage);
    let wave = 2 * rayon::current_num_threads();
    for (start, own) in (0..).step_by(wave).zip(batches.chunks(wave)) {
        progress.step(start, batches.len())?;
        let results: Vec<T> =
            own.par_iter().enumerate().map(|(at, batch)| work(start + at, batch)).collect::<Result<_>>()?;
        if !own.iter().zip(results).all(|(batch, result)| take(batch, result)) {
            break;
        }
    }
    Ok(())
}

impl Cells {
    fn own_batches(&self, job: &Job<'_>) -> Vec<Batch> {
        let all = self.batches();
        let edge = |rank: usize| all.len() * rank / job.ranks.count();
        all[edge(job.ranks.rank())..edge(job.ranks.rank() + 1)].into()
    }

    pub(super) fn extent(&self, job: &Job<'_>) -> Result<Arc<Extent>> {
        job.cached(self.identity(), || job.clock.read.time(|| self.outlined().survey(job)))
    }

    /// Those that are drawn: the faces between nodes, or else these.
    fn outlined(&self) -> &Self {
        self.faces.as_deref().unwrap_or(self)
    }

    fn footprint(&self, job: &Job<'_>) -> Result<Footprint> {
        self.nodes()?;
        let of_batch = |_, batch: &Batch| {
            let mut footprint = Footprint::default();
            footprint.add(&if self.goes_by_centres(0.0) {
                self.centres(batch)?.0
            } else {
                self.polygons(batch)?.corners
            });
            Ok(footprint)
        };
        let mut all = Footprint::default();
        in_waves(job, "surveying", &self.own_batches(job), of_batch, |_, own| {
            all = std::mem::take(&mut all).join(own);
            true
        })?;
        if job.ranks.count() > 1 {
            job.ranks.gather(&all.places())?.iter().for_each(|places| all.add(places));
            job.ranks.gather(all.ends().as_slice())?.into_iter().flatten().for_each(|ends| all.reach(ends));
        }
        Ok(all)
    }

    fn survey(&self, job: &Job<'_>) -> Result<Extent> {
        if self.is_whole_healpix() {
            return Ok(Extent { region: Region::WORLD, places: Vec::new(), is_everywhere: true });
        }
        let footprint = self.footprint(job)?;
        let on_plane = |[[west, east], [south, north]]: [[f64; 2]; 2]| Region { west, east, south, north };
        let region = if self.plane.is_some() {
            footprint.ends().map(on_plane)
        } else {
            footprint.region(self.count())
        };
        let mut region = region.filter(|it| it.west < it.east && it.south < it.north).ok_or_else(|| {
            Error::data("the cells of this mesh have no places that spread them out; ⟦grid⟧ names a file that has the mesh")
        })?;
        if self.goes_by_centres(0.0) {
            // The outermost cells reach beyond their centres.
            let margin = 0.6
                * ((region.east - region.west) * (region.north - region.south) / self.count() as f64).sqrt();
            let limit = if self.plane.is_some() { f64::INFINITY } else { 90.0 };
            let across = if self.plane.is_none() && region.east - region.west + 2.0 * margin >= 360.0 {
                0.0
            } else {
                margin
            };
            region = Region {
                west: region.west - across,
                east: region.east + across,
                south: (region.south - margin).max(-limit),
                north: (region.north + margin).min(limit),
            };
        }
        let is_everywhere = self.plane.is_none() && footprint.is_everywhere(self.count());
        // A footprint knows latitudes to a degree, which is too coarse for a small region.
        let is_large = region.north - region.south > 20.0 && !is_everywhere;
        let reaching = |[east, north]: Place| {
            [-1.0, 1.0].map(|way| [east, (north + way).clamp(region.south, region.north)])
        };
        let places =
            if is_large { footprint.places().into_iter().flat_map(reaching).collect() } else { Vec::new() };
        Ok(Extent { region, places, is_everywhere })
    }

    pub(super) fn placed(&self, job: &Job<'_>, map: &Map) -> Result<Arc<Placed>> {
        let is_everywhere = self.extent(job)?.is_everywhere;
        job.cached((self.identity(), map.clone()), || {
            job.clock.index.time(|| self.outlined().place(job, map, is_everywhere, self.faces.is_some()))
        })
    }

    /// Whether each node is in the picture, unless no cell has it.
    fn nodes_seen(&self, map: &Map) -> Result<Vec<Option<bool>>> {
        let mut is_used = vec![false; self.nodes()?.len()];
        for batch in self.batches() {
            for node in self.corner_nodes(&batch)? {
                is_used.get_mut(node).into_iter().for_each(|is_used| *is_used = true);
            }
        }
        let is_seen = |place: Place| map.pixel(place).and_then(|pixel| map.index(pixel)).is_some();
        Ok(self
            .nodes()?
            .par_iter()
            .zip(is_used)
            .map(|(&place, is_used)| is_used.then(|| is_seen(place)))
            .collect())
    }

    fn place(&self, job: &Job<'_>, map: &Map, is_everywhere: bool, is_interpolated: bool) -> Result<Placed> {
        self.nodes()?;
        let placer = Placer::new(map);
        let by_centres = self.goes_by_centres(placer.pixel_angle());
        let mut placed = Placed {
            placer,
            by_centres,
            mask: map.mask(),
            is_interpolated,
            nodes_seen: if is_interpolated { self.nodes_seen(map)? } else { Vec::new() },
            kept: Vec::new(),
            fills: Vec::new(),
        };
        let mut room = (job.memory().unwrap_or(job.usual_memory()) / 2) as i64;
        let mut kept = Vec::new();
        let mut keep = |placement: Placement| {
            room -= placement.bytes() as i64;
            kept.extend((room >= 0).then_some(placement));
            room >= 0
        };
        let batches = self.own_batches(job);
        if by_centres {
            let mut neighbours = Neighbours::new(&placed.placer);
            let of_batch = |_, batch: &Batch| {
                let (centres, areas) = self.centres(batch)?;
                Ok((placed.placer.centres(&centres, areas.as_deref()), centres))
            };
            in_waves(job, "placing", &batches, of_batch, |batch, (placement, centres)| {
                neighbours.add(batch.first, &centres, &placement);
                keep(placement);
                true
            })?;
            if job.ranks.count() > 1 {
                neighbours.merge_across(|own, join| job.ranks.fold(own, join))?;
            }
            placed.fills = neighbours.finish(&placed.mask, is_everywhere);
        } else {
            in_waves(
                job,
                "placing",
                &batches,
                |_, batch| self.placement(&placed, batch),
                |_, placement| keep(placement),
            )?;
        }
        Ok(Placed { kept, ..placed })
    }

    fn placement(&self, placed: &Placed, batch: &Batch) -> Result<Placement> {
        if placed.by_centres {
            let (centres, areas) = self.centres(batch)?;
            return Ok(placed.placer.centres(&centres, areas.as_deref()));
        }
        let polygons = self.polygons(batch)?;
        Ok(if placed.is_interpolated {
            placed.placer.interpolated(&polygons)
        } else {
            placed.placer.polygons(&polygons)
        })
    }

    /// Adds this rank's share of the values that `read` gives for each batch to some means, and tallies the cells of all.
    pub(super) fn add(
        &self,
        job: &Job<'_>,
        placed: &Placed,
        means: &mut Means,
        read: impl Fn(&Batch) -> Result<Vec<f64>> + Sync,
    ) -> Result<Tally> {
        let Some(faces) = &self.faces else {
            self.add_batches(job, placed, means, read)?;
            let [drawn, outside, skipped] = job.ranks.sum(means.fates())?;
            return Ok(Tally::from_counts([drawn, outside, skipped, 0]));
        };
        // The faces of any batch may have any of the nodes.
        let mut values = Vec::new();
        in_waves(
            job,
            "reading",
            &self.batches(),
            |_, batch| read(batch),
            |_, own| {
                values.extend(own);
                true
            },
        )?;
        faces.add_batches(job, placed, means, |batch| faces.at_corners(batch, &values, f64::NAN))?;
        Ok(tally_of_points(&values, &placed.nodes_seen))
    }

    fn add_batches(
        &self,
        job: &Job<'_>,
        placed: &Placed,
        means: &mut Means,
        read: impl Fn(&Batch) -> Result<Vec<f64>> + Sync,
    ) -> Result<()> {
        let of_batch = |at: usize, batch: &Batch| {
            let placement = placed.kept.get(at).map_or_else(
                || self.placement(placed, batch).map(Cow::Owned),
                |kept| Ok(Cow::Borrowed(kept)),
            )?;
            Ok((placement, read(batch)?))
        };
        in_waves(
            job,
            "averaging",
            &self.own_batches(job),
            of_batch,
            |batch, (placement, values): (_, Vec<f64>)| {
                means.add(&placement, &values);
                let fills = &placed.fills[placed.fills.partition_point(|&(cell, _)| cell < batch.first)..];
                let own = fills
                    .iter()
                    .map_while(|&(cell, pixel)| Some((pixel, *values.get((cell - batch.first) as usize)?)));
                own.for_each(|(pixel, value)| means.fill(pixel, value));
                true
            },
        )
    }
}
