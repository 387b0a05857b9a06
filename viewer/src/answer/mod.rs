//! Answering the page's requests with the engine, on every rank.

mod controls;
mod export;
mod files;
mod frames;
mod listener;
mod order;
mod pace;
mod ranks;
mod samples;
mod strips;

use std::sync::Arc;
use std::time::Instant;

use myria_composite::Ranks;
use myria_engine::explore::{self, Asked, Sources, Subject};
use myria_engine::spec::Setting;
use myria_engine::{Colour, ColourMap, Context, Dataset, Error, PcpSpec, Reading, Result, Spec};
use serde_json::Value;

use self::files::Files;
use self::frames::{Frames, Motion};
use self::listener::Listener;
use self::order::{Drawing, asked};
use crate::Request;
use crate::protocol::{Probe, Question, Reply, Scope, Welcome};

/// The seconds that a frame of particles may take while the pointer moves, unless the user says otherwise.
pub const DEFAULT_BUDGET: f64 = 0.05;

/// As many as the parallel coordinates list groups.
const PALETTE_COLOURS: usize = 100;

/// What answers the requests of pages, from data that stays in memory.
pub struct Viewer {
    context: Context,
    listener: Arc<Listener>,
    state: State,
}

/// What is kept from one request to the next, besides the context's prepared data.
struct State {
    files: Files,
    frames: Frames,
    /// What a page last selected rows of the table by.
    selection: Selection,
}

/// A page's selection of the rows of its table.
#[derive(Default)]
struct Selection {
    table: Option<Dataset<'static>>,
    spec: PcpSpec,
    brushes: Vec<Setting>,
}

impl Selection {
    fn of(context: &Context, asked: Asked<'_>) -> Result<Self> {
        if asked.sources.table.is_none() {
            return Ok(Self::default());
        }
        let chosen = asked.chosen(context, Subject::Table)?;
        let spec = PcpSpec::default().selection(chosen.tests);
        Ok(Self { table: Some(chosen.data), spec, brushes: asked.brushes(context)? })
    }
}

/// The work on one request.
struct Exchange<'a> {
    context: &'a Context,
    /// Only rank 0 has it, so only that replies.
    request: Option<&'a Request>,
    listener: &'a Listener,
    start: Instant,
}

impl Exchange<'_> {
    fn ranks(&self) -> &Ranks {
        explore::ranks(self.context)
    }

    fn leads(&self) -> bool {
        self.ranks().rank() == 0
    }

    /// Does `work` on rank 0. The others wait for it, and fail if it does.
    fn on_leader(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.context.together(|| if self.leads() { work() } else { Ok(()) })
    }

    fn reply(&self, reply: &Reply, bytes: &[u8]) {
        if let Some(request) = self.request {
            request.reply(reply.to_json(), bytes);
        }
    }

    /// Whether the page has asked for something else since. Every rank gets the same answer.
    fn is_stale(&self) -> Result<bool> {
        let is_stale_here = self.request.is_some_and(Request::is_stale);
        let [votes] = self.ranks().sum([u64::from(is_stale_here)])?;
        Ok(votes > 0)
    }
}

fn refusal(text: impl Into<String>) -> Error {
    Error::Spec(text.into().into())
}

impl Viewer {
    /// A viewer of some data. It draws with `context`, whose observer hears each note once.
    ///
    /// # Errors
    /// If the context asks for a GPU that is not there.
    pub fn new(context: Context, sources: Sources) -> Result<Self> {
        Self::of_files(context, Files::named(sources))
    }

    /// A viewer that offers the samples, and reads them in this way.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn of_samples(context: Context, reading: Reading) -> Result<Self> {
        Self::of_files(context, Files::samples(reading))
    }

    fn of_files(context: Context, files: Files) -> Result<Self> {
        let listener = Arc::new(Listener::new(explore::observer(&context)));
        let context = context.keep_prepared(true).observer(listener.clone());
        // A GPU that cannot be opened is an error now, and not at the first picture.
        explore::backend(&context)?;
        let state = State { files, frames: Frames::new(DEFAULT_BUDGET), selection: Selection::default() };
        Ok(Self { context, listener, state })
    }

    /// Sets the seconds that a frame of particles may take while the pointer moves.
    #[must_use]
    pub fn budget(mut self, seconds: f64) -> Self {
        self.state.frames = Frames::new(seconds);
        self
    }

    /// The tests that a page last selected rows of its table by, in a spec that has nothing else.
    pub fn selection(&self) -> &PcpSpec {
        &self.state.selection.spec
    }

    /// The table that those are tests of, with the page's definitions and filters, once a page has been open.
    pub fn table(&self) -> Option<&Dataset<'static>> {
        self.state.selection.table.as_ref()
    }

    /// The plain ranges among the page's tests and filters, as the option `brush` takes them.
    pub fn brushes(&self) -> &[Setting] {
        &self.state.selection.brushes
    }

    /// Answers the `body` of a request. Every rank calls this, and the one that has the `request` replies to it.
    ///
    /// # Errors
    /// If it has no answer. The page has then been told why.
    pub fn answer(&mut self, body: &Value, request: Option<&Request>) -> Result<()> {
        let exchange =
            Exchange { context: &self.context, request, listener: &self.listener, start: Instant::now() };
        self.listener.forward_to(request);
        let outcome = self.context.together(|| self.state.answer(&exchange, Question::read(body)?));
        self.listener.forward_to(None);
        if let (Err(error), Some(request)) = (&outcome, request) {
            exchange.reply(&Reply::failure(controls::spelled(&error.message(), request)), &[]);
        }
        outcome
    }
}

