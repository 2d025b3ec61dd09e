//! Tests of the ordering against a plain symbolic elimination.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::bisection::{Bisection, SEPARATOR, Weighted};
use super::*;
use crate::comm::Threads;
use crate::graph::{positions, scramble};
use crate::testing::{on_ranks, seeded};

/// The graph on `count` vertices in which each of the `elements` is a clique.
fn mesh(count: usize, elements: impl IntoIterator<Item = Vec<usize>>) -> Graph {
    let mut lists = vec![BTreeSet::new(); count];
    for element in elements {
        for &vertex in &element {
            lists[vertex].extend(element.iter().filter(|&&other| other != vertex).map(|&other| other as u32));
        }
    }
    let mut graph = Graph::default();
    lists.into_iter().for_each(|list| graph.push(list));
    graph
}

/// The number of nodes and the elements of a rectangle of Lagrange quadrilaterals of the given `degree`.
fn plate([length, width]: [usize; 2], degree: usize) -> (usize, Vec<Vec<usize>>) {
    let stride = degree * width + 1;
    let element = |at: usize| {
        let corner = degree * (at / width * stride + at % width);
        (0..=degree).flat_map(|i| (0..=degree).map(move |j| corner + i * stride + j)).collect()
    };
    ((degree * length + 1) * stride, (0..length * width).map(element).collect())
}

fn random_elements(count: usize, elements: usize, size: usize, seed: u64) -> Vec<Vec<usize>> {
    let vertex = |at: usize| scramble(seed.wrapping_add(at as u64)) as usize % count;
    (0..elements).map(|element| (element * size..(element + 1) * size).map(vertex).collect()).collect()
}

fn dissect_alone(graph: &Graph, dofs: u32) -> Vec<DissectionNode> {
    dissect(&Team::alone(&Threads::ONE), graph, &vec![dofs; graph.len()])
}

/// What the elimination by a tree takes, counted in vertices.
#[derive(Debug, Default)]
struct Elimination {
    entries: usize,
    largest_front: usize,
    depth: usize,
}

/// Checks that `nodes` are an assembly tree of `graph` in postorder, and eliminates by it.
fn eliminate(graph: &Graph, nodes: &[DissectionNode]) -> Elimination {
    let order: Vec<u32> = nodes.iter().flat_map(|node| node.vertices.iter().copied()).collect();
    let position = positions(&order, graph.len());
    assert!(order.len() == graph.len() && !position.contains(&NONE), "not a permutation");
    let (mut elimination, mut end) = (Elimination::default(), 0);
    let mut roots: Vec<(usize, BTreeSet<usize>, usize)> = Vec::new();
    for node in nodes {
        let own_start = end;
        end += node.vertices.len();
        let children = roots.split_off(roots.partition_point(|root| root.0 < node.subtree.start));
        assert_eq!(node.subtree, children.first().map_or(own_start, |child| child.0)..end);
        let inherited = children.iter().flat_map(|child| child.1.iter().copied());
        assert!(inherited.clone().all(|at| at >= own_start), "an edge joins two subtrees");
        let reached = node.vertices.iter().flat_map(|&vertex| graph.neighbours(vertex as usize));
        let reached = reached.map(|&vertex| position[vertex as usize] as usize);
        let boundary: BTreeSet<usize> = inherited.chain(reached).filter(|&at| at >= end).collect();
        let pivots = node.vertices.len();
        elimination.entries += pivots * (pivots + 1) / 2 + pivots * boundary.len();
        elimination.largest_front = elimination.largest_front.max(pivots + boundary.len());
        elimination.depth = 1 + children.iter().map(|child| child.2).max().unwrap_or(0);
        roots.push((node.subtree.start, boundary, elimination.depth));
    }
    assert_eq!(roots.len(), 1);
    elimination
}

fn unit_weights(graph: Graph) -> Weighted {
    Weighted { weights: vec![1; graph.len()], loads: vec![1.0; graph.len()], graph }
}

fn separates(graph: &Graph, labels: &[u8]) -> bool {
    let touches_side_1 = |vertex| graph.neighbours(vertex).iter().any(|&other| labels[other as usize] == 1);
    !(0..graph.len()).any(|vertex| labels[vertex] == 0 && touches_side_1(vertex))
}

