use std::f64::consts::TAU;

use faer::Side;
use proptest::prelude::*;

use crate::Team;
use crate::symsor::Options;
use crate::symsor::tests::{Structure, set_up, solves};
use crate::testing::{Model, assert_close, on_ranks, random_vector, seeded};

/// A lattice of nodes on a disc, each joined to its neighbours along the lattice's lines and diagonals.
#[derive(Clone, Copy, Debug)]
struct Disc {
    sectors: usize,
    /// The nodes of a sector around the axis, along the radius and through the thickness.
    nodes: [usize; 3],
    /// By how many nodes each ring is turned against the one inside.
    sweep: f64,
    /// Whether each layer has a node on the axis, which is joined to the first ring.
    hub: bool,
}

impl Disc {
    fn structure(self) -> Structure {
        let ([per_sector, rings, layers], mut disc) = (self.nodes, Structure::default());
        let around = self.sectors * per_sector;
        let node = |step: usize, ring: usize, layer: usize| (step % around * rings + ring) * layers + layer;
        let places =
            (0..around * rings * layers).map(|at| (at / layers / rings, at / layers % rings, at % layers));
        for (step, ring, layer) in places {
            let (sin, cos) = (TAU * (step as f64 + self.sweep * ring as f64) / around as f64).sin_cos();
            let radius = 1.0 + (ring as f64 + 0.2 * f64::from(step % per_sector == 0)) / rings as f64;
            disc.points.push([radius * cos, radius * sin, 0.1 * layer as f64 + 0.2 * radius]);
            let near = |at: usize, count: usize| at.saturating_sub(1)..count.min(at + 2);
            let here = node(step, ring, layer);
            for (ring, layer) in
                near(ring, rings).flat_map(|ring| near(layer, layers).map(move |layer| (ring, layer)))
            {
                disc.members.push((here, node(step + 1, ring, layer), 1.0));
                disc.members.extend(Some((here, node(step, ring, layer), 2.0)).filter(|(a, b, _)| a < b));
            }
        }
        for layer in (0..layers).filter(|_| self.hub) {
            let hub = disc.points.len();
            disc.points.push([0.0, 0.0, 0.1 * layer as f64]);
            disc.members.extend((0..around).map(|step| (hub, node(step, 0, layer), 1.0)));
            disc.members.extend((0..layer).map(|below| (hub, hub - 1 - below, 1.0)));
        }
        disc
    }
}

fn condensing() -> Options {
    Options { condense: Some(true), ..Options::default() }
}

/// The preconditioner's answer to a load, with no iteration, and the view.
fn precondition(ranks: usize, model: &Model, options: &Options, load: &[f64]) -> (Vec<f64>, String) {
    let answer = |team: &Team| {
        let (mut solver, mut x) = (set_up(team, model, options).unwrap(), vec![0.0; model.share(team).len()]);
        solver.precondition(&load[model.share(team)], &mut x).unwrap();
        (team.gather(&x), solver.to_string())
    };
    on_ranks(ranks, 1 + ranks % 2, answer).remove(0)
}

fn shifted(mut model: Model, shift: f64) -> Model {
    (0..model.order()).for_each(|row| model.add(row, row, -shift));
    model
}

/// The number that follows `words` in a view.
fn number_after(view: &str, words: &str) -> usize {
    let rest = view.split_once(words).unwrap_or_else(|| panic!("{view}")).1;
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_condensation_is_the_inverse_of_any_disc(
        sectors in 3..=8_usize,
        nodes in [1..=4_usize, 2..=4_usize, 1..=2_usize],
        sweep in proptest::sample::select(vec![0.0, 0.3, -1.4]),
        hub: bool,
        width in proptest::sample::select(vec![1, 3, 6]),
        ranks in 1..=3_usize,
        seed in 0..1000_u64,
    ) {
        let model = Disc { sectors, nodes, sweep, hub }.structure().disguised(false, seed).model(width, 3);
        let load = random_vector(model.order(), seed);
        let (x, view) = precondition(ranks, &model, &condensing(), &load);
        prop_assert!(view.contains("static condensation") && view.contains("exact"), "{view}");
        assert_close(&x, &model.solve(&load), 1e-9);
    }

    #[test]
    fn members_may_span_several_sectors(order in 3..=14_usize, mirror: bool, flat: bool, ranks in 1..=3_usize) {
        let dimension = if flat { 2 } else { 3 };
        let model = Structure::of_group(order, mirror, flat).disguised(flat, 1).model(dimension, dimension);
        let load = random_vector(model.order(), 2);
        assert_close(&precondition(ranks, &model, &condensing(), &load).0, &model.solve(&load), 1e-9);
    }
}

#[test]
fn the_cut_is_one_layer_of_nodes_whatever_the_sweep() {
    for sweep in [0.0, 0.45, -0.9, 2.3] {
        let model = Disc { sectors: 7, nodes: [6, 12, 2], sweep, hub: false }.structure().model(1, 3);
        let view = set_up(&Team::default(), &model, &condensing()).unwrap().to_string();
        assert!(view.contains("24 of a sector's 144 unknowns remain"), "{sweep}: {view}");
    }
}

