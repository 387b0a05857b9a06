//! Questions of a grid: expressions, tests, anomalies, reductions and differences.
//!
//! Each becomes an [array](array::Array) that is worked out a box at a time, and the tools get a table in which that
//! looks like any other variable. So only what is drawn is computed.

mod aligned;
mod answer;
mod areas;
mod array;
mod gathered;
mod joined;
mod meshes;
mod minus;
mod moments;
mod operations;
mod over;
mod reduced;
mod term;
mod words;
mod zonal;

use std::path::PathBuf;
use std::sync::Arc;

use myria_formats::{Field, Kind};
use myria_units::Unit;

use self::aligned::{Alignment, Fit};
pub(super) use self::array::pieces;
use self::joined::{join, needs_joining};
use self::operations::{Difference, Mapped};
use self::over::{Over, have_same_times};
pub(super) use self::term::host;
use self::term::{OnMesh, PLACING, Term};
use super::flat::{PARTS_OF_TIME, is_test_of_facet};
use super::marks;
use super::meaning::Meaning;
use super::mesh::Cells;
use super::recoding::Recoding;
use super::series::{Series, choose, note_slice_of_each};
use super::slices::align_slices;
use super::subject::long_name;
use crate::data::dataset::Dataset;
use crate::data::grids::quantities::{has_flags, is_direction, why_no_amounts};
use crate::data::grids::steps::files_in_order;
use crate::data::grids::variables::{main_variable, narrowed_variable};
use crate::data::picture::Picture;
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;
use crate::spec::{FieldSpec, Reduction, ScoreSpec, TreatAs};

/// What is asked of some variables, beside what their dataset's reading asks.
#[derive(Clone, Default, PartialEq)]
struct Question {
    /// With none, it is of the main one.
    names: Vec<String>,
    anomaly: Vec<String>,
    over: Vec<String>,
    statistic: Reduction,
    minus: Option<PathBuf>,
    treat_as: Option<TreatAs>,
    /// The expression that tells the panels apart. Its test has no say in the title, or in the mean of an anomaly.
    facet: Option<String>,
    /// The options that say where the cells of a mesh are.
    mesh: FieldSpec,
}

/// Data that holds the answers as variables with these names.
struct Answered {
    data: Dataset<'static>,
    names: Vec<String>,
}

impl Prepared for Answered {
    /// A reduction keeps the latest box that was read, which is at most one step.
    fn bytes(&self) -> usize {
        let fields = self.names.iter().filter_map(|name| self.data.table().field(name).ok());
        let step = |field: &Field| {
            field.dimensions().iter().rev().take(3).fold(8_u64, |bytes, (_, len)| bytes.saturating_mul(*len))
        };
        fields.map(step).fold(0, u64::saturating_add).min(1 << 30) as usize
    }
}

/// The data that a field is drawn from. The spec gets the names that its variables have there.
pub(super) fn of_field<'a>(job: &Job<'_>, data: &Dataset<'a>, spec: &mut FieldSpec) -> Result<Dataset<'a>> {
    let is_narrowed = !data.reading().sel.is_empty() || !data.reading().slice.is_empty();
    if let Some(field) =
        (spec.var.is_none() && is_narrowed).then(|| narrowed_variable(data.table())).flatten()
    {
        job.note(format!("this is {}; ⟦var⟧ chooses another", field.name()));
        spec.var = Some(field.name().into());
    }
    let main = || main_variable(data.table()).map(|field| field.name().to_owned());
    let first = spec.var.clone().or_else(|| spec.colour_by.as_ref().and_then(|_| main()));
    let question = Question {
        names: first.into_iter().chain(spec.colour_by.clone()).collect(),
        anomaly: spec.anomaly.iter().cloned().collect(),
        over: spec.over.clone(),
        statistic: spec.statistic.unwrap_or_default(),
        minus: spec.minus.clone(),
        treat_as: spec.treat_as,
        facet: spec.facet.clone(),
        mesh: FieldSpec {
            grid: spec.grid.clone(),
            healpix: spec.healpix,
            x: spec.x.clone(),
            y: spec.y.clone(),
            ..FieldSpec::default()
        },
    };
    let Some(answered) = question.answer(job, data)? else { return Ok(data.clone()) };
    spec.var = answered.names.first().cloned();
    spec.colour_by = answered.names.get(1).cloned();
    Ok(answered.data.clone())
}

