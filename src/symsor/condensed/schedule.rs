//! The sharing of independent tasks among ranks or threads.

/// Deals out tasks of the given `costs`, the costliest first, each to the worker that has the least so far. Returns
/// the worker of each task, and the cost that the busiest worker gets.
pub(super) fn deal(costs: &[f64], workers: usize) -> (Vec<usize>, f64) {
    let mut tasks: Vec<usize> = (0..costs.len()).collect();
    tasks.sort_by(|&a, &b| costs[b].total_cmp(&costs[a]));
    let (mut loads, mut dealt) = (vec![0.0_f64; workers], vec![0; costs.len()]);
    for task in tasks {
        dealt[task] = (0..workers).min_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
        loads[dealt[task]] += costs[task];
    }
    (dealt, loads.into_iter().fold(0.0, f64::max))
}