#[test]
fn a_long_sector_is_divided_into_substructures() {
    let model = Disc { sectors: 5, nodes: [4, 70, 2], sweep: 0.1, hub: true }.structure().model(3, 3);
    let expected = random_vector(model.order(), 3);
    for ranks in 1..=3 {
        let (x, view) = precondition(ranks, &model, &Options::default(), &model.times(&expected));
        assert!(number_after(&view, "substructures: ") >= 3, "{view}");
        assert_close(&x, &expected, 1e-9);
    }
}

#[test]
fn supported_nodes_do_not_end_the_division() {
    let mut model = Disc { sectors: 5, nodes: [4, 70, 2], sweep: 0.1, hub: false }.structure().model(3, 3);
    let is_held = |row: usize| (row / 3 / 2).is_multiple_of(70);
    for (row, entries) in model.rows.iter_mut().enumerate() {
        entries.retain(|&column, _| column == row || !(is_held(row) || is_held(column)));
    }
    let expected = random_vector(model.order(), 3);
    let (x, view) = precondition(2, &model, &Options::default(), &model.times(&expected));
    assert!(number_after(&view, "substructures: ") >= 3, "{view}");
    assert_close(&x, &expected, 1e-9);
}

#[test]
fn small_models_and_thin_mirrored_sectors_keep_their_blocks() {
    for (nodes, sweep) in [([3, 3, 2], 0.3), ([2, 40, 3], 0.0)] {
        let model = Disc { sectors: 9, nodes, sweep, hub: false }.structure().model(3, 3);
        let view = set_up(&Team::default(), &model, &Options::default()).unwrap().to_string();
        assert!(view.contains("9, exact") && !view.contains("condensation"), "{view}");
    }
}

#[test]
fn the_pivots_give_the_inertia_of_an_indefinite_matrix() {
    for (ranks, sectors, shift) in [(1, 5, 0.3), (2, 6, 2.5), (3, 4, 7.0)] {
        let model =
            shifted(Disc { sectors, nodes: [4, 3, 2], sweep: 0.3, hub: true }.structure().model(3, 3), shift);
        let eigenvalues = model.dense().self_adjoint_eigenvalues(Side::Lower).unwrap();
        let negative = eigenvalues.iter().filter(|&&value| value < 0.0).count();
        let expected = random_vector(model.order(), 8);
        let (x, view) = precondition(ranks, &model, &condensing(), &model.times(&expected));
        assert!(view.contains(&format!("0 null and {negative} negative")), "{negative}: {view}");
        assert_close(&x, &expected, 1e-7);
    }
}

#[test]
fn a_floating_disc_has_six_null_pivots_and_takes_a_balanced_load() {
    for (ranks, hub) in [(1, false), (2, true), (3, false)] {
        let model =
            shifted(Disc { sectors: 5, nodes: [3, 3, 2], sweep: 0.3, hub }.structure().model(6, 3), 0.05);
        let load = model.times(&random_vector(model.order(), 4));
        let (x, view) = precondition(ranks, &model, &condensing(), &load);
        assert!(view.contains("6 null and 0 negative"), "{view}");
        assert_close(&model.times(&x), &load, 1e-9);
    }
}

#[test]
fn a_near_symmetry_is_symmetrised_as_for_the_blocks() {
    let mut disc = Disc { sectors: 7, nodes: [4, 4, 2], sweep: 0.3, hub: true }.structure();
    disc.members.iter_mut().step_by(97).for_each(|member| member.2 *= 1.05);
    disc.members.push((45, 110, 0.01));
    let mut model = disc.model(3, 3);
    model.rows.iter_mut().for_each(|row| row.retain(|&column, _| column != 10));
    model.rows[10] = [(10, 1.0)].into();
    let load = random_vector(model.order(), 5);
    let (expected, view) =
        precondition(1, &model, &Options { condense: Some(false), ..Options::default() }, &load);
    assert!(view.contains("C7, near") && !view.contains("condensation"), "{view}");
    for ranks in 1..=3 {
        assert_close(&precondition(ranks, &model, &condensing(), &load).0, &expected, 1e-9);
    }
    solves(2, &model, &condensing());
}

#[test]
fn a_second_set_up_follows_new_values_and_a_new_pattern() {
    let disc = Disc { sectors: 5, nodes: [4, 3, 2], sweep: 0.3, hub: false }.structure();
    let mut braced = disc.clone();
    braced.members.extend((0..5).map(|sector| (24 * sector + 7, (24 * sector + 40) % 120, 1.0)));
    let models = [disc.model(3, 3), shifted(disc.model(3, 3), -1.0), braced.model(3, 3)];
    let load = random_vector(models[0].order(), 6);
    on_ranks(2, 1, |team| {
        let (mut solver, rows) = (set_up(team, &models[0], &condensing()).unwrap(), models[0].share(team));
        for model in &models[1..] {
            solver.set_up(&model.matrix(team), Some((3, &model.coordinates[rows.clone()]))).unwrap();
            let mut x = vec![0.0; rows.len()];
            solver.precondition(&load[rows.clone()], &mut x).unwrap();
            assert_close(&team.gather(&x), &model.solve(&load), 1e-9);
            assert_eq!(solver.block_matrix().unwrap().order(), model.order());
        }
    });
}
