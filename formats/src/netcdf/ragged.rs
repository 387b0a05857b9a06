//! CF's ragged arrays, in which the samples of all the features, such as the fixes of drifters, share one dimension.

use std::ops::Range;
use std::sync::OnceLock;

use super::NetCdf;
use crate::{Column, Error, Field};

/// The feature of a sample that has none.
const NONE: u64 = u64::MAX;

/// What says which feature each sample belongs to.
pub(super) struct Ragged {
    /// The names of the two dimensions.
    samples: String,
    features: String,
    /// The variable that says it.
    column: usize,
    layout: Layout,
}

enum Layout {
    /// The variable counts the samples of each feature. This is where each feature's samples end, once it is read.
    Contiguous(OnceLock<Vec<u64>>),
    /// The variable has the feature of each sample.
    Indexed,
}

impl Ragged {
    /// Those of a file. It tells each variable of features which dimensions its samples lie along.
    pub(super) fn find_all(fields: &mut [Field]) -> Vec<Self> {
        let all: Vec<Self> = (0..fields.len()).filter_map(|column| Self::stated_by(fields, column)).collect();
        for field in fields {
            let [(own, _)] = &field.dimensions[..] else { continue };
            let samples = all.iter().map(|ragged| &ragged.samples);
            field.sample_dimensions =
                samples.filter(|samples| route(&all, samples, own).is_some()).cloned().collect();
        }
        all
    }

    /// Whether a dimension is that of its samples or of its features.
    pub(super) fn joins(&self, dimension: &str) -> bool {
        self.samples == dimension || self.features == dimension
    }

    fn stated_by(fields: &[Field], column: usize) -> Option<Self> {
        let field = Some(&fields[column]).filter(|field| field.kind.is_number())?;
        let [(own, _)] = &field.dimensions[..] else { return None };
        let other = |attribute: &str| {
            let name = field.attribute(attribute)?;
            let in_its_group = field.name.rsplit_once('/').map(|(group, _)| format!("{group}/{name}"));
            let exists =
                |name: &String| fields.iter().flat_map(Field::dimensions).any(|(other, _)| other == name);
            in_its_group.into_iter().chain([name.to_owned()]).find(exists).filter(|name| name != own)
        };
        if let Some(samples) = other("sample_dimension") {
            let layout = Layout::Contiguous(OnceLock::new());
            return Some(Self { samples, features: own.clone(), column, layout });
        }
        let features = other("instance_dimension")?;
        Some(Self { samples: own.clone(), features, column, layout: Layout::Indexed })
    }
}

/// The steps from samples to their features. There are two where profiles belong to stations or trajectories.
fn route<'a>(all: &'a [Ragged], samples: &str, features: &str) -> Option<Vec<&'a Ragged>> {
    let step =
        |from: &str, to: &str| all.iter().find(|ragged| ragged.samples == from && ragged.features == to);
    let in_two = |first: &'a Ragged| Some(vec![first, step(&first.features, features)?]);
    let direct = step(samples, features).map(|only| vec![only]);
    direct.or_else(|| all.iter().filter(|first| first.samples == samples).find_map(in_two))
}

impl NetCdf {
    /// A variable of features, with a value for each of some samples. Those of a feature that is sliced off have none.
    pub(super) fn for_samples(
        &self,
        column: usize,
        samples: &str,
        indices: &Range<u64>,
    ) -> Result<Column, Error> {
        let (features, len) = &self.fields[column].dimensions[0];
        let first = self.start_of(samples);
        let mut places: Vec<u64> = indices.clone().map(|index| first + index).collect();
        for ragged in route(&self.ragged, samples, features).unwrap_or_default() {
            places = self.features_of(ragged, &places)?;
        }
        let first = self.variables[column].axes[0].start;
        self.values_at(column, &places, first..first + len)
    }

    /// Where the slice of a dimension starts.
    pub(super) fn start_of(&self, dimension: &str) -> u64 {
        let all = self.fields.iter().zip(&self.variables);
        let mut axes = all.flat_map(|(field, variable)| field.dimensions.iter().zip(&variable.axes));
        axes.find(|((name, _), _)| name == dimension).map_or(0, |(_, along)| along.start)
    }

    fn features_of(&self, ragged: &Ragged, samples: &[u64]) -> Result<Vec<u64>, Error> {
        let variable = &self.variables[ragged.column];
        let whole = 0..variable.axes[0].whole;
        let Layout::Contiguous(ends) = &ragged.layout else {
            let features = self.values_at(ragged.column, samples, whole)?;
            return Ok(features
                .reals()
                .map(|feature| if feature >= 0.0 { feature as u64 } else { NONE })
                .collect());
        };
        if ends.get().is_none() {
            let counts = variable.read(&[whole])?;
            let add = |end: &mut u64, count: f64| {
                *end = end.saturating_add(count as u64);
                Some(*end)
            };
            ends.get_or_init(|| counts.reals().scan(0, add).collect());
        }
        Ok(samples.iter().map(|&sample| ends.wait().partition_point(|&end| end <= sample) as u64).collect())
    }

    /// The values of a variable of one dimension at some stored indices. They are missing outside `within`.
    fn values_at(&self, column: usize, indices: &[u64], within: Range<u64>) -> Result<Column, Error> {
        let inside = || indices.iter().copied().filter(|index| within.contains(index));
        let Some((first, last)) = inside().min().zip(inside().max()) else {
            return Ok(Column::empty(self.fields[column].kind).take(0..indices.len()));
        };
        let spanned = first..last + 1;
        let values = self.variables[column].read(&[spanned])?;
        Ok(values.take(indices.iter().map(|index| index.wrapping_sub(first) as usize)))
    }
}
