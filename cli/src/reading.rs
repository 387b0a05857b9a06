//! Passes over a table, with progress and warnings.

use myria_composite::Ranks;
use myria_formats::{Batch, Categories, Flaw, Scan, Table};

use crate::cluster::gather_json;
use crate::console::{self, Progress, grouped};
use crate::error::{Result, flag};
use crate::report::Stopwatch;

/// A table whose columns take no more than this is read once, however many passes are made.
const CACHE_BYTES: usize = 128 << 20;

/// Some columns of a table, for any number of passes.
pub(crate) struct Passes<'a> {
    table: &'a Table,
    scan: Scan<'a>,
    clock: &'a Stopwatch,
    cache: Option<Vec<Batch>>,
    flaws: Vec<Flaw>,
    /// How far into the table each flaw was first met.
    met: Vec<f64>,
    ranks: Ranks,
}

impl<'a> Passes<'a> {
    pub(crate) fn new(table: &'a Table, scan: Scan<'a>, clock: &'a Stopwatch) -> Self {
        Self { table, scan, clock, cache: None, flaws: Vec::new(), met: Vec::new(), ranks: Ranks::alone() }
    }

    /// Reads only this rank's share. All the ranks must [`finish`](Self::finish).
    pub(crate) fn shared(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// A pass that another will follow. If the table is too large to keep, only the columns of `needed` are
    /// read, which must be the first of this one's.
    pub(crate) fn survey(
        &mut self,
        label: &str,
        needed: Option<&Scan<'a>>,
        mut look: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        if let Some(cache) = &self.cache {
            return cache.iter().try_for_each(look);
        }
        let least_bytes = self.table.rows().unwrap_or(0).saturating_mul(4 * self.scan.kinds()?.len() as u64);
        let (mut cache, mut bytes) = ((least_bytes <= CACHE_BYTES as u64).then(Vec::new), 0);
        let scan = needed.filter(|_| cache.is_none()).unwrap_or(&self.scan).clone();
        self.read(label, &scan, |batch| {
            look(&batch)?;
            bytes += batch.columns().iter().map(|column| column.bytes()).sum::<usize>();
            cache.take_if(|_| bytes > CACHE_BYTES);
            if let Some(cache) = &mut cache {
                cache.push(batch);
            }
            Ok(())
        })?;
        self.cache = cache;
        Ok(())
    }

    /// The last pass, in batches of at least `rows` rows. Then warns of what was assumed or could not be read.
    pub(crate) fn finish(
        mut self,
        label: &str,
        rows: usize,
        mut take: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let (clock, mut waiting, mut held) = (self.clock, Vec::new(), 0);
        let mut gather = |batch: Batch| {
            held += batch.len();
            waiting.push(batch);
            if held < rows {
                return Ok(());
            }
            held = 0;
            take(clock.time(|| Batch::concatenate(waiting.drain(..))))
        };
        match self.cache.take() {
            Some(cache) => cache.into_iter().try_for_each(&mut gather)?,
            None => self.read(label, &self.scan.clone(), &mut gather)?,
        }
        if !waiting.is_empty() {
            take(clock.time(|| Batch::concatenate(waiting)))?;
        }
        let own: Vec<_> = self
            .flaws
            .iter()
            .zip(self.met)
            .map(|(flaw, met)| (met, flaw.what.clone(), flaw.count, flaw.first.clone()))
            .collect();
        let mut all = clock.time(|| gather_json(&self.ranks, &own))?.concat();
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        warn(self.table, &[]);
        for (at, (_, what, _, first)) in all.iter().enumerate() {
            if all[..at].iter().all(|earlier| earlier.1 != *what) {
                warn_of(what, all.iter().filter(|flaw| flaw.1 == *what).map(|flaw| flaw.2).sum(), first);
            }
        }
        Ok(())
    }

    fn read(
        &mut self,
        label: &str,
        scan: &Scan<'a>,
        mut take: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let scan = scan.clone().share(self.ranks.rank(), self.ranks.count());
        let (progress, mut batches) = (Progress::new(label), self.clock.time(|| scan.batches())?);
        (self.flaws, self.met) = Default::default();
        while let Some(batch) = self.clock.time(|| batches.next()).transpose()? {
            progress.set(batch.progress());
            batch.flaws().iter().for_each(|flaw| flaw.add_to(&mut self.flaws));
            self.met.resize(self.flaws.len(), batch.progress());
            take(batch)?;
        }
        Ok(())
    }
}

pub(crate) fn warn(table: &Table, flaws: &[Flaw]) {
    for note in table.notes() {
        let change = note.setting.map(|setting| format!(" ({} changes this)", flag(setting)));
        console::say(&format!("note: {}{}", note.text, change.unwrap_or_default()));
    }
    flaws.iter().for_each(|flaw| warn_of(&flaw.what, flaw.count, &flaw.first));
}

fn warn_of(what: &str, count: u64, first: &str) {
    console::say(&format!("warning: {what}: {}; the first is {first}", grouped(count)));
}

/// The categories of every rank, counted together.
pub(crate) fn agreed(ranks: &Ranks, categories: Categories) -> Result<Categories> {
    if ranks.count() == 1 {
        return Ok(categories);
    }
    let (own, mut all): (Vec<(String, u64)>, _) = (
        categories.ranked().into_iter().map(|(name, rows)| (name.into(), rows)).collect(),
        Categories::new(),
    );
    gather_json(ranks, &own)?.iter().flatten().try_for_each(|(name, rows)| all.add_rows(name, *rows))?;
    Ok(all)
}
