//! Answering one request, on every rank.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use myria_formats::Table;
use myria_lod::{Budget, Detail};
use myria_plot::ColourMap;
use myria_viewer::Request;
use serde_json::{Value, json};

use super::sources::{SAMPLES, Sources};
use super::{Arguments, Frame, words};
use crate::backend::Backend;
use crate::cluster::{Context, barrier};
use crate::error::{Error, Result};
use crate::held::Held;
use crate::{Command, console, heatmap, insitu, pcp, score, splat, trees};

/// The largest export that goes through the page.
const MOST_EXPORT_BYTES: u64 = 256 << 20;

/// What stays in memory for one set of files.
#[derive(Default)]
struct Memory<'a> {
    table: Option<Table>,
    held: Held,
    heatmap: heatmap::Live,
    pcp: pcp::Live,
    splat: splat::Live<'a>,
    trees: trees::Live,
    field: insitu::Live,
}

pub(super) struct Studio<'a> {
    arguments: &'a Arguments,
    context: &'a Context<'a>,
    backend: &'a Backend,
    /// The files that were named, or else each sample's once it has been chosen.
    sets: Vec<Option<(Sources, Memory<'a>)>>,
    budget: Budget,
}

/// A path as a word that cannot be taken for an option.
fn word(path: &Path) -> OsString {
    if path.to_string_lossy().starts_with('-') { Path::new(".").join(path).into() } else { path.into() }
}

fn numbers<const N: usize>(list: &Value) -> Result<[f64; N]> {
    let numbers = Vec::from_iter(list.as_array().into_iter().flatten().filter_map(Value::as_f64));
    numbers.try_into().map_err(|_| Error::usage(format!("expected {N} numbers")))
}

impl<'a> Studio<'a> {
    pub(super) fn new(
        arguments: &'a Arguments,
        context: &'a Context<'a>,
        backend: &'a Backend,
        named: Option<Sources>,
    ) -> Self {
        let sets = named
            .map_or_else(|| SAMPLES.map(|_| None).into(), |named| vec![Some((named, Memory::default()))]);
        Self {
            arguments,
            context,
            backend,
            sets,
            budget: Budget::new(Duration::from_secs_f64(arguments.budget)),
        }
    }

    pub(super) fn forget(&mut self) {
        self.sets.iter_mut().flatten().for_each(|set| set.1 = Memory::default());
    }

    fn welcome(&self) -> Value {
        let colours = ColourMap::names().filter_map(|name| {
            let map: ColourMap = name.parse().ok()?;
            Some((
                name.to_owned(),
                Value::from_iter((0..=16).map(|step| map.at(f64::from(step) / 16.0).rgba()[..3].to_vec())),
            ))
        });
        let samples = SAMPLES
            .iter()
            .filter(|_| self.arguments.files.is_empty())
            .map(|sample| json!({"name": sample.0, "about": sample.1}));
        json!({"samples": Vec::from_iter(samples), "colours": Value::from_iter(colours), "ranks": self.context.ranks.count(), "backend": self.backend.name()})
    }

    /// The whole command line of a request.
    fn line(&self, sources: &Sources, body: &Value) -> Result<Vec<OsString>> {
        let (name, options) = (body["command"].as_str().unwrap_or_default(), words::options(&body["words"])?);
        let one = |files: &[PathBuf]| {
            Vec::from_iter(body["file"].as_u64().and_then(|at| files.get(at as usize)).cloned())
        };
        let files = match name {
            "pcp" if body["file"].is_u64() => one(&sources.snapshots),
            "heatmap" | "pcp" => sources.table.clone(),
            "splat" => one(&sources.snapshots),
            "trees" => sources.catalogue.clone(),
            "score" | "insitu" => one(&sources.fields),
            _ => return Err(Error::usage(format!("the viewer has no view {name:?}"))),
        };
        if files.is_empty() {
            return Err(Error::usage(format!("none of the files suits {name}")));
        }
        let given = |start: &str| options.iter().any(|option| option.to_string_lossy().starts_with(start));
        let others = [
            (
                "--catalogue",
                sources.catalogue.first().filter(|_| name == "splat" && given("--halo")).cloned(),
            ),
            ("--snapshot", one(&sources.snapshots).pop().filter(|_| given("--plot=speed"))),
            ("--compare", sources.compare.clone().filter(|_| body["compare"] == true)),
        ];
        let others =
            others.into_iter().filter_map(|(flag, path)| Some([flag.into(), word(&path?)])).flatten();
        let input = self.arguments.input.words().into_iter().map(OsString::from);
        Ok(["myria".into(), name.into()]
            .into_iter()
            .chain(files.iter().map(|file| word(file)))
            .chain(others)
            .chain(input)
            .chain(options)
            .collect())
    }

