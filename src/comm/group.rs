//! A transport among consecutive ranks of a larger one. Making it takes no communication.

use std::ops::Range;
use std::rc::Rc;

use bytemuck::{bytes_of, bytes_of_mut, cast_slice, cast_slice_mut};

use super::{Team, Transport};

struct Group {
    whole: Rc<dyn Transport>,
    ranks: Range<usize>,
}

impl Team {
    /// The team of some consecutive `ranks`, of which this rank must be one. Two ranks must use the groups that they
    /// have in common in the same order.
    pub(crate) fn group(&self, ranks: Range<usize>) -> Self {
        Self {
            transport: Rc::new(Group { whole: self.transport.clone(), ranks }),
            threads: self.threads.clone(),
        }
    }
}

impl Transport for Group {
    fn rank(&self) -> usize {
        self.whole.rank() - self.ranks.start
    }

    fn size(&self) -> usize {
        self.ranks.len()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        let first = self.ranks.start;
        let sends: Vec<_> = sends.iter().map(|&(to, data)| (first + to, data)).collect();
        let mut receives: Vec<_> =
            receives.iter_mut().map(|(from, data)| (first + *from, &mut **data)).collect();
        self.whole.exchange(&sends, &mut receives);
    }

    fn all_to_all(&self, values: &[u64]) -> Vec<u64> {
        let (rank, mut received) = (self.rank(), values.to_vec());
        let sends = values.iter().map(bytes_of).enumerate().filter(|(to, _)| *to != rank);
        let receives = received.iter_mut().map(bytes_of_mut).enumerate().filter(|(from, _)| *from != rank);
        self.exchange(&sends.collect::<Vec<_>>(), &mut receives.collect::<Vec<_>>());
        received
    }

    // Recursive doubling. Both partners of a round add the same two numbers, so all ranks get the same bits. The ranks
    // beyond the largest power of two hand their terms to a partner.
    fn sum(&self, values: &mut [f64]) {
        let (rank, core) = (self.rank(), 1 << self.size().ilog2());
        if values.is_empty() {
            return;
        }
        if rank >= core {
            self.exchange(&[(rank - core, cast_slice(values))], &mut []);
            return self.exchange(&[], &mut [(rank - core, cast_slice_mut(values))]);
        }
        let mut terms = vec![0.0; values.len()];
        let mut add_from = |partner: usize, also_send: bool| {
            let sends = [(partner, cast_slice(values))];
            self.exchange(&sends[..usize::from(also_send)], &mut [(partner, cast_slice_mut(&mut terms))]);
            values.iter_mut().zip(&terms).for_each(|(sum, term)| *sum += term);
        };
        let outsider = Some(rank + core).filter(|&outsider| outsider < self.size());
        outsider.inspect(|&outsider| add_from(outsider, false));
        (0..core.ilog2()).for_each(|round| add_from(rank ^ (1 << round), true));
        outsider.inspect(|&outsider| self.exchange(&[(outsider, cast_slice(values))], &mut []));
    }
}
