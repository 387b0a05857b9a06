//! Where a picture goes.

use std::path::{Path, PathBuf};

use myria_engine::{Error, Result};

#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Output {
    /// The figure as .png, .pdf or .svg, or from a command that has frames a film as .apng or .gif [default: COMMAND.png, unless another output or --json is asked for]
    #[arg(short = 'o', long = "output", value_name = "OUT.png")]
    pub(crate) figure: Option<PathBuf>,
    /// Save the float64 grid before shading, with row 0 at the top; or as .fits, with its scale and unit
    #[arg(long, value_name = "OUT.npy")]
    pub(crate) raw: Option<PathBuf>,
    /// Save what `myria draw` needs to draw this again
    #[arg(long, value_name = "OUT.json")]
    pub(crate) save_spec: Option<PathBuf>,
}

/// Whether a name is that of an animation.
pub(crate) fn is_film(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ["apng", "gif"].iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

/// Refuses, before any work is done, an output that has no folder or would replace an input or another output.
pub(crate) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: &[PathBuf],
) -> Result<()> {
    let mut taken: Vec<PathBuf> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    for output in outputs {
        let failed =
            |reason: &str| Error::Data(format!("cannot write {}: {reason}", output.display()).into());
        if myria_engine::spec::is_address(output) {
            return Err(failed("an address can only be read; save the file here, and copy it there"));
        }
        let folder =
            output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let folder = folder.canonicalize().map_err(|_| failed("its folder does not exist"))?;
        let place =
            output.canonicalize().unwrap_or_else(|_| folder.join(output.file_name().unwrap_or_default()));
        if place.is_dir() {
            return Err(failed("it is a folder"));
        } else if taken.contains(&place) && (place.is_file() || !place.exists()) {
            return Err(Error::Spec(
                format!("{} would replace an input or another output", output.display()).into(),
            ));
        }
        taken.push(place);
    }
    Ok(())
}

pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|cause| {
        Error::Data(format!("cannot create the folder {}: {cause}", folder.display()).into())
    })
}
