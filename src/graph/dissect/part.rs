//! A part of the skeleton that is still to be ordered, and the choice of what to do with it.

use std::cmp::Reverse;

use super::bisection::{Bisection, SEPARATOR, Weighted, pick};
use super::forecast::Forecast;
use super::{Supernode, front_seconds, level_sets, minimum_fill, moves, multilevel};
use crate::graph::tuning::{
    HUB_DEGREE, MAX_DENSE_DOFS, MAX_DEPTH, MAX_MINIMUM_FILL_SHARE, MAX_MINIMUM_FILL_VERTICES, MAX_TRIALS,
    MIN_STAKE_PER_TRIAL, RIM_LOAD, STAKE_FOR_SECOND_TRIAL, TOP_TRIALS, TRIAL_SECONDS_PER_EDGE,
};

pub(super) struct Part {
    /// Its vertices' numbers in the skeleton.
    vertices: Vec<u32>,
    weighted: Weighted,
    /// The number of separators above it.
    depth: usize,
    forecast: Forecast,
    plan: Plan,
}

enum Plan {
    OneFront,
    MinimumFill,
    Bisect {
        /// The bisection to take unless a trial finds a better one.
        cheap: Bisection,
        trials: usize,
        /// If the part has hubs, the trials leave them in the separator and bisect this rest.
        rest: Option<Rest>,
    },
}

impl Part {
    pub(super) fn whole(skeleton: &Weighted) -> Self {
        Self::new(skeleton, skeleton.clone(), (0..skeleton.len() as u32).collect(), 0)
    }

    /// The part that `bisection` leaves on one `side`.
    pub(super) fn side(&self, skeleton: &Weighted, bisection: &Bisection, side: u8) -> Self {
        let local = bisection.vertices(side);
        Self::new(skeleton, self.weighted.induced(&local), pick(&self.vertices, &local), self.depth + 1)
    }

    fn new(skeleton: &Weighted, mut weighted: Weighted, vertices: Vec<u32>, depth: usize) -> Self {
        let forecast = Forecast::new(skeleton, &weighted, &vertices);
        for ((load, &dofs), &is_on_rim) in
            weighted.loads.iter_mut().zip(&forecast.dofs).zip(&forecast.is_on_rim)
        {
            *load = if is_on_rim { RIM_LOAD * dofs } else { dofs };
        }
        let plan = if forecast.dofs.iter().sum::<f32>() <= MAX_DENSE_DOFS || depth >= MAX_DEPTH {
            Plan::OneFront
        } else {
            Plan::new(&weighted, forecast.boundary_dofs, vertices.len() as f64 / skeleton.len() as f64)
        };
        Self { vertices, weighted, depth, forecast, plan }
    }

    pub(super) fn len(&self) -> usize {
        self.vertices.len()
    }

    /// The number of trials at a separator that are worth their time.
    pub(super) fn trials(&self) -> usize {
        if let Plan::Bisect { trials, .. } = self.plan { trials } else { 0 }
    }

    /// The labels that trial number `index` gives. They depend on nothing but the part and that number.
    pub(super) fn trial(&self, index: usize) -> Vec<u8> {
        let seed = ((self.len() as u64) << 32) + index as u64;
        let found = match &self.plan {
            Plan::Bisect { rest: Some(rest), .. } => {
                let found = multilevel::bisections(&rest.weighted, seed);
                found.iter().map(|bisection| rest.with_hubs(&self.weighted, &bisection.labels)).collect()
            }
            _ => multilevel::bisections(&self.weighted, seed),
        };
        self.forecast.best(&self.weighted, found).expect("a trial gives a bisection").labels
    }

    /// Chooses the bisection from the labels that the `trials` gave. There is none if the part is to stay whole.
    pub(super) fn bisection(&self, trials: Vec<Vec<u8>>) -> Option<Bisection> {
        let Plan::Bisect { cheap, .. } = &self.plan else { return None };
        let found = trials.into_iter().map(|labels| Bisection::new(&self.weighted, labels));
        self.forecast
            .best(&self.weighted, found.chain([cheap.clone()]).collect())
            .filter(|best| best.cost().is_finite())
    }

    pub(super) fn separator(&self, bisection: &Bisection) -> Supernode {
        Supernode { children: 2, vertices: pick(&self.vertices, &bisection.vertices(SEPARATOR)) }
    }

