//! Colours, colour maps and the palette for categories.

use std::fmt;
use std::str::FromStr;

use bytemuck::{Pod, Zeroable};

use crate::Error;

/// An sRGB colour with an opacity that is not premultiplied.
///
/// It parses from `white`, `black`, `transparent`, `#rrggbb` and `#rrggbbaa`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Colour(pub(crate) [u8; 4]);

impl Colour {
    /// Opaque white.
    pub const WHITE: Self = Self::rgb(255, 255, 255);
    /// Opaque black.
    pub const BLACK: Self = Self::rgb(0, 0, 0);
    /// No colour.
    pub const TRANSPARENT: Self = Self([0; 4]);

    /// An opaque colour.
    pub const fn rgb(red: u8, green: u8, blue: u8) -> Self {
        Self([red, green, blue, 255])
    }

    /// The same colour with this opacity.
    #[must_use]
    pub const fn with_alpha(self, alpha: u8) -> Self {
        Self([self.0[0], self.0[1], self.0[2], alpha])
    }

    /// Red, green, blue and opacity.
    pub const fn rgba(self) -> [u8; 4] {
        self.0
    }

    /// The colour of a category. The first ten are easy to tell apart, also with most colour blindness.
    pub fn category(index: usize) -> Self {
        const FIRST: [u32; 10] = [
            0x0072B2, 0xE69F00, 0x009E73, 0xD5361E, 0x8E44AD, 0x56B4E9, 0xE377C2, 0x8C564B, 0xB5BD22,
            0x6B7280,
        ];
        match FIRST.get(index).map(|colour| colour.to_be_bytes()) {
            Some([_, red, green, blue]) => Self::rgb(red, green, blue),
            // Steps of the golden ratio keep neighbours apart on the wheel.
            None => Self::of(colorous::SINEBOW.eval_continuous((index as f64 * 0.618_033_988_75).fract())),
        }
    }

    fn of(colour: colorous::Color) -> Self {
        Self::rgb(colour.r, colour.g, colour.b)
    }

    /// This colour, covering `coverage` of a pixel, over another.
    #[inline]
    pub(crate) fn over(self, below: Self, coverage: f32) -> Self {
        let top = coverage * f32::from(self.0[3]) / 255.0;
        let under = (1.0 - top) * f32::from(below.0[3]) / 255.0;
        if top <= 0.0 {
            return below;
        }
        let share = top / (top + under);
        let mix = |channel: usize| {
            (f32::from(self.0[channel]) * share + f32::from(below.0[channel]) * (1.0 - share) + 0.5) as u8
        };
        Self([mix(0), mix(1), mix(2), (255.0 * (top + under) + 0.5) as u8])
    }

    /// Whether it is so dark that text on it should be light.
    #[doc(hidden)]
    pub fn is_dark(self) -> bool {
        let [red, green, blue, alpha] = self.0.map(u32::from);
        alpha > 127 && 2 * red + 7 * green + blue < 1100
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue, alpha] = self.0;
        write!(out, "#{red:02x}{green:02x}{blue:02x}")?;
        if alpha == 255 { Ok(()) } else { write!(out, "{alpha:02x}") }
    }
}

impl FromStr for Colour {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digits = text.strip_prefix('#').unwrap_or(text);
        let number = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
        match (text.to_ascii_lowercase().as_str(), number, digits.len()) {
            ("white", ..) => Ok(Self::WHITE),
            ("black", ..) => Ok(Self::BLACK),
            ("transparent" | "none", ..) => Ok(Self::TRANSPARENT),
            (_, Some(number), 6) => Ok(Self((number << 8 | 255).to_be_bytes())),
            (_, Some(number), 8) => Ok(Self(number.to_be_bytes())),
            _ => Err(Error::Name {
                text: text.into(),
                what: "colour",
                choices: "white, black, transparent, #rrggbb or #rrggbbaa".into(),
            }),
        }
    }
}

/// Colours from the low end of a scale to the high end.
///
/// It parses from a [name](Self::names), with `-r` added for the reverse.
///
/// ```
/// use myria_plot::ColourMap;
///
/// let reversed: ColourMap = "magma-r".parse()?;
/// assert_eq!(reversed.at(0.0), ColourMap::MAGMA.at(1.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColourMap {
    index: usize,
    reversed: bool,
}

macro_rules! colour_maps {
    ($($(#[$doc:meta])* $constant:ident = $index:literal, $name:literal, $gradient:ident, $flipped:literal;)*) => {
        /// The name, the gradient, and whether the gradient runs from high to low.
        const MAPS: &[(&str, colorous::Gradient, bool)] = &[$(($name, colorous::$gradient, $flipped)),*];

        impl ColourMap {
            $($(#[$doc])* pub const $constant: Self = Self { index: $index, reversed: false };)*
        }
    };
}

colour_maps! {
    /// Perceptually uniform: purple, green, yellow.
    VIRIDIS = 0, "viridis", VIRIDIS, false;
    /// Perceptually uniform: black, red, yellow.
    INFERNO = 1, "inferno", INFERNO, false;
    /// Perceptually uniform: black, purple, cream.
    MAGMA = 2, "magma", MAGMA, false;
    /// Perceptually uniform: blue, pink, yellow.
    PLASMA = 3, "plasma", PLASMA, false;
    /// Perceptually uniform, and nearly the same with colour blindness: blue, grey, yellow.
    CIVIDIS = 4, "cividis", CIVIDIS, false;
    /// A smooth rainbow.
    TURBO = 5, "turbo", TURBO, false;
    /// White to black.
    GREYS = 6, "greys", GREYS, false;
    /// White to dark blue.
    BLUES = 7, "blues", BLUES, false;
    /// Diverging: blue, near white, red.
    BLUE_RED = 8, "blue-red", RED_BLUE, true;
    /// Diverging: brown, near white, green.
    BROWN_GREEN = 9, "brown-green", BROWN_GREEN, false;
    /// For directions: purple, orange, green, blue and purple again.
    CYCLIC = 10, "cyclic", RAINBOW, false;
}

impl ColourMap {
    /// The names that parse.
    pub fn names() -> impl Iterator<Item = &'static str> {
        MAPS.iter().map(|map| map.0)
    }

    /// The same colours from the other end.
    #[must_use]
    pub fn reversed(self) -> Self {
        Self { reversed: !self.reversed, ..self }
    }

    /// The colour at `fraction` of the way from the low end.
    pub fn at(self, fraction: f64) -> Colour {
        let (_, gradient, flipped) = MAPS[self.index];
        Colour::of(gradient.eval_continuous(if flipped != self.reversed { 1.0 - fraction } else { fraction }))
    }

    pub(crate) fn is_cyclic(self) -> bool {
        self.index == Self::CYCLIC.index
    }

    pub(crate) fn is_diverging(self) -> bool {
        [Self::BLUE_RED.index, Self::BROWN_GREEN.index].contains(&self.index)
    }
}

impl fmt::Display for ColourMap {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}", MAPS[self.index].0, if self.reversed { "-r" } else { "" })
    }
}

impl FromStr for ColourMap {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase().replace('_', "-");
        let name = lower.strip_suffix("-r").unwrap_or(&lower);
        let index = Self::names().position(|known| known == name).ok_or_else(|| Error::Name {
            text: text.into(),
            what: "colour map",
            choices: Self::names().collect::<Vec<_>>().join(", ") + ", with -r added to reverse one",
        })?;
        Ok(Self { index, reversed: name.len() < lower.len() })
    }
}