impl std::fmt::Debug for Viewer {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Viewer").field("context", &self.context).finish_non_exhaustive()
    }
}

impl State {
    fn answer(&mut self, exchange: &Exchange<'_>, question: Question) -> Result<()> {
        let context = exchange.context;
        let files = &mut self.files;
        let mut chosen = |scope: &Scope, subject| {
            asked(files.sources(exchange, scope.set)?, scope).chosen(context, subject)
        };
        let reply = match question {
            Question::Cancel => Reply::Done {},
            Question::Welcome => Reply::Welcome(self.welcome(exchange)?),
            Question::Describe(scope) => Reply::Description(
                asked(self.files.sources(exchange, scope.set)?, &scope).describe(context)?.into(),
            ),
            Question::Summary { scope, subjects, adopted } => {
                let asked = asked(self.files.sources(exchange, scope.set)?, &scope);
                if adopted && !scope.dragging {
                    self.selection = Selection::of(context, asked)?;
                }
                Reply::Summary(asked.summary(context, &subjects, scope.dragging)?)
            }
            Question::Range { scope, column, text } => Reply::Clause(explore::typed_range(
                context,
                &chosen(&scope, Subject::Table)?.data,
                &column,
                &text,
            )?),
            Question::Histograms { scope, columns, log } => {
                let chosen = chosen(&scope, Subject::Table)?;
                Reply::Histograms(explore::histograms(context, &chosen, &columns, &log, scope.dragging)?)
            }
            Question::Rows { scope, columns, listing } => {
                let chosen = chosen(&scope, Subject::Table)?;
                Reply::Rows(explore::listed_rows(context, &chosen, &columns, listing, scope.dragging)?)
            }
            Question::Selected { scope, subject } => {
                let chosen = chosen(&scope, subject)?;
                export::start_download(exchange, move |context, path| {
                    explore::export_selected(context, &chosen, path)
                });
                return Ok(());
            }
            Question::Draw { order, moving, ratio } => {
                let motion = Motion {
                    is_moving: moving,
                    is_dragging: order.scope.dragging,
                    ratio: ratio.unwrap_or(1.0),
                };
                return self.frames.draw(exchange, &Drawing::of(exchange, files, order)?, motion);
            }
            Question::Check(order) => {
                explore::check(&Drawing::of(exchange, files, order)?.spec).map(|()| Reply::Done {})?
            }
            Question::Export(order) => {
                return export::send_numbers(exchange, Drawing::of(exchange, files, order)?);
            }
            Question::Download(order) => {
                return export::download_picture(exchange, Drawing::of(exchange, files, order)?);
            }
            Question::Probe { order, at, of, second } => {
                let drawing = Drawing::of(exchange, files, order)?;
                self.probe(context, &drawing, at, of, second)?
            }
            Question::Pick { order, sight } => {
                let drawing = Drawing::of(exchange, files, order)?;
                Reply::Particle(explore::particle_at(context, &drawing.data, drawing.splat()?, sight)?)
            }
            Question::Halo(order) => {
                let drawing = Drawing::of(exchange, files, order)?;
                Reply::Halo(explore::halo_named(context, &drawing.data, drawing.trees()?)?)
            }
        };
        exchange.reply(&reply, &[]);
        Ok(())
    }

    fn welcome(&self, exchange: &Exchange<'_>) -> Result<Welcome> {
        let with_stops = |name: &str| Some((name.to_owned(), colour_stops(name.parse().ok()?)));
        Ok(Welcome {
            samples: self.files.offers(),
            colours: ColourMap::names().filter_map(with_stops).collect(),
            controls: controls::of_every_tool(),
            palette: (0..PALETTE_COLOURS).map(|index| Colour::category(index).to_string()).collect(),
            ranks: exchange.ranks().count(),
            backend: explore::backend(exchange.context)?,
        })
    }

    /// The halo that is nearest to a place in a picture of trees, or else the value there in the frame `number`.
    fn probe(
        &self,
        context: &Context,
        drawing: &Drawing,
        at: [f64; 2],
        number: Option<u64>,
        is_compared: bool,
    ) -> Result<Reply> {
        if !matches!(drawing.spec, Spec::Trees(_)) {
            let picture = number.and_then(|number| self.frames.numbered(number));
            return Ok(Reply::Probe(Probe {
                value: picture.and_then(|picture| explore::value_at(picture, at)),
            }));
        }
        let picture = match self.frames.drawn_from(&drawing.spec) {
            Some(picture) => picture.clone(),
            None => context.render(&drawing.data, &drawing.spec)?,
        };
        explore::nearest_halo(context, &drawing.data, &picture, at, is_compared).map(Reply::Halo)
    }
}

/// The red, green and blue at even steps along a colour map.
fn colour_stops(map: ColourMap) -> Vec<[u8; 3]> {
    const STEPS: u8 = 16;
    let stop = |step: u8| {
        let [red, green, blue, _] = map.at(f64::from(step) / f64::from(STEPS)).rgba();
        [red, green, blue]
    };
    (0..=STEPS).map(stop).collect()
}
