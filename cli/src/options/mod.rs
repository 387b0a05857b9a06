//! Options that several commands share.

mod described;
mod output;
pub(crate) mod parse;

pub(crate) use self::described::Options;
pub(crate) use self::output::{Output, check_outputs, create_folder, is_film};
