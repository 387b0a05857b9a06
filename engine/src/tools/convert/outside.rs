//! Arranging a table that is larger than the memory, or that several ranks share, into one file.

use std::fs::File;
use std::path::{Path, PathBuf};

use myria_base::file::Draft;
use myria_formats::{Bounds, Field, Kind, StoreDraft, Table, Values};
use myria_lod::{Brick, Layout, Summary};

use super::buckets::{Sorted, Sorter};
use super::radii::Radii;
use super::records::Records;
use super::spool::Spool;
use crate::data::particles::{STORED_RADIUS, Space};
use crate::runtime::across::{offset, to_leader};
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::report::Report;

pub(super) struct Plan<'a> {
    pub(super) fields: &'a [&'a Field],
    pub(super) positions: &'a [&'a str],
    pub(super) has_radii: bool,
    /// The bytes that one rank may hold.
    pub(super) memory: u64,
    pub(super) path: &'a Path,
}

pub(super) fn convert(job: &Job<'_>, table: &Table, plan: &Plan<'_>) -> Result<Report> {
    let path = plan.path;
    let (draft, file) = open_draft(job, path)?;

    let (records, spool) = Records::read(job, table, plan)?;
    let rows = job.sum(spool.len())? as usize;
    let room = plan.memory / (2 * super::BYTES_PER_ROW + 16 * records.width() as u64);
    let sorter = Sorter {
        job,
        records: &records,
        path,
        room: room.clamp(2 * Brick::MAX_LEN as u64, 1 << 26) as usize,
    };
    let sample = sorter.sample(&spool)?;
    let coordinates = [0, 1, 2].map(|axis| Vec::from_iter(sample.0.iter().map(|point| point[axis])));
    let space = plan
        .has_radii
        .then(|| Space::settle(job, table, None, coordinates.each_ref().map(Values::from)))
        .transpose()?;
    let sorted = job.clock.index.time(|| sorter.sort(spool, sample))?;
    let radii = space.map(|space| Radii::find(&sorter, &sorted.buckets, space.period())).transpose()?;

    let mut columns = records.columns.clone();
    columns.extend(plan.has_radii.then(|| (Field::new(STORED_RADIUS, Kind::F32), Vec::new())));
    let mut writer = Writer {
        sorter: &sorter,
        file: StoreDraft::new(file, rows, columns),
        radii,
        next: [0; 4],
        bricks: Vec::new(),
        summaries: Vec::new(),
    };
    writer.write(&sorted)?;
    writer.finish(table)?;
    table.check_unchanged()?;
    draft.into_iter().try_for_each(Draft::finish).map_err(Error::write(path))?;
    let mut report = Report::default();
    report.set("rows", rows);
    Ok(report)
}

/// The draft, which the rank that leads has, and this rank's way into it.
fn open_draft(job: &Job<'_>, path: &Path) -> Result<(Option<Draft>, File)> {
    if job.ranks.count() == 1 {
        let draft = Draft::new(path).map_err(Error::write(path))?;
        let file = draft.file().try_clone().map_err(Error::write(path))?;
        return Ok((Some(draft), file));
    }
    let draft = job.leads().then(|| Draft::named(path)).transpose().map_err(Error::write(path))?;
    let name: Option<PathBuf> = job.leaders(draft.as_ref().and_then(Draft::name).map(Into::into))?;
    let file = File::options().write(true).open(name.unwrap_or_default()).map_err(Error::write(path))?;
    Ok((draft, file))
}

struct Writer<'a> {
    sorter: &'a Sorter<'a, 'a>,
    file: StoreDraft,
    radii: Option<Radii<'a>>,
    /// This rank's next row in each tier, and among the rows that have no position.
    next: [usize; 4],
    /// The corners, the length and the starts of each.
    bricks: Vec<[u64; 10]>,
    /// Those of every column, for one brick after another.
    summaries: Vec<[f64; 4]>,
}

