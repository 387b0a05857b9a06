use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use myria_base::home::Homebound;

use super::Transport;
use crate::Error;

/// A duplicate of the caller's communicator, so that its messages and ours cannot be confused.
pub(crate) struct Mpi(Option<Homebound<SimpleCommunicator>>);

impl Mpi {
    pub(crate) fn new(communicator: &impl Communicator) -> Self {
        Self(Some(Homebound::new(communicator.duplicate())))
    }

    fn communicator(&self) -> Result<&SimpleCommunicator, Error> {
        let communicator = self.0.as_ref().filter(|_| !mpi::environment::is_finalized());
        let communicator = communicator.ok_or_else(|| Error::Setting("MPI has been finalised".into()))?;
        communicator
            .at_home()
            .ok_or_else(|| Error::Setting("MPI's ranks can be used only on the thread that made them".into()))
    }
}

impl Transport for Mpi {
    fn exchange(
        &self,
        sends: Vec<(usize, &[u8])>,
        receives: Vec<(usize, &mut [u8])>,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<usize>, Error> {
        let communicator = self.communicator()?;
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

    fn sum(&self, own: &[u64]) -> Result<Option<Vec<u64>>, Error> {
        let mut sums = vec![0; own.len()];
        self.communicator()?.all_reduce_into(own, &mut sums[..], SystemOperation::sum());
        Ok(Some(sums))
    }

    fn gather(&self, own: &[u8], limit: usize) -> Result<Option<Vec<Vec<u8>>>, Error> {
        let communicator = self.communicator()?;
        let mut lengths = vec![0_u64; communicator.size() as usize];
        communicator.all_gather_into(&(own.len() as u64), &mut lengths[..]);
        let total = lengths.iter().sum::<u64>() as usize;
        if !(1..=limit).contains(&total) {
            return Ok(None);
        }
        let counts: Vec<i32> = lengths.iter().map(|&len| len as i32).collect();
        let starts: Vec<i32> =
            counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        let mut all = vec![0_u8; total];
        // An empty slice has the address 1, which Open MPI takes for `MPI_IN_PLACE`.
        let own = if own.is_empty() { &[0_u8][..0] } else { own };
        communicator
            .all_gather_varcount_into(own, &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]));
        Ok(Some(
            starts
                .iter()
                .zip(counts)
                .map(|(&start, count)| all[start as usize..][..count as usize].into())
                .collect(),
        ))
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
