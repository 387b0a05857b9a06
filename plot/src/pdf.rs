//! A page as PDF.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;

use ab_glyph::{Font, GlyphId};
use pdf_writer::types::{CidFontType, FontFlags, LineCapStyle, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Ref, Str};
use subsetter::GlyphRemapper;

use crate::canvas::{Glyph, Rect};
use crate::fonts::Face;
use crate::page::{Line, Mark, Page, Text};
use crate::{Colour, Image};

const POINTS_IN_INCH: f64 = 72.0;
const IDENTITY: SystemInfo<'static> =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The glyphs of one face that a page shows, numbered afresh.
struct Subset {
    face: &'static Face,
    glyphs: GlyphRemapper,
    letters: BTreeMap<u16, char>,
}

struct Writer {
    pdf: Pdf,
    next: Ref,
    content: Content,
    images: Vec<Ref>,
    subsets: Vec<Subset>,
    alphas: BTreeSet<u8>,
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(4));
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("memory takes any bytes")
}

impl Page {
    /// As PDF, at 96 pixels to the inch unless it has a size on paper, with the glyphs that it needs.
    pub fn to_pdf(&self) -> Vec<u8> {
        document(self)
    }
}

fn document(page: &Page) -> Vec<u8> {
    let mut writer = Writer {
        pdf: Pdf::new(),
        next: Ref::new(1),
        content: Content::new(),
        images: Vec::new(),
        subsets: Vec::new(),
        alphas: BTreeSet::new(),
    };
    let scale = (POINTS_IN_INCH / page.resolution.unwrap_or(Page::USUAL_RESOLUTION)) as f32;
    let [width, height] = [page.width, page.height].map(|side| side as f32 * scale);
    // From here on, places are pixels from the top left.
    writer.content.transform([scale, 0.0, 0.0, -scale, 0.0, height]);
    writer.mark(&Mark::Fill(Rect { x: 0, y: 0, width: page.width, height: page.height }, page.background));
    page.marks.iter().for_each(|mark| writer.mark(mark));
    writer.finish(pdf_writer::Rect::new(0.0, 0.0, width, height))
}

