use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};

use myria_base::home::Homebound;

use super::Transport;
use crate::Error;

/// A duplicate of the caller's communicator, so that its messages and ours cannot be confused.
pub(crate) struct Mpi(Option<Homebound<SimpleCommunicator>>);

impl Mpi {
    pub(crate) fn new(communicator: &impl Communicator) -> Self {
        Self(Some(Homebound::new(communicator.duplicate())))
    }
}

impl Transport for Mpi {
    fn exchange(
        &self,
        sends: Vec<(usize, &[u8])>,
        receives: Vec<(usize, &mut [u8])>,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<usize>, Error> {
        let communicator = self.0.as_ref().filter(|_| !mpi::environment::is_finalized());
        let communicator = communicator.ok_or_else(|| Error::Setting("MPI has been finalised".into()))?;
        let communicator = communicator.at_home().ok_or_else(|| {
            Error::Setting("MPI's ranks can be used only on the thread that made them".into())
        })?;
        let peer = |rank: usize| communicator.process_at_rank(rank as i32);
        Ok(mpi::request::scope(|scope| {
            let receives: Vec<_> = receives
                .into_iter()
                .map(|(from, buffer)| peer(from).immediate_receive_into(scope, buffer))
                .collect();
            let sends: Vec<_> =
                sends.into_iter().map(|(to, bytes)| peer(to).immediate_send(scope, bytes)).collect();
            meanwhile();
            let lengths = receives
                .into_iter()
                .map(|receive| receive.wait().count(u8::equivalent_datatype()) as usize)
                .collect();
            sends.into_iter().for_each(|send| send.wait_without_status());
            lengths
        }))
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // Freeing a communicator after MPI has been finalised would abort the program.
        if mpi::environment::is_finalized() {
            std::mem::forget(self.0.take());
        }
    }
}