/// The same for scores.
pub(super) fn of_score<'a>(job: &Job<'_>, data: &Dataset<'a>, spec: &mut ScoreSpec) -> Result<Dataset<'a>> {
    let question = Question { names: spec.var.clone(), ..Question::default() };
    let Some(answered) = question.answer(job, data)? else { return Ok(data.clone()) };
    spec.var.clone_from(&answered.names);
    Ok(answered.data.clone())
}

/// Warns if the data's tests have left a picture with no value.
pub(super) fn warn_if_blank(job: &Job<'_>, data: &Dataset<'_>, picture: &Picture) {
    let tally = picture.tally();
    if job.leads() && !data.reading().r#where.is_empty() && tally.drawn + tally.outside == 0 {
        job.warn("⟦where⟧ keeps no cell of this picture that has a value");
    }
}

/// One of the variables of a question.
#[derive(Clone, Copy)]
struct Variable<'a> {
    name: &'a str,
    /// They are put on one grid, and the first gives the order of the files.
    all: &'a [String],
    /// What it takes its unit from, if not from its earliest file.
    like: Option<&'a Term>,
}

/// One variable of a series, as far as it has been worked out.
struct Working {
    /// One for each file, or each group of files that is pooled, in the order of their times.
    terms: Vec<Term>,
    over: Over,
    /// What was done, for the title.
    phrases: Vec<String>,
}

impl Question {
    /// The statistic, if anything is reduced.
    fn statistic(&self) -> Option<Reduction> {
        (!self.over.is_empty()).then_some(self.statistic)
    }

    /// Whether the answer has other numbers than the variable.
    fn changes_values(&self) -> bool {
        !self.over.is_empty() || !self.anomaly.is_empty() || self.minus.is_some()
    }

    /// Nothing if the data can be drawn as it is.
    fn answer(&self, job: &Job<'_>, data: &Dataset<'_>) -> Result<Option<Arc<Answered>>> {
        let table = data.table();
        let is_computed = |name: &String| !table.inputs_of(name).is_empty();
        let is_asked =
            self.changes_values() || !data.reading().r#where.is_empty() || self.names.iter().any(is_computed);
        if !table.is_grid() {
            return Ok(None);
        }
        let key = (data.id(), self.clone());
        if let Some(answered) = job.kept(&key) {
            return Ok(Some(answered));
        }
        let needs_reordering = |name: &String| meshes::differ_in_order(job, data, name, &self.mesh);
        let is_asked = is_asked || self.names.first().map_or(Ok(false), needs_reordering)?;
        if !is_asked && !self.may_need_joining(data)? {
            return Ok(None);
        }
        let Some(answered) = job.clock.read.time(|| self.work_out(job, data, is_asked))? else {
            return Ok(None);
        };
        job.tell_notes(table);
        if job.keeps() { job.keep(key, answered).map(Some) } else { Ok(Some(Arc::new(answered))) }
    }

