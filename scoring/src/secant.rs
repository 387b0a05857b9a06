/// Algorithm 1 of Dorier et al. (2016): the next percentage to reduce, from the seconds and the percentage of the
/// step before last and of the last. Start with `[0.0, 100.0]` before a first step at 0%.
///
/// Where the paper divides by zero, because both steps had one percentage and it need not or cannot change, that
/// percentage stays. The result is always from 0 to 100.
pub fn adapt_percent(target: f64, [time_before, percent_before]: [f64; 2], [time, percent]: [f64; 2]) -> f64 {
    let slope = (time - time_before) / (percent - percent_before);
    let next = match slope {
        _ if percent == percent_before => percent + f64::from(time > target) - f64::from(time < target),
        ..0.0 => (target - (time - slope * percent)) / slope,
        _ => percent + 1.0,
    };
    if next > 0.0 { next.min(100.0) } else { 0.0 }
}
