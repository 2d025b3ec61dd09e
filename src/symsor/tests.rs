use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::sync::Arc;

use faer::{Mat, Side};
use proptest::prelude::*;

use super::action::{Frame, Vector, cross, length, plus, unit};
use super::set_up::Method;
use super::sor::{BlockSolver, BlockSystem, Relaxation, StagedBlock};
use super::*;
use crate::comm::Threads;
use crate::sparse::random;
use crate::testing::{Model, assert_close, on_ranks, random_vector, seeded};
use crate::{ErrorKind, Matrix, Team};

/// Nodes, and members between them with a stiffness.
#[derive(Clone, Default)]
pub(super) struct Structure {
    pub(super) points: Vec<Vector>,
    pub(super) members: Vec<(usize, usize, f64)>,
}

impl Structure {
    /// Orbits in general position, on the mirrors and on the axis, with members between near nodes.
    pub(super) fn of_group(order: usize, mirror: bool, flat: bool) -> Self {
        let height = |z: f64| if flat { 0.0 } else { z };
        let mut points = vec![[0.0, 0.0, height(0.9)]];
        for (radius, phase, z) in [(1.0, 0.0, 0.5), (1.5, 0.5, 0.1), (2.0, 0.17, 0.0), (2.3, 0.31, -0.4)] {
            let signs: &[f64] = if mirror && phase % 0.5 != 0.0 { &[1.0, -1.0] } else { &[1.0] };
            for (turn, sign) in (0..order).flat_map(|turn| signs.iter().map(move |sign| (turn as f64, sign)))
            {
                let (sin, cos) = (TAU * (turn + sign * phase) / order as f64).sin_cos();
                points.push([radius * cos, radius * sin, height(z)]);
            }
        }
        let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let with_span = pairs.map(|(a, b)| (a, b, length(plus(points[a], -1.0, points[b]))));
        Self {
            members: with_span
                .filter(|member| member.2 < 1.2345 + 2.0 / (order * order) as f64)
                .map(|(a, b, span)| (a, b, 1.0 + span))
                .collect(),
            points,
        }
    }

    /// The paper's net: a hub, and rings of 4, 8, 16 … nodes, each joined to the one inside.
    fn net(rings: usize) -> Self {
        let mut net = Self { points: vec![[0.0; 3]], members: Vec::new() };
        for ring in 0..rings {
            let (first, count) = (net.points.len(), 4 << ring);
            for k in 0..count {
                let (sin, cos) = (TAU * k as f64 / count as f64).sin_cos();
                net.points.push([(1 + ring) as f64 * cos, (1 + ring) as f64 * sin, 0.0]);
                net.members.push((first + k, first + (k + 1) % count, 1.0));
                let inner = |k: usize| if ring == 0 { 0 } else { first - count / 2 + k / 2 % (count / 2) };
                net.members.extend(
                    BTreeSet::from([inner(k), inner(k + k % 2)])
                        .into_iter()
                        .map(|other| (first + k, other, 1.0)),
                );
            }
        }
        net
    }

    /// Tilted (or turned in its plane), moved and renumbered.
    pub(super) fn disguised(mut self, flat: bool, seed: u64) -> Self {
        let axis = if flat { [0.0, 0.0, 1.0] } else { [random(seed), random(seed + 1), 0.4] };
        let turn = Frame::about(axis).isometry(3.0 * random(seed + 2), false);
        let mut order: Vec<usize> = (0..self.points.len()).collect();
        order.sort_by(|&a, &b| random(seed * 999 + a as u64).total_cmp(&random(seed * 999 + b as u64)));
        let old = self.points.clone();
        order
            .iter()
            .zip(old)
            .for_each(|(&new, point)| self.points[new] = plus(turn.apply(point), 1.0, [7.0, -3.0, 0.0]));
        self.members.iter_mut().for_each(|(a, b, _)| (*a, *b) = (order[*a], order[*b]));
        self
    }

