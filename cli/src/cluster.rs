//! Running as one of several ranks.

use std::process::ExitCode;

use myria_composite::{Algorithm, Compositor, Ranks};
use myria_lod::Summary;

use crate::error::{Error, Result};
use crate::{backend, console};

/// What every command is given.
#[derive(Debug)]
pub(crate) struct Context<'a> {
    pub(crate) ranks: &'a Ranks,
    pub(crate) algorithm: Algorithm,
    pub(crate) backend: backend::Choice,
    pub(crate) json: bool,
}

impl Context<'_> {
    /// Whether this rank writes and prints.
    pub(crate) fn leads(&self) -> bool {
        self.ranks.rank() == 0
    }

    pub(crate) fn compositor(&self) -> Compositor {
        Compositor::new(self.ranks).algorithm(self.algorithm)
    }
}

pub(crate) fn algorithm(text: &str) -> Result<Algorithm, String> {
    match text {
        "auto" => Ok(Algorithm::Auto),
        "direct" => Ok(Algorithm::DirectSend),
        "binary" => Ok(Algorithm::BinarySwap),
        "2-3" => Ok(Algorithm::TwoThreeSwap),
        "radix-k" => Ok(Algorithm::Radix(8)),
        _ => text
            .strip_prefix("radix-")
            .and_then(|radix| radix.parse().ok())
            .filter(|&radix| radix >= 2)
            .map(Algorithm::Radix)
            .ok_or("expected auto, direct, binary, 2-3, radix-k, or radix-4 and the like".into()),
    }
}

fn number(names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| std::env::var(name).ok()?.parse().ok())
}

/// Whether `mpirun` started this process, or `srun` did as one of several.
pub(crate) fn launched() -> bool {
    number(&["OMPI_COMM_WORLD_SIZE"]).is_some()
        || number(&["PMI_SIZE", "SLURM_STEP_NUM_TASKS"]).is_some_and(|size| size > 1)
            && number(&["PMI_RANK", "PMIX_RANK"]).is_some()
}

/// Runs `job` on this process's rank, and ends every rank alike.
pub(crate) fn run(job: impl Fn(&Ranks) -> Result<()>) -> ExitCode {
    let end = |outcome: Result<()>| outcome.map_or_else(|error| error.report(), |()| ExitCode::SUCCESS);
    if !launched() {
        return end(guarded(|| job(&Ranks::alone())));
    }
    cfg_select! {
        feature = "mpi" => {
            use myria_composite::mpi::{self, traits::Communicator};

            let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
                return Error::Failed("MPI could not be started".into()).report();
            };
            let ranks = Ranks::from_mpi(&universe.world());
            console::silence(ranks.rank() > 0);
            end(together(&ranks, &job).unwrap_or_else(|error| {
                console::silence(false);
                error.report();
                universe.world().abort(1)
            }))
        }
        _ => {
            if number(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"]).is_some_and(|rank| rank > 0) {
                // The launcher ends the job at the first failure, so rank 0 is given time to speak.
                console::silence(true);
                std::thread::sleep(std::time::Duration::from_secs(2));
            }
            end(Err(Error::Failed("this build has no MPI support, so every rank would do the whole job; build it with `--features mpi`, or run it without mpirun".into())))
        }
    }
}

/// Turns a panic into an error.
fn guarded(job: impl FnOnce() -> Result<()>) -> Result<()> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(job)).unwrap_or_else(|_| {
        Err(Error::Failed(format!("this is a bug, please report it: {}", crate::system::last_panic())))
    })
}

/// The outcome that all the ranks share. The outer error is one that the other ranks cannot be told of.
pub(crate) fn together(ranks: &Ranks, job: &impl Fn(&Ranks) -> Result<()>) -> Result<Result<()>> {
    use myria_composite::Error::{Failed, Interrupted};
    const USAGE: char = '\u{2}';

    let shared = match (guarded(|| job(ranks)), ranks.failure()) {
        (Err(error), Some(Interrupted)) => return Err(error),
        (_, Some(failure)) => Err(failure),
        (Err(Error::Usage(message)), None) => ranks.agree(Err(format!("{USAGE}{message}"))),
        (Err(Error::Failed(message)), None) => ranks.agree(Err(message)),
        (Err(Error::Closed), None) => ranks.agree(Err("an output was closed")),
        (Ok(()), None) => barrier(ranks),
    };
    Ok(shared.map_err(|error| match error {
        Failed { message, .. } if message.starts_with(USAGE) => Error::usage(&message[1..]),
        Failed { rank: 0, message } => Error::Failed(message),
        error => error.into(),
    }))
}

pub(crate) fn barrier(ranks: &Ranks) -> Result<(), myria_composite::Error> {
    ranks.agree(Ok::<(), &str>(()))
}

pub(crate) fn summary_across(ranks: &Ranks, own: Summary) -> Result<Summary> {
    let all = ranks.gather(&[own.least, own.most, own.sum, own.finite as f64])?;
    Ok(all
        .iter()
        .map(|of| Summary { least: of[0], most: of[1], sum: of[2], finite: of[3] as u64 })
        .fold(Summary::EMPTY, Summary::join))
}

/// Every rank's `value`, by rank.
pub(crate) fn gather_json<T: serde::Serialize + serde::de::DeserializeOwned>(
    ranks: &Ranks,
    value: &T,
) -> Result<Vec<T>> {
    ranks.gather(&serde_json::to_vec(value)?)?.iter().map(|text| Ok(serde_json::from_slice(text)?)).collect()
}

/// The cores that this rank may use, shared with the ranks of its host that were given the same ones. 0 is all.
pub(crate) fn threads(ranks: &Ranks) -> Result<usize> {
    if ranks.count() == 1 {
        return Ok(0);
    }
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let cores = read("/proc/self/status")
        .lines()
        .find(|line| line.starts_with("Cpus_allowed_list"))
        .map(str::to_owned);
    let host = cfg_select! {
        feature = "mpi" => myria_composite::mpi::environment::processor_name().ok(),
        _ => None::<String>,
    };
    let own = (host, cores);
    let sharing = gather_json(ranks, &own)?.iter().filter(|&other| *other == own).count();
    Ok(number(&["RAYON_NUM_THREADS"])
        .unwrap_or((std::thread::available_parallelism().map_or(1, usize::from) / sharing).max(1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_or_a_panic_on_one_rank_ends_them_all() {
        let outcomes = |fault: fn() -> Result<()>| {
            let job = |ranks: &Ranks| {
                (ranks.rank() == 2).then(fault).transpose()?;
                Ok(Compositor::new(ranks).composite(&mut [1_u64][..], &myria_composite::Sum).map(drop)?)
            };
            Ranks::on_threads(4, |ranks| format!("{:?}", together(&ranks, &job).unwrap()))
        };
        assert_eq!(outcomes(|| Ok(())), ["Ok(())"; 4]);
        assert_eq!(outcomes(|| Err(Error::usage("no"))), [r#"Err(Usage("no"))"#; 4]);
        assert!(outcomes(|| panic!()).iter().all(|outcome| outcome.contains("rank 2: this is a bug")));
    }
}
