//! Answering one request, on every rank.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use myria_engine::explore::{self, Sources};
use myria_engine::spec::Method;
use myria_engine::{
    ColourMap, Context, Dataset, Error, HeatmapSpec, Picture, Reading, Result, Spec, SplatSpec,
};
use myria_viewer::Request;
use serde_json::{Value, json};

use super::controls::control;
use super::listener::Listener;
use super::pace::{Coarseness, Pace};
use super::request::{Order, refusal};
use super::samples::SAMPLES;
use super::{command, export, strips};
use crate::session::Session;

/// The largest export that goes through the page.
const MOST_EXPORT_BYTES: u64 = 256 << 20;
/// How many of the latest pictures the pointer can ask about, and how many slices of grids stay open.
const REMEMBERED: usize = 6;

pub(super) struct Viewer<'a> {
    session: &'a Session,
    context: Context,
    listener: Arc<Listener>,
    reading: Reading,
    /// The files that were named, or else each sample's once it has been chosen.
    sets: Vec<Option<Sources>>,
    offers_samples: bool,
    pace: Pace,
    /// The files and the columns of the heatmaps that have been indexed.
    indexed: VecDeque<String>,
    /// The latest exact pictures that the pointer can ask about, from the newest.
    pictures: VecDeque<Remembered>,
    sliced: VecDeque<Dataset<'static>>,
}

struct Remembered {
    number: u64,
    spec: Spec,
    picture: Picture,
}

/// One request, which only the rank that leads can reply to.
struct Asked<'a> {
    body: &'a Value,
    request: Option<&'a Request>,
    start: Instant,
}

impl Asked<'_> {
    fn reply(&self, fields: Value, bytes: &[u8]) {
        if let Some(request) = self.request {
            request.reply(fields, bytes);
        }
    }

    fn numbers<const N: usize>(&self, key: &str) -> Result<[f64; N]> {
        let numbers: Vec<f64> =
            self.body[key].as_array().into_iter().flatten().filter_map(Value::as_f64).collect();
        numbers.try_into().map_err(|_| refusal(format!("expected {N} numbers")))
    }

    fn parsed<T: serde::de::DeserializeOwned>(&self, key: &str) -> Result<T> {
        T::deserialize(&self.body[key]).map_err(|cause| refusal(format!("{key}: {cause}")))
    }

    fn is_moving(&self) -> bool {
        self.body["moving"] == true
    }
}

impl<'a> Viewer<'a> {
    pub(super) fn new(
        session: &'a Session,
        reading: Reading,
        named: Option<Sources>,
        budget: f64,
    ) -> Result<Self> {
        let listener = Arc::new(Listener::default());
        let context = session.context().keep_prepared(true).observer(listener.clone());
        explore::backend(&context)?;
        let offers_samples = named.is_none();
        let sets = if offers_samples { vec![None; SAMPLES.len()] } else { vec![named] };
        Ok(Self {
            session,
            context,
            listener,
            reading,
            sets,
            offers_samples,
            pace: Pace::new(budget),
            indexed: VecDeque::new(),
            pictures: VecDeque::new(),
            sliced: VecDeque::new(),
        })
    }

    /// Answers, or tells the page what went wrong.
    pub(super) fn answer(&mut self, body: &Value, request: Option<&Request>) -> Result<()> {
        let asked = Asked { body, request, start: Instant::now() };
        self.listener.forward_to(request);
        let outcome = self.session.context().together(|| self.dispatch(&asked));
        self.listener.forward_to(None);
        outcome.inspect_err(|error| asked.reply(json!({"error": error.message().spelled(control)}), &[]))
    }

    fn dispatch(&mut self, asked: &Asked<'_>) -> Result<()> {
        let question = asked.body["ask"].as_str().unwrap_or_default();
        let fields = match question {
            "cancel" => json!({}),
            "welcome" => self.welcome()?,
            "describe" => self.sources(asked.body)?.describe()?,
            _ => {
                let mut order = Order::of(asked.body, &self.sources(asked.body)?)?;
                order.data = self.slice(&order)?;
                match question {
                    "draw" => return self.draw(asked, &order),
                    "download" => {
                        let picture = self.context.render(&order.data, order.spec)?;
                        asked
                            .request
                            .into_iter()
                            .zip([(order.data, picture)])
                            .for_each(|(request, (data, picture))| export::start(request, data, picture));
                        return Ok(());
                    }
                    "export" => return self.export(order).map(|bytes| asked.reply(json!({}), &bytes)),
                    _ => self.look_up(question, asked, &order)?,
                }
            }
        };
        asked.reply(fields, &[]);
        Ok(())
    }

    fn welcome(&self) -> Result<Value> {
        let stops = |map: ColourMap| {
            (0..=16).map(|step| map.at(f64::from(step) / 16.0).rgba()[..3].to_vec()).collect::<Value>()
        };
        let colours: Value =
            ColourMap::names().filter_map(|name| Some((name, stops(name.parse().ok()?)))).collect();
        let samples: Value = SAMPLES
            .iter()
            .filter(|_| self.offers_samples)
            .map(|sample| json!({"name": sample.name, "about": sample.about}))
            .collect();
        Ok(
            json!({"samples": samples, "colours": colours, "ranks": self.session.ranks.count(), "backend": explore::backend(&self.context)?}),
        )
    }