    /// Springs for one unknown a node, bars for two or three, and beams for six. All nodes rest on the ground.
    pub(super) fn model(&self, width: usize, dimension: usize) -> Model {
        let mut model = Model::empty(self.points.len() * width, width);
        for &(a, b, stiffness) in &self.members {
            let along = plus(self.points[b], -1.0, self.points[a]);
            let difference = |offset: usize, direction: &[f64]| -> Vec<_> {
                direction
                    .iter()
                    .enumerate()
                    .flat_map(|(c, &d)| [(a * width + offset + c, -d), (b * width + offset + c, d)])
                    .collect()
            };
            model.add_spring(
                &difference(0, &if width == 1 { [1.0; 3] } else { unit(along) }[..width.min(3)]),
                stiffness,
            );
            for direction in
                [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].into_iter().filter(|_| width == 6)
            {
                let turning = cross(along, direction)
                    .into_iter()
                    .enumerate()
                    .flat_map(|(c, d)| [a, b].map(|node| (node * 6 + 3 + c, -d / 2.0)));
                model.add_spring(&[difference(0, &direction), turning.collect()].concat(), 0.3 * stiffness);
                model.add_spring(&difference(3, &direction), 0.1 * stiffness);
            }
        }
        (0..model.order()).for_each(|row| model.add(row, row, 0.05));
        model.coordinates = self.points.iter().flat_map(|point| &point[..dimension]).copied().collect();
        model
    }
}

pub(super) fn set_up(team: &Team, model: &Model, options: &Options) -> crate::Result<Solver> {
    let (dimension, rows) = (model.coordinates.len() * model.block / model.order(), model.share(team));
    let own = &model.coordinates[rows.start / model.block * dimension..rows.end / model.block * dimension];
    let mut solver = Solver::new(team, options.clone());
    solver.set_up(&model.matrix(team), (dimension > 0).then_some((dimension, own)))?;
    Ok(solver)
}

/// Checks the solution against a dense solve, and returns the view and the iterations.
#[track_caller]
pub(super) fn solves(ranks: usize, model: &Model, options: &Options) -> (String, usize) {
    let load = random_vector(model.order(), 7);
    let mut outcomes = on_ranks(ranks, 1 + ranks % 2, |team| {
        let (mut solver, mut x) = (set_up(team, model, options).unwrap(), vec![0.0; model.share(team).len()]);
        let iterations = solver.solve(&model.matrix(team), &load[model.share(team)], &mut x).unwrap();
        (team.gather(&x), solver.to_string(), iterations)
    });
    let (solution, view, iterations) = outcomes.remove(0);
    assert_close(&solution, &model.solve(&load), 1e-10);
    (view, iterations)
}

/// H is an isometry, and HᵀKH has nothing but the blocks that were built from one sector.
fn assert_blocks_are_those_of_the_basis(ranks: usize, model: &Model, options: &Options) {
    on_ranks(ranks, 1, |team| {
        let solver = set_up(team, model, options).unwrap();
        let Method::Blocks(adapted, _) = &solver.ready.as_ref().unwrap().method else { panic!("{solver}") };
        let unit = |j: usize| model.share(team).map(|i| f64::from(i == j)).collect::<Vec<_>>();
        let columns: Vec<_> =
            (0..model.order()).map(|j| team.gather(&adapted.transform.forward(team, &unit(j)))).collect();
        let forward = Mat::from_fn(columns[0].len(), model.order(), |i, j| columns[j][i]);
        assert!(
            (forward.transpose() * &forward - Mat::<f64>::identity(model.order(), model.order())).norm_max()
                < 1e-12
        );
        let mut back = vec![0.0; model.share(team).len()];
        adapted.transform.backward(team, &adapted.transform.forward(team, &unit(3)), &mut back);
        assert_close(&team.gather(&back), &team.gather(&unit(3)), 1e-12);

        let blocks = solver.block_matrix().unwrap();
        let entries = (0..blocks.local_rows())
            .flat_map(|i| blocks.row(i).map(move |(j, value)| [(blocks.first + i) as f64, j as f64, value]));
        let mut built = Mat::<f64>::zeros(blocks.order(), blocks.order());
        team.gather(&entries.collect::<Vec<_>>())
            .iter()
            .for_each(|[i, j, value]| built[(*i as usize, *j as usize)] += value);
        assert!((&built * &forward - &forward * model.dense()).norm_max() < 1e-10);
        assert!(built.llt(Side::Lower).is_ok());
    });
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn any_group_is_found_and_splits_the_matrix(
        order in 1..=9_usize,
        mirror: bool,
        shape in proptest::sample::select(vec![(1, 2), (2, 2), (1, 3), (3, 3), (6, 3)]),
        ranks in 1..=3_usize,
        seed in 0..1000_u64,
    ) {
        let ((width, dimension), mirror) = (shape, mirror || order == 1);
        let model = Structure::of_group(order, mirror, dimension == 2).disguised(dimension == 2, seed).model(width, dimension);
        let options = Options { local: Some(false), ..Options::default() };
        let (view, iterations) = solves(ranks, &model, &options);
        let expected = format!("symmetry: {}{order}, exact", if mirror { 'D' } else { 'C' });
        prop_assert!(view.contains(&expected) && iterations <= 2, "{iterations} iterations with {view}");
        assert_blocks_are_those_of_the_basis(ranks, &model, &options);
    }
}

