//! One trial at a small separator of a connected graph.
//!
//! Neighbours are merged until the graph is small. A level set cuts that graph, and the cut is carried back through the
//! finer graphs and improved on each. At last the minimum cuts near it are found.

use super::bisection::{Bisection, Weighted, pick};
use super::{flow, level_sets, moves};
use crate::graph::tuning::{CLUSTER_SIZE, COARSEST_VERTICES, LEVEL_SET_STARTS, MAX_COARSE_SHARE};
use crate::graph::{Graph, NONE, scramble};

/// One or more good bisections of `weighted`. Each `seed` gives another trial.
pub(super) fn bisections(weighted: &Weighted, seed: u64) -> Vec<Bisection> {
    let bisection = bisect(weighted, &vec![1; weighted.graph.targets.len()], &mut Random(seed));
    let mut cuts = flow::minimum_cuts(weighted, &bisection);
    cuts.iter_mut().for_each(|cut| moves::refine(weighted, cut));
    if cuts.iter().all(|cut| cut.cost() > bisection.cost()) {
        cuts.push(bisection);
    }
    cuts
}

/// `strengths` gives for each edge the number of edges of the finest graph that it stands for.
fn bisect(weighted: &Weighted, strengths: &[u32], random: &mut Random) -> Bisection {
    let refined = |mut bisection| {
        moves::refine(weighted, &mut bisection);
        bisection
    };
    // The coarse graph of a nearly dense one may have no balanced separator.
    let projected = project(weighted, strengths, random).map(refined);
    projected.filter(|bisection| bisection.sizes.is_balanced()).unwrap_or_else(|| {
        let starts = (0..LEVEL_SET_STARTS).map(|_| random.below(weighted.len()) as u32);
        let cuts = starts.map(|start| refined(level_sets::bisect(weighted, start)));
        Bisection::best(cuts).expect("there is at least one start")
    })
}

/// The bisection that a coarser graph gives, unless `fine` is small or hardly shrinks.
fn project(fine: &Weighted, strengths: &[u32], random: &mut Random) -> Option<Bisection> {
    let clusters = (fine.len() > COARSEST_VERTICES).then(|| Clusters::new(fine, strengths, random))?;
    if clusters.members.len() as f64 > MAX_COARSE_SHARE * fine.len() as f64 {
        return None;
    }
    let (coarse, strengths) = clusters.contract(fine, strengths);
    Some(Bisection::new(fine, pick(&bisect(&coarse, &strengths, random).labels, &clusters.of_vertex)))
}

/// Small connected groups of vertices, each of which becomes a vertex of the next coarser graph.
struct Clusters {
    members: Graph,
    of_vertex: Vec<u32>,
}

impl Clusters {
    /// Each vertex that is still free starts a cluster, which grows by the free neighbour that is most strongly tied to
    /// it for its weight.
    fn new(fine: &Weighted, strengths: &[u32], random: &mut Random) -> Self {
        let (graph, count) = (&fine.graph, fine.len());
        let (mut members, mut of_vertex) = (Graph::default(), vec![NONE; count]);
        let (mut ties, mut candidates) = (vec![0_u32; count], Vec::new());
        // The noise settles ties differently in each trial.
        let appeal: Vec<f32> = fine
            .weights
            .iter()
            .map(|&weight| (1.0 + random.below(256) as f32 / 1024.0) / weight as f32)
            .collect();
        let first = random.below(count);
        let size = CLUSTER_SIZE.min(count.div_ceil(COARSEST_VERTICES));
        for start in (first..count).chain((0..first).rev()) {
            if of_vertex[start] != NONE {
                continue;
            }
            let mut vertex = start;
            for taken in 1.. {
                of_vertex[vertex] = members.len() as u32;
                members.targets.push(vertex as u32);
                if taken == size {
                    break;
                }
                let mut len = candidates.len();
                candidates.resize(len + graph.degree(vertex), 0);
                for (&other, &strength) in
                    graph.neighbours(vertex).iter().zip(&strengths[graph.edges(vertex)])
                {
                    let is_free = of_vertex[other as usize] == NONE;
                    candidates[len] = other;
                    len += usize::from(is_free & (ties[other as usize] == 0));
                    ties[other as usize] += strength;
                }
                candidates.truncate(len);
                let score = |(at, &other): (usize, &u32)| {
                    u64::from((ties[other as usize] as f32 * appeal[other as usize]).to_bits()) << 32
                        | at as u64
                };
                let Some(best) = candidates.iter().enumerate().map(score).max() else { break };
                vertex = candidates.swap_remove(best as u32 as usize) as usize;
            }
            candidates.drain(..).for_each(|other| ties[other as usize] = 0);
            members.starts.push(members.targets.len());
        }
        Self { members, of_vertex }
    }

    /// The graph of the clusters, and the strengths of its edges.
    fn contract(&self, fine: &Weighted, strengths: &[u32]) -> (Weighted, Vec<u32>) {
        let count = self.members.len();
        let (mut graph, mut coarse_strengths) = (Graph::default(), Vec::new());
        let (mut ties, mut reached) = (vec![0_u32; count], vec![0; count + 1]);
        for cluster in 0..count {
            // A tie to itself keeps the cluster out of its own list.
            ties[cluster] = 1;
            let mut len = 0;
            for edges in
                self.members.neighbours(cluster).iter().map(|&vertex| fine.graph.edges(vertex as usize))
            {
                for (&to, &strength) in fine.graph.targets[edges.clone()].iter().zip(&strengths[edges]) {
                    let other = self.of_vertex[to as usize];
                    reached[len] = other;
                    len += usize::from(ties[other as usize] == 0);
                    ties[other as usize] += strength;
                }
            }
            ties[cluster] = 0;
            graph.push(reached[..len].iter().copied());
            coarse_strengths
                .extend(reached[..len].iter().map(|&other| std::mem::take(&mut ties[other as usize])));
        }
        let lists = || {
            (0..count).map(|cluster| self.members.neighbours(cluster).iter().map(|&vertex| vertex as usize))
        };
        let weights = lists().map(|list| list.map(|vertex| fine.weights[vertex]).sum()).collect();
        let loads = lists().map(|list| list.map(|vertex| fine.loads[vertex]).sum()).collect();
        (Weighted { graph, weights, loads }, coarse_strengths)
    }
}

/// A repeatable sequence of random numbers.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = scramble(self.0);
        (((self.0 >> 32) * bound as u64) >> 32) as usize
    }
}
