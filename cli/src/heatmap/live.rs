//! Heatmaps for the viewer, from an index that is kept.

use std::collections::VecDeque;

use myria_formats::{Categories, Table};
use myria_heatmap_kde::{Extent, Grid};
use serde_json::{Value, json};

use super::engine::{Engine, Index};
use super::{Arguments, Job, brushed::Brushed};
use crate::backend::Backend;
use crate::cluster::Context;
use crate::error::Result;
use crate::held::Held;
use crate::reading::Passes;
use crate::report::Clock;
use crate::view::recent::Recent;
use crate::view::{Frame, view_facts};

#[derive(Default)]
pub(crate) struct Live {
    indices: Recent<(Extent, Categories, Index)>,
    brushed: Recent<Brushed>,
    /// The latest exact frames, by their number.
    grids: VecDeque<(u64, Grid)>,
}

impl Live {
    pub(crate) fn frame(
        &mut self,
        mut arguments: Arguments,
        moving: bool,
        table: &Table,
        held: &mut Held,
        context: &Context<'_>,
        backend: &Backend,
    ) -> Result<Option<Frame>> {
        arguments.preview = moving;
        let (arguments, clock) = (&arguments, Clock::default());
        let mut job = Job::new(arguments, table, context, Engine::Cpu, &clock)?;
        let key =
            format!("{:?}", (&job.columns.names, job.columns.kinds, &arguments.weight, &arguments.category));
        let (extent, categories, index) = self.indices.get(key, 2, || {
            let mut passes = Passes::new(table, job.columns.scan.clone(), &clock.read).shared(context.ranks);
            let (extent, categories) = job.measure(&mut passes, true)?;
            job.engine = Engine::new(backend)?;
            job.settle(Vec::new(), &extent, &categories)?;
            Ok((extent, categories, job.index(passes)?))
        })?;
        let view = job.settle(job.given_views()?, extent, categories)?[0];
        let (density, mut share) = (job.frame(index, view)?, None);
        if !arguments.brush.is_empty() {
            let key = format!("{:?}", (&job.columns.names, &arguments.brush));
            let brushed = self.brushed.get(key, 2, || Brushed::new(&job, table, held))?;
            share = brushed.share(&job, view, job.fitted(index, view)?, density.as_ref(), |bins| {
                Ok(index.fill(bins)?)
            })?;
        }
        let Some(density) = density else { return Ok(None) };
        let (image, number) =
            (job.figure(&density, share.as_ref()).draw()?, self.grids.front().map_or(0, |last| last.0 + 1));
        let facts = json!({"axes": view_facts(view), "drawn": density.grid().tally().drawn, "rows": density.grid().tally().rows(), "grid": number, "label": job.columns.labels[2]});
        if !moving {
            self.grids.truncate(3);
            self.grids.push_front((number, density.into_grid()));
        }
        Ok(Some((image, facts)))
    }

    /// The value at fractions across and up a frame.
    pub(crate) fn probe(&self, number: &Value, [x, y]: [f64; 2]) -> Value {
        let value = |(_, grid): &(u64, Grid)| {
            grid.values()
                .get([((1.0 - y) * grid.height() as f64) as usize, (x * grid.width() as f64) as usize])
                .copied()
        };
        json!({"value": self.grids.iter().find(|grid| *number == grid.0).and_then(value).filter(|&value| !Grid::is_blank(value))})
    }
}
