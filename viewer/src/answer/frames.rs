//! Drawing what a page asks for: roughly at first where that is quicker, and then exactly.

use std::collections::VecDeque;
use std::time::Instant;

use myria_engine::spec::Method;
use myria_engine::spec::options::command_line;
use myria_engine::{HeatmapSpec, Picture, Result, Spec, SplatSpec, explore};

use super::order::Drawing;
use super::pace::{Detail, Pace};
use super::{Exchange, strips};
use crate::protocol::{Frame, Reply};

/// How many of each tool's latest pictures the pointer can ask about.
const PICTURES_OF_A_TOOL: usize = 4;
/// How many indexed heatmaps are known to need no preview.
const KNOWN_INDEXES: usize = 6;
/// At rest, a rough frame with this fraction of the particles would come hardly sooner than the exact one.
const NEARLY_ALL: f64 = 0.25;
/// The least that a spec takes.
const LEAST_TEXT_SIZE: u8 = 6;

/// What the pointer is doing, and the frame's pixels for each of the page's.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    /// Whether it is moving the view.
    pub(super) is_moving: bool,
    /// Whether it is dragging the selection.
    pub(super) is_dragging: bool,
    pub(super) ratio: f64,
}

/// How a frame differs from what its command draws.
#[derive(Clone, Copy)]
struct Quality {
    is_exact: bool,
    is_sampled: bool,
    /// Its pixels for each of the page's.
    ratio: f64,
}

pub(super) struct Frames {
    pace: Pace,
    /// The files and the columns of the heatmaps that have been indexed, from the newest.
    indexed: VecDeque<String>,
    /// The exact pictures that the pointer can ask about, from the newest.
    pictures: VecDeque<KeptPicture>,
}

struct KeptPicture {
    number: u64,
    spec: Spec,
    picture: Picture,
}

impl Frames {
    pub(super) fn new(budget: f64) -> Self {
        Self { pace: Pace::new(budget), indexed: VecDeque::new(), pictures: VecDeque::new() }
    }

    pub(super) fn numbered(&self, number: u64) -> Option<&Picture> {
        self.pictures.iter().find(|kept| kept.number == number).map(|kept| &kept.picture)
    }

    pub(super) fn drawn_from(&self, spec: &Spec) -> Option<&Picture> {
        self.pictures.iter().find(|kept| kept.spec == *spec).map(|kept| &kept.picture)
    }

    pub(super) fn draw(&mut self, exchange: &Exchange<'_>, drawing: &Drawing, motion: Motion) -> Result<()> {
        let mut spec = drawing.spec.clone();
        let mut quality = Quality { is_exact: true, is_sampled: false, ratio: motion.ratio };
        match &mut spec {
            Spec::Splat(splat) if splat.takes_lod() => {
                return self.refine(exchange, drawing, splat, motion);
            }
            Spec::Heatmap(heatmap) if heatmap.line_by.is_none() && !heatmap.is_composed() => {
                self.preview_first_rows(exchange, drawing, heatmap, motion);
                heatmap.preview = motion.is_moving;
                quality.is_sampled = motion.is_dragging || motion.is_moving && !heatmap.selection.is_empty();
                quality.is_exact = !motion.is_moving && !motion.is_dragging;
            }
            Spec::Pcp(_) => {
                quality.is_sampled = motion.is_dragging || motion.is_moving;
                quality.is_exact = !quality.is_sampled;
            }
            _ => {}
        }
        let picture = match quality.is_sampled {
            true => explore::render_sampled(exchange.context, &drawing.data, &spec)?,
            false => exchange.context.render(&drawing.data, &spec)?,
        };
        self.send(exchange, drawing, &picture, quality)?;
        if quality.is_exact {
            self.keep(spec, picture);
        }
        Ok(())
    }

    /// Keeps a picture for the pointer to ask about, under the number that it was sent with.
    fn keep(&mut self, spec: Spec, picture: Picture) {
        if !matches!(spec, Spec::Heatmap(_) | Spec::Trees(_) | Spec::Splat(_) | Spec::Field(_)) {
            return;
        }
        let tool = spec.tool();
        self.pictures.push_front(KeptPicture { number: self.next_number(), spec, picture });
        // Only this tool's pictures make room, so each view's latest stays however often another is drawn.
        let mut of_this_tool = 0;
        self.pictures.retain(|kept| {
            of_this_tool += usize::from(kept.spec.tool() == tool);
            kept.spec.tool() != tool || of_this_tool <= PICTURES_OF_A_TOOL
        });
    }

    fn next_number(&self) -> u64 {
        self.pictures.front().map_or(0, |latest| latest.number + 1)
    }

    /// Shows the first rows of a large table, if its points are still to be indexed.
    fn preview_first_rows(
        &mut self,
        exchange: &Exchange<'_>,
        drawing: &Drawing,
        spec: &HeatmapSpec,
        motion: Motion,
    ) {
        let data = &drawing.data;
        let HeatmapSpec { x, y, weight, category, geo, log_x, log_y, .. } = spec;
        let index =
            format!("{:?}", (data.files(), data.reading(), x, y, weight, category, geo, log_x, log_y));
        if self.indexed.contains(&index) {
            return;
        }
        self.indexed.push_front(index);
        self.indexed.truncate(KNOWN_INDEXES);
        // What fails for the first rows may not fail for all of them. If it does, the exact picture reports it.
        for picture in explore::previews(exchange.context, data, spec).map_while(Result::ok) {
            let quality = Quality { is_exact: false, is_sampled: false, ratio: motion.ratio };
            let _ = exchange.context.together(|| self.send(exchange, drawing, &picture, quality));
        }
    }

