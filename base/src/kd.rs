//! Balanced k-d trees of points in three dimensions.

/// The points from which two halves are worth two threads.
const PARALLEL: usize = 1 << 13;

/// A place along x, y and z.
pub type Point = [f64; 3];
/// The low and the high corner of a box.
pub type Extent = [Point; 2];

/// The box around some points.
pub fn extent(points: &[Point]) -> Extent {
    let mut low = [f64::INFINITY; 3];
    let mut high = [f64::NEG_INFINITY; 3];
    for run in points.chunks(1 << 18) {
        crate::cancel::check();
        for point in run {
            for axis in 0..3 {
                low[axis] = if point[axis] < low[axis] { point[axis] } else { low[axis] };
                high[axis] = if point[axis] > high[axis] { point[axis] } else { high[axis] };
            }
        }
    }
    [low, high]
}

/// Puts points, and their rows with them, in the order of a full tree with at most `leaf` points in each leaf.
///
/// Gives the box of each node in depth-first order. A node's first child has the first half of its points, rounded down.
pub fn build<R: Send>(points: &mut [Point], rows: &mut [R], leaf: usize) -> Vec<Extent> {
    let mut boxes = vec![[[0.0; 3]; 2]; 2 * points.len().div_ceil(leaf).next_power_of_two() - 1];
    split(points, rows, &mut boxes);
    boxes
}

fn split<R: Send>(points: &mut [Point], rows: &mut [R], boxes: &mut [Extent]) {
    let [low, high] = extent(points);
    boxes[0] = [low, high];
    if boxes.len() == 1 {
        return;
    }
    let longest = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
    halve(points, rows, longest);
    let is_large = points.len() > PARALLEL;
    let middle = points.len() / 2;
    let half = boxes.len() / 2;
    let (first_points, second_points) = points.split_at_mut(middle);
    let (first_rows, second_rows) = rows.split_at_mut(middle);
    let (first_boxes, second_boxes) = boxes[1..].split_at_mut(half);
    let mut first = || split(first_points, first_rows, first_boxes);
    let mut second = || split(second_points, second_rows, second_boxes);
    if is_large {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

/// Moves the lower half along an axis to the front.
fn halve<R>(points: &mut [Point], rows: &mut [R], axis: usize) {
    let middle = points.len() / 2;
    let mut keys: Vec<i64> = points.iter().map(|point| key(point[axis])).collect();
    let median = *keys.select_nth_unstable(middle).1;
    let below = move_to_front(points, rows, |point| key(point[axis]) < median);
    if below < middle {
        move_to_front(&mut points[below..], &mut rows[below..], |point| key(point[axis]) == median);
    }
}

/// A whole number that sorts as the place does.
#[inline(always)]
fn key(place: f64) -> i64 {
    let bits = place.to_bits().cast_signed();
    bits ^ ((bits >> 63).cast_unsigned() >> 1).cast_signed()
}

/// Gives how many it moved.
fn move_to_front<R>(points: &mut [Point], rows: &mut [R], goes_first: impl Fn(&Point) -> bool) -> usize {
    crate::cancel::check();
    let rows = &mut rows[..points.len()];
    let mut front = 0;
    for at in 0..points.len() {
        let moves = goes_first(&points[at]);
        points.swap(front, at);
        rows.swap(front, at);
        front += usize::from(moves);
    }
    front
}
