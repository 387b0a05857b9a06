//! The columns that are derived from others where a file has none of that name.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Temperature,
    HydrogenDensity,
    Age,
    Distance,
    RadialVelocity,
    VelocityAlongSight,
}

impl Quantity {
    pub(crate) const ALL: [Self; 6] = [
        Self::Temperature,
        Self::HydrogenDensity,
        Self::Age,
        Self::Distance,
        Self::RadialVelocity,
        Self::VelocityAlongSight,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Temperature => "temperature",
            Self::HydrogenDensity => "n_H",
            Self::Age => "age",
            Self::Distance => "r",
            Self::RadialVelocity => "v_r",
            Self::VelocityAlongSight => "v_los",
        }
    }

    /// The one with a name, which may differ in case and underscores.
    pub(crate) fn called(name: &str) -> Option<Self> {
        let plain = |name: &str| name.to_lowercase().replace('_', "");
        Self::ALL.into_iter().find(|quantity| plain(quantity.name()) == plain(name))
    }

    /// Whether one has exactly this name.
    pub(crate) fn has_name(name: &str) -> bool {
        Self::ALL.into_iter().any(|quantity| quantity.name() == name)
    }

    /// Whether it depends on a [`Viewpoint`](crate::Viewpoint). Any table with positions has those that do.
    pub(crate) fn is_of_viewpoint(self) -> bool {
        matches!(self, Self::Distance | Self::RadialVelocity | Self::VelocityAlongSight)
    }
}
