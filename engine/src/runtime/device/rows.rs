//! The rows of parallel coordinates.

use std::sync::Arc;

use myria_formats::Column;
use myria_pcp_binning::{Grid, Lines, Pcp, Rows, Tally};
#[cfg(feature = "gpu")]
use myria_pcp_binning::{Resident, ResidentCounts};
use ndarray::Array3;

use super::{Frames, Identity};
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::Result;

/// The most bytes of one plot's counts that stay on a GPU. Larger ones are read back a few layers at a time.
const RESIDENT_BYTES: usize = 512 << 20;

/// Adds batches of rows to the counts of some plots.
pub(crate) struct Counter<'a> {
    all: &'a mut [myria_pcp_binning::Counts],
    #[cfg(feature = "gpu")]
    resident: Option<Vec<ResidentCounts>>,
}

impl<'a> Counter<'a> {
    /// For the counts of `plots`, each of which takes up to so many `bytes`.
    pub(crate) fn new(
        job: &Job<'_>,
        plots: &[&Pcp],
        bytes: usize,
        all: &'a mut [myria_pcp_binning::Counts],
    ) -> Result<Self> {
        Ok(Self {
            all,
            #[cfg(feature = "gpu")]
            resident: job.on_gpu(Frames::One, |gpu| {
                plots
                    .iter()
                    .filter(|_| bytes <= RESIDENT_BYTES)
                    .map(|plot| Ok(gpu.pcp()?.counts(plot)?))
                    .collect()
            })?,
        })
    }

    /// Keeps a plot with lassos off a GPU.
    pub(crate) fn on_cpu_if(mut self, job: &Job<'_>, has_lassos: bool) -> Self {
        #[cfg(feature = "gpu")]
        if self.resident.take_if(|_| has_lassos).is_some() {
            job.note("this is counted on the CPU, since on the GPU lassos are not tested");
        }
        self
    }

    /// Gives whether any of the rows may have been skipped.
    pub(crate) fn add(&mut self, job: &Job<'_>, rows: &Rows<'_>) -> Result<bool> {
        #[cfg(feature = "gpu")]
        if let Some(resident) = &mut self.resident
            && let Some(uploaded) = job.on_gpu(Frames::One, |gpu| Ok(gpu.pcp()?.upload(rows)?))?
        {
            for (at, counts) in self.all.iter_mut().enumerate() {
                match resident.get_mut(at).filter(|resident| resident.has_room(rows.len())) {
                    Some(resident) => resident.add(&uploaded)?,
                    None => counts.add(&uploaded)?,
                }
            }
            return Ok(true);
        }
        let skipped_before = self.all[0].tally(None)?.skipped;
        self.all.iter_mut().try_for_each(|counts| counts.add(rows))?;
        Ok(self.all[0].tally(None)?.skipped > skipped_before)
    }

    pub(crate) fn finish(self) -> Result<()> {
        #[cfg(feature = "gpu")]
        for (counts, resident) in self.all.iter_mut().zip(self.resident.iter().flatten()) {
            counts.merge(resident.read()?)?;
        }
        Ok(())
    }
}

/// The counts of a plot, where they were made.
pub(crate) enum Counts {
    Host(myria_pcp_binning::Counts),
    #[cfg(feature = "gpu")]
    Device(ResidentCounts),
}

/// One picture of some counts.
pub(crate) struct Layer {
    pub(crate) lines: Lines,
    /// Whether each pixel gets the distance of the line that is nearest to a priority, in place of its lines.
    pub(crate) is_nearest: bool,
}

/// Counts, and the pictures of them.
pub(crate) struct Drawn {
    pub(crate) counts: Arc<Counts>,
    /// One for each [`Layer`].
    pub(crate) grids: Vec<Grid>,
    /// That of all the rows, and then that of each group.
    pub(crate) tallies: Vec<Tally>,
}

/// A held column's copy on the GPU, if it has one.
#[cfg(feature = "gpu")]
struct Uploaded(Option<Resident>);

#[cfg(feature = "gpu")]
impl Prepared for Uploaded {
    fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |column| column.bytes() as usize)
    }
}

/// The columns on the GPU, where each stays for as long as it is kept.
#[cfg(feature = "gpu")]
fn resident(job: &Job<'_>, columns: &[&Arc<Column>]) -> Result<Option<Resident>> {
    let upload = |column: &Column| {
        let rows = Rows::new([myria_pcp_binning::Column::from(column.values())])?;
        job.clock.index.time(|| job.on_gpu(Frames::Many, |gpu| Ok(gpu.pcp()?.upload(&rows)?))).map(Uploaded)
    };
    let kept = columns
        .iter()
        .map(|column| job.cached(Identity::of(column), || upload(column)))
        .collect::<Result<Vec<_>>>()?;
    let parts: Option<Vec<&Resident>> = kept.iter().map(|column| column.0.as_ref()).collect();
    Ok(parts.and_then(|parts| Resident::joined(&parts)))
}

