//! Options that several commands share.

pub(crate) mod blocks;
mod input;
mod opacity;
pub(crate) mod parse;
mod picture;
mod storage;

pub(crate) use self::input::Input;
pub(crate) use self::opacity::Opacity;
pub(crate) use self::picture::{Picture, Style, check_outputs, create_folder, write_rgba};
pub(crate) use self::storage::Packing;
