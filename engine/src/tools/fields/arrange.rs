//! The points along an axis as they are drawn: in order, in one piece across the seam, and with blanks in gaps.

use myria_grid::Notation;
use myria_map::sphere::short_way;

use super::Coordinate;
use super::spacing::gaps;
use crate::runtime::job::Job;

/// Longitudes start again after a step that is this many times as wide as those beside it.
const SEAM_RATIO: f64 = 2.5;
/// Two files have a point at the same place if they agree to this share of a step.
const SAME_PLACE: f64 = 0.01;

/// Cells overlap if two together reach this many times as far as the step between them.
const OVERLAP: f64 = 1.1;

/// For each point that is drawn along an axis, its index in a file, if that has it.
pub(super) type Order = Vec<Option<usize>>;

impl Coordinate {
    /// The file's coordinate as it is drawn. If it cannot place the points, they are only counted.
    pub(super) fn arranged(&self, job: &Job<'_>, bridges_gaps: bool) -> Self {
        let len = self.places.len();
        let mut kept: Vec<usize> = (0..len).collect();
        if !self.is_ordered() {
            kept.retain(|&at| self.places[at].abs() < 1e150);
            kept.sort_by(|&a, &b| self.places[a].total_cmp(&self.places[b]));
            kept.dedup_by_key(|at| self.places[*at]);
        }
        let has_few_places = kept.len() < len.min(2) || 3 * kept.len() < 2 * len && self.repeats();
        if has_few_places || self.is_index && !self.is_ordered() {
            if len > 1 {
                job.note(format!(
                    "{} does not give each point a place, so they are drawn by their index",
                    self.name
                ));
            }
            return Self { label: format!("index along {}", self.name), ..Self::indices(&self.name, len) };
        }
        let mut arranged = self.picked(&kept);
        if self.is_angle() {
            arranged = arranged.cut_at_widest_gap(self.places[0]);
        }
        if arranged.has_overlapping_cells() {
            arranged.reaches.clear();
        }
        arranged.left_out = len - arranged.places.len();
        if arranged.left_out > 0 {
            job.note(format!(
                "{} of the {len} points along {} are left out, as their places are missing or repeat another's",
                arranged.left_out, self.name
            ));
        }
        if bridges_gaps { arranged } else { arranged.with_blanks(job, false) }
    }

    /// Whether its bounds are no edges of cells, as those of a climatology or a running mean are not.
    fn has_overlapping_cells(&self) -> bool {
        let ahead = usize::from(self.places.is_sorted());
        let mut pairs = self.reaches.windows(2).zip(self.steps());
        pairs.any(|(pair, step)| pair[0][ahead] + pair[1][1 - ahead] > OVERLAP * step)
    }

    /// Whether some place is there twice.
    fn repeats(&self) -> bool {
        let mut known: Vec<f64> = self.places.iter().copied().filter(|place| place.is_finite()).collect();
        known.sort_by(f64::total_cmp);
        known.windows(2).any(|pair| pair[0] == pair[1])
    }

    fn picked(&self, indices: &[usize]) -> Self {
        fn pick<T: Clone>(all: &[T], indices: &[usize]) -> Vec<T> {
            indices.iter().filter_map(|&at| all.get(at).cloned()).collect()
        }
        Self {
            places: pick(&self.places, indices),
            reaches: pick(&self.reaches, indices),
            words: pick(&self.words, indices),
            ..self.clone()
        }
    }

    fn steps(&self) -> Vec<f64> {
        self.places.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect()
    }

    /// Ordered longitudes, starting after their widest gap around the globe. `first` is the file's first.
    fn cut_at_widest_gap(self, first: f64) -> Self {
        let len = self.places.len();
        let mut rising: Vec<usize> = (0..len).collect();
        if self.span() < 0.0 {
            rising.reverse();
        }
        let steps = self.picked(&rising).steps();
        let Some(widest) = (0..steps.len()).max_by(|&a, &b| steps[a].total_cmp(&steps[b])) else {
            return self;
        };
        let outside = 360.0 - self.span().abs();
        let beside = [widest.wrapping_sub(1), widest + 1].map(|at| steps.get(at).copied().unwrap_or(outside));
        // With a lone point beyond it, the step on one side is all that there is to go by.
        let is_seam = steps[widest] > outside + 1e-6
            && (steps[widest] > SEAM_RATIO * beside[0].max(beside[1]) || steps[widest] > 180.0);
        if len < 3 || outside < 0.0 || !is_seam {
            return self;
        }
        if outside == 0.0 {
            // The last is the first again.
            rising.pop();
        }
        let west_count = rising.len() - (widest + 1);
        rising.rotate_right(west_count);
        let mut cut = self.picked(&rising);
        cut.places[..west_count].iter_mut().for_each(|place| *place -= 360.0);
        // They keep the file's numbers if it starts with the westernmost, and else have a sign west of 0°.
        let west = cut.places[0];
        let start = if short_way(first - west).abs() < 1e-9 { first } else { short_way(west) };
        let turns = 360.0 * ((start - west) / 360.0).round();
        cut.places.iter_mut().for_each(|place| *place += turns);
        cut
    }

