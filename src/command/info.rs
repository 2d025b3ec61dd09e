//! `modalith info`

use serde_json::json;

use super::arguments::Model;
use super::files::MatrixFile;
use super::layout::Layout;
use super::progress::Progress;
use super::{Answer, about, entry};
use crate::multipliers::Multipliers;
use crate::sparse::{Nodes, RowSums};
use crate::symsor::{self, Found};
use crate::{Matrix, Result, Team};

/// With at least this many sectors, symsor is faster than cgcg.
const SECTORS_THAT_PAY: usize = 8;

pub(super) fn run(team: &Team, request: &Model) -> Result<Answer> {
    let file = MatrixFile::read(team, &request.stiffness, None)?;
    let layout = Layout::read(team, request, &file)?;
    let (_progress, matrix) = (Progress::waiting("looking"), &file.matrix);
    let row_sums = RowSums::unchecked(team, matrix);
    let asymmetry = file.asymmetry(team, &row_sums);
    let (nodes, source) = nodes(team, matrix, &layout);
    let is_mixed = (0..nodes.len()).any(|node| nodes.rows(node).len() < nodes.width);
    let width = layout.block_size.unwrap_or(nodes.width);

    let rows = |is_so: &dyn Fn(usize) -> bool| (0..file.order()).filter(|&row| is_so(row)).count();
    let is_empty = |row: usize| row_sums.is_decoupled(row) && row_sums.diagonal[row] == 0.0;
    let empty = rows(&is_empty);
    let decoupled = rows(&|row| row_sums.is_decoupled(row)) - empty;
    let penalties = rows(&|row| row_sums.is_constrained(row) && !row_sums.is_decoupled(row));
    let indefinite = rows(&|row| row_sums.diagonal[row] <= 0.0 && !is_empty(row));
    let bodies = count_bodies(matrix, &row_sums, &nodes);

    let multipliers = Multipliers::find(team, matrix, &row_sums, |_| false).ok().flatten();
    let coordinates = layout.coordinates().filter(|_| multipliers.is_none());

    let options = symsor::Options { block_size: layout.block_size, ..Default::default() };
    let found = symsor::Solver::new(team, options).find_symmetry(matrix, &row_sums, coordinates);
    let found = found.map_err(|error| about(&file.name, &error))?;
    let group = found.map(|found| found.group.to_string());

    let Recommendation { solver, mut advice } = match (&asymmetry, indefinite) {
        (Some(cause), _) if matrix.is_one_triangle(team) => {
            Recommendation::no_solver(format!("no solver fits: {}", about(&file.name, cause)))
        }
        (_, 1..) if multipliers.is_none() => Recommendation {
            solver: Some("direct"),
            advice: vec![format!(
                "static solutions: --method direct (in PETSc, -pc_type cholesky -pc_factor_mat_solver_type modalith); \
             {indefinite} rows have no positive diagonal entry, so the matrix is indefinite"
            )],
        },
        _ if empty == file.order() => {
            Recommendation::no_solver("all entries are zero: check the program that wrote them".into())
        }
        _ => recommend(&layout, width, found),
    };
    if asymmetry.is_some() && solver.is_some() {
        advice.push("the matrix is not symmetric: 'modalith solve' uses GMRES, which needs the asymmetry to be mild, \
             and modes cannot be found".into());
    }
    advice.extend(layout.notes());
    if let Some(count) = multipliers.map(|multipliers| multipliers.rows().len()) {
        advice.push(format!(
            "{count} rows are Lagrange multipliers, which cgcg and mlms eliminate by themselves"
        ));
    }
    if bodies > 1 {
        advice.push(format!("each of the {bodies} bodies needs supports of its own, or a balanced load"));
    }
    if empty > 0 {
        advice.push("empty rows are solved as 0, and must have no load".into());
    }

    let mut lines = vec![
        entry("File", format!("{} ({}), read in {:.2} s", file.name, file.format, file.seconds)),
        entry("Size", format!("{} unknowns, {} entries", file.order(), matrix.local_entries())),
        entry("Symmetric", if asymmetry.is_none() { "yes" } else { "no" }),
        entry("Unknowns a node", format!("{}{width} ({source})", if is_mixed { "up to " } else { "" })),
        entry("Decoupled rows", decoupled),
        entry("Penalty rows", penalties),
        entry("Empty rows", empty),
        entry("Separate bodies", bodies),
        entry(
            "Symmetry group",
            match (&group, found) {
                (Some(group), Some(found)) => {
                    format!("{group}, {}", if found.is_exact { "exact" } else { "nearly" })
                }
                _ if layout.points.is_none() => "unknown without --coordinates".into(),
                _ => "none".into(),
            },
        ),
    ];
    lines.extend(advice.iter().map(|advice| entry("Advice", advice)));
    let json = json!({
        "format": file.format,
        "unknowns": file.order(),
        "entries": matrix.local_entries(),
        "symmetric": asymmetry.is_none(),
        "unknowns_a_node": width,
        "mixed_nodes": is_mixed,
        "decoupled_rows": decoupled,
        "penalty_rows": penalties,
        "empty_rows": empty,
        "rows_without_positive_diagonal": indefinite,
        "bodies": bodies,
        "symmetry_group": group,
        "symmetry_is_exact": found.map(|found| found.is_exact),
        "solver": solver,
        "advice": advice,
        "seconds": { "read": file.seconds },
    });
    Ok(Answer::new(lines, json))
}

