//! A unit, and its algebra.

use std::fmt;

use crate::Error;
use crate::label::label;
use crate::measure::{Base, Dimension, Size, TEMPERATURE, is_zero};
use crate::names::{Mark, Meaning, guess_at, meaning_of};
use crate::parse::parse;

/// A unit: a number times powers of named units. It is shown as it was written, or as its algebra gives it.
///
/// ```
/// use myria_units::Unit;
///
/// let density = Unit::new("1e10 Msun/h").over(&Unit::new("ckpc/h").pow(2.0));
/// assert_eq!(density.to_string(), "1e10 Msun h/ckpc^2");
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    text: String,
    factor: f64,
    pub(crate) terms: Vec<Term>,
    is_difference: bool,
}

/// A word of a unit, with its power.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub(crate) word: String,
    pub(crate) power: f64,
    /// Or why it has none, and is only a label.
    pub(crate) meaning: Result<Meaning, String>,
    /// The note for a word that has other meanings too.
    pub(crate) guess: Option<&'static str>,
}

impl Term {
    fn new(word: &str, power: f64, is_cosmological: bool) -> Self {
        let (word, spelled_out) = match word {
            "h" if is_cosmological => ("h", "littleh"),
            "a" if is_cosmological => ("a", "scale_factor"),
            "littleh" => ("h", "littleh"),
            "scale_factor" => ("a", "scale_factor"),
            other => (other, other),
        };
        let (meaning, guess) = match (meaning_of(spelled_out), guess_at(word)) {
            (Some(meaning), _) => (Ok(meaning), None),
            (None, Some((meaning, note))) => (Ok(meaning), Some(note)),
            (None, None) => (Err(format!("{word:?} is not a known unit")), None),
        };
        Self { word: word.into(), power, meaning, guess }
    }

    pub(crate) fn mark(&self) -> Mark {
        self.meaning.as_ref().map_or(Mark::None, |meaning| meaning.mark)
    }

    fn is_same_unit(&self, other: &Self) -> bool {
        self.meaning == other.meaning && (self.meaning.is_ok() || self.word == other.word)
    }

    /// Its word, or a longer one where `h` or `a` would be read otherwise than it is meant.
    fn spelling(&self, reads_as_cosmological: bool) -> &str {
        match (self.word.as_str(), self.mark() == Mark::Astronomical, reads_as_cosmological) {
            ("h", true, false) => "littleh",
            ("a", true, false) => "scale_factor",
            ("h", false, true) => "hr",
            ("a", false, true) => "yr",
            ("C", ..) => "degC",
            ("F", ..) => "degF",
            (word, ..) => word,
        }
    }

    /// A word that is read as it is meant beside any other.
    fn spelled_out(&self) -> &str {
        self.spelling(self.mark() != Mark::Astronomical)
    }
}

/// Whether these words, with their powers, show that the `h` and the `a` among them are a cosmologist's.
fn show_cosmology(words: &[(&str, f64)]) -> bool {
    let has = |wanted: &str| words.iter().any(|(word, _)| *word == wanted);
    let is_astronomical =
        |word: &str| meaning_of(word).is_some_and(|meaning| meaning.mark == Mark::Astronomical);
    // Nobody takes the root of a year, or has years beside hours or beside km/s.
    let is_root_of_a = |word: &str, power: f64| word == "a" && !is_zero(power - power.round());
    words.iter().any(|&(word, power)| is_astronomical(word) || is_root_of_a(word, power))
        || has("a") && (has("h") || has("km") && has("s"))
}

/// The words of some terms with their powers. `h` and `a` stay letters wherever they would be read as they are meant.
fn shortest_words(terms: &[Term]) -> Vec<(&str, f64)> {
    for is_cosmological in [false, true] {
        let words = Vec::from_iter(terms.iter().map(|term| (term.spelling(is_cosmological), term.power)));
        if show_cosmology(&words) == is_cosmological {
            return words;
        }
    }
    Vec::from_iter(terms.iter().map(|term| (term.spelled_out(), term.power)))
}

impl Unit {
    /// Reads a unit. One that is not understood is kept as a label, which converts only to itself.
    ///
    /// Beside an astronomer's unit, `h` is the Hubble parameter and `a` the scale factor. Elsewhere they are the hour
    /// and the year.
    pub fn new(text: &str) -> Self {
        Self::read(text, false)
    }