impl Writer<'_> {
    fn layout(&self, words: &[u32]) -> Result<Layout> {
        let places = self.sorter.records.places(words);
        let [x, y, z] = places.xyz();
        Ok(Layout::builder(x, y, z).build()?)
    }

    fn write(&mut self, sorted: &Sorted<'_>) -> Result<()> {
        let job = self.sorter.job;
        let mut own = [0, 0, 0, sorted.unplaced.len()];
        for bucket in &sorted.buckets {
            for brick in self.layout(&bucket.whole()?)?.bricks() {
                own.iter_mut().zip(Brick::tier_lengths(brick.len())).for_each(|(rows, more)| *rows += more);
            }
        }
        let mut start = 0;
        for (next, own) in self.next.iter_mut().zip(own) {
            let (before, all) = offset(&job.ranks, own)?;
            *next = start + before;
            start += all;
        }
        let progress = job.stage("writing");
        for (number, bucket) in sorted.buckets.iter().enumerate() {
            progress.step(number, sorted.buckets.len())?;
            self.write_bucket(number, bucket)?;
        }
        let Sorter { records, room, path, .. } = *self.sorter;
        for first in (0..sorted.unplaced.len()).step_by(room) {
            let words = sorted.unplaced.read(first, room)?;
            let no_radii = self
                .radii
                .as_ref()
                .map(|_| myria_formats::Column::F32(vec![f32::NAN; words.len() / records.width()]));
            for (at, column) in
                (0..records.columns.len()).map(|at| records.column(&words, at)).chain(no_radii).enumerate()
            {
                self.file.write(at, self.next[3] + first, column.values()).map_err(Error::write(path))?;
            }
        }
        Ok(())
    }

    fn write_bucket(&mut self, number: usize, bucket: &Spool<'_>) -> Result<()> {
        let Sorter { records, path, .. } = *self.sorter;
        let radii =
            self.radii.as_ref().map(|radii| radii.of(number)).transpose()?.map(myria_formats::Column::F32);
        let words = bucket.whole()?;
        let layout = self.layout(&words)?;
        let order = layout.order()?;
        let mut summaries = Vec::new();
        for (at, column) in
            (0..records.columns.len()).map(|at| records.column(&words, at)).chain(radii).enumerate()
        {
            let arranged = column.take(order.iter().map(|&row| row as usize));
            summaries.push(Vec::from_iter(
                layout.bricks().iter().map(|brick| brick.summary(arranged.values(), brick.len())),
            ));
            for tier in 0..3 {
                let values =
                    arranged.take(layout.bricks().iter().flat_map(|brick| brick.tiers()[tier].clone()));
                self.file.write(at, self.next[tier], values.values()).map_err(Error::write(path))?;
            }
        }
        for (at, brick) in layout.bricks().iter().enumerate() {
            let Bounds { low, high } = brick.bounds();
            let counts = [brick.len(), self.next[0], self.next[1], self.next[2]].map(|count| count as u64);
            let mut words = low.into_iter().chain(high).map(f64::to_bits).chain(counts);
            self.bricks.push(std::array::from_fn(|_| words.next().unwrap_or(0)));
            self.summaries.extend(
                summaries.iter().map(|of| [of[at].least, of[at].most, of[at].sum, of[at].finite as f64]),
            );
            self.next.iter_mut().zip(Brick::tier_lengths(brick.len())).for_each(|(next, rows)| *next += rows);
        }
        Ok(())
    }

    /// The rank that leads writes the index, once every rank's rows are on the disk.
    fn finish(mut self, table: &Table) -> Result<()> {
        let Sorter { job, records, path, .. } = *self.sorter;
        let checks = to_leader(&job.ranks, &self.file.sync().map_err(Error::write(path))?)?;
        let brick = |[corners @ .., len, first, second, third]: [u64; 10]| {
            let [low, high] = bytemuck::cast(corners);
            Brick::new(Bounds { low, high }, len as usize, [first, second, third].map(|row| row as usize))
        };
        let bricks: Vec<Brick> = to_leader(&job.ranks, &self.bricks)?.into_iter().map(brick).collect();
        let summary =
            |[least, most, sum, finite]: [f64; 4]| Summary { least, most, sum, finite: finite as u64 };
        let summaries: Vec<Summary> =
            to_leader(&job.ranks, &self.summaries)?.into_iter().map(summary).collect();
        if job.leads() {
            self.file
                .finish(&records.positions, table.snapshot(), &bricks, &summaries, checks)
                .map_err(Error::write(path))?;
        }
        Ok(())
    }
}
