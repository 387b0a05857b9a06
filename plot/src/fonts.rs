//! The built-in font, and the system's for the letters that it lacks.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, PoisonError};

use ab_glyph::{Font, FontRef, GlyphId};

pub(crate) struct Face {
    pub(crate) font: FontRef<'static>,
    /// Its file, and its place in that.
    pub(crate) data: &'static [u8],
    pub(crate) index: u32,
    /// As PostScript has it.
    pub(crate) name: String,
}

pub(crate) static BUILT_IN: LazyLock<Face> = LazyLock::new(|| {
    let data = dejavu::sans::regular();
    Face {
        font: FontRef::try_from_slice(data).expect("the built-in font is valid"),
        data,
        index: 0,
        name: "DejaVuSans".into(),
    }
});

impl Face {
    /// The size of its em, in its own units.
    pub(crate) fn em(&self) -> f32 {
        self.font.units_per_em().unwrap_or(1000.0)
    }
}

fn draws(font: &FontRef<'_>, letter: char) -> bool {
    let glyph = font.glyph_id(letter);
    glyph.0 != 0 && (letter.is_whitespace() || font.outline(glyph).is_some())
}

/// The system's fonts, which are looked at only once a letter needs them.
struct System {
    all: fontdb::Database,
    loaded: Vec<&'static Face>,
    known: HashMap<char, Option<&'static Face>>,
}

impl System {
    fn new() -> Self {
        let mut all = fontdb::Database::new();
        all.load_system_fonts();
        Self { all, loaded: Vec::new(), known: HashMap::new() }
    }

    fn face_for(&mut self, letter: char) -> Option<&'static Face> {
        if let Some(&known) = self.known.get(&letter) {
            return known;
        }
        let found =
            self.loaded.iter().copied().find(|face| draws(&face.font, letter)).or_else(|| self.load(letter));
        *self.known.entry(letter).or_insert(found)
    }

    /// Loads the plainest face that has a letter. It is kept for good.
    fn load(&mut self, letter: char) -> Option<&'static Face> {
        let mut faces: Vec<_> = self.all.faces().collect();
        faces.sort_by_key(|face| {
            let name = &face.post_script_name;
            (
                face.style != fontdb::Style::Normal,
                face.weight.0.abs_diff(400),
                face.monospaced,
                !name.contains("Sans"),
                name,
            )
        });
        let (data, info) = faces.into_iter().find_map(|info| {
            let copy = |data: &[u8], index| {
                draws(&FontRef::try_from_slice_and_index(data, index).ok()?, letter).then(|| data.to_vec())
            };
            Some((self.all.with_face_data(info.id, copy)??, info))
        })?;
        let data = &*data.leak();
        let font = FontRef::try_from_slice_and_index(data, info.index).ok()?;
        self.loaded.push(Box::leak(Box::new(Face {
            font,
            data,
            index: info.index,
            name: info.post_script_name.clone(),
        })));
        self.loaded.last().copied()
    }
}

/// A letter's glyph, which is the built-in font's box if no font has one.
pub(crate) fn glyph(letter: char) -> (&'static Face, GlyphId) {
    static SYSTEM: LazyLock<Mutex<System>> = LazyLock::new(|| Mutex::new(System::new()));
    let is_built_in = BUILT_IN.font.glyph_id(letter).0 != 0;
    let other =
        (!is_built_in).then(|| SYSTEM.lock().unwrap_or_else(PoisonError::into_inner).face_for(letter));
    let face = other.flatten().unwrap_or(&BUILT_IN);
    (face, face.font.glyph_id(letter))
}

/// Why a text would not be drawn as it should, if it would not.
pub(crate) fn flaw(text: &str) -> Option<String> {
    // From Hebrew to Myanmar, and Khmer.
    let needs_shaping = |letter: char| matches!(letter, '\u{590}'..='\u{dff}' | '\u{f00}'..='\u{109f}' | '\u{1780}'..='\u{17ff}');
    if let Some(letter) = text.chars().find(|&letter| !letter.is_control() && glyph(letter).1.0 == 0) {
        Some(format!(
            "no font of this system has {letter:?}, so {text:?} shows boxes; install one such as Noto Sans, or save the figure as SVG"
        ))
    } else if text.chars().any(needs_shaping) {
        Some(format!(
            "the letters of {text:?} are drawn one by one from the left, which its script does not allow; SVG leaves them to its viewer"
        ))
    } else {
        None
    }
}