    /// Whether some file has too little of the variable for a picture.
    fn may_need_joining(&self, data: &Dataset<'_>) -> Result<bool> {
        let is_thin = |data: &Dataset<'_>| {
            let named = self.names.first().map(|name| data.table().field(name).ok());
            let field = named.unwrap_or_else(|| main_variable(data.table()));
            let varying = |field: &Field| field.dimensions().iter().filter(|(_, len)| *len > 1).count();
            field.is_some_and(|field| field.kind().is_number() && varying(field) < 2)
        };
        Ok(data.each_file()?.iter().any(is_thin))
    }

    fn work_out(&self, job: &Job<'_>, data: &Dataset<'_>, is_asked: bool) -> Result<Option<Answered>> {
        let first = &data.each_file()?[0];
        let mut names = Vec::new();
        for name in &self.names {
            names.push(first.table().field(name)?.name().to_owned());
        }
        if names.is_empty() {
            names.push(choose(job, first, None)?.name().to_owned());
        }
        let files = files_of(job, data, &names[0])?;
        note_slice_of_each(job, data, &files);
        let mut all = Vec::new();
        for name in &names {
            let mut working = self.of_one_series(job, data, Variable { name, all: &names, like: None })?;
            if let Some(path) = &self.minus {
                self.subtract_file(job, data, &mut working, path, &names)?;
            }
            all.push(working);
        }
        let mut timeline = None;
        if needs_joining(&all[0].terms) {
            for working in &mut all {
                let (term, times) = join(job, &working.terms)?;
                working.terms = vec![term];
                timeline = Some(times);
            }
        } else if !is_asked {
            return Ok(None);
        }
        let mut tables = Vec::new();
        for (at, term) in all[0].terms.iter().enumerate() {
            let described =
                |working: &Working| (working.terms[at].clone(), self.describe(&working.terms[at], working));
            let table = answer::table_of(all.iter().map(described).collect(), &all[0].over, timeline.take())?;
            tables.push((table, &files[term.file]));
        }
        Ok(Some(Answered { data: data.standing_for(tables), names }))
    }

    /// All but the difference from another file.
    fn of_one_series(&self, job: &Job<'_>, data: &Dataset<'_>, variable: Variable<'_>) -> Result<Working> {
        let mut terms = self.terms(job, data, variable)?;
        let mut tests = data.reading().r#where.clone();
        tests.retain(|test| !is_test_of_facet(test, self.facet.as_deref()));
        let mut phrases = words::of_tests(&tests, terms[0].mesh.is_some());
        if !self.anomaly.is_empty() {
            let along = Over::named("⟦anomaly⟧", &self.anomaly, &terms[0])?;
            let mut reading = data.reading().clone();
            reading.r#where.clone_from(&tests);
            reading.sel.retain(|setting| !along.is_chosen_by(&terms[0], setting));
            reading.slice.retain(|setting| !along.is_chosen_by(&terms[0], setting));
            let whole = if reading == *data.reading() { data.clone() } else { data.read_again(&reading)? };
            let all = if whole.id() == data.id() {
                terms.clone()
            } else {
                self.terms(job, &whole, Variable { like: Some(&terms[0]), ..variable })?
            };
            let along = Over::named("⟦anomaly⟧", &self.anomaly, &all[0])?;
            let bands = along.bands(job, &all)?;
            let (mut means, _) = along.reduce(job, &all, Reduction::Mean, bands.as_ref())?;
            if let Some(bands) = bands {
                means = means.iter().map(|mean| bands.spread(mean)).collect();
            }
            terms = terms.iter().map(|term| less_mean(term, &means)).collect::<Result<_>>()?;
            phrases.push(format!("minus the mean over {}", words::over_what(&whole, &all, &along)));
        }
        let over = Over::named("⟦over⟧", &self.over, &terms[0])?;
        if let ([only], [scalar, ..]) = (&terms[..], &over.scalars[..]) {
            let others = listed(only.dimensions().iter().map(|(name, _)| name));
            job.warn(format!(
                "{scalar} has one value, so ⟦over⟧ {scalar} reduces nothing; the dimensions are {others}"
            ));
        }
        if let Some(statistic) = self.statistic() {
            let what = words::over_what(data, &terms, &over);
            let is_test = self.anomaly.is_empty() && terms[0].table.is_test(variable.name);
            let (reduced, is_by_area) =
                over.reduce(job, &terms, statistic, over.bands(job, &terms)?.as_ref())?;
            terms = reduced;
            // The headings of panels say what each is the mean of.
            let is_told = self.facet.is_some()
                && statistic == Reduction::Mean
                && phrases.last().is_some_and(|phrase| phrase.ends_with(&format!("the mean over {what}")));
            let name = words::statistic_name(statistic, is_by_area, is_test);
            let by =
                self.facet.as_deref().and_then(|facet| facet.split_once('(')).map(|(function, _)| function);
            let by = by
                .filter(|part| PARTS_OF_TIME.contains(part))
                .map(|part| format!(" by {part}"))
                .unwrap_or_default();
            phrases.extend((!is_told).then(|| format!("{name}{by} over {what}")));
        }
        Ok(Working { terms, over, phrases })
    }

    /// A variable in each file of some data, all in one unit.
    fn terms(&self, job: &Job<'_>, data: &Dataset<'_>, variable: Variable<'_>) -> Result<Vec<Term>> {
        let files = files_of(job, data, &variable.all[0])?;
        let cells = match variable.like {
            Some(like) => like.mesh.as_ref().map(|mesh| Arc::clone(&mesh.cells)),
            None => super::mesh::in_file(job, &data.each_file()?[0], variable.name, &self.mesh).map(Arc::new),
        };
        let of_file = |(file, data): (usize, &Dataset<'_>)| {
            cells.iter().try_fold(self.term(job, data, file, variable, cells.as_ref())?, Term::in_order_of)
        };
        let mut terms: Vec<Term> = files.iter().enumerate().map(of_file).collect::<Result<_>>()?;
        if self.changes_values() && self.treat_as != Some(TreatAs::Amounts) {
            self.check_amounts(job, &terms[0].field)?;
            terms = self.without_flags(job, &files[0], terms)?;
        }
        let like = variable.like.unwrap_or(&terms[0]).clone();
        let texts = data.reading().r#where.iter().map(String::as_str).chain([variable.name]);
        texts.for_each(|text| warn_of_other_longitudes(job, text, &like, &terms));
        terms.into_iter().map(|term| term.converted(job, &like)).collect()
    }

    /// A variable in one file, with its cells in that file's order. `first` is the mesh of the series, if it has one.
    fn term(
        &self,
        job: &Job<'_>,
        data: &Dataset<'_>,
        file: usize,
        variable: Variable<'_>,
        first: Option<&Arc<Cells>>,
    ) -> Result<Term> {
        let table = data.shared_table().filter(|table| table.is_grid());
        let mut table =
            table.ok_or_else(|| Error::data(format!("{} is not a grid", data.path().display())))?;
        let mesh = first.and_then(|first| OnMesh::of(job, data, variable.name, &self.mesh, first));
        if let Some(mesh) = &mesh {
            table = mesh.with_places(job, data, table)?;
        }
        Ok(Term { mesh, ..Term::of(data, table, file, variable.name, variable.all)? })
    }

    /// Blanks the flags that stand in place of a value in the `first` file, so that they have no say in a mean.
    fn without_flags(&self, job: &Job<'_>, first: &Dataset<'_>, terms: Vec<Term>) -> Result<Vec<Term>> {
        let field = &terms[0].field;
        let series = has_flags(field).then(|| Series::open(job, first, Some(field.name())).ok()).flatten();
        let meaning = series.map(|series| Meaning::of(job, &series, self.treat_as)).transpose()?;
        let Some((_, recoding @ Recoding::Without(_))) = meaning else { return Ok(terms) };
        let recoding = Arc::new(recoding);
        let blanked = |term: &Term| {
            let recoding = Arc::clone(&recoding);
            term.with(Arc::new(Mapped {
                values: Arc::clone(&term.array),
                change: move |value| recoding.of(value),
            }))
        };
        Ok(terms.iter().map(blanked).collect())
    }

    /// Refuses arithmetic on directions, and warns of that on classes.
    fn check_amounts(&self, job: &Job<'_>, field: &Field) -> Result<()> {
        let name = field.name();
        if self.statistic() == Some(Reduction::Count) {
            return Ok(());
        } else if is_direction(field) || self.treat_as == Some(TreatAs::Directions) {
            return Err(Error::data(format!(
                "{name} holds directions, and plain arithmetic would make 180° of 359° and 1°; use its components, as \
                 in \"sin({name})\", or ⟦treat_as⟧ amounts"
            )));
        } else if why_no_amounts(field).is_some() && field.unit().is_none() {
            job.note(format!("{name} holds classes or flags, whose numbers are taken as amounts; ⟦var⟧ \"{name} == 1\" tests for one"));
        }
        Ok(())
    }

    /// A count has no unit, and a spread or a difference of temperatures has no zero of its own.
    fn unit_of(&self, stored: &Field) -> Option<Unit> {
        let unit = stored.parsed_unit()?;
        match self.statistic() {
            Some(Reduction::Count) => None,
            Some(Reduction::Std) => Some(unit.difference()),
            _ if self.minus.is_some() || !self.anomaly.is_empty() => Some(unit.difference()),
            _ => Some(unit),
        }
    }

    /// The field of an answer. Other numbers than the file's have only the attributes that say where they are.
    fn describe(&self, term: &Term, working: &Working) -> Field {
        let stored = &term.field;
        let is_computed = !term.table.inputs_of(stored.name()).is_empty();
        let name =
            if is_computed { stored.name() } else { stored.name().rsplit('/').next().unwrap_or_default() };
        let mut field = stored.clone();
        let mut added = vec![(marks::NAME, long_name(stored).unwrap_or_else(|| name.into()))];
        if self.changes_values() {
            field = Field::new(stored.name(), Kind::F64).with_dimensions(stored.dimensions().into());
            field = field.with_parsed_unit(self.unit_of(stored).as_ref());
            added.extend(PLACING.iter().filter_map(|&key| Some((key, stored.attribute(key)?.to_owned()))));
        }
        let is_test = self.anomaly.is_empty() && term.table.is_test(stored.name());
        added.push((marks::LABEL, words::label(name, self, is_test)));
        let names = host(&term.table, stored.name())
            .map(|host| ["standard_name", "long_name"].map(|key| host.attribute(key)));
        added.push((marks::SOURCE, Vec::from_iter(names.into_iter().flatten().flatten()).join(" ")));
        added.push((marks::DONE, working.phrases.join(", ")));
        let is_spread = matches!(self.statistic(), Some(Reduction::Std | Reduction::Count));
        if self.minus.is_some() || !self.anomaly.is_empty() && !is_spread {
            added.push((marks::DIFFERENCE, String::new()));
        }
        if self.changes_values() || is_computed && stored.kind() != Kind::Integer {
            added.push((marks::AMOUNTS, String::new()));
        }
        field.attributes_mut().extend(added.into_iter().map(|(key, value)| (key.to_owned(), value)));
        field
    }
}

