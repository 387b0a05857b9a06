//! Options that several commands share.

mod input;
pub(crate) mod parse;
mod picture;
mod storage;

pub(crate) use self::input::Input;
pub(crate) use self::picture::{Picture, check_outputs, create_folder};
pub(crate) use self::storage::Packing;
