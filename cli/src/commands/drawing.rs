//! What the commands that draw have in common: checking the outputs, drawing, and saving.

use std::path::{Path, PathBuf};

use myria_engine::spec::SpecFile;
use myria_engine::{Context, Dataset, Figure, Film, Picture, Reading, Result, Spec};

use crate::console;
use crate::options::{Output, check_outputs, create_folder, is_film};
use crate::outcome::Outcome;
use crate::session::Session;

/// What a command is to draw, and where the results go.
pub(super) struct Order<'a> {
    pub(super) files: &'a [PathBuf],
    pub(super) reading: Reading,
    pub(super) spec: Spec,
    pub(super) output: &'a Output,
    /// The command's own files, such as an export.
    pub(super) other_files: Vec<&'a PathBuf>,
    /// The folder that it fills with figures, if any.
    pub(super) folder: Option<&'a Path>,
}

/// An order whose data is open.
pub(super) struct Drawing<'a> {
    session: &'a Session,
    order: Order<'a>,
    figure_path: Option<PathBuf>,
    pub(super) context: Context,
    pub(super) data: Dataset<'static>,
}

impl<'a> Order<'a> {
    pub(super) fn new(
        files: &'a [PathBuf],
        reading: Reading,
        spec: impl Into<Spec>,
        output: &'a Output,
    ) -> Self {
        Self { files, reading, spec: spec.into(), output, other_files: Vec::new(), folder: None }
    }

    /// Checks the spec and the outputs, and only then opens the files.
    pub(super) fn open(self, session: &'a Session) -> Result<Drawing<'a>> {
        self.spec.check()?;
        let Output { figure, raw, save_spec } = self.output;
        let has_other_output =
            session.json || raw.is_some() || self.folder.is_some() || !self.other_files.is_empty();
        let figure_path = figure
            .clone()
            .or_else(|| (!has_other_output).then(|| format!("{}.png", self.spec.tool()).into()));
        figure_path.iter().filter(|path| !is_film(path)).try_for_each(|path| Figure::check_path(path))?;
        let mut inputs = self.files.to_vec();
        inputs.extend(self.spec.paths());
        check_outputs(
            self.other_files.iter().copied().chain(&figure_path).chain(raw).chain(save_spec),
            &inputs,
        )?;

        let context = session.context().numbers_only(figure_path.is_none() && self.folder.is_none());
        raw.iter()
            .filter(|path| !Picture::is_fits(path))
            .for_each(|path| context.warn_of_ending(path, "npy"));
        save_spec.iter().for_each(|path| context.warn_of_ending(path, "json"));
        if let Some(folder) = self.folder.filter(|folder| is_named_as_figure(folder)) {
            console::warn(format!(
                "{} is written as a folder of frames, despite its ending",
                folder.display()
            ));
        }
        let data =
            if self.files.is_empty() { Dataset::none() } else { context.open(self.files, &self.reading)? };
        Ok(Drawing { session, order: self, figure_path, context, data })
    }
}

fn is_named_as_figure(path: &Path) -> bool {
    is_film(path) || path.extension().is_some() && Figure::check_path(path).is_ok()
}

impl Drawing<'_> {
    /// Draws the picture. Each frame goes into any film, and into any folder with its mesh if it has one.
    pub(super) fn draw(&self) -> Result<Picture> {
        let film_path = self.figure_path.as_ref().filter(|path| is_film(path));
        if self.order.folder.is_none() && film_path.is_none() {
            return self.context.render(&self.data, &self.order.spec);
        }
        let mut film = self.session.on_leader(|| Ok(film_path.map(Film::new).transpose()?))?;
        let mut number = 0;
        let picture = self.context.film(&self.data, &self.order.spec, |frame| {
            let image = frame.figure().draw()?;
            film.iter_mut().try_for_each(|film| film.add(&image))?;
            if let Some(folder) = self.order.folder {
                create_folder(folder)?;
                image.save(folder.join(format!("frame_{number:05}.png")))?;
                if frame.mesh().is_some() {
                    frame.save_mesh(folder.join(format!("surface_{number:05}.ply")))?;
                }
            }
            number += 1;
            Ok(())
        })?;
        if let Some(folder) = self.order.folder.filter(|_| number == 0) {
            console::warn(format!(
                "this picture has no frames, so nothing is written in {}",
                folder.display()
            ));
        }
        self.session.on_leader(|| {
            let Some(mut film) = film else { return Ok(()) };
            if number == 0 {
                film.add(&picture.figure().draw()?)?;
            }
            Ok(film.finish()?)
        })?;
        Ok(picture)
    }

    /// Saves the usual outputs of a picture. `describe` saves the command's own, and says what is special to it.
    pub(super) fn finish(
        &self,
        picture: &Picture,
        describe: impl FnOnce(&mut Outcome) -> Result<()>,
    ) -> Result<Outcome> {
        let Output { raw, save_spec, .. } = self.order.output;
        // Drawn first, so that a colour scale that cannot work leaves no output at all.
        let still = self.figure_path.as_ref().filter(|path| !is_film(path));
        let page = self.session.on_leader(|| still.map(|_| picture.figure().page()).transpose())?;
        self.warn_of_unseen_style(picture);
        let mut outcome = Outcome::of(picture.report());
        describe(&mut outcome)?;
        self.session.on_leader(|| {
            if let Some(path) = raw {
                picture.save_values(path)?;
                outcome.wrote(path);
            }
            if let Some(path) = save_spec {
                SpecFile::of(&self.data, picture).save(path)?;
                outcome.wrote(path);
            }
            if let Some((path, page)) = still.zip(page) {
                page.save(path)?;
            }
            self.figure_path.iter().for_each(|path| outcome.wrote(path));
            Ok(outcome)
        })
    }

    /// Warns of the options for the look of a figure, if neither a figure nor its spec is saved.
    fn warn_of_unseen_style(&self, picture: &Picture) {
        if self.figure_path.is_some() || self.order.folder.is_some() || self.order.output.save_spec.is_some()
        {
            return;
        }
        // The values of discs and solids are colours, and those of a slice come with their range in the report.
        let uses_colours = picture.grid().is_none() || !picture.report().get("colour_range").is_null();
        let is_used = |field: &&str| uses_colours && ["scale", "colours", "colour_range"].contains(field);
        let given = self.order.spec.clone().style_mut().given();
        let unseen: Vec<String> = given.filter(|field| !is_used(field)).map(console::flag).collect();
        if !unseen.is_empty() {
            console::warn(format!("no figure is saved, so none shows {}; -o saves one", unseen.join(", ")));
        }
    }

    /// Saves the rows that a picture selects, if there is a path for them.
    pub(super) fn export(
        &self,
        picture: &Picture,
        path: Option<&PathBuf>,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        self.context.export(&self.data, picture, path)?;
        outcome.wrote(path);
        Ok(())
    }

    /// Has the rank that leads `save` something, if there is a path for it.
    pub(super) fn save(
        &self,
        path: Option<&PathBuf>,
        outcome: &mut Outcome,
        save: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<()> {
        let Some(path) = path else { return Ok(()) };
        self.session.on_leader(|| save(path))?;
        outcome.wrote(path);
        Ok(())
    }
}
