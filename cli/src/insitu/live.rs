//! One step of a field for the viewer, which stays in memory.

use myria_insitu::{Field, Sample};
use myria_lod::Summary;
use ndarray::Array3;
use serde_json::json;

use super::look::Look;
use super::{Arguments, pipeline, settle};
use crate::cluster::{Context, summary_across};
use crate::error::Result;
use crate::field::{Cube, Series, part, with_cube};
use crate::view::Frame;
use crate::view::recent::Recent;

struct Step {
    coordinates: [(String, Vec<f64>); 3],
    label: String,
    origin: [usize; 3],
    cube: Cube,
    summary: Summary,
}

#[derive(Default)]
pub(crate) struct Live(Recent<Step>);

impl Live {
    pub(crate) fn frame(&mut self, arguments: &Arguments, context: &Context<'_>) -> Result<Option<Frame>> {
        let (ranks, key) = (
            context.ranks,
            format!("{:?}", (&arguments.files, &arguments.var, &arguments.input, arguments.scoring.block)),
        );
        let step = self.0.get(key, 2, || {
            let series = Series::open(&arguments.files, arguments.var.as_deref(), &arguments.input, ranks)?;
            let own = part(series.shape, arguments.scoring.block, ranks.rank(), ranks.count());
            let cube = series.read(0, &own)?;
            let (summary, label) =
                (summary_across(ranks, cube.summary())?, crate::heatmap::label(&series.field));
            Ok(Step {
                coordinates: series.coordinates(),
                label,
                origin: own.map(|points| points.start),
                cube,
                summary,
            })
        })?;
        with_cube!(&step.cube, values => step.draw(values, arguments, context))
    }
}

impl Step {
    fn draw<T: Sample>(
        &self,
        values: &Array3<T>,
        arguments: &Arguments,
        context: &Context<'_>,
    ) -> Result<Option<Frame>> {
        let (look, range, place): (Look, _, _) =
            settle(arguments, self.coordinates.clone(), self.label.clone(), self.summary)?;
        let mut pipeline = pipeline(arguments, &look, &range, context)?;
        let frame = pipeline.step(&Field::new(values.view()), self.origin)?;
        let Some(picture) = &frame.picture else { return Ok(None) };
        let heights = &self.coordinates[0].1;
        let facts = json!({"values": [range.start(), range.end()], "heights": [heights[0], heights[heights.len() - 1]], "place": place, "reduced": frame.percent_reduced});
        Ok(Some((look.image(picture, &pipeline.camera(), "", &arguments.style)?, facts)))
    }
}
