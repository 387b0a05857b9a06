//! Options that several commands share.

pub(crate) mod parse;
mod picture;
mod text;

pub(crate) use self::picture::{Picture, create_folder};
pub(crate) use self::text::TextFormat;
