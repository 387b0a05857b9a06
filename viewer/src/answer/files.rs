//! The data that a page can ask about.

use std::collections::VecDeque;

use myria_engine::explore::Sources;
use myria_engine::spec::Setting;
use myria_engine::{Context, Dataset, Reading, Result};

use super::samples::SAMPLES;
use super::{Exchange, refusal};
use crate::protocol::SampleOffer;

/// How many slices of grids stay open.
const OPEN_SLICES: usize = 6;

pub(super) struct Files {
    /// The files that were named, or else each sample's once it has been chosen.
    sets: Vec<Option<Sources>>,
    /// How the samples are read, if they are offered.
    sample_reading: Option<Reading>,
    /// From the newest.
    slices: VecDeque<Dataset<'static>>,
}

impl Files {
    pub(super) fn named(sources: Sources) -> Self {
        Self { sets: vec![Some(sources)], sample_reading: None, slices: VecDeque::new() }
    }

    pub(super) fn samples(reading: Reading) -> Self {
        Self { sets: vec![None; SAMPLES.len()], sample_reading: Some(reading), slices: VecDeque::new() }
    }

    pub(super) fn offers(&self) -> Vec<SampleOffer> {
        if self.sample_reading.is_none() {
            return Vec::new();
        }
        SAMPLES.iter().map(|sample| SampleOffer { name: sample.name, about: sample.about }).collect()
    }

    /// The set of files with this number. A sample is opened when it is first asked for.
    pub(super) fn sources(&mut self, exchange: &Exchange<'_>, set: usize) -> Result<&Sources> {
        if let (Some(unopened @ None), Some(reading)) = (self.sets.get_mut(set), &self.sample_reading) {
            *unopened = Some(SAMPLES[set].open(exchange, reading)?);
        }
        self.sets.get(set).and_then(Option::as_ref).ok_or_else(|| refusal("there are no such files"))
    }

    /// Some indices of a grid. The latest slices stay open, so that what was prepared of them is found again.
    pub(super) fn slice(
        &mut self,
        context: &Context,
        data: Dataset<'static>,
        indices: Vec<Setting>,
    ) -> Result<Dataset<'static>> {
        if indices.is_empty() {
            return Ok(data);
        }
        let mut reading = data.reading().clone();
        reading.slice.extend(indices);
        let is_wanted = |open: &&Dataset<'_>| open.files() == data.files() && *open.reading() == reading;
        if let Some(open) = self.slices.iter().find(is_wanted) {
            return Ok(open.clone());
        }
        let slice = data.read_as(context, &reading)?;
        self.slices.push_front(slice.clone());
        self.slices.truncate(OPEN_SLICES);
        Ok(slice)
    }
}