/// The nodes, and the words that say how they were found.
fn nodes(team: &Team, matrix: &Matrix, layout: &Layout) -> (Nodes, &'static str) {
    match (layout.mixed_dofs(), layout.block_size) {
        (Some(dofs), _) => {
            let sizes = dofs.chunk_by(|a, b| a.node == b.node && a.direction < b.direction).map(<[_]>::len);
            (Nodes::of_groups(sizes.clone(), sizes.max().unwrap_or(1)), "given")
        }
        (_, Some(size)) if layout.is_doubtful => (Nodes::uniform(matrix, size), "by the number of points"),
        (_, Some(size)) => (Nodes::uniform(matrix, size), "given"),
        _ => (Nodes::infer(team, matrix), "inferred from the pattern"),
    }
}

/// Counts the connected components of the nodes. The DOFs of a node count as connected, since a flat plate's membrane
/// and bending DOFs would otherwise make two bodies. Decoupled rows connect nothing.
fn count_bodies(matrix: &Matrix, row_sums: &RowSums, nodes: &Nodes) -> usize {
    fn root(parents: &mut [u32], mut node: u32) -> u32 {
        while parents[node as usize] != node {
            parents[node as usize] = parents[parents[node as usize] as usize];
            node = parents[node as usize];
        }
        node
    }
    let (node_of, mut parents) = (nodes.of_rows(), Vec::from_iter(0..nodes.len() as u32));
    for row in (0..matrix.order()).filter(|&row| !row_sums.is_decoupled(row)) {
        let own = root(&mut parents, node_of[row]);
        for (column, _) in
            matrix.own.entries(row).filter(|&(column, value)| value != 0.0 && !row_sums.is_decoupled(column))
        {
            let other = root(&mut parents, node_of[column]);
            parents[other as usize] = own;
        }
    }
    let moves = |node: usize| nodes.rows(node).any(|row| !row_sums.is_decoupled(row));
    (0..nodes.len()).filter(|&node| parents[node] as usize == node && moves(node)).count()
}

/// The solver that suits a matrix, if one does, and the lines of advice.
struct Recommendation {
    solver: Option<&'static str>,
    advice: Vec<String>,
}

impl Recommendation {
    fn no_solver(reason: String) -> Self {
        Self { solver: None, advice: vec![reason] }
    }
}

/// The solver for a symmetric matrix with a positive diagonal and `width` DOFs per node.
fn recommend(layout: &Layout, width: usize, found: Option<Found>) -> Recommendation {
    let (solver, reason) = match found {
        Some(found) if found.group.order >= SECTORS_THAT_PAY => {
            ("symsor", format!("it solves {} sectors as one", found.group.order))
        }
        _ if width >= 5 => {
            ("cgcg", "for shells and beams it takes a direct solve where that is cheapest".into())
        }
        _ if width == 1 && layout.points.is_none() && layout.unknowns.is_none() => {
            ("cgcg", "with one unknown a node, the matrix is all that it needs".into())
        }
        _ if layout.points.is_none() => {
            ("cgcg", "give it --coordinates, with which structures converge several times faster".into())
        }
        _ => ("cgcg", "it takes the rigid motions from the coordinates".into()),
    };
    let option = if solver == "cgcg" { "-ksp_type" } else { "-pc_type" };
    let advice = vec![
        format!("static solutions: --method {solver} (in PETSc, {option} {solver}); {reason}"),
        "vibration modes: modalith modes (in SLEPc, -eps_type mlms); for hundreds, add --frequency-error 1e-3".into(),
    ];
    Recommendation { solver: Some(solver), advice }
}