    /// Its supernodes in postorder, if it is not bisected.
    pub(super) fn undivided(&self, skeleton: &Weighted) -> Vec<Supernode> {
        match self.plan {
            Plan::MinimumFill => minimum_fill::order(skeleton, &self.weighted.graph, &self.vertices),
            _ => vec![Supernode { children: 0, vertices: self.vertices.clone() }],
        }
    }
}

impl Plan {
    /// The plan for a part that has this `share` of the skeleton's vertices.
    fn new(weighted: &Weighted, boundary_dofs: f64, share: f64) -> Self {
        let is_small = weighted.len() <= MAX_MINIMUM_FILL_VERTICES && share <= MAX_MINIMUM_FILL_SHARE;
        let rest = if is_small { None } else { Rest::new(weighted) };
        let searched = rest.as_ref().map_or(weighted, |rest| &rest.weighted);
        let complete = |labels: Vec<u8>| match &rest {
            Some(rest) => rest.with_hubs(weighted, &labels),
            None => Bisection::new(weighted, labels),
        };
        let (order, ends) = searched.graph.components();
        if ends.len() > 1 {
            return Self::Bisect { cheap: complete(split_components(&order, &ends)), trials: 0, rest: None };
        }
        if is_small {
            return Self::MinimumFill;
        }
        let mut cheap = level_sets::bisect(searched, order[order.len() - 1]);
        moves::refine(searched, &mut cheap);
        let cheap = complete(cheap.labels);

        // The stake is the time of the separator's front over that of a trial. The separator also counts as boundary,
        // which it is to the fronts below.
        let separator = cheap.sizes.separator;
        let stake = front_seconds(separator, boundary_dofs + separator)
            / (TRIAL_SECONDS_PER_EDGE * (weighted.len() + weighted.graph.targets.len()) as f64);
        let wanted = 1.0 + (stake / STAKE_FOR_SECOND_TRIAL).sqrt() + TOP_TRIALS * share;
        let trials = (wanted.min(stake / MIN_STAKE_PER_TRIAL) as usize).min(MAX_TRIALS);
        Self::Bisect { trials: trials.max(usize::from(!cheap.sizes.is_balanced())), cheap, rest }
    }
}

/// A part without its hubs. A hub, such as the centre of a rigid spider, makes all vertices seem close to each other.
struct Rest {
    weighted: Weighted,
    is_hub: Vec<bool>,
}

impl Rest {
    /// There is none if the part has no hubs.
    fn new(part: &Weighted) -> Option<Self> {
        let (graph, count) = (&part.graph, part.len() as f64);
        let limit = (HUB_DEGREE * count.sqrt().max(graph.targets.len() as f64 / count)) as usize;
        let is_hub: Vec<bool> = (0..part.len()).map(|vertex| graph.degree(vertex) > limit).collect();
        let others = || (0..part.len() as u32).filter(|&vertex| !is_hub[vertex as usize]).collect::<Vec<_>>();
        let weighted = is_hub.contains(&true).then(|| part.induced(&others()))?;
        Some(Self { weighted, is_hub })
    }

    /// The bisection of the `part` in which the rest has these `labels`.
    fn with_hubs(&self, part: &Weighted, labels: &[u8]) -> Bisection {
        let mut all = vec![SEPARATOR; self.is_hub.len()];
        let others = all.iter_mut().zip(&self.is_hub).filter(|(_, is_hub)| !**is_hub);
        others.zip(labels).for_each(|((label, _), &own)| *label = own);
        Bisection::new(part, all)
    }
}

/// Gives each connected component to the side that is smaller so far, the largest first. They end at `ends` in `order`.
fn split_components(order: &[u32], ends: &[usize]) -> Vec<u8> {
    let starts = std::iter::once(&0).chain(ends);
    let mut components: Vec<&[u32]> = starts.zip(ends).map(|(&start, &end)| &order[start..end]).collect();
    components.sort_by_key(|component| Reverse(component.len()));
    let (mut labels, mut sizes) = (vec![0; order.len()], [0, 0]);
    for component in components {
        let side = usize::from(sizes[1] < sizes[0]);
        sizes[side] += component.len();
        component.iter().for_each(|&vertex| labels[vertex as usize] = side as u8);
    }
    labels
}
