//! From a fuzzer's bytes to options that are nearly right, about the small files that `run` writes in `work/data`.

use std::path::PathBuf;

use libfuzzer_sys::arbitrary::{Result, Unstructured};

pub const NUMBERS: &str = "0 1 2 3 5 20 45 90 180 1000 0.5 0.01 -1 -30 1e-9 1e9 1e-300 5e-324 1e300 -1e300 1.7e308 -1.7e308 nan inf 4294967296 9223372036854775807 -9223372036854775808";
const COLUMNS: &str =
    "x y z weight group mass id snapshot vx dbz 0 3 file none x/y x>0 -weight hypot(x,y) id//0 id**id";

pub fn one<'a>(bytes: &mut Unstructured<'_>, words: &'a str, between: char) -> Result<&'a str> {
    bytes.choose(&Vec::from_iter(words.split(between))).copied()
}

/// One of `options`, filled in. `#` is a number, `@` a column, and `|` parts the values after `=`.
pub fn option(bytes: &mut Unstructured<'_>, options: &str) -> Result<String> {
    let option = one(bytes, options, ' ')?;
    let Some((name, values)) = option.split_once('=') else { return Ok(option.into()) };
    one(bytes, values, '|')?.chars().try_fold(format!("{name}="), |word, letter| match letter {
        '#' => Ok(word + one(bytes, NUMBERS, ' ')?),
        '@' => Ok(word + one(bytes, COLUMNS, ' ')?),
        _ => Ok(format!("{word}{letter}")),
    })
}

pub fn file(name: &str) -> PathBuf {
    format!("{}/work/data/{name}", env!("CARGO_MANIFEST_DIR")).into()
}
