//! Running as one of several ranks, and ending them all alike.

use std::io::ErrorKind;

use myria_composite::Ranks;
use myria_engine::{Context, Error, Result};

use crate::launcher::{Launch, number};
use crate::{console, system};

/// Says what went wrong, and gives the exit status: 2 for a wrong command line, and 1 for any other failure.
fn end(outcome: Result<()>) -> u8 {
    let error = match outcome {
        Ok(()) => return 0,
        // Whoever was reading an output has stopped, which is no fault.
        Err(Error::Write { cause, .. }) if cause.kind() == ErrorKind::BrokenPipe => return 0,
        Err(Error::Bug(what)) => Error::Bug(system::last_panic().unwrap_or(what)),
        Err(error) => error,
    };
    console::say(&format!("error: {}", error.message().spelled(console::flag)));
    if matches!(error, Error::Spec(_)) { 2 } else { 1 }
}

fn together(ranks: &Ranks, job: impl Fn(&Ranks) -> Result<()>) -> Result<()> {
    Context::default().ranks(ranks).together(|| job(ranks))
}

/// Runs `job` on this process's rank, and gives the exit status.
pub(crate) fn run(launch: Launch, job: impl Fn(&Ranks) -> Result<()>) -> u8 {
    match launch {
        Launch::Alone => end(together(&Ranks::alone(), job)),
        Launch::Ranks(expected) => run_launched(expected, job),
        Launch::Unconnected(tasks) => refuse_each(&unconnected(tasks)),
    }
}

fn unconnected(tasks: usize) -> String {
    format!(
        "these {tasks} tasks are not joined by this build's MPI, so each would do the whole job; start them with its mpirun or with `srun --mpi=pmix`, or set ⟦mpi⟧ to off to run them apart"
    )
}

/// Ends every task, of which the first says why.
fn refuse_each(refusal: &str) -> u8 {
    if number(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"]).is_some_and(|rank| rank > 0)
    {
        // The launcher ends the job at the first failure, so rank 0 is given time to speak.
        console::silence(true);
        std::thread::sleep(std::time::Duration::from_secs(2));
    }
    end(Err(Error::Data(refusal.to_owned().into())))
}

#[cfg(feature = "mpi")]
fn run_launched(expected: Option<usize>, job: impl Fn(&Ranks) -> Result<()>) -> u8 {
    use myria_composite::mpi::traits::Communicator;
    use myria_composite::mpi::{self, Threading};

    let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return end(Err(Error::Data("MPI could not be started".to_owned().into())));
    };
    let ranks = Ranks::from_mpi(&universe.world());
    if let Some(tasks @ 2..) = expected.filter(|_| ranks.count() == 1) {
        return refuse_each(&unconnected(tasks));
    }
    console::silence(ranks.rank() > 0);
    let outcome = together(&ranks, job);
    if is_interrupted(&ranks) {
        console::silence(false);
        end(outcome);
        universe.world().abort(1);
    }
    end(outcome)
}

#[cfg(not(feature = "mpi"))]
fn run_launched(_: Option<usize>, _: impl Fn(&Ranks) -> Result<()>) -> u8 {
    refuse_each(
        "this build has no MPI support, so every rank would do the whole job; build it with `--features mpi`, or set ⟦mpi⟧ to off to run them apart",
    )
}

/// Whether this rank failed in the middle of a call, where the others cannot be told.
#[cfg(feature = "mpi")]
fn is_interrupted(ranks: &Ranks) -> bool {
    matches!(ranks.failure(), Some(myria_composite::Error::Interrupted))
}

/// The cores that this rank may use, shared with the ranks of its host that were given the same ones. 0 is all.
pub(crate) fn threads(ranks: &Ranks) -> Result<usize> {
    if ranks.count() == 1 {
        return Ok(0);
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
    let host = cfg_select! {
        feature = "mpi" => myria_composite::mpi::environment::processor_name().unwrap_or_default(),
        _ => String::new(),
    };
    let own = std::hash::BuildHasher::hash_one(
        &std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default(),
        (host, cores),
    );
    let sharing = ranks.gather(&[own])?.iter().filter(|theirs| theirs[0] == own).count();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Ok(number(&["RAYON_NUM_THREADS"]).unwrap_or((cores / sharing).max(1)))
}
