//! Counting columns that are held in memory, where earlier counts and lines can be used again.

use std::sync::{Arc, Mutex};

use myria_formats::Column;
use myria_pcp_binning::Pcp;

use super::{Background, Counted, Plot, add_selected_gaps};
use crate::data::picture::Picture;
use crate::data::table::{Numbered, filtered_beside};
use crate::runtime::cache::Prepared;
use crate::runtime::device::{self, Held, Layer};
use crate::spec::error::Result;
use crate::spec::{PcpSpec, Style};

/// The latest counts of some held columns. Another order of the axes takes over their pairs.
struct Recent {
    counts: Mutex<[Option<Arc<device::Counts>>; 2]>,
    bytes: usize,
}

impl Recent {
    fn counts(&self) -> Vec<Arc<device::Counts>> {
        self.counts.lock().map_or(Vec::new(), |counts| counts.iter().flatten().cloned().collect())
    }

    /// Counts of all the rows have a place of their own, as they serve every brush.
    fn add(&self, counts: &Arc<device::Counts>) {
        if let Ok(mut recent) = self.counts.lock() {
            recent[usize::from(counts.has_all_rows())] = Some(Arc::clone(counts));
        }
    }
}

impl Prepared for Recent {
    fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Plot<'_> {
    /// Counts columns that are held, unless their lines are kept too.
    pub(super) fn of_held(&self, held: &[Numbered]) -> Result<Picture> {
        let job = self.job;
        let numbers = Vec::from_iter(held.iter().map(|column| &column.numbers));
        // A sample, or a test with more dimensions, gives the same columns another number of rows.
        let rows = (self.data.id(), job.sum(numbers[0].len())?);
        let names: Vec<String> = self.columns.used.iter().map(|used| used.name.clone()).collect();
        let recent = job
            .cached((rows, names), || Ok(Recent { counts: Default::default(), bytes: self.count_bytes() }))?;
        let members = self.design.members.iter().map(|member| member.name.clone()).collect();
        let uncoloured = PcpSpec {
            member: members,
            context: false,
            shade: Default::default(),
            alpha: None,
            colour: None,
            style: Style::default(),
            ..self.resolved()
        };
        // Each step of a drag has another selection, which will not be asked for again.
        let counted = match job.sample_step.get() {
            Some(_) => Arc::new(self.count_held(&numbers, &recent)?),
            None => job.cached((rows, uncoloured.clone()), || self.count_held(&numbers, &recent))?,
        };
        if !self.shows_background() {
            return self.picture(&counted, None);
        }
        let PcpSpec { axes, range, log, flip, curves, bins, size, .. } = uncoloured;
        let unbrushed = PcpSpec { axes, range, log, flip, curves, bins, size, ..PcpSpec::default() };
        let background = job.cached((rows, unbrushed), || {
            self.draw_held(&numbers, &self.design.whole, &self.plain_layer(), Some(&recent))
                .map(Background::of)
        })?;
        self.picture(&counted, Some(&background))
    }

    /// The lines of the selected rows of held columns.
    fn count_held(&self, numbers: &[&Arc<Column>], recent: &Recent) -> Result<Counted> {
        let Self { job, data, columns, design, .. } = self;
        let names = Vec::from_iter(columns.used.iter().map(|used| used.name.as_str()));
        let tested = (!columns.predicate.is_empty()).then(|| columns.predicate.held(job, data, &names));
        let mask = tested.transpose()?.map(|(_, mask)| mask);
        let drawn = match mask.as_ref().map(|mask| Arc::new(mask.flags())) {
            // Earlier counts cannot tell one column of flags from another.
            Some(flags) => {
                self.draw_held(&[numbers, &[&flags]].concat(), &design.plot, &self.layers(), None)?
            }
            None => self.draw_held(numbers, &design.plot, &self.layers(), Some(recent))?,
        };
        let mut gaps = self.gaps();
        gaps.add_filtered(filtered_beside(job, data, &names)?);
        if job.sum(drawn.as_ref().map_or(0, |drawn| drawn.tallies[0].skipped as usize))? > 0 {
            let numbers = numbers.iter().map(|&column| Arc::as_ref(column));
            match &mask {
                Some(mask) => add_selected_gaps(&mut gaps, numbers, mask),
                None => gaps.add(numbers),
            }
        }
        self.counted(drawn, gaps)
    }

    fn draw_held(
        &self,
        numbers: &[&Arc<Column>],
        plot: &Pcp,
        layers: &[Layer],
        recent: Option<&Recent>,
    ) -> Result<Option<device::Drawn>> {
        let job = self.job;
        let rows = Held::new(job, numbers)?;
        if let Some(drawn) =
            job.clock.render.time(|| rows.draw_in_place(job, plot, self.count_bytes(), layers))?
        {
            return Ok(Some(drawn));
        }
        let earlier = recent.map(Recent::counts).unwrap_or_default();
        let drawn = self.draw(self.count(|| rows.count(job, plot, &earlier))?, layers)?;
        if let Some((recent, drawn)) = recent.zip(drawn.as_ref()).filter(|_| job.ranks.count() == 1) {
            recent.add(&drawn.counts);
        }
        Ok(drawn)
    }
}