    /// Reads a unit of a simulation, where `h` is always the Hubble parameter and `a` the scale factor.
    pub fn cosmological(text: &str) -> Self {
        Self::read(text, true)
    }

    /// Reads a unit that this one is to be converted to. What this measures settles what `h` and `a` mean there.
    #[must_use]
    #[doc(hidden)]
    pub fn counterpart(&self, text: &str) -> Self {
        let (usual, cosmological) = (Self::new(text), Self::cosmological(text));
        let has_cosmology = !self.dimension().is(self.dimension().physical());
        if has_cosmology && !self.is_like(&usual) && self.is_like(&cosmological) {
            cosmological
        } else {
            usual
        }
    }

    /// A spelling that [`Self::new`] reads as just this unit. A label may not say what its `h` is, or that it is of a
    /// difference.
    #[doc(hidden)]
    pub fn unambiguous(&self) -> String {
        let read = Self::new(&self.text);
        let is_as_large = read.dimension().is(self.dimension()) && read.size() == self.size();
        let is_read_right =
            read.is_understood() && is_as_large && read.is_difference() == self.is_difference();
        if is_read_right || !self.is_understood() {
            return self.to_string();
        }
        let spell = |term: &Term| {
            let word = term.spelled_out();
            let is_temperature = term.meaning.as_ref().is_ok_and(|meaning| meaning.dimension.is(TEMPERATURE));
            let is_step = self.is_difference() && is_temperature && term.mark() != Mark::Difference;
            if is_step { format!("delta_{word}") } else { word.to_owned() }
        };
        let words = Vec::from_iter(self.terms.iter().map(spell));
        label(
            self.factor,
            &Vec::from_iter(words.iter().zip(&self.terms).map(|(word, term)| (&word[..], term.power))),
        )
    }

    /// The same unit, shown in another way.
    #[doc(hidden)]
    #[must_use]
    pub fn labelled(self, text: &str) -> Self {
        Self { text: text.trim().into(), ..self }
    }

    /// The unit of a pure number.
    pub fn one() -> Self {
        Self::of(1.0, Vec::new(), false)
    }

    fn read(text: &str, is_cosmological: bool) -> Self {
        let text = text.trim();
        let (factor, terms) = terms_of(text, is_cosmological).unwrap_or_else(|reason| {
            (1.0, vec![Term { word: text.into(), power: 1.0, meaning: Err(reason), guess: None }])
        });
        let mut unit = Self { text: text.into(), factor, terms, is_difference: false };
        // In a rate or a gradient, such as K/km, the temperature is a step.
        let is_rate = unit.dimension().power_of(Base::Temperature) == 1.0 && !unit.is_temperature();
        unit.is_difference = is_rate || unit.has(Mark::Difference);
        unit
    }

    fn of(factor: f64, mut terms: Vec<Term>, is_difference: bool) -> Self {
        terms.retain(|term| !is_zero(term.power));
        let words = shortest_words(&terms);
        let mut unit = Self { text: label(factor, &words), factor, terms, is_difference: false };
        unit.is_difference = is_difference && unit.dimension().power_of(Base::Temperature) > 0.0;
        unit
    }

    /// The unit of a product.
    #[must_use]
    pub fn times(&self, other: &Self) -> Self {
        if self.is_one() { other.clone() } else { self.times_power(other, 1.0) }
    }

    /// The unit of a quotient.
    #[must_use]
    pub fn over(&self, other: &Self) -> Self {
        self.times_power(other, -1.0)
    }

    /// The unit of a power, which need not be whole.
    #[must_use]
    pub fn pow(&self, power: f64) -> Self {
        if power == 1.0 { self.clone() } else { Self::one().times_power(self, power) }
    }

    fn times_power(&self, other: &Self, power: f64) -> Self {
        if other.is_one() {
            return self.clone();
        }
        let raised = other.terms.iter().map(|term| Term { power: term.power * power, ..term.clone() });
        let mut terms: Vec<Term> = Vec::new();
        for term in self.terms.iter().cloned().chain(raised) {
            match terms.iter_mut().find(|earlier| earlier.is_same_unit(&term)) {
                Some(earlier) => earlier.power += term.power,
                None => terms.push(term),
            }
        }
        let factor = Size::written(self.factor).times(Size::written(other.factor), power).value();
        Self::of(factor, terms, self.is_difference || other.is_difference)
    }