    /// Only the rank that leads has the `request`.
    pub(super) fn answer(&mut self, body: &Value, request: Option<&Request>) -> Result<()> {
        let reply = |fields: Value, bytes: &[u8]| {
            request.iter().for_each(|request| request.reply(fields.clone(), bytes))
        };
        let (ask, number, context) = (
            body["ask"].as_str().unwrap_or_default(),
            body["set"].as_u64().unwrap_or(0) as usize,
            self.context,
        );
        if ask == "welcome" {
            reply(self.welcome(), &[]);
            return Ok(());
        }
        let sources =
            match self.sets.get_mut(number).ok_or_else(|| Error::usage("there are no such files"))? {
                Some(set) => set.0.clone(),
                empty => empty
                    .insert((Sources::sample(number, &self.arguments.input, context)?, Memory::default()))
                    .0
                    .clone(),
            };
        if ask == "describe" {
            reply(sources.describe(&self.arguments.input)?, &[]);
            return Ok(());
        }
        let (line, start, moving) = (self.line(&sources, body)?, Instant::now(), body["moving"] == true);
        if ask == "export" {
            reply(json!({}), &export(line, context)?);
            return Ok(());
        }
        let (command, (backend, ranks)) = (words::parse(&line)?, (self.backend, context.ranks));
        let show = |frame: Option<Frame>, exact: bool| -> Result<()> {
            let Some((image, mut facts)) = frame else { return Ok(()) };
            let mut png = Vec::new();
            if exact {
                image.write_png(&mut png)?;
            } else {
                let strips = super::strips::encode(&image)?;
                (facts["strips"], png) = (strips.iter().map(Vec::len).collect(), strips.concat());
            }
            facts["command"] =
                Vec::from_iter(line.iter().map(|word| console::quoted(&word.to_string_lossy())))
                    .join(" ")
                    .into();
            (facts["area"], facts["exact"], facts["seconds"]) =
                (json!(image.area()), exact.into(), start.elapsed().as_secs_f64().into());
            reply(facts, &png);
            Ok(())
        };
        let Some((_, memory)) = &mut self.sets[number] else { return Ok(()) };
        if memory.table.is_none() && matches!(command, Command::Heatmap(_) | Command::Pcp(_)) {
            memory.table = Some(self.arguments.input.open(&sources.table)?);
        }
        match (ask, command, &memory.table) {
            ("draw", Command::Heatmap(arguments), Some(table)) => show(
                memory.heatmap.frame(*arguments, moving, table, &mut memory.held, context, backend)?,
                !moving,
            )?,
            ("probe", Command::Heatmap(_), _) => {
                reply(memory.heatmap.probe(&body["of"], numbers(&body["at"])?), &[])
            }
            ("draw", Command::Pcp(arguments), Some(table)) => {
                show(memory.pcp.frame(&arguments, table, &mut memory.held, context, backend)?, true)?
            }
            ("rows", Command::Pcp(arguments), Some(table)) => {
                reply(pcp::sample(&arguments, table, &mut memory.held, ranks)?, &[])
            }
            ("draw", Command::Splat(arguments), _) => {
                let (scene, budget) = (memory.splat.scene(&arguments, context, backend)?, &mut self.budget);
                let own = if let Detail::Fraction(fraction) = budget.detail() { fraction } else { 1.0 };
                let first = Some(ranks.gather(&[own])?[0][0])
                    .filter(|&fraction| fraction < 1.0 && scene.has_detail())
                    .map_or(Detail::Full, Detail::Fraction);
                for (pass, detail) in first.refinements().enumerate() {
                    let start = Instant::now();
                    show(scene.frame(&arguments, detail)?, detail == Detail::Full)?;
                    if pass == 0 && scene.has_detail() && (moving || detail != Detail::Full) {
                        budget.record(start.elapsed());
                    }
                    if moving || ranks.reduce(u8::from(request.is_some_and(Request::is_stale)), u8::max)? > 0
                    {
                        break;
                    }
                }
            }
            ("draw", Command::Score(arguments), _) => {
                show(score::draw(&arguments, context, true)?.1.map(|image| (image, json!({}))), true)?
            }
            ("draw", Command::Insitu(arguments), _) => show(memory.field.frame(&arguments, context)?, true)?,
            (_, Command::Trees(_), _) if !context.leads() => {}
            ("draw", Command::Trees(arguments), _) => show(Some(memory.trees.frame(&arguments)?), true)?,
            ("probe", Command::Trees(arguments), _) => {
                reply(memory.trees.probe(&arguments, numbers(&body["at"])?)?, &[])
            }
            ("halo", Command::Trees(arguments), _) => reply(memory.trees.halo(&arguments)?, &[]),
            ("within", Command::Trees(arguments), _) => reply(
                memory.trees.within(
                    &arguments,
                    numbers(&body["box"])?,
                    body["time"].as_f64(),
                    body["file"].as_f64(),
                )?,
                &[],
            ),
            _ => return Err(Error::usage(format!("the viewer cannot answer {ask:?} for this view"))),
        }
        Ok(())
    }
}

/// Runs the command itself, and gives the file of its selection or its numbers.
fn export(mut line: Vec<OsString>, context: &Context<'_>) -> Result<Vec<u8>> {
    let (flag, name) = if line[1] == "pcp" || line[1] == "trees" {
        ("--export", "rows.csv")
    } else {
        ("--raw", "values.npy")
    };
    let folder = tempfile::tempdir()?;
    let path = folder.path().join(name);
    line.extend([flag.into(), path.clone().into()]);
    words::parse(&line)?.run(&Context { json: true, ..*context })?;
    barrier(context.ranks)?;
    if !context.leads() {
        return Ok(Vec::new());
    } else if path.metadata()?.len() > MOST_EXPORT_BYTES {
        return Err(Error::usage(format!(
            "this is more than {} MiB; run the command with {flag} instead",
            MOST_EXPORT_BYTES >> 20
        )));
    }
    Ok(std::fs::read(path)?)
}
