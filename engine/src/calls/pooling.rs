//! One step of drawing a Dask frame. [`crate::runtime::pool`] tells how the steps make a picture.

use std::cell::RefCell;

use crate::data::dataset::Dataset;
use crate::data::picture::Picture;
use crate::runtime::context::Context;
use crate::runtime::pool::{Findings, Pooling};
use crate::spec::Spec;
use crate::spec::error::{Error, Result};

/// How a run ended.
#[derive(Debug)]
pub enum Step {
    /// At a point that is not known yet.
    Found {
        /// What its part and the others have there.
        findings: Findings,
        /// The columns that a part needs to find that.
        columns: Vec<String>,
    },
    /// With all known.
    Drawn(Box<Picture>),
}

/// Whether a picture can be drawn in [steps](step). The others need all the rows in one place.
pub fn can_pool(spec: &Spec) -> bool {
    match spec {
        Spec::Heatmap(spec) => !spec.needs_index() && spec.line_by.is_none(),
        Spec::Pcp(spec) => spec.storage.is_none(),
        _ => false,
    }
}

/// Runs a job on one part of the data, or on none of its rows, until it comes to a point that is not `known`.
///
/// # Errors
/// As [`Context::render`].
pub fn step(
    context: &Context,
    part: &Dataset<'_>,
    spec: &Spec,
    known: Vec<Findings>,
    others: Vec<Findings>,
) -> Result<Step> {
    if !can_pool(spec) || context.keeps {
        return Err(Error::spec("this picture needs all the rows in one place"));
    }
    context.run(|job| {
        let pooling = job.pooling.get_or_init(|| RefCell::new(Pooling::new(known, others)));
        match super::draw(job, part, spec, None) {
            Ok(picture) => Ok(Step::Drawn(Box::new(picture))),
            Err(Error::Pooled) => {
                let Pooling { found, columns, .. } = pooling.take();
                Ok(Step::Found { findings: found, columns })
            }
            Err(error) => Err(error),
        }
    })
}