/// The files of a variable or an expression, the earliest first, each sliced at the same places.
fn files_of<'a>(job: &Job<'_>, data: &Dataset<'a>, name: &str) -> Result<Vec<Dataset<'a>>> {
    let files = data.each_file()?;
    let host = host(files[0].table(), name)?.name().to_owned();
    let mut files = files_in_order(job, files, &host);
    align_slices(&mut files, &host)?;
    Ok(files)
}

/// Warns if an expression reads longitudes which some files count from -180, and others up to 360.
fn warn_of_other_longitudes(job: &Job<'_>, text: &str, first: &Term, terms: &[Term]) {
    let ends = |term: &Term| {
        let dimensions = term.table.inputs_of(text).into_iter().map(Field::dimensions);
        let mut along = dimensions.filter(|all| all.len() == 1).map(|all| term.coordinate(&all[0]));
        let places = along.find(|along| along.is_longitude() && text.contains(&along.name))?.places;
        Some([places.iter().any(|&east| east < 0.0), places.iter().any(|&east| east > 180.0)])
    };
    let Some(own) = ends(first) else { return };
    let counts_otherwise =
        |term: &&Term| ends(term).is_some_and(|theirs| own != theirs && own == [theirs[1], theirs[0]]);
    if let Some(other) = terms.iter().find(counts_otherwise) {
        job.warn(format!(
            "{} and {} count their longitudes in different ways, and {text} takes each as it is; ⟦sel⟧ picks the same \
             region of both",
            first.path().display(),
            other.path().display()
        ));
    }
}

/// A term less the one of some means that has its file or its times.
fn less_mean(term: &Term, means: &[Term]) -> Result<Term> {
    let of_its_file = means.iter().find(|mean| mean.path() == term.path());
    let mean =
        of_its_file.or_else(|| means.iter().find(|mean| have_same_times(mean, term))).unwrap_or(&means[0]);
    let less = Alignment::of(term, mean, |_| Fit::Among, false)?.apply(&mean.array);
    Ok(term.with(Arc::new(Difference { values: Arc::clone(&term.array), less })))
}
