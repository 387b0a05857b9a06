//! Counting the rows as they go by.

use super::rows::{self, StoredBytes};
use super::{Background, Columns, Plot, Storage, add_selected_gaps};
use crate::data::picture::Picture;
use crate::data::table::Passes;
use crate::runtime::device::{Binner, Counter};
use crate::spec::error::Result;

/// The fewest rows that are counted at a time, and the fewest if all are in memory, where joining batches takes more.
const BATCH_ROWS: usize = 1 << 22;
const KEPT_BATCH_ROWS: usize = 1 << 18;

impl Plot<'_> {
    /// Counts the rows in one pass, for the selection and the background at once.
    pub(super) fn of_stream(&self, passes: Passes<'_>) -> Result<Picture> {
        let job = self.job;
        let mut plots = vec![&self.design.plot];
        plots.extend(self.shows_background().then_some(&self.design.whole));
        let mut all = plots.iter().map(|plot| plot.counts()).collect::<Result<Vec<_>, _>>()?;
        let mut gaps = self.gaps();
        let mut bytes = StoredBytes::default();
        let least_rows =
            if passes.is_kept() { KEPT_BATCH_ROWS.max(Binner::least_batch(job)) } else { self.batch_rows() };
        job.pool(&mut (&mut all, &mut gaps), |(all, gaps)| {
            let mut counter = Counter::new(job, &plots, self.count_bytes(), all)?
                .on_cpu_if(job, !self.design.lassos.is_empty());
            let filtered = passes.finish("counting", least_rows, |batch| {
                let count = |rows: &myria_pcp_binning::Rows<'_>| self.count(|| counter.add(job, rows));
                let Columns { used, predicate, .. } = &self.columns;
                let (may_have_gaps, own) =
                    rows::with_rows(used, predicate, &batch, self.storage, &job.clock.index, count)?;
                bytes.stored += own.stored;
                bytes.as_floats += own.as_floats;
                if may_have_gaps && predicate.is_empty() {
                    gaps.add(batch.columns());
                } else if may_have_gaps {
                    add_selected_gaps(
                        gaps,
                        &batch.columns()[..used.len()],
                        &predicate.mask_of_batch(&batch)?,
                    );
                }
                Ok(())
            })?;
            gaps.add_filtered(filtered);
            self.count(|| counter.finish())
        })?;
        let [stored, as_floats] = job.ranks.sum([bytes.stored, bytes.as_floats])?;
        let counted = self.counted(self.draw(all.remove(0), &self.layers())?, gaps)?;
        let background =
            all.pop().map(|counts| self.draw(counts, &self.plain_layer()).map(Background::of)).transpose()?;
        let mut picture = self.picture(&counted, background.as_ref())?;
        if self.storage != Storage::Exact {
            picture.report.set_storage(stored, as_floats);
        }
        Ok(picture)
    }

    /// The rows that are gathered to be counted. They are in memory twice while they are joined.
    fn batch_rows(&self) -> usize {
        let row_bytes = 2 * 8 * self.columns.used.len() as u64;
        let within_limit = self.job.memory().map_or(u64::MAX, |limit| limit / 2 / row_bytes);
        within_limit.clamp(1 << 15, BATCH_ROWS as u64) as usize
    }
}
