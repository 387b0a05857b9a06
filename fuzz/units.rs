//! Any text as a unit, and as a projection in PROJ's words.

#![no_main]

use myria_map::{Map, Projection};
use myria_units::{Given, Unit};

fn as_units(text: &str) {
    let (from, to) = text.split_once(':').unwrap_or((text, "m"));
    let from = Unit::new(from);
    let to = from.counterpart(to);
    let given = Given::default().scale_factor(0.5).hubble(0.7).water();
    for unit in [from.times(&to), from.over(&to).pow(-1.5), from.difference()] {
        drop(unit.typeset());
    }
    if let Ok(conversion) = from.to_given(&to, given) {
        assert!(conversion.scale() > 0.0 && conversion.offset().is_finite(), "{conversion:?}");
    }
}

fn as_projection(text: &str) {
    let Ok(projection) = Projection::from_proj(text) else { return };
    let map = Map::new(projection.clone(), projection.edges(), [8, 4]);
    assert_eq!(map.mask().len(), 32);
}

libfuzzer_sys::fuzz_target!(|text: &str| if text.starts_with('+') {
    as_projection(text)
} else {
    as_units(text)
});
