//! The description of a solver, which the front ends show as its view.

use std::fmt;

use super::adapted::Adapted;
use super::blocks::{Layout, Totals};
use super::condensed::Condensed;
use super::confirm::Confirmed;
use super::geometry::Geometry;
use super::orbits::Orbits;
use super::set_up::Method;
use super::sor::Relaxation;
use super::{Inner, Solver, Sweep};
use crate::advice::{Advice, Wording};

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe(f, Advice::plainly)
    }
}

impl Solver {
    /// Writes what was set up, with its advice in a front end's words.
    pub(crate) fn describe(&self, f: &mut dyn fmt::Write, wording: Wording) -> fmt::Result {
        writeln!(f, "threads a rank: {}", self.team.threads.count())?;
        let Some(ready) = &self.ready else { return writeln!(f, "not set up") };
        match (&ready.method, ready.geometry.as_deref()) {
            (Method::Blocks(adapted, confirmed), Some(geometry)) => {
                describe_symmetry(f, geometry, confirmed)?;
                describe_blocks(f, &adapted.orbits, &adapted.totals, self.options.inner)?;
                describe_coupling(f, adapted)?;
                describe_memory(f, &adapted.totals)?;
            }
            (Method::Condensed(condensed, confirmed), Some(geometry)) => {
                describe_symmetry(f, geometry, confirmed)?;
                describe_blocks(f, &condensed.orbits, &condensed.totals, Inner::Direct)?;
                describe_condensation(f, condensed, confirmed)?;
                describe_memory(f, &condensed.totals)?;
            }
            (method, geometry) => {
                match geometry.map(|geometry| geometry.found.group()) {
                    None => writeln!(
                        f,
                        "symmetry: none, as there are no coordinates; to have it found, {}",
                        wording(Advice::GiveCoordinates)
                    )?,
                    Some(group) if group.size() == 1 => writeln!(
                        f,
                        "symmetry: none, as no rotation or mirror maps the nodes onto each other"
                    )?,
                    Some(group) => {
                        writeln!(f, "symmetry: none; the nodes have {group}, but the matrix does not")?
                    }
                }
                if let Method::Whole(direct) = method {
                    writeln!(f, "the whole matrix is factored instead: {} entries", direct.tree().entries())?;
                    writeln!(f, "memory: {:.1} MB", 8.0 * direct.tree().entries() as f64 / 1e6)?;
                }
            }
        }
        if let Some(asymmetry) = self.asymmetry() {
            writeln!(f, "{}", asymmetry.solved_by_gmres())?;
        } else if let Some(reason) = &ready.unsuitable_for_cg {
            writeln!(f, "note: {}", reason.worded(wording))?;
        }
        writeln!(f, "{}", self.reusable.counts)
    }
}

fn describe_symmetry(f: &mut dyn fmt::Write, geometry: &Geometry, confirmed: &Confirmed) -> fmt::Result {
    let (group, frame) = (confirmed.symmetry.group(), confirmed.symmetry.frame);
    let triple = |[x, y, z]: [f64; 3]| {
        format!("({:.6}, {:.6}, {:.6})", x + 0.0, y + 0.0, z + 0.0).replace("-0.000000", "0.000000")
    };
    match confirmed.deviation {
        _ if confirmed.is_exact() => writeln!(f, "symmetry: {group}, exact")?,
        deviation => writeln!(
            f,
            "symmetry: {group}, near: rows differ by up to {deviation:.1e}, so the symmetrised matrix preconditions"
        )?,
    }
    if geometry.found.group() != group {
        writeln!(f, "the nodes alone have {}", geometry.found.group())?;
    }
    if group.order > 1 {
        writeln!(f, "axis: {} through {}", triple(frame.axis), triple(geometry.cloud.centre))?;
    }
    if group.mirror {
        writeln!(f, "mirror: normal {} through {}", triple(frame.normal), triple(geometry.cloud.centre))?;
    }
    writeln!(f, "unknowns a node: {} ({})", confirmed.kind.width(), confirmed.kind.name)
}

fn describe_blocks(f: &mut dyn fmt::Write, orbits: &Orbits, totals: &Totals, inner: Inner) -> fmt::Result {
    let (blocks, levels) = (Layout::new(orbits, 1).blocks, &orbits.levels);
    writeln!(f, "orbits: {}", orbits.len())?;
    if levels.len() > 1 {
        writeln!(
            f,
            "local symmetry: {}",
            levels.iter().map(|level| level.group.to_string()).collect::<Vec<_>>().join(" < ")
        )?;
    }
    let largest = blocks.iter().map(|block| block.size).max().unwrap_or(0);
    writeln!(f, "blocks: {}, of up to {largest} unknowns; {} are distinct", blocks.len(), totals.distinct)?;
    match inner {
        Inner::Direct => writeln!(
            f,
            "inner solver: direct, with {} null and {} negative pivots",
            totals.null_pivots, totals.negative_pivots
        ),
        Inner::Sor(sweeps) => writeln!(f, "inner solver: {sweeps} symmetric sweeps of point SOR"),
    }
}

fn describe_condensation(
    f: &mut dyn fmt::Write,
    condensed: &Condensed,
    confirmed: &Confirmed,
) -> fmt::Result {
    let (interface, dofs) = (condensed.interface_dofs(), condensed.orbits.len() * condensed.orbits.width);
    writeln!(
        f,
        "static condensation: {interface} of a sector's {dofs} unknowns remain; substructures: {}",
        condensed.substructures()
    )?;
    if confirmed.symmetry.group().mirror {
        writeln!(f, "the condensation uses the rotations alone")?;
    }
    Ok(())
}

fn describe_coupling(f: &mut dyn fmt::Write, adapted: &Adapted) -> fmt::Result {
    if let Some(figures) = adapted.figures {
        let (dominance, coupling) = (figures.dominance, figures.inverse_norm * figures.coupling_norm);
        let Relaxation { sweep, sweeps, omega } = adapted.relaxation;
        writeln!(
            f,
            "block SOR: {sweeps} {} sweeps, omega {omega:.4}",
            if sweep == Sweep::Forward { "forward" } else { "symmetric" }
        )?;
        writeln!(f, "dominance: {dominance:.4e} (the least row sum of the blocks less that of the rest)")?;
        writeln!(f, "coupling: {coupling:.4e} (norm of the blocks' inverse times that of the rest)")?;
    }
    Ok(())
}

fn describe_memory(f: &mut dyn fmt::Write, totals: &Totals) -> fmt::Result {
    writeln!(f, "memory: {:.3} MB", totals.bytes as f64 / 1e6)
}
