//! Passes over a table, with progress and warnings.

use myria_formats::{Batch, Column, Flaw, Scan, Table};
use serde::{Deserialize, Serialize};

use super::Origins;
use crate::runtime::job::Job;
use crate::runtime::room;
use crate::spec::error::Result;

/// Columns that are quick to read again are kept between passes only up to this size.
const SMALL_TABLE_BYTES: u64 = 128 << 20;

/// This rank's share of some columns of a table, for any number of passes. All the ranks must [`finish`](Self::finish).
pub(crate) struct Passes<'a> {
    job: &'a Job<'a>,
    table: &'a Table,
    scan: Scan<'a>,
    /// Every batch, if an earlier pass could keep them.
    kept: Option<Vec<Batch>>,
    most_kept: u64,
    flaws: Vec<Flaw>,
    /// How far into the table each flaw was first met.
    flaw_places: Vec<[u64; 3]>,
    /// The rows that failed the table's tests, once there has been a pass.
    filtered: Option<u64>,
}

#[derive(Serialize, Deserialize)]
struct PlacedFlaw {
    place: [u64; 3],
    what: String,
    count: u64,
    first: String,
}

impl<'a> Passes<'a> {
    pub(crate) fn new(job: &'a Job<'a>, table: &'a Table, scan: Scan<'a>) -> Self {
        Self {
            job,
            table,
            scan,
            kept: None,
            most_kept: u64::MAX,
            flaws: Vec::new(),
            flaw_places: Vec::new(),
            filtered: None,
        }
    }

    pub(crate) fn keeping_at_most(self, bytes: u64) -> Self {
        Self { most_kept: bytes, ..self }
    }

    /// The most bytes of columns that are kept for a later pass, in place of reading them again.
    fn room(&self) -> u64 {
        match self.job.memory() {
            Some(limit) => limit / 2,
            None if self.table.is_slow_to_read() => self.job.usual_memory() / 2,
            None => SMALL_TABLE_BYTES,
        }
    }

    /// The fewest bytes that this rank's columns can take, or 0 if the table does not say how many rows it has.
    fn least_bytes(&self) -> Result<u64> {
        let shares = self.job.ranks.count() * self.job.preview_parts.get().unwrap_or(1);
        let own_rows = kept_rows(self.table).unwrap_or(0) / shares as u64;
        Ok(own_rows.saturating_mul(4 * self.scan.kinds()?.len() as u64))
    }

    /// Refuses columns that are to be held, if the table's count of rows shows that they would not fit.
    pub(crate) fn check_room(&self) -> Result<()> {
        // The rows of gridded data are those of its largest grid, which these columns may not have.
        if self.table.is_grid() { Ok(()) } else { room::for_data(self.least_bytes()?, 0) }
    }

    /// Whether the columns are in memory, so that the next pass reads nothing.
    pub(crate) fn is_kept(&self) -> bool {
        self.kept.is_some()
    }

    /// A pass that another will follow.
    ///
    /// If the table is too large to keep, only the columns of `needed` are read, which must be the first of this one's.
    pub(crate) fn survey(
        &mut self,
        stage: &str,
        needed: Option<&Scan<'a>>,
        mut look: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        if let Some(kept) = &self.kept {
            return kept.iter().try_for_each(look);
        }
        let room = self.room().min(self.most_kept);
        let mut kept = (self.least_bytes()? <= room).then(Vec::new);
        let mut bytes = 0;
        let scan = needed.filter(|_| kept.is_none()).unwrap_or(&self.scan).clone();
        self.read(stage, &scan, |batch| {
            look(&batch)?;
            bytes += bytes_of(&batch);
            kept.take_if(|_| bytes > room);
            if let Some(kept) = &mut kept {
                kept.push(batch);
            }
            Ok(())
        })?;
        self.kept = kept;
        Ok(())
    }

    /// The last pass, in batches of at least `rows` rows. Then tells what was assumed or could not be read.
    ///
    /// Gives how many of this rank's rows were filtered.
    pub(crate) fn finish(
        mut self,
        stage: &str,
        rows: usize,
        mut take: impl FnMut(Batch) -> Result<()>,
    ) -> Result<u64> {
        let job = self.job;
        let mut waiting = Vec::new();
        let mut waiting_rows = 0;
        let mut gather = |batch: Batch| {
            job.check_cancelled()?;
            waiting_rows += batch.len();
            waiting.push(batch);
            if waiting_rows < rows {
                return Ok(());
            }
            waiting_rows = 0;
            take(job.clock.read.time(|| Batch::concatenate(waiting.drain(..))))
        };
        match self.kept.take() {
            Some(kept) => kept.into_iter().try_for_each(&mut gather)?,
            None => self.read(stage, &self.scan.clone(), &mut gather)?,
        }
        if !waiting.is_empty() {
            take(job.clock.read.time(|| Batch::concatenate(waiting)))?;
        }
        job.tell_notes(self.table);
        let filtered = self.filtered.unwrap_or(0);
        self.tell_flaws()?;
        // Where panics abort, the kernels that follow cannot be stopped once they have begun.
        job.check_cancelled()?;
        Ok(filtered)
    }

