//! Whether a launcher started this process as one rank of a job.

use std::ffi::OsString;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Mpi {
    Auto,
    On,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Launch {
    Alone,
    /// With the number of ranks, if the launcher tells it.
    Ranks(Option<usize>),
    /// As one of so many tasks of `srun`, which cannot reach each other.
    Unconnected(usize),
}

pub(crate) fn number(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// The value of `--mpi`, which is needed before the other words are parsed.
fn choice(words: &[OsString]) -> Option<Mpi> {
    let mut words =
        words.iter().map(|word| word.to_str().unwrap_or_default()).take_while(|&word| word != "--");
    let given = words.find(|&word| word == "--mpi" || word.starts_with("--mpi="))?;
    clap::ValueEnum::from_str(given.strip_prefix("--mpi=").or_else(|| words.next())?, false).ok()
}

impl Launch {
    pub(crate) fn of(words: &[OsString]) -> Self {
        match choice(words) {
            Some(Mpi::Off) => Self::Alone,
            Some(Mpi::On) => Self::Ranks(None),
            _ => Self::detected(),
        }
    }

    fn detected() -> Self {
        if let Some(size) = number(&["OMPI_COMM_WORLD_SIZE"]) {
            return Self::Ranks(Some(size));
        }
        let Some(size) = number(&["PMI_SIZE", "SLURM_STEP_NUM_TASKS"]).filter(|&size| size > 1) else {
            return Self::Alone;
        };
        let is_connected = number(&["PMI_RANK", "PMIX_RANK", "PALS_RANKID"]).is_some();
        // The shell of `srun --pty` is the first task, and has a terminal. Jobs that it launches inherit only the variable.
        let is_first_under_pty =
            number(&["SLURM_PTY_PORT"]).is_some() && number(&["SLURM_PROCID"]).unwrap_or(0) == 0;
        let has_terminal =
            || number(&["MPI_LOCALRANKID"]).is_none() && std::fs::File::open("/dev/tty").is_ok();
        match is_connected {
            _ if is_first_under_pty && (!is_connected || has_terminal()) => Self::Alone,
            true => Self::Ranks(Some(size)),
            false => Self::Unconnected(size),
        }
    }
}
