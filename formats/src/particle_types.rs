//! The types of particle, by GADGET's numbers, which the other formats follow.

/// That of gas.
pub const GAS: u8 = 0;
/// That of dark matter.
pub const DARK_MATTER: u8 = 1;
/// That of stars, and in some codes of winds or black holes too.
pub const STARS: u8 = 4;

/// The first of each is the usual one.
pub(crate) const NAMES: [(&str, u8); 11] = [
    ("gas", GAS),
    ("dark", DARK_MATTER),
    ("dm", DARK_MATTER),
    ("dark-matter", DARK_MATTER),
    ("disc", 2),
    ("disk", 2),
    ("bulge", 3),
    ("stars", STARS),
    ("star", STARS),
    ("black-holes", 5),
    ("bh", 5),
];

/// The number of the type with a name.
pub fn named(name: &str) -> Option<u8> {
    let name = name.trim().to_lowercase().replace(['_', ' '], "-");
    NAMES.iter().find(|(known, _)| *known == name).map(|&(_, number)| number)
}

/// The usual name of a type.
pub fn name_of(number: u8) -> Option<&'static str> {
    NAMES.iter().find(|(_, known)| *known == number).map(|&(name, _)| name)
}
