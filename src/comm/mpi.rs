//! The transport over MPI.

use ::mpi::collective::SystemOperation;
use ::mpi::ffi::MPI_Comm;
use ::mpi::topology::SimpleCommunicator;
use ::mpi::traits::{Communicator, CommunicatorCollectives, Destination, FromRaw, Root, Source};

use super::{Team, Transport};

/// MPI counts in 32 bits, so longer messages go in pieces of this many bytes.
const MAX_MESSAGE_BYTES: usize = 1 << 30;

/// If all ranks together have at most this many terms, every rank gathers them and adds them up itself.
const MAX_GATHERED_TERMS: usize = 256;

impl Team {
    /// The ranks of `communicator`, on a private duplicate of it. Collective.
    ///
    /// # Safety
    /// `communicator` must be a live intra-communicator, and MPI must outlive the team and the
    /// solvers that are made with it.
    pub unsafe fn from_mpi(communicator: MPI_Comm) -> Self {
        let (mut size, mut duplicate) = (0, communicator);
        // SAFETY: the communicator is live, and its duplicate belongs to the team alone.
        unsafe {
            ::mpi::ffi::MPI_Comm_size(communicator, &raw mut size);
            if size == 1 {
                return Self::default();
            }
            crate::memory::note_other_ranks();
            ::mpi::ffi::MPI_Comm_dup(communicator, &raw mut duplicate);
            Self::over(SimpleCommunicator::from_raw(duplicate))
        }
    }
}

impl Transport for SimpleCommunicator {
    fn rank(&self) -> usize {
        Communicator::rank(self) as usize
    }

    fn size(&self) -> usize {
        Communicator::size(self) as usize
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        ::mpi::request::scope(|scope| {
            let mut requests = Vec::with_capacity(sends.len() + receives.len());
            for (from, data) in receives {
                let from = self.process_at_rank(*from as i32);
                let pieces = data.chunks_mut(MAX_MESSAGE_BYTES);
                requests.extend(pieces.map(|piece| from.immediate_receive_into(scope, piece)));
            }
            for &(to, data) in sends {
                let to = self.process_at_rank(to as i32);
                requests.extend(data.chunks(MAX_MESSAGE_BYTES).map(|piece| to.immediate_send(scope, piece)));
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }

    fn all_to_all(&self, values: &[u64]) -> Vec<u64> {
        let mut received = vec![0; values.len()];
        self.all_to_all_into(values, &mut received[..]);
        received
    }

    // MPI_Allreduce does not promise bitwise equal results on all ranks, and the ranks branch on these sums.
    fn sum(&self, values: &mut [f64]) {
        let terms = values.len() * Transport::size(self);
        if terms == 0 {
            return;
        }
        if terms <= MAX_GATHERED_TERMS {
            let all = &mut [0.0; MAX_GATHERED_TERMS][..terms];
            self.all_gather_into(&*values, all);
            let stride = values.len();
            for (i, value) in values.iter_mut().enumerate() {
                *value = all[i..].iter().step_by(stride).sum();
            }
            return;
        }
        let root = self.process_at_rank(0);
        if Transport::rank(self) == 0 {
            let own = values.to_owned();
            root.reduce_into_root(&own[..], values, SystemOperation::sum());
        } else {
            root.reduce_into(&*values, SystemOperation::sum());
        }
        root.broadcast_into(values);
    }
}