/// Held columns, where they are counted.
pub(crate) struct Held<'a> {
    rows: Rows<'a>,
    #[cfg(feature = "gpu")]
    resident: Option<Resident>,
}

impl<'a> Held<'a> {
    pub(crate) fn new(job: &Job<'_>, columns: &[&'a Arc<Column>]) -> Result<Self> {
        Ok(Self {
            rows: Rows::new(columns.iter().map(|column| myria_pcp_binning::Column::from(column.values())))?,
            #[cfg(feature = "gpu")]
            resident: resident(job, columns)?,
        })
    }

    /// The CPU takes over what it can from `earlier` counts of these columns.
    pub(crate) fn count(
        &self,
        job: &Job<'_>,
        plot: &Pcp,
        earlier: &[Arc<Counts>],
    ) -> Result<myria_pcp_binning::Counts> {
        #[cfg(feature = "gpu")]
        if let Some(counts) = job.with_resident(&self.resident, |rows| plot.count(rows))? {
            return Ok(counts);
        }
        let alike = earlier.iter().filter_map(|counts| counts.on_host()).find(|counts| plot.is_like(counts));
        Ok(alike.map_or_else(|| plot.count(&self.rows), |earlier| plot.recount_from(&self.rows, earlier))?)
    }

    /// Counts and draws on a GPU, which sends back only the pictures. Nothing if counts of so many `bytes` must come
    /// to the host.
    pub(crate) fn draw_in_place(
        &self,
        job: &Job<'_>,
        plot: &Pcp,
        bytes: usize,
        layers: &[Layer],
    ) -> Result<Option<Drawn>> {
        #[cfg(feature = "gpu")]
        if let Some(rows) =
            self.resident.as_ref().filter(|_| job.ranks.count() == 1 && bytes <= RESIDENT_BYTES)
        {
            let layers: Vec<_> = layers.iter().map(|layer| (layer.lines.clone(), layer.is_nearest)).collect();
            return job.on_gpu(Frames::Many, |gpu| {
                let mut counts = gpu.pcp()?.counts(plot)?;
                counts.add(rows)?;
                let (grids, tallies) = counts.draw(&layers)?;
                Ok(Drawn { counts: Arc::new(Counts::Device(counts)), grids, tallies })
            });
        }
        Ok(None)
    }
}

impl Drawn {
    pub(crate) fn new(job: &Job<'_>, counts: myria_pcp_binning::Counts, layers: &[Layer]) -> Result<Self> {
        let grids = layers.iter().map(|layer| layer.draw(job, &counts)).collect::<Result<_>>()?;
        let tallies = std::iter::once(None)
            .chain((0..).map(Some))
            .map_while(|group| counts.tally(group).ok())
            .collect();
        Ok(Self { counts: Arc::new(Counts::Host(counts)), grids, tallies })
    }
}

impl Layer {
    pub(crate) fn of(lines: Lines) -> Self {
        Self { lines, is_nearest: false }
    }

    fn draw(&self, job: &Job<'_>, counts: &myria_pcp_binning::Counts) -> Result<Grid> {
        let Self { lines, is_nearest } = self;
        #[cfg(feature = "gpu")]
        if let Some(grid) = job.on_gpu(Frames::One, |gpu| {
            Ok(if *is_nearest {
                gpu.pcp()?.nearest(lines, counts)
            } else {
                gpu.pcp()?.render(lines, counts)
            }?)
        })? {
            return Ok(grid);
        }
        Ok(if *is_nearest { lines.nearest(counts) } else { lines.render(counts) }?)
    }
}

impl Counts {
    fn on_host(&self) -> Option<&myria_pcp_binning::Counts> {
        match self {
            Self::Host(counts) => Some(counts),
            #[cfg(feature = "gpu")]
            Self::Device(_) => None,
        }
    }

    pub(crate) fn has_all_rows(&self) -> bool {
        self.on_host().and_then(|counts| counts.tally(None).ok()).is_some_and(|tally| tally.filtered == 0)
    }

    /// The selected rows by pair of axes, left bin and right bin.
    pub(crate) fn to_array(&self) -> Result<Array3<u64>> {
        Ok(match self {
            Self::Host(counts) => counts.to_array(None)?,
            #[cfg(feature = "gpu")]
            Self::Device(counts) => counts.read()?.to_array(None)?,
        })
    }
}