    /// Each step that is a gap, with how far the points before and after it reach into it.
    fn gap_reaches(&self) -> Vec<(usize, [f64; 2])> {
        let steps = self.steps();
        if self.reaches.is_empty() {
            return gaps(&steps)
                .into_iter()
                .filter(|&(at, _)| steps[at].is_finite())
                .map(|(at, beside)| (at, beside.map(|step| step / 2.0)))
                .collect();
        }
        // Bounds settle it: there is a gap where a cell would fit between two.
        let ahead = usize::from(self.span() > 0.0);
        let gap = |(at, pair): (usize, &[[f64; 2]])| {
            let reaches = [pair[0][ahead], pair[1][1 - ahead]];
            let narrower = (pair[0][0] + pair[0][1]).min(pair[1][0] + pair[1][1]);
            (steps[at] - reaches[0] - reaches[1] > 0.9 * narrower).then_some((at, reaches))
        };
        self.reaches.windows(2).enumerate().filter_map(gap).collect()
    }

    /// The same with two points in each gap. They have no values, so nothing is interpolated across it.
    ///
    /// For an axis that `is_log`, steps are measured in the logarithm.
    pub(super) fn with_blanks(self, job: &Job<'_>, is_log: bool) -> Self {
        let is_log = is_log && self.reaches.is_empty();
        let logarithms = is_log
            .then(|| Self::plain("", None, self.places.iter().map(|place| place.max(0.0).ln()).collect()));
        let measured = logarithms.as_ref().unwrap_or(&self);
        let gaps = measured.gap_reaches();
        let Some(&(first, _)) = gaps.first() else { return self };
        let [from, to] = [first, first + 1].map(|at| self.describe(self.places[at]));
        let count = if gaps.len() == 1 { "a gap".into() } else { format!("{} gaps, the first", gaps.len()) };
        job.note(format!(
            "{} has {count} from {from} to {to}; gaps are blank, and ⟦bridge_gaps⟧ interpolates over them",
            self.name
        ));
        let mut spread = Self { places: Vec::new(), reaches: Vec::new(), ..self.clone() };
        let mut gaps = gaps.into_iter().peekable();
        for (at, &place) in self.places.iter().enumerate() {
            spread.places.push(place);
            spread.reaches.extend(self.reaches.get(at));
            let Some((_, reaches)) = gaps.next_if(|&(gap, _)| gap == at) else { continue };
            let step = measured.places[at + 1] - measured.places[at];
            // A pixel is blank once it is nearer to a blank, so those lie twice as far as a cell reaches.
            let [ahead, behind] = reaches.map(|reach| (2.0 * reach / step.abs()).clamp(1e-3, 0.49));
            for (fraction, reach) in [(ahead, ahead), (1.0 - behind, behind)] {
                spread.blanks.push(spread.places.len());
                let way = fraction * step;
                spread.places.push(if is_log { place * way.exp() } else { place + way });
                spread.reaches.extend(self.reaches.first().map(|_| [0.5 * reach * step.abs(); 2]));
            }
        }
        spread
    }

    /// Where each of these points is among those that a file `stores`.
    pub(super) fn order_in(&self, stores: &Self) -> Order {
        let len = self.places.len();
        if !self.words.is_empty() && !stores.words.is_empty() && self.words != stores.words {
            return self
                .words
                .iter()
                .map(|word| stores.words.iter().position(|other| other == word))
                .collect();
        } else if self.is_index && !(stores.is_index && stores.is_ordered()) || self.places == stores.places {
            return (0..len).map(|at| (at < stores.places.len()).then_some(at)).collect();
        }
        let mut sorted: Vec<(f64, usize)> =
            stores.places_as(self).into_iter().zip(0..).filter(|(place, _)| place.is_finite()).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let steps = self.steps();
        let turns: &[f64] = if self.is_angle() { &[0.0, 360.0, -360.0, 720.0, -720.0] } else { &[0.0] };
        let find = |at: usize| {
            let beside = steps[at.saturating_sub(1)..(at + 1).min(steps.len())].iter().copied();
            let slack = SAME_PLACE * beside.reduce(f64::min).unwrap_or(1.0);
            turns.iter().find_map(|turn| {
                let wanted = self.places[at] + turn;
                let &(place, index) =
                    sorted.get(sorted.partition_point(|&(place, _)| place < wanted - slack))?;
                (place <= wanted + slack).then_some(index)
            })
        };
        (0..len).map(|at| find(at).filter(|_| self.blanks.binary_search(&at).is_err())).collect()
    }

    /// Its places as `other` counts them, which differs if they are dates from another epoch.
    pub(super) fn places_as(&self, other: &Self) -> Vec<f64> {
        match (&self.notation, &other.notation) {
            (Notation::Dates(own), Notation::Dates(theirs)) if own != theirs => {
                let recounted =
                    |&count: &f64| own.instant(count).map_or(f64::NAN, |instant| theirs.count(instant));
                self.places.iter().map(recounted).collect()
            }
            _ => self.places.clone(),
        }
    }
}