    /// The unit of a difference or a spread. It looks the same, but a temperature then converts with no offset.
    #[must_use]
    pub fn difference(&self) -> Self {
        Self { is_difference: self.dimension().power_of(Base::Temperature) > 0.0, ..self.clone() }
    }

    /// Whether it is of a difference of temperatures.
    #[doc(hidden)]
    pub fn is_difference(&self) -> bool {
        self.is_difference && self.is_temperature()
    }

    /// Whether it is of a temperature, or of a difference of two.
    #[doc(hidden)]
    pub fn is_temperature(&self) -> bool {
        self.is_understood() && self.dimension().is(TEMPERATURE)
    }

    /// Whether it is more than a label.
    pub fn is_understood(&self) -> bool {
        self.terms.iter().all(|term| term.meaning.is_ok())
    }

    /// Whether it is of a pure number, as `%` and `g/kg` are. Angles are not.
    pub fn is_dimensionless(&self) -> bool {
        self.is_understood() && self.dimension().is(Dimension::NONE)
    }

    /// Whether it is of a pure number, and does not scale it.
    #[doc(hidden)]
    pub fn is_one(&self) -> bool {
        self.is_dimensionless() && self.size().value() == 1.0
    }

    /// Whether both measure the same thing, but for powers of a and h.
    #[doc(hidden)]
    pub fn is_like(&self, other: &Self) -> bool {
        self.is_understood()
            && other.is_understood()
            && self.dimension().physical().is(other.dimension().physical())
    }

    /// The number in it, such as the 1e10 of `1e10 Msun/h`.
    #[doc(hidden)]
    pub fn factor(&self) -> f64 {
        self.factor
    }

    /// The unit without that number.
    #[must_use]
    #[doc(hidden)]
    pub fn without_factor(&self) -> Self {
        if self.factor == 1.0 { self.clone() } else { Self::of(1.0, self.terms.clone(), self.is_difference) }
    }

    /// Fails with the reason if it is only a label.
    ///
    /// # Errors
    /// [`Error::NotUnderstood`].
    pub fn check(&self) -> Result<(), Error> {
        match self.terms.iter().find_map(|term| term.meaning.as_ref().err()) {
            Some(reason) => Err(Error::NotUnderstood { unit: self.text.clone(), reason: reason.clone() }),
            None => Ok(()),
        }
    }

    pub(crate) fn has(&self, mark: Mark) -> bool {
        self.terms.iter().any(|term| term.mark() == mark)
    }

    pub(crate) fn is_same_label(&self, other: &Self) -> bool {
        self.text == other.text && !self.is_understood() && !other.is_understood()
    }

    pub(crate) fn meanings(&self) -> impl Iterator<Item = (Meaning, f64)> {
        self.terms.iter().filter_map(|term| Some((*term.meaning.as_ref().ok()?, term.power)))
    }

    pub(crate) fn dimension(&self) -> Dimension {
        self.meanings().fold(Dimension::NONE, |all, (meaning, power)| all.times(meaning.dimension, power))
    }

    pub(crate) fn size(&self) -> Size {
        self.meanings()
            .fold(Size::written(self.factor), |all, (meaning, power)| all.times(meaning.size, power))
    }
}

/// The factor and the terms of a unit that is understood, or else the reason.
fn terms_of(text: &str, is_cosmological: bool) -> Result<(f64, Vec<Term>), String> {
    if text.is_empty() {
        return Ok((1.0, Vec::new()));
    }
    let product = parse(text)?;
    if let Some((word, _)) = product.words.iter().skip(1).find(|(word, _)| word == "C" || word == "F") {
        // The C of `g C m-2` is carbon.
        return Err(format!("{word:?} may be an element, or degrees, which are written deg{word}"));
    }
    let is_cosmological = is_cosmological
        || show_cosmology(&Vec::from_iter(product.words.iter().map(|(word, power)| (&word[..], *power))));
    let terms = Vec::from_iter(
        product.words.into_iter().map(|(word, power)| Term::new(&word, power, is_cosmological)),
    );
    match terms.iter().find_map(|term| term.meaning.as_ref().err()) {
        Some(reason) => Err(reason.clone()),
        None => Ok((product.factor, terms)),
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(if self.text.is_empty() { "1" } else { &self.text })
    }
}
