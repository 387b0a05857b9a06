//! What the steps between places say: where the data has gaps, and whether it goes by decades.

/// A gap is this many times as wide as the steps on both sides of it.
const GAP_RATIO: f64 = 4.5;
/// Beside a lone point there is no such step, so a gap is this many times as wide as the usual ones nearby.
const LONE_GAP_RATIO: f64 = 15.0;
/// Steps grow towards an end if one is this many times the one before. If they do not, a gap there is as any other.
const GROWTH: f64 = 1.25;
/// The steps on each side that the usual one is taken from.
const NEARBY: usize = 5;
/// How far a place may lie from even decades, as a share of a step. That allows 1, 2, 5, 10 and rounding.
const DECADE_SLACK: f64 = 0.25;

/// The lower median of the first few steps.
fn usual<'a>(steps: impl Iterator<Item = &'a f64>) -> Option<f64> {
    let mut nearby: Vec<f64> = steps.take(NEARBY).copied().collect();
    nearby.sort_unstable_by(f64::total_cmp);
    nearby.get(nearby.len().checked_sub(1)? / 2).copied()
}

/// What would follow two steps if they went on growing, of which `last` is the nearer.
fn continued(last: f64, before: f64) -> f64 {
    last * (last / before).max(1.0)
}

/// The widths of the usual steps before and after the one at `at`, if that is a gap. All steps are positive.
pub(super) fn steps_around_gap(steps: &[f64], at: usize) -> Option<[f64; 2]> {
    let step = steps[at];
    let (before, after) = (&steps[..at], &steps[at + 1..]);
    match (before, after) {
        (&[.., last], &[next, ..]) if step > GAP_RATIO * last.max(next) => Some([last, next]),
        (&[.., last], &[next, ..])
            if step > GAP_RATIO * last.min(next) || before.len().min(after.len()) > 1 =>
        {
            let usual = usual(before.iter().rev())?.max(usual(after.iter())?);
            (step > LONE_GAP_RATIO * usual).then_some([last.min(usual), next.min(usual)])
        }
        (&[.., far, near], []) | ([], &[near, far, ..]) => {
            let ratio = if near > GROWTH * far { LONE_GAP_RATIO } else { GAP_RATIO };
            (step > ratio * continued(near, far)).then_some([near; 2])
        }
        _ => None,
    }
}

/// Each step that is a gap, with the usual steps before and after it.
pub(super) fn gaps(steps: &[f64]) -> Vec<(usize, [f64; 2])> {
    let least = steps.iter().copied().fold(f64::INFINITY, f64::min);
    let wide = (0..steps.len()).filter(|&at| steps[at] > GAP_RATIO * least);
    wide.filter_map(|at| Some((at, steps_around_gap(steps, at)?))).collect()
}

/// Whether ordered places lie at even steps of their logarithm, over two decades or more.
pub(super) fn has_even_decades(places: &[f64]) -> bool {
    let &[first, _, _, .., last] = places else { return false };
    let decades = (last / first).log10();
    let step = decades / (places.len() - 1) as f64;
    let is_even = |(at, place): (usize, &f64)| {
        ((place / first).log10() - at as f64 * step).abs() <= DECADE_SLACK * step.abs().max(0.02)
    };
    first > 0.0 && decades.abs() > 1.99 && places.iter().enumerate().all(is_even)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gaps_among(places: &[f64]) -> Vec<usize> {
        let steps: Vec<f64> = places.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        gaps(&steps).into_iter().map(|(at, _)| at).collect()
    }

    #[test]
    fn outages_are_gaps_and_stretching_is_not() {
        assert_eq!(gaps_among(&[0.0, 1.0, 2.0, 9.0, 10.0]), [2]);
        assert_eq!(gaps_among(&[0.0, 1.0, 2.0, 3.0, 50.0, 100.0, 101.0, 102.0, 103.0]), [3, 4]);
        assert_eq!(gaps_among(&[-90.0, 0.0, 1.0, 2.0, 3.0, 90.0]), [0, 4]);
        assert_eq!(gaps_among(&[0.0, 10.0, 11.0, 12.0, 13.0, 23.0]), [0, 4]);
        for stretched in [
            &[0.0, 1.0, 3.0, 10.0, 100.0][..],
            &[1e-3, 1e-1, 1e1, 1e3, 1e5, 1e7],
            &[5.0, 15.0, 35.0, 75.0, 200.0, 650.0, 2450.0],
            &[1000.0, 975.0, 950.0, 925.0, 850.0, 500.0, 250.0, 225.0, 200.0],
            &[0.0, 1.0, 2.0, 3.0, 103.0, 203.0, 303.0, 403.0],
            &[1.0, 2.0, 3.0, 4.0, 5.0, 8.0, 9.0],
        ] {
            assert!(gaps_among(stretched).is_empty(), "{stretched:?}");
        }
    }

    #[test]
    fn only_even_decades_are_logarithmic() {
        assert!(has_even_decades(&[1000.0, 500.0, 200.0, 100.0, 50.0, 20.0, 10.0]));
        assert!(!has_even_decades(&[5.0, 15.0, 35.0, 75.0, 200.0, 650.0, 2450.0]));
        assert!(!has_even_decades(&[1.0, 2.0, 4.0, 8.0]) && !has_even_decades(&[-1.0, -10.0, -100.0, -1e3]));
        assert!(!has_even_decades(&Vec::from_iter((1..=500).map(f64::from))));
    }
}
