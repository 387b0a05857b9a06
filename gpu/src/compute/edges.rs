//! A guess at a key's bin, which spares edges.wgsl most of its search.

use bytemuck::{Pod, Zeroable};

/// What a few operations of `f32` can be out by, as a share of their terms.
const ROUNDING: f64 = 1.0 / (1 << 21) as f64;
/// The sizes of value and of scale that are far from the ends of `f32`.
const SAFE: std::ops::Range<f64> = 1e-25..1e25;

/// A line that gives the number of every edge to within `slack`, so that only the edges that near need be compared.
///
/// It is a line in the values, or else in the keys. The keys suit whole numbers, a deep zoom and a log axis.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Edges {
    first: [u32; 2],
    last: [u32; 2],
    origin: f32,
    scale: f32,
    slack: f32,
    is_by_value: u32,
}

impl Edges {
    /// For these rising `keys`. Floating-point numbers have a `value`, which the shader must know to 23 bits.
    pub fn new(keys: &[u64], value: Option<impl Fn(u64) -> f64>) -> Self {
        let [first, last] = [keys.first(), keys.last()].map(|key| key.copied().unwrap_or(u64::MAX));
        let words = |key: u64| [(key >> 32) as u32, key as u32];
        let unguessed = Self {
            first: words(first),
            last: words(last),
            slack: keys.len() as f32 + 1.0,
            ..Self::default()
        };
        let by_key = unguessed.fitted(&Vec::from_iter(keys.iter().map(|key| (key - first) as f64)));
        let by_value = value.and_then(|value| {
            let values = Vec::from_iter(keys.iter().map(|&key| value(key)));
            Self { is_by_value: 1, ..unguessed }.fitted(&values)
        });
        [by_key, by_value]
            .into_iter()
            .flatten()
            .fold(unguessed, |best, line| if line.slack < best.slack { line } else { best })
    }

    /// The line through the first and the last of some rising numbers.
    fn fitted(self, numbers: &[f64]) -> Option<Self> {
        let (&first, &last) = numbers.first().zip(numbers.last())?;
        let size = first.abs().max(last.abs());
        let origin = first as f32;
        let scale = ((numbers.len() - 1) as f64 / (last - first)) as f32;
        let is_safe = (last - first).is_finite() && SAFE.contains(&size) && SAFE.contains(&scale.into());
        let place = |number: f64| (number - f64::from(origin)) * f64::from(scale);
        let misses = numbers.iter().enumerate().map(|(edge, &number)| (place(number) - edge as f64).abs());
        let miss = misses.fold(0.0, f64::max);
        let rounding = ROUNDING * (size * f64::from(scale) + numbers.len() as f64 + 2.0 * miss);
        is_safe.then_some(Self { origin, scale, slack: (miss + rounding) as f32, ..self })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_positive(values: impl Iterator<Item = f64>) -> Edges {
        Edges::new(&Vec::from_iter(values.map(f64::to_bits)), Some(f64::from_bits))
    }

    #[test]
    fn even_edges_leave_little_to_search_at_any_zoom() {
        let wide = of_positive((0..=1000).map(f64::from));
        let deep = of_positive((0..=1000).map(|edge| 74.0 + 1e-9 * f64::from(edge)));
        let log = of_positive((0..=1000).map(|edge| 10_f64.powf(0.006 * f64::from(edge))));
        assert!(wide.slack < 0.002 && wide.is_by_value == 1, "{wide:?}");
        assert!(deep.slack < 0.002 && deep.is_by_value == 0, "{deep:?}");
        assert!(log.slack < 5.0, "{log:?}");
    }

    #[test]
    fn edges_with_no_line_are_all_searched() {
        for values in [&[][..], &[2.0], &[2.0, 2.0, 2.0]] {
            let edges = of_positive(values.iter().copied());
            assert!(edges.scale == 0.0 && edges.slack > values.len() as f32, "{edges:?}");
        }
    }
}
