//! The sharing of a dissection among ranks and threads.
//!
//! While the parts are few and large, every rank holds all of them, and the ranks share out the trials for their
//! separators. Then they share out the parts. A trial depends only on its part and its number, so the result is the same
//! for any number of ranks and threads.

use std::cmp::Reverse;

use super::Supernode;
use super::bisection::Weighted;
use super::part::Part;
use crate::comm::{Team, Threads};
use crate::graph::tuning::{MIN_SHARED_VERTICES, PARTS_PER_RANK};

/// The supernodes of `skeleton` in postorder, on every rank. Collective.
pub(super) fn supernodes(team: &Team, skeleton: &Weighted) -> Vec<Supernode> {
    let max_len = (skeleton.len() / (PARTS_PER_RANK * team.size())).max(MIN_SHARED_VERTICES);
    let is_shared = |part: &Part| team.size() > 1 && part.len() > max_len;
    // The top of the tree, in postorder.
    let mut items = vec![Item::Open(Box::new(Part::whole(skeleton)))];
    loop {
        let parts: Vec<&Part> = items.iter().filter_map(Item::part).filter(|part| is_shared(part)).collect();
        if parts.is_empty() {
            break;
        }
        let (trials, threads) = (run_trials(team, &parts), &team.threads);
        let divide = |(part, trials): (&Part, _)| {
            let Some(bisection) = part.bisection(trials) else {
                return vec![Item::Done(part.undivided(skeleton))];
            };
            let side = |side| Item::Open(Box::new(part.side(skeleton, &bisection, side)));
            let (left, right) = threads.join(|| side(0), || side(1));
            vec![left, right, Item::Done(vec![part.separator(&bisection)])]
        };
        let mut divided = threads.map(parts.into_iter().zip(trials), divide).into_iter();
        let replace =
            |item: Item| if item.part().is_some_and(is_shared) { divided.next() } else { Some(vec![item]) };
        items = items.into_iter().filter_map(replace).flatten().collect();
    }
    finish(team, skeleton, items)
}

/// A part that is still to be dissected, or supernodes that are final.
enum Item {
    Open(Box<Part>),
    Done(Vec<Supernode>),
}

impl Item {
    fn part(&self) -> Option<&Part> {
        match self {
            Self::Open(part) => Some(part),
            Self::Done(_) => None,
        }
    }
}

/// Has each open part dissected by one rank, and gives all ranks the supernodes of all `items`. Collective.
fn finish(team: &Team, skeleton: &Weighted, items: Vec<Item>) -> Vec<Supernode> {
    let work = items.iter().map(|item| item.part().map_or(0, |part| part.len()));
    let ranks = deal(&work.collect::<Vec<_>>(), team.size());
    let own = items.into_iter().zip(&ranks).filter(|&(_, &rank)| rank == team.rank());
    let threads = &team.threads;
    let messages = threads.map(own, |(item, _)| {
        let supernodes = match item {
            Item::Open(part) => dissect(threads, skeleton, &part),
            Item::Done(supernodes) => supernodes,
        };
        let mut message = Vec::new();
        for Supernode { children, vertices } in supernodes {
            message.extend([children as u32, vertices.len() as u32]);
            message.extend(vertices);
        }
        message
    });
    let (all, mut supernodes) = (collect(team, &ranks, &messages).concat(), Vec::new());
    let mut rest = &all[..];
    while let Some((&[children, len], tail)) = rest.split_first_chunk() {
        let (vertices, tail) = tail.split_at(len as usize);
        supernodes.push(Supernode { children: children as usize, vertices: vertices.to_vec() });
        rest = tail;
    }
    supernodes
}

/// The supernodes of `part` in postorder.
fn dissect(threads: &Threads, skeleton: &Weighted, part: &Part) -> Vec<Supernode> {
    let threads = threads.when(part.len() > MIN_SHARED_VERTICES);
    let trials = threads.map(0..part.trials(), |index| part.trial(index));
    let Some(bisection) = part.bisection(trials) else { return part.undivided(skeleton) };
    let side = |side| dissect(threads, skeleton, &part.side(skeleton, &bisection, side));
    let (mut supernodes, right) = threads.join(|| side(0), || side(1));
    supernodes.extend(right);
    supernodes.push(part.separator(&bisection));
    supernodes
}

/// For each part, the labels that its trials give, on every rank. Collective.
fn run_trials(team: &Team, parts: &[&Part]) -> Vec<Vec<Vec<u8>>> {
    let trials: Vec<_> =
        parts.iter().flat_map(|&part| (0..part.trials()).map(move |index| (part, index))).collect();
    let ranks = deal(&trials.iter().map(|(part, _)| part.len()).collect::<Vec<_>>(), team.size());
    let own = trials.iter().zip(&ranks).filter(|&(_, &rank)| rank == team.rank());
    let own = team.threads.map(own, |(&(part, index), _)| part.trial(index));
    let mut all = collect(team, &ranks, &own).into_iter();
    parts.iter().map(|part| all.by_ref().take(part.trials()).collect()).collect()
}

/// A rank for each task: the one with the least `work` so far, for the largest task first.
fn deal(work: &[usize], ranks: usize) -> Vec<usize> {
    let mut tasks: Vec<usize> = (0..work.len()).collect();
    tasks.sort_by_key(|&task| Reverse(work[task]));
    let (mut totals, mut dealt) = (vec![0; ranks], vec![0; work.len()]);
    for task in tasks {
        dealt[task] = (0..ranks).min_by_key(|&rank| totals[rank]).unwrap_or(0);
        totals[dealt[task]] += work[task];
    }
    dealt
}

/// The results of all tasks, from the `ranks` that they were dealt to. `own` has those of this rank. Collective.
fn collect<T: bytemuck::Pod>(team: &Team, ranks: &[usize], own: &[Vec<T>]) -> Vec<Vec<T>> {
    let lengths = team.gather(&own.iter().map(Vec::len).collect::<Vec<_>>());
    let mut values = team.gather(&own.concat()).into_iter();
    let mut tasks: Vec<usize> = (0..ranks.len()).collect();
    tasks.sort_by_key(|&task| ranks[task]);
    let mut results = vec![Vec::new(); ranks.len()];
    tasks
        .into_iter()
        .zip(lengths)
        .for_each(|(task, len)| results[task] = values.by_ref().take(len).collect());
    results
}
