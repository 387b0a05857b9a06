//! Counting on the device: for each chunk and layer, the brushes, then each axis and its pair.

use std::ops::Range;

use myria_columns::Encoding;
use myria_gpu::Gpu;
use myria_gpu::compute::{Buffer, Scratch, Shader, fitting, scoped, upload};
use myria_grid::Tally;

use super::{Resident, keys};
use crate::brush::by_column;
use crate::rows::Count;
use crate::{Counts, Error};

/// The most bytes of counts on the device at once. Further layers are counted in another pass.
const PLANE_BYTES: usize = 256 << 20;
/// The most rows before the counts are read back, so that none overflows.
const PASS_ROWS: usize = 1 << 31;

myria_gpu::params!(Decode { encoding: u32, stored: u32, extruded: u32, terms: u32, limits: u32, mode: u32 });
myria_gpu::params!(Scatter { mode: u32, bins: u32, first: u32, band: u32, priority: u32 });

#[derive(Debug)]
pub(super) struct Counter {
    brush: Shader<Decode>,
    bin: Shader<Decode>,
    scatter: Shader<Scatter>,
}

impl Counter {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        let column = include_str!("column.wgsl");
        Ok(Self {
            brush: Shader::new(gpu, "brush", &[column, include_str!("brush.wgsl")], 3, 1)?,
            bin: Shader::new(gpu, "bin", &[column, include_str!("bin.wgsl")], 3, 2)?,
            scatter: Shader::new(gpu, "scatter", &[include_str!("scatter.wgsl")], 1, 2)?,
        })
    }
}

/// Keys to compare a column with.
struct Limits {
    column: usize,
    keys: Buffer,
    len: usize,
}

/// What is counted of one layer.
struct Target {
    layer: usize,
    /// By pair: each band of left bins, and its cells.
    planes: Vec<Vec<(Range<usize>, Buffer)>>,
    tally: Buffer,
}

impl Resident {
    fn limits(&self, column: usize, keys: impl FnOnce(Encoding) -> Vec<u64>) -> Result<Limits, Error> {
        let (gpu, keys) = (&self.renderer.gpu, keys(self.columns[column].encoding));
        fitting(gpu, "the edges of the bins", 8, keys.len())?;
        Ok(Limits { column, keys: upload(gpu, &keys), len: keys.len() })
    }

    fn decode(
        &self,
        shader: &Shader<Decode>,
        limits: &Limits,
        mode: u32,
        rows: &Range<usize>,
        outputs: &[&Buffer],
    ) -> Result<(), Error> {
        let (gpu, column) = (&self.renderer.gpu, &self.columns[limits.column]);
        let (block, stored) =
            &column.chunks[if column.repeat.is_some() { 0 } else { rows.start / self.step }];
        let terms = column.repeat.as_ref().map_or(Vec::new(), |repeat| super::upload::terms(repeat, rows));
        let encoding = match column.encoding {
            Encoding::F32 => 0,
            Encoding::F64 => 1,
            Encoding::I64 => 2,
            Encoding::Steps { delta: true, .. } => 4,
            _ => 3,
        };
        let params = Decode {
            encoding,
            stored: *stored as u32,
            extruded: column.repeat.is_some().into(),
            terms: terms.len() as u32 / 5,
            limits: limits.len as u32,
            mode,
        };
        shader.run(
            gpu,
            params,
            &[&[&*block.buffer()?, &upload(gpu, &terms), &limits.keys], outputs].concat(),
            rows.len(),
        );
        Ok(())
    }
}

impl Count for Resident {
    fn columns(&self) -> usize {
        self.columns.len()
    }

