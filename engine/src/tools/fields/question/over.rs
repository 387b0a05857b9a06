//! What a reduction runs along, and which files of a series it pools.

use std::sync::Arc;

use myria_formats::Field;

use super::aligned::{Alignment, Fit};
use super::areas::areas;
use super::array::Shared;
use super::operations::Held;
use super::reduced::{Input, Reduced};
use super::term::Term;
use super::zonal::Bands;
use crate::data::grids::axes::{Nature, Role, leaf, nature, role, role_of};
use crate::data::grids::dimensions::{Dimension, all_dimensions, dimension_named, role_meant_by};
use crate::data::grids::places::PlaceName;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;
use crate::spec::{Reduction, Setting};

/// What some names stand for in the first file of a series.
#[derive(Default)]
pub(super) struct Over {
    pub(super) dimensions: Vec<String>,
    /// Coordinates of which each file has one, such as a member's number.
    pub(super) scalars: Vec<String>,
    pub(super) has_time: bool,
    /// Whether `file` is named.
    pub(super) has_files: bool,
    /// If a mesh is reduced along just its longitude or its latitude, the other.
    pub(super) banded: Option<PlaceName>,
}

impl Over {
    /// `option` is the one that gave the names.
    pub(super) fn named(option: &str, names: &[String], term: &Term) -> Result<Self> {
        let table = &term.table;
        let mut over = Self::default();
        let names: Vec<&str> = names.iter().flat_map(|names| names.split(',')).map(str::trim).collect();
        for &name in &names {
            let way = role_meant_by(name);
            let is_scalar =
                |field: &&Field| field.dimensions().is_empty() && leaf(field.name()) == name.to_lowercase();
            let lone_time = term.times.as_ref().map(|times| &times.field).filter(|_| way == Some(Role::Time));
            if let Some((mesh, place)) = term.mesh.as_ref().zip(place_named(term, name)) {
                over.dimensions.extend(mesh.dimensions.iter().map(|(name, _)| name.clone()));
                let takes_all = |other: &&str| {
                    place_named(term, other).is_some_and(|other| other.is_latitude != place.is_latitude)
                        || mesh.dimensions.iter().any(|(name, _)| name == other)
                };
                over.banded = (!names.iter().any(takes_all)).then(|| place.partner());
            } else if let Some(dimension) = dimension_named(table, term.dimensions(), name) {
                over.dimensions.push(dimension);
            } else if let Some(scalar) = table.fields().iter().find(is_scalar).or(lone_time) {
                over.has_time |= role_of(scalar) == Role::Time;
                over.scalars.push(scalar.name().into());
            } else if name == "file" {
                over.has_files = true;
            } else {
                over.dimensions.extend(plane(option, name, &names, term)?);
            }
        }
        over.dimensions = term
            .dimensions()
            .iter()
            .map(|(name, _)| name)
            .filter(|name| over.dimensions.contains(name))
            .cloned()
            .collect();
        over.has_time |= term.time_dimension().is_some_and(|(name, _)| over.dimensions.contains(name));
        Ok(over)
    }

    /// Whether a slice or a selection is along any of it.
    pub(super) fn is_chosen_by(&self, term: &Term, setting: &Setting) -> bool {
        let name = setting.column().trim();
        match dimension_named(&term.table, &all_dimensions(&term.table), name) {
            Some(dimension) => self.dimensions.contains(&dimension),
            None => {
                self.scalars.iter().any(|scalar| leaf(scalar) == leaf(name))
                    || self.has_time && role(&term.table, name) == Role::Time
            }
        }
    }

