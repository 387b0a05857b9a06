//! From the page's words to a command, which can name no file of its own.

use std::ffi::OsString;

use clap::Parser;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::{Command, Program};

/// The most pixels in a frame.
const MOST_PIXELS: usize = 4096 * 4096;

/// The options that a page may give. None of them reads or writes a file.
const ALLOWED: &str = "-x -y --size --text-size --background --colours --colour-range --scale --view --weight --statistic \
    --category --geo --log-x --log-y --kernel --sigma --brush --axes --range --log --flip --bins --context --group \
    --member --member-brush --priority --shade --alpha --type --mean --method --opacity --halo --select --centre \
    --orbit --magnify --perspective --plot --tree --all --linear --heavy-birth --mass-gap --disruption --var --slice \
    --render --iso --at --reduce --metric --block --steps --square";

/// The options of a request, each as one word.
pub(super) fn options(words: &Value) -> Result<Vec<OsString>> {
    let option = |word: &Value| {
        let word = word.as_str().unwrap_or_default();
        let (flag, value) = word.split_once('=').unwrap_or((word, ""));
        let fits = |sides: [usize; 2]| sides[0] * sides[1] <= MOST_PIXELS;
        match flag {
            _ if !ALLOWED.split_whitespace().any(|allowed| allowed == flag) => {
                Err(Error::usage(format!("the viewer does not take {flag:?}")))
            }
            "--size" if !crate::options::parse::size(value).is_ok_and(fits) => {
                Err(Error::usage(format!("a frame has 1 to {MOST_PIXELS} pixels")))
            }
            "--bins" if !value.parse().is_ok_and(|bins: u32| bins <= 1024) => {
                Err(Error::usage("the viewer has at most 1024 bins on an axis"))
            }
            "--steps" if value != "1" => Err(Error::usage("the viewer draws one step at a time")),
            _ => Ok(word.into()),
        }
    };
    words.as_array().into_iter().flatten().map(option).collect()
}

pub(super) fn parse(line: &[OsString]) -> Result<Command> {
    let program = Program::try_parse_from(line);
    program.map(|program| program.command).map_err(|error| {
        Error::usage(error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: "))
    })
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;
    use serde_json::json;

    use super::*;

    #[test]
    fn no_option_that_takes_a_path_is_allowed() {
        let (program, mut paths) = (Program::command(), 0);
        for argument in program.get_subcommands().flat_map(clap::Command::get_arguments) {
            if argument.get_value_parser().type_id() == clap::value_parser!(std::path::PathBuf).type_id() {
                let flags = argument
                    .get_long()
                    .map(|long| format!("--{long}"))
                    .into_iter()
                    .chain(argument.get_short().map(|short| format!("-{short}")));
                flags.for_each(|flag| assert!(options(&json!([format!("{flag}=a")])).is_err(), "{flag}"));
                paths += 1;
            }
        }
        assert!(paths > 20 && options(&json!(["--sigma=2", "--geo"])).is_ok());
        for word in [
            json!("other.csv"),
            json!("--"),
            json!("--size"),
            json!("--size=5000x5000"),
            json!("-xo"),
            json!(1),
        ] {
            assert!(options(&json!([word])).is_err(), "{word}");
        }
    }
}
