//! The ranks and the threads that a handle is given.

use std::cell::Cell;
use std::ffi::c_int;

use myria_composite::Ranks;
use myria_engine::Context;
use myria_engine::spec::Backend;

use crate::guard::Failure;

const NO_MPI: c_int = -1;

/// The ranks of a duplicate of the communicator with this Fortran handle.
pub(crate) fn of(comm: c_int) -> Result<Ranks, Failure> {
    if comm == NO_MPI { Ok(Ranks::alone()) } else { duplicate(comm) }
}

#[cfg(not(feature = "mpi"))]
fn duplicate(_: c_int) -> Result<Ranks, Failure> {
    Err(Failure::argument("this libmyria has no MPI; build it with --features mpi, or give MYRIA_NO_MPI"))
}

#[cfg(feature = "mpi")]
fn duplicate(comm: c_int) -> Result<Ranks, Failure> {
    use myria_composite::mpi::raw::FromRaw;
    use myria_composite::mpi::topology::SimpleCommunicator;
    use myria_composite::mpi::{Threading, environment, ffi};

    if !environment::is_initialized() || environment::is_finalized() {
        return Err(Failure::argument("MPI is not running; call MPI_Init first, or give MYRIA_NO_MPI"));
    }
    let mut is_main_thread = 0;
    // SAFETY: MPI is running, any thread may ask this, and the result has its place.
    unsafe { ffi::MPI_Is_thread_main(&raw mut is_main_thread) };
    if is_main_thread == 0 && environment::threading_support() <= Threading::Funneled {
        return Err(Failure::argument(
            "under MPI_THREAD_SINGLE or MPI_THREAD_FUNNELED, only the thread that started MPI may call myria_create",
        ));
    }
    // SAFETY: MPI is running, and looks up any number.
    let (given, null) = unsafe { (ffi::RSMPI_Comm_f2c(comm), ffi::RSMPI_COMM_NULL) };
    // SAFETY: a handle is a pointer or an integer. Open MPI gives zeros for a number that it does not know.
    let unknown = unsafe { std::mem::zeroed() };
    if given == null || given == unknown {
        return Err(Failure::argument(format!("{comm} is no communicator; in C, give MPI_Comm_c2f(comm)")));
    }
    let mut joins_groups = 0;
    let mut copy = null;
    // SAFETY: the communicator is live, and both results have their places.
    let failed = unsafe {
        ffi::MPI_Comm_test_inter(given, &raw mut joins_groups) != 0
            || joins_groups != 0
            || ffi::MPI_Comm_dup(given, &raw mut copy) != 0
    };
    if failed {
        return Err(Failure::argument(
            "the communicator must be of one group, and MPI must be able to duplicate it",
        ));
    }
    // SAFETY: the copy is live, of one group and ours alone, and is freed when this is dropped.
    Ok(Ranks::from_mpi(&unsafe { SimpleCommunicator::from_raw(copy) }))
}

/// Passes `checked` on if no rank has a wrong argument.
pub(crate) fn agree<T>(ranks: &Ranks, checked: Result<T, Failure>) -> Result<T, Failure> {
    if ranks.count() == 1 {
        checked
    } else {
        ranks.agree(checked).map_err(|error| Failure::argument(error.to_string()))
    }
}

/// A context that works on no more than this many threads.
pub(crate) fn context(ranks: &Ranks, threads: usize) -> Result<Context, Failure> {
    let context = Context::default().backend(Backend::Cpu);
    if ranks.count() == 1 {
        return Ok(context.threads(threads));
    }
    agree(ranks, join_a_pool(threads))?;
    Ok(context.ranks(ranks))
}

/// Makes this thread one of a pool, as MPI may be called from no other. It cannot leave again.
fn join_a_pool(threads: usize) -> Result<(), Failure> {
    thread_local!(static JOINED: Cell<Option<usize>> = const { Cell::new(None) });
    match JOINED.get() {
        Some(joined) if joined <= threads => return Ok(()),
        Some(joined) => {
            return Err(Failure::argument(format!(
                "an earlier handle gave this thread {joined} threads, so this one cannot have fewer"
            )));
        }
        None => {}
    }
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).use_current_thread().build();
    std::mem::forget(
        pool.map_err(|cause| Failure::argument(format!("cannot start {threads} threads: {cause}")))?,
    );
    JOINED.set(Some(threads));
    Ok(())
}
