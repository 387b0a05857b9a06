//! A dataset as a series of files, of which each may give another part.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use myria_formats::{Options, Table};

use super::{Dataset, Inner, Opener, is_pipe, with_usual_names};
use crate::data::grids::axes::leaf;
use crate::data::grids::places::with_regions_as_tests;
use crate::data::grids::selection::{
    Portion, Selection, before_selection, needs_selection, with_own_dimensions,
};
use crate::spec::error::{Error, Result};
use crate::spec::{Reading, Setting};

impl Dataset<'static> {
    pub(super) fn of_opener(opener: Opener, reading: &Reading) -> Result<Self> {
        let open = |reading: &Reading| {
            let plain = before_selection(reading);
            let whole = Self::opened_by(opener.clone(), &plain, &plain.options()?)?;
            if needs_selection(reading) { whole.selected(reading) } else { Ok(whole) }
        };
        open(reading).or_else(|error| open(&with_own_dimensions(reading, open).ok_or(error)?))
    }

    /// What a reading selects of this, which is open as it is before that.
    pub(super) fn selected(&self, reading: &Reading) -> Result<Self> {
        if let Some(pipe) = self.files().iter().find(|file| is_pipe(file)) {
            return Err(Error::spec(format!(
                "⟦sel⟧ and a negative ⟦slice⟧ read the pipe {} twice; save it as a file",
                pipe.display()
            )));
        }
        if let Some(tested) = with_regions_as_tests(self.table(), reading)? {
            return self.read_again(&tested);
        }
        let selection = Arc::new(Selection::of(self, reading)?);
        Self::of_selection(self.files().to_vec(), self.inner.opener.clone(), reading, selection, |options| {
            options
        })
    }

    pub(super) fn of_selection(
        files: Vec<PathBuf>,
        opener: Option<Opener>,
        reading: &Reading,
        selection: Arc<Selection>,
        change: impl Fn(Options) -> Options,
    ) -> Result<Self> {
        let start = Instant::now();
        let options = with_usual_names(selection.options(change)?);
        let table = match &opener {
            Some(opener) => opener.0(&options)?,
            None => options.open(selection.paths())?,
        };
        let mut data = Self::new(table, files, reading, start.elapsed().as_secs_f64());
        data.inner_mut().opener = opener;
        data.inner_mut().selection = Some(selection);
        Ok(data)
    }

    fn of_portion(portion: Portion) -> Result<Self> {
        if portion.picks.is_empty() {
            return Self::open_all([&portion.path], &portion.reading);
        }
        let files = vec![portion.path.clone()];
        let reading = portion.reading.clone();
        Self::of_selection(files, None, &reading, Arc::new(Selection::of_portion(portion)), |options| options)
    }

    fn inner_mut(&mut self) -> &mut Inner<'static> {
        Arc::get_mut(&mut self.inner).expect("it has no clone yet")
    }
}