#[test]
fn rings_of_higher_order_give_a_tree_of_small_blocks() {
    for (width, dimension, ranks, mirror) in
        [(1, 2, 1, None), (2, 2, 2, None), (6, 3, 3, None), (2, 2, 1, Some(false))]
    {
        let model = Structure::net(4).disguised(dimension == 2, 5).model(width, dimension);
        let options = Options { mirror, local: Some(true), ..Options::default() };
        let (view, iterations) = solves(ranks, &model, &options);
        let chain = if mirror.is_none() { "D4 < D8 < D16" } else { "C4 < C8 < C16" };
        assert!(view.contains(chain) && (3..60).contains(&iterations), "{iterations} iterations with {view}");
        assert_blocks_are_those_of_the_basis(ranks, &model, &options);
        solves(ranks, &model, &Options { inner: Inner::Sor(2), omega: Some(1.2), ..options });
    }
}

#[test]
fn forward_sweeps_converge_by_themselves_and_faster_with_the_estimated_omega() {
    let (team, model) = (Team::default(), Structure::net(6).model(1, 2));
    let load = random_vector(model.order(), 1);
    let [plain, estimated] = [Some(1.0), None].map(|omega| {
        let mut solver = set_up(
            &team,
            &model,
            &Options { sweep: Sweep::Forward, sweeps: 60, omega, ..Options::default() },
        )
        .unwrap();
        let mut x = vec![0.0; model.order()];
        solver.precondition(&load, &mut x).unwrap();
        crate::testing::norm(&model.times(&x).iter().zip(&load).map(|(a, b)| a - b).collect::<Vec<_>>())
    });
    assert!(estimated < 1e-4 && estimated < 0.1 * plain, "{estimated:e} against {plain:e}");
}

#[test]
fn the_papers_example_has_its_solution_and_its_coupling() {
    let blocks: [&[&[f64]]; 3] = [
        &[&[3.3, -1.0, -0.4], &[-1.0, 2.7, 0.2], &[-0.4, 0.2, 3.5]],
        &[&[2.0, 0.1], &[0.1, 3.3]],
        &[&[1.7, 0.1], &[0.1, 2.6]],
    ];
    let solver = |(rows, stage): (&&[&[f64]], usize)| {
        let block =
            Matrix::from_rows(&Team::default(), rows.iter().map(|row| row.iter().copied().enumerate()))
                .unwrap();
        StagedBlock { solver: Arc::new(BlockSolver::relaxed(block, 30)), stage, size: rows.len() }
    };
    let coupling = [(3, 1, -1.2), (4, 1, -0.2), (5, 2, -0.9), (6, 2, -0.5)];
    let system = BlockSystem::new(blocks.iter().zip([0, 1, 1]).map(solver).collect(), &coupling);
    let expected = [7.190404, 11.349589, 5.946863, 11.641484, 3.365385, 8.756988, 4.652974];
    let relaxation = Relaxation { sweep: Sweep::Forward, sweeps: 14, omega: 1.0 };
    assert_close(&system.solve(&Threads::ONE, &[10.0; 7], relaxation), &expected, 1e-6);
    let sums: Vec<f64> =
        blocks.iter().flat_map(|rows| rows.iter().map(|row| row.iter().map(|v| v.abs()).sum())).collect();
    let figures = system.figures(&sums);
    assert!(figures.dominance > 0.0 && (figures.inverse_norm * figures.coupling_norm - 0.857).abs() < 1e-3);
}

