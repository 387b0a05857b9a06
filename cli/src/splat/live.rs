//! Particles for the viewer, which stay arranged between frames.

use myria_formats::Table;
use myria_halos::Halo;
use myria_splat::Detail;
use serde_json::json;

use super::arguments::Method;
use super::{Arguments, Job, halo, load};
use crate::backend::Backend;
use crate::cluster::Context;
use crate::error::Result;
use crate::report::Clock;
use crate::view::recent::Recent;
use crate::view::{Frame, view_facts};

/// Earlier snapshots are kept while they hold fewer particles than this.
const KEPT_PARTICLES: u64 = 40_000_000;

#[derive(Default)]
pub(crate) struct Live<'a>(Recent<Scene<'a>>);

pub(crate) struct Scene<'a> {
    job: Job<'a>,
    table: Table,
    /// The halo that is followed, and half the side of its picture.
    halo: Option<(Halo, f64)>,
    method: Method,
}

impl<'a> Live<'a> {
    pub(crate) fn scene(
        &mut self,
        arguments: &Arguments,
        context: &Context<'_>,
        backend: &'a Backend,
    ) -> Result<&mut Scene<'a>> {
        arguments.check()?;
        let key = format!(
            "{:?}",
            (
                &arguments.files,
                &arguments.types,
                &arguments.mean,
                arguments.halo,
                arguments.select,
                arguments.method,
                arguments.kernel()
            )
        );
        let largest = self.0.values().map(|scene| scene.job.mass.finite).max().unwrap_or(0);
        self.0.get(key, (KEPT_PARTICLES / largest.max(1)).clamp(1, 32) as usize, || {
            let (table, mut own, mut followed) =
                (arguments.input.open(&arguments.files)?, arguments.clone(), None);
            if let Some((id, catalogue)) = arguments.halo.zip(arguments.catalogue.as_ref()) {
                let ids = crate::halos::members_of(catalogue, id)?;
                (followed, own.chosen) =
                    (Some(halo::measure(&table, &ids, arguments, context.ranks)?), Some(ids.into()));
            }
            let loaded = load::load(&table, &own, context.ranks, &Clock::default())?;
            let mut job = Job::new(&own, context, backend, loaded, load::periodic_box(&table, own.period))?;
            job.roams = true;
            Ok(Scene { job, table, halo: followed, method: arguments.method })
        })
    }
}

impl Scene<'_> {
    /// Whether drawing fewer particles gives a likeness.
    pub(crate) fn has_detail(&self) -> bool {
        matches!(self.method, Method::Points | Method::Discs)
    }

    pub(crate) fn frame(&mut self, arguments: &Arguments, detail: Detail) -> Result<Option<Frame>> {
        let mut own = arguments.clone();
        self.halo.iter().for_each(|(halo, half)| halo::frame(&mut own, halo, *half));
        let camera = self.job.aim(&own)?;
        self.job.splat = self.job.splat.detail(detail);
        let Some(picture) = self.job.draw(&own, &[camera], 0, &Clock::default())? else { return Ok(None) };
        let (image, projection) = (
            self.job.look(&own, &self.table, Some(&picture)).image(&picture, &camera)?,
            camera.projection(self.job.size[0], self.job.size[1])?,
        );
        let facts = json!({
            "axes": view_facts(projection.view()),
            "camera": {"target": projection.target(), "axes": projection.axes(), "height": camera.height()},
            "rows": self.job.mass.finite,
            "selected": self.job.selected,
            "values": [self.job.values.least, self.job.values.most],
            "detail": if let Detail::Fraction(fraction) = detail { fraction } else { 1.0 },
        });
        Ok(Some((image, facts)))
    }
}