proptest! {
    #![proptest_config(seeded(40))]

    /// A plate with holes, random ties, a spider and isolated vertices.
    #[test]
    fn any_team_finds_the_same_valid_tree(
        (length, width, degree) in (1..40_usize, 1..25_usize, 1..3_usize),
        (holes, ties, legs, isolated) in (0..6_u64, 0..20_usize, 0..400_usize, 0..200_usize),
        (ranks, threads, most_dofs) in (2..5_usize, 1..3_usize, 1..30_u64),
        seed: u64,
    ) {
        let (count, mut elements) = plate([length, width], degree);
        elements.retain(|element| scramble(seed ^ element[0] as u64) % 10 >= holes);
        elements.extend(random_elements(count, ties, 3, seed));
        elements.extend(random_elements(count, legs, 1, !seed).iter().map(|leg| vec![leg[0], count]));
        let graph = mesh(count + 1 + isolated, elements);
        let dofs: Vec<u32> = (0..graph.len() as u64).map(|at| 1 + (scramble(at) % most_dofs) as u32).collect();
        let alone = dissect(&Team::alone(&Threads::ONE), &graph, &dofs);
        prop_assert!(eliminate(&graph, &alone).depth < 60);
        for nodes in on_ranks(ranks, threads, |team| dissect(team, &graph, &dofs)) {
            prop_assert_eq!(&nodes, &alone);
        }
    }

    #[test]
    fn random_graphs_get_valid_trees(count in 1..400_usize, elements in 0..600_usize, size in 2..6_usize, seed: u64) {
        let graph = mesh(count, random_elements(count, elements, size, seed));
        prop_assert!(eliminate(&graph, &dissect_alone(&graph, 6)).depth < 60);
    }

    #[test]
    fn minimum_cuts_find_a_neck(width in 8..16_usize, neck in 1..5_usize, offset in 0..4_usize, column in 15..25_usize) {
        // One column of the plate's elements is missing, but for a few.
        let (count, mut elements) = plate([40, width], 1);
        let is_kept = |[i, j]: [usize; 2]| i != column || (offset..offset + neck).contains(&j);
        elements.retain(|element| is_kept([element[0] / (width + 1), element[0] % (width + 1)]));
        let weighted = unit_weights(mesh(count, elements));
        let label = |vertex: usize| match vertex / (width + 1) {
            ..13 => 0,
            13 => SEPARATOR,
            _ => 1,
        };
        for cut in flow::minimum_cuts(&weighted, &Bisection::new(&weighted, (0..count).map(label).collect())) {
            prop_assert!(separates(&weighted.graph, &cut.labels));
            prop_assert_eq!(cut.vertices(SEPARATOR).len(), neck + 1);
        }
    }

    #[test]
    fn a_graph_is_symmetrised_if_one_edge_lacks_its_reverse(count in 2..60_usize, seed: u64) {
        let whole = mesh(count, random_elements(count, count, 3, seed));
        let dropped = scramble(seed) as usize % (whole.targets.len() + 1);
        let mut graph = Graph::default();
        for vertex in 0..count {
            graph.push(whole.edges(vertex).filter(|&edge| edge != dropped).map(|edge| whole.targets[edge]));
        }
        let graph = graph.symmetrised(&Threads::ONE);
        for vertex in 0..count {
            let mut list = graph.neighbours(vertex).to_vec();
            list.sort_unstable();
            prop_assert_eq!(&list[..], whole.neighbours(vertex));
        }
    }
}

#[test]
fn graphs_without_separators_are_one_front() {
    for count in [0, 1, 2, 300] {
        let graph = mesh(count, [(0..count).collect()]);
        let nodes = dissect_alone(&graph, 6);
        assert_eq!((nodes.len(), eliminate(&graph, &nodes).largest_front), (1, count));
    }
}

#[test]
fn trees_and_isolated_vertices_get_small_fronts_in_a_shallow_tree() {
    let count = 5000;
    let forests: [fn(usize) -> usize; 5] = [|at| at, |at| at - 1, |_| 0, |at| at / 2, |at| at / 70];
    for parent in forests {
        let graph = mesh(count, (1..count).map(|at| vec![at, parent(at)]));
        let elimination = eliminate(&graph, &dissect_alone(&graph, 6));
        assert!(elimination.largest_front <= 100 && elimination.depth <= 40, "{elimination:?}");
    }
}

#[test]
fn the_skeleton_of_quadratic_elements_has_only_corners() {
    let (count, elements) = plate([9, 7], 2);
    // Each corner on the rim follows an inner one.
    assert_eq!(Skeleton::new(&mesh(count, elements), &vec![3; count]).weighted.len(), 8 * 6);
}

#[test]
fn a_plate_has_less_fill_than_georges_dissection_with_or_without_a_spider() {
    let (count, mut elements) = plate([63, 63], 1);
    let entries = |graph: Graph| eliminate(&graph, &dissect_alone(&graph, 6)).entries as f64;
    let plain = entries(mesh(count, elements.clone()));
    // The leading term of George's count for a side of k nodes is 7.75 k² log₂ k.
    assert!(plain < 0.7 * 7.75 * count as f64 * 6.0, "{plain}");
    elements.extend((0..count).step_by(3).map(|leg| vec![leg, count]));
    let with_spider = entries(mesh(count + 1, elements));
    assert!(with_spider < 1.1 * plain, "{with_spider} against {plain}");
}