#[test]
fn near_symmetry_preconditions_the_true_matrix() {
    let structure = Structure::of_group(12, true, false).disguised(false, 3);
    let mut mistuned = structure.clone();
    mistuned.members.iter_mut().step_by(7).take(20).for_each(|member| member.2 *= 1.05);
    let mut rounded = structure.clone();
    rounded.points.iter_mut().flatten().for_each(|x| *x = (*x * 1e5).round() / 1e5);
    let mut supported = structure.model(3, 3);
    supported.rows.iter_mut().for_each(|row| row.retain(|&column, _| column != 10));
    supported.rows[10] = [(10, 1.0)].into();
    for (model, most) in [(mistuned.model(3, 3), 9), (rounded.model(3, 3), 5), (supported, 30)] {
        let (view, iterations) = solves(2, &model, &Options::default());
        assert!(view.contains("12, near") && iterations <= most, "{iterations} iterations with {view}");
    }
}

#[test]
fn the_matrix_decides_which_part_of_the_nodes_symmetry_is_used() {
    let mut structure = Structure::of_group(12, true, true);
    let points = structure.points.clone();
    let ribs = |node: usize| 2.0 + (4.0 * points[node][1].atan2(points[node][0]) + TAU / 3.0).cos();
    structure
        .members
        .iter_mut()
        .filter(|member| member.1 > 0)
        .for_each(|(a, b, stiffness)| *stiffness *= ribs(*a) * ribs(*b));
    let (view, iterations) = solves(2, &structure.model(2, 2), &Options::default());
    assert!(
        view.contains("symmetry: D4, exact") && view.contains("the nodes alone have D12") && iterations <= 2,
        "{view}"
    );
}

#[test]
fn a_cube_has_an_axis_though_its_moments_are_equal() {
    let points: Vec<Vector> = (0..27).map(|at| [at / 9, at / 3 % 3, at % 3].map(f64::from)).collect();
    let pairs = (0..27).flat_map(|a| (0..a).map(move |b| (a, b, 1.0)));
    let members = pairs.filter(|&(a, b, _)| length(plus(points[a], -1.0, points[b])) < 1.8).collect();
    let (view, _) =
        solves(1, &Structure { points, members }.disguised(false, 9).model(3, 3), &Options::default());
    assert!(view.contains("symmetry: D4, exact"), "{view}");
}

#[test]
fn without_symmetry_the_answer_is_right_and_the_view_says_why() {
    let mut model = Model::truss(&[9, 7], true);
    assert!(solves(3, &model, &Options::default()).0.contains("no rotation or mirror"));
    let stated = Options { order: Some(4), ..Options::default() };
    assert_eq!(
        set_up(&Team::default(), &model, &stated).err().map(|error| error.kind()),
        Some(ErrorKind::Usage)
    );
    model.coordinates.clear();
    assert!(solves(2, &model, &Options::default()).0.contains("no coordinates"));
}

#[test]
fn stated_orbits_need_no_coordinates() {
    let mut model = Structure::net(1).model(2, 2);
    model.coordinates.clear();
    let images = Images { rotation: vec![0, 2, 3, 4, 1], mirror: Some(vec![0, 1, 4, 3, 2]) };
    assert!(
        solves(1, &model, &Options { images: Some(images), ..Options::default() }).0.contains("D4, exact")
    );
}
