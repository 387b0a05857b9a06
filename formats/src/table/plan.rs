//! What becomes of the columns that one file's reader decodes, on the thread that decoded them.

use std::sync::Arc;

use super::adjust::Adjustment;
use super::question::Steps;
use crate::reader::{Finish, Finisher, Stated};
use crate::{Batch, Column, Error, Kind, Options, Text};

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

/// The plan of a file, for some of its rows.
#[derive(Debug)]
pub(super) struct PlannedRows {
    plan: Arc<FilePlan>,
    /// For each test, whether the rows are yet to be tried against it.
    open: Vec<bool>,
}

impl PlannedRows {
    pub(super) fn all(plan: FilePlan) -> Finisher {
        let open = plan.scan.steps.as_ref().map_or(Vec::new(), Steps::all_open);
        Arc::new(Self { plan: Arc::new(plan), open })
    }
}

impl Finish for PlannedRows {
    fn finish(&self, batch: Batch) -> Result<Batch, Error> {
        if batch.is_finished {
            return Ok(batch);
        }
        let batch = Batch { is_finished: true, ..self.plan.arranged(batch) };
        match &self.plan.scan.steps {
            Some(steps) => steps.apply(batch, &self.open),
            None => Ok(batch),
        }
    }

    fn has_tests(&self) -> bool {
        !self.open.is_empty()
    }

    fn within<'a>(&self, stated: &dyn Fn(usize) -> Stated<'a>) -> Option<Finisher> {
        let unchanged = |place: usize| self.plan.outputs[place].as_ref()?.unchanged;
        let open = match &self.plan.scan.steps {
            Some(steps) => steps.open_tests(|place| unchanged(place).map_or(Stated::UNKNOWN, stated))?,
            None => Vec::new(),
        };
        Some(Arc::new(Self { plan: Arc::clone(&self.plan), open }))
    }

    fn needed(&self) -> Vec<bool> {
        let FilePlan { scan, outputs, last_uses, .. } = &*self.plan;
        let mut needed = vec![false; last_uses.len()];
        for (at, output) in outputs.iter().enumerate().filter_map(|(at, output)| Some((at, output.as_ref()?)))
        {
            needed[output.place] |= scan.steps.as_ref().is_none_or(|steps| steps.needs(at, &self.open));
        }
        needed
    }

    fn passed_over(&self, rows: usize, progress: f64) -> Batch {
        let columns = self.plan.scan.kinds.iter().copied().map(Column::empty).collect();
        Batch { filtered: rows as u64, is_finished: true, ..Batch::new(columns, 0, progress) }
    }
}
