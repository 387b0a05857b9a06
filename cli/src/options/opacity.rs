use super::parse;

/// Opacities at even steps from the lowest value to the highest.
#[derive(Clone, Debug)]
pub(crate) struct Opacity(Vec<f64>);

impl Opacity {
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let stops: Vec<f64> = text.split(',').map(parse::finite).collect::<Result<_, _>>()?;
        stops
            .iter()
            .all(|stop| (0.0..=1.0).contains(stop))
            .then_some(Self(stops))
            .ok_or("expected numbers from 0 to 1".into())
    }

    pub(crate) fn at(&self, fraction: f64) -> f64 {
        let (last, place) = (self.0.len() - 1, fraction * (self.0.len() - 1) as f64);
        let [below, above] = [0, 1].map(|step| self.0[(place as usize + step).min(last)]);
        below + place.fract() * (above - below)
    }
}