    fn add_to(&self, counts: &mut Counts, wanted: &[bool], tally: bool) -> Result<(), Error> {
        let (gpu, counter, pcp) = (&self.renderer.gpu, &self.renderer.counter, counts.pcp.clone());
        let (bins, layers, words) = (pcp.bins, counts.tallies.len(), 1 + usize::from(pcp.priority.is_some()));
        let band = fitting(gpu, "one row of counts", 4 * words * bins, 1)?;
        scoped(gpu, || {
            let axes = pcp
                .axes
                .iter()
                .zip(pcp.rulers())
                .map(|(axis, ruler)| self.limits(axis.0, |encoding| keys::edges(encoding, &ruler)));
            let axes: Vec<Limits> = axes.collect::<Result<_, _>>()?;
            let priority = pcp
                .priority_ruler()?
                .map(|(column, ruler)| self.limits(column, |encoding| keys::edges(encoding, &ruler)))
                .transpose()?;
            let on_column = |brushes: &Vec<crate::Brush>| {
                self.limits(brushes[0].column, |encoding| {
                    brushes.iter().flat_map(|brush| keys::limits(encoding, brush)).collect()
                })
            };
            let brushes = [&pcp.brushes]
                .into_iter()
                .chain(&pcp.groups)
                .map(|brushes| by_column(brushes).iter().map(on_column).collect());
            let brushes: Vec<Vec<Limits>> = brushes.collect::<Result<_, _>>()?;
            let (zeros, mut staging) =
                (|words: usize| Scratch::default().zeroed(gpu, 4 * words), Scratch::default());
            let [flags, pairs] = [0; 2].map(|_| zeros(self.step.min(self.len).max(1)));
            let scatter = |mode: u32, left: &Range<usize>, cells: &Buffer, rows: usize| {
                let params = Scatter {
                    mode,
                    bins: bins as u32,
                    first: left.start as u32,
                    band: left.len() as u32,
                    priority: words as u32 - 1,
                };
                counter.scatter.run(gpu, params, &[&pairs, &flags, cells], rows);
            };
            let target = |layer: usize| {
                let bands = |&wanted: &bool| {
                    (0..if wanted { bins } else { 0 })
                        .step_by(band)
                        .map(|first| first..bins.min(first + band))
                        .map(|left| (left.clone(), zeros(words * bins * left.len())))
                        .collect()
                };
                Target { layer, planes: wanted.iter().map(bands).collect(), tally: zeros(4) }
            };
            let (together, pass) = (
                (PLANE_BYTES / (4 * words * bins * bins * wanted.len())).max(1),
                PASS_ROWS / self.step * self.step,
            );
            for (first, start) in (0..layers)
                .step_by(together)
                .flat_map(|first| (0..self.len).step_by(pass).map(move |start| (first, start)))
            {
                let (targets, end) =
                    (Vec::from_iter((first..layers).take(together).map(target)), self.len.min(start + pass));
                for rows in (start..end).step_by(self.step).map(|first| first..end.min(first + self.step)) {
                    scatter(2, &(0..0), &targets[0].tally, rows.len());
                    brushes[0]
                        .iter()
                        .try_for_each(|limits| self.decode(&counter.brush, limits, 3, &rows, &[&flags]))?;
                    for target in &targets {
                        brushes[target.layer].iter().filter(|_| target.layer > 0).try_for_each(|limits| {
                            self.decode(&counter.brush, limits, 2, &rows, &[&flags])
                        })?;
                        priority.iter().try_for_each(|limits| {
                            self.decode(&counter.bin, limits, 1, &rows, &[&flags, &pairs])
                        })?;
                        for (axis, limits) in axes.iter().enumerate().filter(|&(axis, _)| {
                            tally || wanted[axis.saturating_sub(1)..].iter().take(2).any(|&wanted| wanted)
                        }) {
                            self.decode(&counter.bin, limits, 0, &rows, &[&flags, &pairs])?;
                            axis.checked_sub(1)
                                .into_iter()
                                .flat_map(|pair| &target.planes[pair])
                                .for_each(|(left, cells)| scatter(0, left, cells, rows.len()));
                        }
                        scatter(1, &(0..0), &target.tally, rows.len());
                    }
                }
                for target in targets {
                    let [drawn, outside, skipped] =
                        staging.read(gpu, &target.tally, 3, |found: &[u32]| {
                            [0, 1, 2].map(|fate| u64::from(found[fate]))
                        })?;
                    if tally {
                        counts.tallies[target.layer] += Tally::from_counts([
                            drawn,
                            outside,
                            skipped,
                            (end - start) as u64 - drawn - outside - skipped,
                        ]);
                    }
                    for (pair, (left, cells)) in target
                        .planes
                        .iter()
                        .enumerate()
                        .flat_map(|(pair, bands)| bands.iter().map(move |band| (pair, band)))
                    {
                        let (plane, offset, len) = (
                            &mut counts.parts[0][pair * layers + target.layer],
                            left.start * bins,
                            left.len() * bins,
                        );
                        staging.read(gpu, cells, words * len, |cells: &[u32]| {
                            cells[..len]
                                .iter()
                                .zip(offset..)
                                .for_each(|(&count, cell)| plane.add(cell, count.into()));
                            cells[len..].iter().zip(offset..).for_each(|(&near, cell)| {
                                plane.nearness[cell] = plane.nearness[cell].max(near as u16)
                            });
                        })?;
                    }
                }
            }
            Ok(())
        })
    }
}
