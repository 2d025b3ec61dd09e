//! A transport in which threads stand in for ranks, so that the distributed code is tested without MPI.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use super::{Team, Transport};

struct Loopback {
    rank: usize,
    outboxes: Vec<Sender<Vec<u8>>>,
    inboxes: Vec<Receiver<Vec<u8>>>,
}

impl Loopback {
    fn take(&self, from: usize) -> Vec<u8> {
        self.inboxes[from].recv_timeout(Duration::from_secs(120)).expect("the other rank has stopped")
    }
}

impl Transport for Loopback {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.outboxes.len()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        for &(to, data) in sends {
            self.outboxes[to].send(data.to_vec()).unwrap();
        }
        for (from, data) in receives {
            data.copy_from_slice(&self.take(*from));
        }
    }

    fn all_to_all(&self, values: &[u64]) -> Vec<u64> {
        for (outbox, value) in self.outboxes.iter().zip(values) {
            outbox.send(value.to_ne_bytes().to_vec()).unwrap();
        }
        (0..self.size()).map(|from| bytemuck::pod_read_unaligned(&self.take(from))).collect()
    }

    fn sum(&self, values: &mut [f64]) {
        for outbox in &self.outboxes {
            outbox.send(bytemuck::cast_slice(values).to_vec()).unwrap();
        }
        values.fill(0.0);
        for from in 0..self.size() {
            let terms: Vec<f64> = bytemuck::pod_collect_to_vec(&self.take(from));
            assert_eq!(terms.len(), values.len());
            values.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }
}

/// Runs `work` on `size` ranks of `threads` threads, and returns each rank's result.
pub(crate) fn on_ranks<R: Send>(size: usize, threads: usize, work: impl Fn(&Team) -> R + Sync) -> Vec<R> {
    let mut ranks: Vec<_> =
        (0..size).map(|rank| Loopback { rank, outboxes: Vec::new(), inboxes: Vec::new() }).collect();
    for from in 0..size {
        for to in 0..size {
            let (outbox, inbox) = channel();
            ranks[from].outboxes.push(outbox);
            ranks[to].inboxes.push(inbox);
        }
    }
    std::thread::scope(|scope| {
        let work = &work;
        let start = |rank| scope.spawn(move || work(&Team::over(rank).with_threads(threads)));
        let running: Vec<_> = ranks.into_iter().map(start).collect();
        running.into_iter().map(|rank| rank.join().unwrap()).collect()
    })
}