    fn read(
        &mut self,
        stage: &str,
        scan: &Scan<'a>,
        mut take: impl FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let job = self.job;
        let scan =
            own_share(job, scan.clone()).keeping_at_most(job.memory().unwrap_or(job.usual_memory()) / 2);
        if let Some(pooling) = job.pooling.get() {
            pooling.borrow_mut().columns.extend(scan.names().into_iter().map(String::from));
        }
        let progress = job.stage(stage);
        let mut batches = job.clock.read.time(|| scan.batches())?;
        self.flaws.clear();
        self.flaw_places.clear();
        let mut kept = 0;
        let mut filtered = 0;
        while let Some(batch) = job.clock.read.time(|| batches.next()).transpose()? {
            progress.set(batch.progress())?;
            batch.flaws().iter().for_each(|flaw| flaw.add_to(&mut self.flaws));
            self.flaw_places.resize(self.flaws.len(), batch.place());
            kept += batch.len() as u64;
            filtered += batch.filtered();
            if !batch.is_empty() || batch.filtered() == 0 {
                take(batch)?;
            }
        }
        // Every rank makes the first pass, whereas some may keep their rows for the later ones.
        if self.filtered.replace(filtered).is_none() && self.table.is_filtered() {
            let [kept, filtered] = job.ranks.sum([kept, filtered])?;
            let snapshot = self
                .table
                .paths()
                .next()
                .filter(|_| self.table.snapshot().is_some() && self.table.paths().count() == 1);
            super::filtered::warn_if_none_is_kept(job, kept, filtered, snapshot);
        }
        Ok(())
    }

    /// Tells each kind of flaw once, with its count on all the ranks and its earliest example.
    fn tell_flaws(self) -> Result<()> {
        let placed = |(flaw, place): (Flaw, [u64; 3])| PlacedFlaw {
            place,
            what: flaw.what,
            count: flaw.count,
            first: flaw.first,
        };
        let own: Vec<PlacedFlaw> = self.flaws.into_iter().zip(self.flaw_places).map(placed).collect();
        let join = |mut all: Vec<PlacedFlaw>, theirs: Vec<PlacedFlaw>| {
            all.extend(theirs);
            all.sort_by_key(|flaw| flaw.place);
            let mut kinds: Vec<PlacedFlaw> = Vec::new();
            for flaw in all {
                match kinds.iter_mut().find(|earlier| earlier.what == flaw.what) {
                    Some(earlier) => earlier.count += flaw.count,
                    None => kinds.push(flaw),
                }
            }
            kinds
        };
        for flaw in self.job.clock.read.time(|| self.job.joined(own, join))? {
            self.job.tell_flaw(&flaw.what, flaw.count, &flaw.first);
        }
        Ok(())
    }
}

/// The part of a scan that this rank reads.
pub(super) fn own_share<'a>(job: &Job<'_>, scan: Scan<'a>) -> Scan<'a> {
    let shares = job.ranks.count() * job.preview_parts.get().unwrap_or(1);
    if job.has_own_rows.get() { scan } else { scan.share(job.ranks.rank(), shares) }
}

/// The rows that a scan gives, unless only reading would tell.
fn kept_rows(table: &Table) -> Option<u64> {
    table.rows().filter(|_| !table.is_filtered())
}

fn bytes_of(batch: &Batch) -> u64 {
    batch.columns().iter().map(Column::bytes).sum::<usize>() as u64
}

/// This rank's share of a scan, in memory.
pub(crate) fn read_whole(job: &Job<'_>, table: &Table, scan: Scan<'_>) -> Result<Vec<Column>> {
    Ok(read_with_origins(job, table, scan)?.0)
}

/// The same, with where in the table the rows come from.
pub(crate) fn read_with_origins(
    job: &Job<'_>,
    table: &Table,
    scan: Scan<'_>,
) -> Result<(Vec<Column>, Origins)> {
    let mut origins = Origins::default();
    let empty = |kind| {
        if kind == myria_formats::Kind::Text {
            Column::Text(Default::default())
        } else {
            Column::Integer(Vec::new())
        }
    };
    let kinds = scan.kinds()?;
    let expected = kept_rows(table).filter(|_| job.ranks.count() == 1 && !table.is_grid());
    let mut batches: Vec<Batch> = Vec::new();
    let mut held = 0;
    let passes = Passes::new(job, table, scan);
    passes.check_room()?;
    origins.filtered = passes.finish("reading", 0, |batch| {
        origins.add_run(batch.place(), batch.len());
        held += bytes_of(&batch);
        // With no count of rows, reading stops while a little is still left.
        if expected.is_none() {
            room::for_data(held + held / 8, held)?;
        }
        let rest = match (&mut batches[..], expected) {
            ([first], Some(rows)) => job.clock.read.time(|| first.append(batch, rows as usize)),
            _ => Some(batch),
        };
        batches.extend(rest);
        Ok(())
    })?;
    if batches.is_empty() {
        return Ok((kinds.into_iter().map(empty).collect(), origins));
    }
    Ok((job.clock.read.time(|| Batch::concatenate(batches)).into_columns(), origins))
}
