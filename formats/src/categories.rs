use std::cmp::Ordering;
use std::collections::HashMap;

use crate::{Error, Text};

/// The distinct values of a text column, counted over any number of batches.
///
/// Their order does not depend on the order of the batches, so separate readers agree on one dictionary.
///
/// ```
/// use myria_formats::{Categories, Text};
///
/// let mut cities = Categories::new();
/// cities.add(&Text::from_iter([Some("Bergen"), None, Some("Oslo")]))?;
/// cities.add(&Text::from_iter([Some("Oslo")]))?;
/// assert_eq!(cities.ranked(), [("Oslo", 2), ("Bergen", 1)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Categories {
    counts: HashMap<String, u64>,
}

impl Categories {
    /// The most distinct values that can be counted.
    pub const LIMIT: usize = 1_000_000;

    /// No categories.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts the rows of a batch.
    ///
    /// # Errors
    /// [`Error::Categories`] past [`Self::LIMIT`] distinct ones.
    pub fn add(&mut self, text: &Text) -> Result<(), Error> {
        let mut counts = vec![0; text.names().len()];
        text.codes()
            .iter()
            .filter(|&&code| code != Text::MISSING)
            .for_each(|&code| counts[code as usize] += 1);
        text.names().iter().zip(counts).try_for_each(|(name, rows)| self.add_rows(name, rows))
    }

    /// Counts `rows` rows of one category, such as another reader has found.
    ///
    /// # Errors
    /// [`Error::Categories`] past [`Self::LIMIT`] distinct ones.
    pub fn add_rows(&mut self, name: &str, rows: u64) -> Result<(), Error> {
        if let Some(count) = self.counts.get_mut(name) {
            *count += rows;
        } else if self.counts.len() == Self::LIMIT {
            return Err(Error::Categories(Self::LIMIT));
        } else if rows > 0 {
            self.counts.insert(name.into(), rows);
        }
        Ok(())
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.counts.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Each category with its rows, the commonest first and ties by name.
    pub fn ranked(&self) -> Vec<(&str, u64)> {
        let mut ranked: Vec<_> = self.counts.iter().map(|(name, &rows)| (name.as_str(), rows)).collect();
        ranked.sort_unstable_by_key(|&(name, rows)| (std::cmp::Reverse(rows), name));
        ranked
    }

    /// The categories in order: those of `stated` first, and then the rest as people would sort them, with `2 mm`
    /// before `10 mm`.
    #[doc(hidden)]
    pub fn sorted(&self, stated: &[String]) -> Vec<&str> {
        let places: HashMap<&str, usize> =
            stated.iter().enumerate().rev().map(|(place, name)| (name.as_str(), place)).collect();
        let place = |name: &str| places.get(name).copied().unwrap_or(usize::MAX);
        let mut names: Vec<&str> = self.counts.keys().map(String::as_str).collect();
        names.sort_unstable_by(|a, b| place(a).cmp(&place(b)).then_with(|| natural_order(a, b)));
        names
    }
}

/// Adds the names of `more` that `order` lacks, each before the next one that both have.
pub(crate) fn merge_order(order: &mut Vec<String>, more: Vec<String>) {
    if order.is_empty() || *order == more {
        *order = more;
        return;
    }
    let mut next = order.len();
    for name in more.into_iter().rev() {
        match order.iter().position(|known| *known == name) {
            Some(place) => next = place,
            None => order.insert(next, name),
        }
    }
}

/// The order of the alphabet, except that numbers go by their value.
pub(crate) fn natural_order(a: &str, b: &str) -> Ordering {
    tokens(a).cmp(tokens(b)).then_with(|| a.cmp(b))
}

/// Each number and each other letter of `text`, as something that sorts: a number as the letter 0 and its value.
fn tokens(text: &str) -> impl Iterator<Item = (char, i64)> {
    // In 3.10.12 the points divide numbers, and in 0.25 the point is part of one.
    let has_fraction = text.matches('.').count() == 1;
    let mut rest = text;
    std::iter::from_fn(move || {
        let signed = rest.len() == text.len() && rest.starts_with('-');
        let digits_after = |at: usize| rest[at..].bytes().take_while(u8::is_ascii_digit).count();
        let whole = digits_after(signed.into());
        if whole == 0 {
            let letter = rest.chars().next()?;
            rest = &rest[letter.len_utf8()..];
            return Some((letter, 0));
        }
        let mut len = usize::from(signed) + whole;
        if has_fraction && rest[len..].starts_with('.') && digits_after(len + 1) > 0 {
            len += 1 + digits_after(len + 1);
        }
        let value: f64 = rest[..len].parse().unwrap_or(0.0);
        rest = &rest[len..];
        let magnitude = value.abs().to_bits().cast_signed();
        Some(('0', if value < 0.0 { -magnitude } else { magnitude }))
    })
}

#[test]
fn numbers_in_text_sort_by_value() {
    for sorted in [
        &["0.25 mm", "0.5 mm", "2 mm", "10 mm"][..],
        &["-10 C", "-5 C", "0 C", "5 C"],
        &["3.9.18", "3.10.2", "3.10.12"],
        &["A", "B-2", "B-10", "a", "chr2", "chr10", "chrX"],
    ] {
        assert!(sorted.windows(2).all(|pair| natural_order(pair[0], pair[1]).is_lt()), "{sorted:?}");
    }
}