    /// The terms that each give one result: all if time is reduced, and those of the same times if each may be a member.
    fn groups<'a>(&self, terms: &'a [Term]) -> Vec<Vec<&'a Term>> {
        let first = &terms[0];
        let may_be_split = |(name, len): &Dimension| {
            self.dimensions.contains(name) && (*len == 1 || nature(&first.table, name) != Nature::Place)
        };
        let pools_runs =
            self.has_files || !self.scalars.is_empty() || first.dimensions().iter().any(may_be_split);
        let mut groups: Vec<Vec<&Term>> = Vec::new();
        for term in terms {
            let belongs =
                |group: &&mut Vec<&Term>| self.has_time || pools_runs && have_same_times(group[0], term);
            match groups.last_mut().filter(belongs) {
                Some(group) => group.push(term),
                None => groups.push(vec![term]),
            }
        }
        groups
    }

    /// The bands that a mesh is reduced to, if any.
    pub(super) fn bands(&self, job: &Job<'_>, terms: &[Term]) -> Result<Option<Bands>> {
        let Some(kept) = self.banded else { return Ok(None) };
        if let Some(other) = terms.iter().find(|term| term.mesh_shared_with(&terms[0]).is_none()) {
            return Err(Error::data(format!(
                "{} has another mesh; draw each on its own",
                other.path().display()
            )));
        }
        Bands::of(job, &terms[0], kept).map(Some)
    }

    /// The statistic of some terms that are in the order of their times. Also tells whether it is weighted by area.
    pub(super) fn reduce(
        &self,
        job: &Job<'_>,
        terms: &[Term],
        statistic: Reduction,
        bands: Option<&Bands>,
    ) -> Result<(Vec<Term>, bool)> {
        if self.has_time && !self.has_files {
            warn_of_repeated_times(job, terms);
        }
        let groups = self.groups(terms);
        let mut latest_areas: Option<Arc<Held>> = None;
        let mut results = Vec::new();
        for group in &groups {
            let first = group[0];
            let own = self.in_file(&terms[0], first);
            let kept = first.dimensions().iter().filter(|(name, _)| !own.contains(name)).cloned().collect();
            let fit =
                |name: &str| if own.iter().any(|reduced| reduced == name) { Fit::Free } else { Fit::Same };
            let mut inputs = Vec::new();
            for &term in group {
                let is_weighted = matches!(statistic, Reduction::Mean | Reduction::Std);
                let areas =
                    if is_weighted { areas(job, term, &self.in_file(&terms[0], term))? } else { None };
                // The files of a series mostly have one grid, whose areas are then held once.
                let areas = areas.map(|areas| match latest_areas.take().filter(|latest| **latest == areas) {
                    Some(latest) => Arc::clone(latest_areas.insert(latest)) as Shared,
                    None => Arc::clone(latest_areas.insert(Arc::new(areas))) as Shared,
                });
                if inputs.is_empty() {
                    inputs.push(Input { values: Arc::clone(&term.array), areas });
                    continue;
                }
                let alignment = Alignment::of(first, term, fit, self.has_time)?;
                alignment.require_all_but(
                    first,
                    term,
                    first.time_dimension().map_or("", |(name, _)| name),
                )?;
                inputs.push(Input {
                    values: alignment.apply(&term.array),
                    areas: areas.map(|it| alignment.apply(&it)),
                });
            }
            let mut result = match bands {
                Some(bands) => bands.reduce(first, inputs, kept, statistic)?,
                None => first.with(Arc::new(Reduced::new(inputs, kept, statistic, groups.len() == 1))),
            };
            result.times.take_if(|_| self.has_time);
            results.push(result);
        }
        Ok((results, latest_areas.is_some()))
    }

    /// Its dimensions as another file of the series names them.
    fn in_file(&self, first: &Term, term: &Term) -> Vec<String> {
        let counterparts = super::aligned::counterparts(first, term);
        let is_reduced = |(dimension, rank): &(&Dimension, Option<usize>)| {
            rank.is_some_and(|rank| self.dimensions.contains(&first.dimensions()[rank].0))
                || self.has_time && term.time_dimension() == Some(dimension)
        };
        term.dimensions()
            .iter()
            .zip(counterparts)
            .filter(is_reduced)
            .map(|((name, _), _)| name.clone())
            .collect()
    }
}

/// The longitude or the latitude of a term's mesh that a name means, unless a dimension has that name.
fn place_named(term: &Term, name: &str) -> Option<PlaceName> {
    let mesh = term.mesh.as_ref().filter(|_| term.dimensions().iter().all(|(own, _)| own != name))?;
    PlaceName::of(name, mesh.cells.is_sky)
}

pub(super) fn have_same_times(one: &Term, other: &Term) -> bool {
    let sorted = |term: &Term| {
        let mut times = term.times.as_ref().map_or(Vec::new(), |times| times.values.clone());
        times.sort_by(f64::total_cmp);
        times
    };
    sorted(one) == sorted(other)
}

/// Both dimensions of a curvilinear grid, if `name` is its latitude or its longitude and the other is named too.
fn plane(option: &str, name: &str, names: &[&str], term: &Term) -> Result<Vec<String>> {
    let own = || listed(term.dimensions().iter().map(|(name, _)| name));
    let means =
        |name: &str, field: &Field| name == field.name() || role_meant_by(name) == Some(role_of(field));
    let Some(places) = term.curvilinear().filter(|places| places.iter().any(|field| means(name, field)))
    else {
        return Err(Error::data(format!(
            "{option}: {} has no dimension {name:?}, but {}",
            term.field.name(),
            own()
        )));
    };
    if !places.iter().all(|field| names.iter().any(|name| means(name, field))) {
        return Err(Error::data(format!(
            "{option}: {name} is no dimension of this curvilinear grid; name its latitude and its longitude together, \
             or some of {}",
            own()
        )));
    }
    let in_space = places[0].dimensions().iter().filter(|(name, _)| role(&term.table, name) != Role::Time);
    Ok(in_space.map(|(name, _)| name.clone()).collect())
}

fn warn_of_repeated_times(job: &Job<'_>, terms: &[Term]) {
    let of_file = |(file, term): (usize, &Term)| {
        let times = term.times.as_ref().map_or(Vec::new(), |times| times.values.clone());
        times.into_iter().map(move |time| (time, file))
    };
    let mut all: Vec<(f64, usize)> = terms.iter().enumerate().flat_map(of_file).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(pair) = all.windows(2).find(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1) {
        let [one, other] = [pair[0].1, pair[1].1].map(|file| terms[file].path().display());
        job.note(format!("{one} and {other} have a time in common, and the steps of both are counted"));
    }
}
