//! What becomes of the columns that one file's reader decodes, on the thread that decoded them.

use std::sync::Arc;

use myria_expression::Bounds;

use crate::adjust::Adjustment;
use crate::question::Steps;
use crate::{Batch, Column, Error, Kind, Options, Text};

/// What a file says of one column in some of its rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stated<'a> {
    pub(crate) bounds: Bounds<'a>,
    /// Whether none is missing.
    pub(crate) has_every_value: bool,
}

impl Stated<'_> {
    pub(crate) const UNKNOWN: Self = Self { bounds: Bounds::Unknown, has_every_value: false };
}

/// What the files of one scan share.
#[derive(Debug)]
pub(crate) struct ScanPlan {
    pub(crate) options: Options,
    pub(crate) steps: Option<Steps>,
    /// Of the columns that the caller gets.
    pub(crate) kinds: Vec<Kind>,
}

/// How one file is read.
#[derive(Debug)]
pub(crate) struct FilePlan {
    pub(crate) scan: Arc<ScanPlan>,
    /// What the file is called in its rows.
    pub(crate) file: String,
    /// For each stored column of the scan. `None` is the file's name.
    pub(crate) outputs: Vec<Option<Output>>,
    /// For each column of the request, the last output that needs it.
    pub(crate) last_uses: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct Output {
    pub(crate) name: String,
    /// Among the columns of the request.
    pub(crate) place: usize,
    pub(crate) kind: Kind,
    pub(crate) adjustment: Adjustment,
    /// Its place in the file, if no option changes its values, so that what the file says of them holds.
    pub(crate) unchanged: Option<usize>,
}

impl FilePlan {
    /// The reader's distinct columns, as the scan listed them.
    fn arranged(&self, mut batch: Batch) -> Batch {
        let mut distinct = std::mem::take(&mut batch.columns);
        for (at, output) in self.outputs.iter().enumerate() {
            let Some(Output { name, place, kind, adjustment, .. }) = output else {
                batch.columns.push(Column::Text(Text::constant(&self.file, batch.rows)));
                continue;
            };
            let mut column = match self.last_uses[*place] == at {
                true => std::mem::replace(&mut distinct[*place], Column::empty(*kind)),
                false => distinct[*place].clone(),
            };
            if *kind != Kind::Other {
                let lost;
                (column, lost) = adjustment.apply(column, &self.scan.options);
                batch.flaws.extend(lost.map(|lost| lost.flaw(name, &self.file)));
            }
            batch.columns.push(if *kind == Kind::Text { column.into_text() } else { column });
        }
        batch
    }
}

/// Turns a reader's batches into the scan's. The scan does so itself with any that a reader leaves unfinished.
#[derive(Clone, Debug)]
pub(crate) struct Finisher {
    plan: Arc<FilePlan>,
    /// For each test, whether the rows are yet to be tried against it.
    open: Vec<bool>,
}

impl Finisher {
    pub(crate) fn new(plan: FilePlan) -> Self {
        let open = plan.scan.steps.as_ref().map_or(Vec::new(), Steps::all_open);
        Self { plan: Arc::new(plan), open }
    }

    pub(crate) fn finish(&self, batch: Batch) -> Result<Batch, Error> {
        if batch.is_finished {
            return Ok(batch);
        }
        let batch = Batch { is_finished: true, ..self.plan.arranged(batch) };
        match &self.plan.scan.steps {
            Some(steps) => steps.apply(batch, &self.open),
            None => Ok(batch),
        }
    }

    pub(crate) fn has_tests(&self) -> bool {
        !self.open.is_empty()
    }

    /// The one for rows of which this is `stated`, by the columns' places in the file. `None` if no such row can pass.
    pub(crate) fn within<'a>(&self, stated: impl Fn(usize) -> Stated<'a>) -> Option<Self> {
        let Some(steps) = &self.plan.scan.steps else { return Some(self.clone()) };
        let unchanged = |place: usize| self.plan.outputs[place].as_ref()?.unchanged;
        let open = steps.open_tests(|place| unchanged(place).map_or(Stated::UNKNOWN, &stated))?;
        Some(Self { plan: Arc::clone(&self.plan), open })
    }

    /// For each column of the request, whether it must be decoded. Any other may be left without rows.
    #[cfg_attr(not(feature = "parquet"), allow(dead_code, reason = "only Parquet gains by it"))]
    pub(crate) fn needed(&self) -> Vec<bool> {
        let FilePlan { scan, outputs, last_uses, .. } = &*self.plan;
        let mut needed = vec![false; last_uses.len()];
        for (at, output) in outputs.iter().enumerate().filter_map(|(at, output)| Some((at, output.as_ref()?)))
        {
            needed[output.place] |= scan.steps.as_ref().is_none_or(|steps| steps.needs(at, &self.open));
        }
        needed
    }

    /// The batch that stands for rows which were not read, as none of them can pass.
    pub(crate) fn passed_over(&self, rows: usize, progress: f64) -> Batch {
        let columns = self.plan.scan.kinds.iter().copied().map(Column::empty).collect();
        Batch { filtered: rows as u64, is_finished: true, ..Batch::new(columns, 0, progress) }
    }
}