impl Dataset<'_> {
    /// Whether its slice of time counts through its files, and is not taken from each.
    pub(crate) fn is_sliced_as_one_series(&self) -> bool {
        self.inner.selection.as_ref().is_some_and(|selection| selection.counts_through_files)
    }

    /// Whether entries along a dimension were chosen by their coordinates, or counted back.
    pub(crate) fn is_picked_along(&self, dimension: &str) -> bool {
        let mut portions = self.inner.selection.iter().flat_map(|selection| &selection.portions);
        portions.any(|portion| portion.picks.contains_key(dimension))
    }

    /// The data before its selection, if that has left gaps along any dimension.
    pub(crate) fn before_scattered_picks(&self) -> Result<Option<Dataset<'static>>> {
        let portions = self.inner.selection.iter().flat_map(|selection| &selection.portions);
        let mut picks = portions.flat_map(|portion| portion.picks.values());
        let has_gaps = picks.any(|indices| indices.windows(2).any(|pair| pair[0] + 1 < pair[1]));
        has_gaps.then(|| self.read_again(&before_selection(self.reading()))).transpose()
    }

    /// Whether they were chosen in any way.
    pub(crate) fn is_narrowed_along(&self, dimension: &str) -> bool {
        let is_of_it = |slice: &Setting| leaf(slice.column()) == leaf(dimension);
        let mut portions = self.inner.selection.iter().flat_map(|selection| &selection.portions);
        self.reading().slice.iter().any(is_of_it)
            || self.is_picked_along(dimension)
            || portions.any(|portion| portion.reading.slice.iter().any(is_of_it))
    }

    /// Each file, or each set of parts, as a dataset of its own.
    pub(crate) fn each_file(&self) -> Result<Vec<Self>> {
        if self.inner.each.get().is_none() {
            if self.files().len() < 2 || self.table().paths().count() < 2 {
                return Ok(vec![self.clone()]);
            }
            let mut portions = self.portions();
            self.ask_for_first_units(&mut portions);
            let each = portions.into_iter().map(Dataset::of_portion).collect::<Result<_>>()?;
            self.inner.each.get_or_init(|| each);
        }
        Ok(self.inner.each.wait().clone())
    }

    /// Has each file converted to the units of the first, as it is when they are one table.
    pub(crate) fn ask_for_first_units(&self, portions: &mut [Portion]) {
        for (path, units) in
            self.table().units_of_each_file().into_iter().filter(|(_, units)| !units.is_empty())
        {
            for portion in portions.iter_mut().filter(|portion| portion.path == path) {
                portion.reading.unit.extend(units.iter().map(|(column, unit)| Setting::new(column, unit)));
            }
        }
    }

    /// What is read of each of its files.
    pub(crate) fn portions(&self) -> Vec<Portion> {
        let whole = |path: &Path| Portion::new(path.into(), self.reading().clone());
        match &self.inner.selection {
            Some(selection) => selection.portions.clone(),
            // A folder is one table, though it is many files.
            None if self.table().has_folders() => self.files().iter().map(|file| whole(file)).collect(),
            None => self.table().paths().map(whole).collect(),
        }
    }

    /// One file of a series, with other slices.
    pub(crate) fn with_slices(&self, slices: Vec<Setting>) -> Result<Dataset<'static>> {
        let mut portion = self.portions().swap_remove(0);
        portion.reading.slice = slices;
        Dataset::of_portion(portion)
    }

    /// All its files, or its library's arrays, read in another way.
    pub(crate) fn read_again(&self, reading: &Reading) -> Result<Dataset<'static>> {
        match (&self.inner.opener, self.files().iter().find(|file| is_pipe(file))) {
            (Some(opener), _) => Dataset::of_opener(opener.clone(), reading),
            (None, None) => Dataset::open_all(self.files(), reading),
            (None, Some(pipe)) => Err(Error::spec(format!(
                "this job reads the pipe {} twice; save it as a file",
                pipe.display()
            ))),
        }
    }

    /// Its table for any lifetime, unless it has borrowed columns.
    pub(crate) fn shared_table(&self) -> Option<Arc<Table>> {
        self.inner.table.shared()
    }

    /// The series of some tables that stand in place of its files, each beside the file that it is computed from.
    pub(crate) fn standing_for(&self, tables: Vec<(Table, &Dataset<'_>)>) -> Dataset<'static> {
        let in_place_of = |table: Arc<Table>, source: &Dataset<'_>| {
            let mut data = Dataset::new(table, Vec::new(), source.reading(), 0.0);
            data.inner_mut().selection.clone_from(&source.inner.selection);
            data
        };
        let tables: Vec<_> = tables.into_iter().map(|(table, source)| (Arc::new(table), source)).collect();
        let whole = in_place_of(Arc::clone(&tables[0].0), self);
        whole
            .inner
            .each
            .get_or_init(|| tables.into_iter().map(|(table, source)| in_place_of(table, source)).collect());
        whole
    }
}