    fn sources(&mut self, body: &Value) -> Result<Sources> {
        let number = body["set"].as_u64().unwrap_or(0) as usize;
        match self.sets.get_mut(number).ok_or_else(|| refusal("there are no such files"))? {
            Some(sources) => Ok(sources.clone()),
            none => Ok(none.insert(SAMPLES[number].open(self.session, &self.reading)?).clone()),
        }
    }

    /// An order's data at the indices that it asks for.
    fn slice(&mut self, order: &Order) -> Result<Dataset<'static>> {
        if order.slices.is_empty() {
            return Ok(order.data.clone());
        }
        let mut reading = order.data.reading().clone();
        reading.slice.extend(order.slices.iter().cloned());
        if let Some(open) =
            self.sliced.iter().find(|data| data.files() == order.data.files() && *data.reading() == reading)
        {
            return Ok(open.clone());
        }
        self.sliced.truncate(REMEMBERED - 1);
        self.sliced.push_front(order.data.read_as(&self.context, &reading)?);
        Ok(self.sliced[0].clone())
    }

    fn draw(&mut self, asked: &Asked<'_>, order: &Order) -> Result<()> {
        let mut spec = order.spec.clone();
        let mut is_exact = true;
        match &mut spec {
            Spec::Splat(splat) if matches!(splat.method, Method::Points | Method::Discs) => {
                return self.refine(asked, order, splat);
            }
            Spec::Heatmap(heatmap) => {
                self.glimpse(asked, order, heatmap)?;
                heatmap.preview = asked.is_moving() && heatmap.line_by.is_none();
                is_exact = !heatmap.preview;
            }
            _ => {}
        }
        let picture = self.context.render(&order.data, &spec)?;
        self.show(asked, order, &picture, is_exact)?;
        if is_exact {
            self.remember(spec, picture);
        }
        Ok(())
    }

    fn remember(&mut self, spec: Spec, picture: Picture) {
        if matches!(spec, Spec::Heatmap(_) | Spec::Trees(_) | Spec::Splat(_) | Spec::Field(_)) {
            let number = self.next_number();
            // Each view's latest stays, however often another is drawn.
            let same_tool =
                self.pictures.iter().enumerate().filter(|(_, other)| other.spec.tool() == spec.tool());
            if let Some(oldest) = same_tool.map(|(at, _)| at).nth(REMEMBERED / 2) {
                self.pictures.remove(oldest);
            }
            self.pictures.push_front(Remembered { number, spec, picture });
        }
    }

    fn next_number(&self) -> u64 {
        self.pictures.front().map_or(0, |latest| latest.number + 1)
    }

    /// Whether the page has asked for something else since, as every rank is told.
    fn is_stale(&self, asked: &Asked<'_>) -> Result<bool> {
        Ok(self.session.ranks.sum([asked.request.is_some_and(Request::is_stale).into()])? != [0])
    }

    /// Shows the first rows of a large table, if its points are still to be indexed.
    fn glimpse(&mut self, asked: &Asked<'_>, order: &Order, spec: &HeatmapSpec) -> Result<()> {
        let HeatmapSpec { x, y, weight, category, geo, log_x, log_y, .. } = spec;
        let key = format!(
            "{:?}",
            (order.data.files(), &order.slices, [x, y, weight, category], [geo, log_x, log_y])
        );
        if self.indexed.contains(&key) {
            return Ok(());
        }
        self.indexed.push_front(key);
        self.indexed.truncate(REMEMBERED);
        // What fails for the first rows may not for all, and is otherwise reported then.
        for picture in explore::glimpses(&self.context, &order.data, spec).map_while(Result::ok) {
            self.session.context().together(|| self.show(asked, order, &picture, false)).unwrap_or(());
        }
        Ok(())
    }

    /// Draws as finely as the budget allows, and then ever more finely until the page asks for something else.
    fn refine(&mut self, asked: &Asked<'_>, order: &Order, exact: &SplatSpec) -> Result<()> {
        // A text file does not state its rows, but its last picture does.
        let last = self.pictures.iter().find(|other| other.spec.tool() == "splat");
        let counted = last.and_then(|last| last.picture.report().get("rows").as_u64()).unwrap_or(0);
        let rows = Some(explore::rows(&order.data)).filter(|&rows| rows > 0).unwrap_or(counted);
        let Coarseness { scale, fraction } = self.pace.choose(rows);
        let [scale, fraction] = self.session.ranks.reduce([scale, fraction], |leaders, _| leaders)?;
        let mut frame = if asked.is_moving() || fraction < 0.25 {
            Coarseness { scale, fraction }
        } else {
            Coarseness::EXACT
        };
        loop {
            let mut spec = exact.clone();
            spec.lod = Some(frame.fraction);
            spec.widen = true;
            spec.size = spec.size.map(|size| size.map(|side| ((side as f64 * frame.scale) as usize).max(1)));
            spec.style.text_size =
                spec.style.text_size.map(|size| ((f64::from(size) * frame.scale) as u8).max(6));
            let start = Instant::now();
            let picture = self.context.render(&order.data, &spec)?;
            self.show(asked, order, &picture, frame == Coarseness::EXACT)?;
            let seconds = |stage: &str| picture.report().get("seconds")[stage].as_f64().unwrap_or(0.0);
            let rest = start.elapsed().as_secs_f64() - seconds("render") - seconds("read") - seconds("index");
            self.pace.record(frame, seconds("render"), rest.max(0.0));
            if frame == Coarseness::EXACT {
                self.remember(spec.into(), picture);
                return Ok(());
            } else if asked.is_moving() || self.is_stale(asked)? {
                return Ok(());
            }
            frame = Coarseness {
                scale: 1.0,
                fraction: if frame.fraction < 0.05 { 5.0 * frame.fraction } else { 1.0 },
            };
        }
    }

    /// Sends a frame: one PNG if it is exact, or else strips that are quicker to encode.
    fn show(&self, asked: &Asked<'_>, order: &Order, picture: &Picture, is_exact: bool) -> Result<()> {
        if !self.session.leads() {
            return Ok(());
        }
        let image = picture.figure().draw()?;
        let mut facts = explore::facts(picture);
        let mut bytes = Vec::new();
        if is_exact {
            image.write_png(&mut bytes).map_err(|cause| Error::Kernel(cause.into()))?;
        } else {
            let strips = strips::encode(&image).map_err(|cause| Error::Kernel(cause.into()))?;
            facts["strips"] = strips.iter().map(Vec::len).collect();
            bytes = strips.concat();
        }
        facts["grid"] = self.next_number().into();
        facts["command"] = command::line(order.data.files(), order.data.reading(), &order.spec).into();
        facts["area"] = json!(image.area());
        facts["exact"] = is_exact.into();
        facts["seconds"] = asked.start.elapsed().as_secs_f64().into();
        asked.reply(facts, &bytes);
        Ok(())
    }

    fn look_up(&self, question: &str, asked: &Asked<'_>, Order { spec, data, .. }: &Order) -> Result<Value> {
        let context = &self.context;
        match (question, spec) {
            ("probe", Spec::Heatmap(_) | Spec::Splat(_) | Spec::Field(_)) => {
                let at = asked.numbers("at")?;
                let shown = self.pictures.iter().find(|shown| asked.body["of"] == shown.number);
                Ok(json!({"value": shown.and_then(|shown| explore::value_at(&shown.picture, at))}))
            }
            ("probe", Spec::Trees(_)) => {
                let shown = self.pictures.iter().find(|shown| shown.spec == *spec);
                let picture =
                    shown.map_or_else(|| context.render(data, spec), |shown| Ok(shown.picture.clone()))?;
                explore::nearest_halo(context, data, &picture, asked.numbers("at")?)
            }
            ("pick", Spec::Splat(spec)) => explore::particle_at(context, data, spec, asked.parsed("sight")?),
            ("histograms", Spec::Pcp(spec)) => explore::histograms(context, data, spec),
            ("rows", Spec::Pcp(spec)) if asked.body["listing"].is_object() => {
                explore::listed_rows(context, data, spec, asked.parsed("listing")?)
            }
            ("rows", Spec::Pcp(spec)) => explore::selected_rows(context, data, spec),
            ("halo", Spec::Trees(spec)) => explore::halo_named(context, data, spec),
            ("within", Spec::Trees(spec)) => {
                let snapshot = asked.body["file"].as_f64().unwrap_or(0.0);
                explore::halos_within(
                    context,
                    data,
                    spec,
                    asked.numbers("box")?,
                    asked.body["time"].as_f64(),
                    snapshot,
                )
            }
            _ => Err(refusal(format!("the viewer cannot answer {question:?} for this view"))),
        }
    }

    /// The file of an order's selected rows, or else of its numbers.
    fn export(&self, Order { spec, data, .. }: Order) -> Result<Vec<u8>> {
        let selects_rows = matches!(spec, Spec::Pcp(_) | Spec::Trees(_));
        let picture = self.context.render(&data, spec)?;
        let failed = |cause: std::io::Error| Error::Kernel(cause.into());
        let folder = tempfile::tempdir().map_err(failed)?;
        let path = folder.path().join(if selects_rows { "rows.csv" } else { "values.npy" });
        if selects_rows {
            self.context.export(&data, &picture, &path)?;
        }
        self.session.on_leader(|| {
            if !selects_rows {
                picture.save_values(&path)?;
            }
            if path.metadata().map_err(failed)?.len() > MOST_EXPORT_BYTES {
                let option = if selects_rows { "export" } else { "raw" };
                return Err(refusal(format!(
                    "this is more than {} MiB; run the command with ⟦{option}⟧ instead",
                    MOST_EXPORT_BYTES >> 20
                )));
            }
            std::fs::read(&path).map_err(failed)
        })
    }
}