impl Writer {
    fn colour(&mut self, colour: Colour) {
        let [red, green, blue, _] = colour.rgba().map(|channel| f32::from(channel) / 255.0);
        let alpha = colour.rgba()[3];
        self.alphas.insert(alpha);
        self.content.set_parameters(Name(format!("A{alpha}").as_bytes()));
        self.content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue);
    }

    fn mark(&mut self, mark: &Mark) {
        match mark {
            &Mark::Fill(Rect { x, y, width, height }, colour) => {
                self.colour(colour);
                self.content.rect(x as f32, y as f32, width as f32, height as f32).fill_nonzero();
            }
            Mark::Picture(rect, picture) | Mark::Bar(rect, picture) => self.image(*rect, picture),
            Mark::Lines { segments, .. } if segments.is_empty() => {}
            Mark::Lines { segments, width, colour } => {
                self.colour(*colour);
                self.content.set_line_width(*width as f32).set_line_cap(LineCapStyle::RoundCap);
                for [from, to] in segments {
                    self.content.move_to(from[0] as f32, from[1] as f32).line_to(to[0] as f32, to[1] as f32);
                }
                self.content.stroke();
            }
            Mark::Paths { lines, .. } | Mark::Shapes { shapes: lines, .. } if lines.is_empty() => {}
            Mark::Paths { lines, width, colour } => {
                self.colour(*colour);
                self.content
                    .set_line_width(*width as f32)
                    .set_line_cap(LineCapStyle::RoundCap)
                    .set_line_join(LineJoinStyle::RoundJoin);
                self.path(lines).stroke();
            }
            Mark::Shapes { shapes, colour } => {
                self.colour(*colour);
                self.path(shapes).fill_nonzero();
            }
            Mark::Text(text) => self.text(text),
        }
    }

    fn path(&mut self, lines: &[Line]) -> &mut Content {
        for (at, point) in lines.iter().flat_map(|line| line.iter().enumerate()) {
            let [x, y] = point.map(|part| ((100.0 * part).round() / 100.0) as f32);
            if at == 0 {
                self.content.move_to(x, y)
            } else {
                self.content.line_to(x, y)
            };
        }
        &mut self.content
    }

    /// Adds these channels of a picture as an object.
    fn channels(&mut self, picture: &Image, channels: std::ops::Range<usize>, mask: Option<Ref>) -> Ref {
        let mut bytes = Vec::with_capacity(channels.len() * picture.pixels.len());
        picture.pixels.iter().for_each(|pixel| bytes.extend_from_slice(&pixel.rgba()[channels.clone()]));
        let id = self.next.bump();
        let bytes = deflated(&bytes);
        let mut image = self.pdf.image_xobject(id, &bytes);
        image.filter(Filter::FlateDecode);
        image.width(picture.width as i32).height(picture.height as i32).bits_per_component(8);
        image.color_space_name(Name(if channels.len() == 1 { b"DeviceGray" } else { b"DeviceRGB" }));
        if let Some(mask) = mask {
            image.s_mask(mask);
        }
        id
    }

    fn image(&mut self, rect: Rect, picture: &Image) {
        let is_translucent = picture.pixels.iter().any(|pixel| pixel.rgba()[3] < 255);
        let mask = is_translucent.then(|| self.channels(picture, 3..4, None));
        let id = self.channels(picture, 0..3, mask);
        self.colour(Colour::BLACK);
        self.content
            .save_state()
            .transform([rect.width, 0, 0, -rect.height, rect.x, rect.bottom()].map(|side| side as f32));
        self.content.x_object(Name(format!("I{}", self.images.len()).as_bytes())).restore_state();
        self.images.push(id);
    }

    fn text(&mut self, &Text { ref words, x, y, anchor, turn, pen }: &Text) {
        self.colour(pen.ink);
        let [along, below] = pen.origin(words, anchor).map(|pixels| pixels as f32);
        let [x, y] = [x as f32, y as f32];
        self.content.begin_text();
        let glyphs: Vec<Glyph> = pen.glyphs(words).collect();
        for run in glyphs.chunk_by(|a, b| std::ptr::eq(a.face, b.face) && a.size == b.size) {
            let Glyph { face, size, drop, .. } = run[0];
            let number =
                self.subsets.iter().position(|subset| std::ptr::eq(subset.face, face)).unwrap_or_else(|| {
                    self.subsets.push(Subset {
                        face,
                        glyphs: GlyphRemapper::new(),
                        letters: BTreeMap::new(),
                    });
                    self.subsets.len() - 1
                });
            let along = along + run[0].start;
            let below = below + drop;
            let [sine, cosine] =
                <[f32; 2]>::from(turn.to_radians().sin_cos()).map(|part| (1e5 * part).round() / 1e5 + 0.0);
            let matrix = [
                cosine,
                sine,
                sine,
                -cosine,
                x + along * cosine - below * sine,
                y + along * sine + below * cosine,
            ];
            self.content.set_font(Name(format!("F{number}").as_bytes()), size).set_text_matrix(matrix);
            let mut shown = self.content.show_positioned();
            let mut items = shown.items();
            let mut end = run[0].start;
            for glyph in run {
                let code = self.subsets[number].glyphs.remap(glyph.id.0);
                self.subsets[number].letters.insert(code, glyph.letter);
                if glyph.start != end {
                    items.adjust(1000.0 * (end - glyph.start) / size);
                }
                items.show(Str(&code.to_be_bytes()));
                end = glyph.end;
            }
        }
        self.content.end_text();
    }

    /// Adds a font, with the letter that each of its glyphs stands for.
    fn font(&mut self, number: usize, Subset { face, glyphs, letters }: &Subset) -> Ref {
        let [font, descendant, descriptor, file, unicode] = [(); 5].map(|()| self.next.bump());
        let name = format!("MYRIA{}+{}", char::from(b'A' + (number % 26) as u8), face.name);
        let name = Name(name.as_bytes());
        let data = subsetter::subset(face.data, face.index, glyphs).ok();
        let is_compact = data.as_ref().is_some_and(|data| data.starts_with(b"OTTO"));
        let thousandths = |units: f32| 1000.0 * units / face.em();
        self.pdf
            .type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(unicode);

        let mut cids = self.pdf.cid_font(descendant);
        cids.subtype(if is_compact { CidFontType::Type0 } else { CidFontType::Type2 })
            .base_font(name)
            .system_info(IDENTITY)
            .font_descriptor(descriptor);
        cids.widths().consecutive(
            0,
            glyphs.remapped_gids().map(|id| thousandths(face.font.h_advance_unscaled(GlyphId(id)))),
        );
        if !is_compact {
            cids.cid_to_gid_map_predefined(Name(b"Identity"));
        }
        cids.finish();

        let [ascent, descent] = [face.font.ascent_unscaled(), face.font.descent_unscaled()].map(thousandths);
        let mut about = self.pdf.font_descriptor(descriptor);
        about
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(pdf_writer::Rect::new(-1000.0, descent, 2000.0, ascent));
        about.italic_angle(0.0).ascent(ascent).descent(descent).cap_height(0.8 * ascent).stem_v(90.0);
        match (&data, is_compact) {
            (None, _) => &mut about,
            (_, true) => about.font_file3(file),
            (_, false) => about.font_file2(file),
        };
        about.finish();
        if let Some(data) = data.as_deref().map(deflated) {
            let mut stream = self.pdf.stream(file, &data);
            stream.filter(Filter::FlateDecode);
            if is_compact {
                stream.pair(Name(b"Subtype"), Name(b"OpenType"));
            }
        }
        let mut map = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
        letters.iter().for_each(|(&code, &letter)| map.pair(code, letter));
        self.pdf.cmap(unicode, &map.finish());
        font
    }

    fn finish(mut self, size: pdf_writer::Rect) -> Vec<u8> {
        let fonts: Vec<Ref> = std::mem::take(&mut self.subsets)
            .iter()
            .enumerate()
            .map(|(number, subset)| self.font(number, subset))
            .collect();
        let Self { mut pdf, mut next, content, images, alphas, .. } = self;
        let [catalogue, pages, only_page, marks] = [(); 4].map(|()| next.bump());
        pdf.catalog(catalogue).pages(pages);
        pdf.pages(pages).kids([only_page]).count(1);
        pdf.stream(marks, &deflated(&content.finish())).filter(Filter::FlateDecode);
        let mut page = pdf.page(only_page);
        page.parent(pages).media_box(size).contents(marks);
        let mut resources = page.resources();
        for (kind, letter, ids) in [("Font", 'F', fonts), ("XObject", 'I', images)] {
            let mut named = resources.insert(Name(kind.as_bytes())).dict();
            ids.into_iter()
                .enumerate()
                .for_each(|(number, id)| _ = named.pair(Name(format!("{letter}{number}").as_bytes()), id));
        }
        let mut states = resources.ext_g_states();
        for alpha in alphas {
            let opacity = f32::from(alpha) / 255.0;
            states
                .insert(Name(format!("A{alpha}").as_bytes()))
                .dict()
                .pair(Name(b"ca"), opacity)
                .pair(Name(b"CA"), opacity);
        }
        states.finish();
        resources.finish();
        page.finish();
        pdf.finish()
    }
}