    /// Draws particles as finely as the budget allows, and then ever more finely until the page asks for something else.
    fn refine(
        &mut self,
        exchange: &Exchange<'_>,
        drawing: &Drawing,
        exact: &SplatSpec,
        Motion { is_moving, ratio, .. }: Motion,
    ) -> Result<()> {
        let mut detail = self.affordable_detail(exchange, drawing)?;
        if !is_moving && detail.fraction >= NEARLY_ALL {
            detail = Detail::EXACT;
        }
        loop {
            let spec = coarsened(exact, detail);
            let start = Instant::now();
            let picture = exchange.context.render(&drawing.data, &spec)?;
            let quality =
                Quality { is_exact: detail == Detail::EXACT, is_sampled: false, ratio: ratio * detail.scale };
            self.send(exchange, drawing, &picture, quality)?;
            self.record_time(detail, &picture, start.elapsed().as_secs_f64());
            if detail == Detail::EXACT {
                self.keep(spec.into(), picture);
                return Ok(());
            }
            if is_moving || exchange.is_stale()? {
                return Ok(());
            }
            detail = detail.finer();
        }
    }

    /// The detail that fits the budget by rank 0's timings, on every rank.
    fn affordable_detail(&self, exchange: &Exchange<'_>, drawing: &Drawing) -> Result<Detail> {
        // A text file does not state its rows, but its last picture does.
        let counted_rows = || {
            let last = self.pictures.iter().find(|kept| matches!(kept.spec, Spec::Splat(_)))?;
            last.picture.report().get("rows").as_u64()
        };
        let rows = explore::stated_rows(&drawing.data).or_else(counted_rows).unwrap_or(0);
        let mut own = self.pace.choose(rows);
        own.fraction = own.fraction.min(explore::fraction_at_hand(exchange.context, &drawing.data));
        let [scale, fraction] = exchange.ranks().reduce([own.scale, own.fraction], |first, _| first)?;
        Ok(Detail { scale, fraction })
    }

    /// Tells the pace what a frame cost. Reading and indexing are left out, as the next frame will not repeat them.
    fn record_time(&mut self, detail: Detail, picture: &Picture, whole_seconds: f64) {
        let seconds = |stage: &str| picture.report().get("seconds")[stage].as_f64().unwrap_or(0.0);
        let particles = seconds("render");
        let pixels = whole_seconds - particles - seconds("read") - seconds("index");
        self.pace.record(detail, particles, pixels.max(0.0));
    }

    /// Sends a frame: one PNG if it is exact, or else strips that are quicker to encode.
    fn send(
        &self,
        exchange: &Exchange<'_>,
        drawing: &Drawing,
        picture: &Picture,
        Quality { is_exact, is_sampled, ratio }: Quality,
    ) -> Result<()> {
        if !exchange.leads() {
            return Ok(());
        }
        let image = picture.figure().draw()?;
        let mut bytes = Vec::new();
        let mut strip_lengths = None;
        if is_exact {
            image.write_png(&mut bytes).map_err(std::io::Error::other)?;
        } else {
            let strips = strips::encode(&image).map_err(std::io::Error::other)?;
            strip_lengths = Some(strips.iter().map(Vec::len).collect());
            bytes = strips.concat();
        }
        let (panels, first_area) = explore::first_of_panels(picture)?;
        let frame = Frame {
            exact: is_exact,
            strips: strip_lengths,
            area: image.area().or(first_area),
            panels,
            ratio,
            estimated: is_sampled,
            bar: is_exact.then(|| explore::colour_bar(picture)).flatten(),
            notes: exchange.listener.notes(),
            grid: self.next_number(),
            label: explore::value_label(picture),
            command: command_of(drawing),
            seconds: exchange.start.elapsed().as_secs_f64(),
            facts: explore::facts(picture)?,
        };
        exchange.reply(&Reply::Frame(frame.into()), &bytes);
        Ok(())
    }
}

/// Data in memory has to be saved before the program can draw it, so its command has a word in the place of that file.
fn command_of(Drawing { data, spec, .. }: &Drawing) -> String {
    let stand_in = ["YOUR_FILE".into()];
    command_line(if data.files().is_empty() { &stand_in } else { data.files() }, data.reading(), spec)
}

/// A spec with fewer pixels, and with fewer particles that are wider.
fn coarsened(exact: &SplatSpec, detail: Detail) -> SplatSpec {
    let scaled_side = |side: usize| ((side as f64 * detail.scale) as usize).max(1);
    let scaled_text = |size: u8| ((f64::from(size) * detail.scale) as u8).max(LEAST_TEXT_SIZE);
    let mut spec = exact.clone();
    spec.lod = Some(detail.fraction);
    // Anywhere else it would do nothing, and the engine would warn of an option that the user never gave.
    spec.widen = exact.method == Method::Points && detail.fraction < 1.0;
    spec.size = exact.size.map(|size| size.map(scaled_side));
    spec.style.text_size = exact.style.text_size.map(scaled_text);
    spec
}
