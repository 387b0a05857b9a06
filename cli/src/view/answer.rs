//! Answering one request, on every rank.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use myria_engine::explore::{self, Sources};
use myria_engine::spec::Method;
use myria_engine::{ColourMap, Context, Dataset, Error, Picture, Reading, Result, Spec};
use myria_lod::{Budget, Detail};
use myria_viewer::Request;
use serde_json::{Value, json};

use super::listener::Listener;
use super::request::{Order, refusal};
use super::samples::SAMPLES;
use super::{command, strips};
use crate::console::flag;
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
    budget: Budget,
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
        let budget = Budget::new(Duration::from_secs_f64(budget));
        Ok(Self {
            session,
            context,
            listener,
            reading,
            sets,
            offers_samples,
            budget,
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
        outcome.inspect_err(|error| asked.reply(json!({"error": error.message().spelled(flag)}), &[]))
    }

    fn dispatch(&mut self, asked: &Asked<'_>) -> Result<()> {
        let question = asked.body["ask"].as_str().unwrap_or_default();
        let fields = match question {
            "welcome" => self.welcome()?,
            "describe" => self.sources(asked.body)?.describe()?,
            _ => {
                let mut order = Order::of(asked.body, &self.sources(asked.body)?)?;
                order.data = self.slice(&order)?;
                match question {
                    "draw" => return self.draw(asked, &order),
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
                return self.refine(asked, order);
            }
            Spec::Heatmap(heatmap) if asked.is_moving() => {
                heatmap.preview = true;
                is_exact = false;
            }
            _ => {}
        }
        let picture = self.context.render(&order.data, &spec)?;
        self.show(asked, order, &picture, is_exact)?;
        if is_exact && matches!(spec, Spec::Heatmap(_) | Spec::Trees(_)) {
            let number = self.next_number();
            self.pictures.truncate(REMEMBERED - 1);
            self.pictures.push_front(Remembered { number, spec, picture });
        }
        Ok(())
    }

    fn next_number(&self) -> u64 {
        self.pictures.front().map_or(0, |latest| latest.number + 1)
    }

    /// Draws as many particles as the budget allows, and then more and more until the page asks for something else.
    fn refine(&mut self, asked: &Asked<'_>, order: &Order) -> Result<()> {
        let ranks = &self.session.ranks;
        let fraction_of =
            |detail: Detail| if let Detail::Fraction(fraction) = detail { fraction } else { 1.0 };
        let first = ranks.gather(&[fraction_of(self.budget.detail())])?[0][0];
        let first = if first < 1.0 { Detail::Fraction(first) } else { Detail::Full };
        for (pass, detail) in first.refinements().enumerate() {
            let mut spec = order.spec.clone();
            if let Spec::Splat(splat) = &mut spec {
                splat.lod = Some(fraction_of(detail));
            }
            let start = Instant::now();
            let picture = self.context.render(&order.data, spec)?;
            self.show(asked, order, &picture, detail == Detail::Full)?;
            let was_prepared = picture.report().get("seconds")["read"] == 0.0;
            if pass == 0 && was_prepared && (asked.is_moving() || detail != Detail::Full) {
                self.budget.record(start.elapsed());
            }
            let is_stale = asked.request.is_some_and(Request::is_stale);
            if asked.is_moving() || ranks.reduce(u8::from(is_stale), u8::max)? > 0 {
                break;
            }
        }
        Ok(())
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
            ("probe", Spec::Heatmap(_)) => {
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
