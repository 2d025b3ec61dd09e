//! The partial factorisation of a frontal matrix, block by block, on the ranks and threads that share it.
//!
//! Each block is first factored without interchanges, out of place. With [`Pivots::Stable`] the growth is checked
//! afterwards, and a block that fails is taken again from the untouched frontal matrix, with pivoting.

use std::ops::Range;

use bytemuck::cast_slice_mut;
use pulp::Arch;

use super::frontal::Frontal;
use super::kernels::{largest_square, subtract_outer_products, worse};
use super::pivoting::{PivotedBlock, pivot_block};
use super::pivots::{Kind, Pivot, PivotDefects, Pivots};
use super::real::Real;
use super::share::{sum_over, with_whole_panel};
use super::step::{Place, Step, block_end, step_len, strips_below};
use super::tile::TILE_LINES;
use super::triangle::{self, Triangle, apply_signs, strip_start, triangle_lines};
use super::tuning::{
    CACHED_PANEL_BYTES, MAX_PIVOT_GROWTH, MIN_PARALLEL_ORDER, NEGLIGIBLE_SINGLE, STRIPS_PER_TASK,
};
use crate::comm::{Team, Threads};
use crate::memory::{Aligned, populate};
use crate::sparse::vector::vectorised;

/// The part of the factor's storage that is planned for one front, and is not used yet.
pub(super) struct Room<'a, T> {
    pub(super) values: &'a mut [T],
    /// Where `values` starts in the whole storage.
    pub(super) start: usize,
}

/// Eliminates the pivots of an assembled front, but for those that have to be delayed. `diagonal` holds what the `rule`
/// compares the front's own pivots with. Collective.
pub(super) fn eliminate<T: Real>(
    group: &Team,
    frontal: &mut Frontal<T>,
    (rule, diagonal): (Pivots, &[f64]),
    mut room: Room<T>,
    defects: &mut PivotDefects,
) -> Vec<Step<T>> {
    let (mut steps, mut end, last) = (Vec::new(), 0, frontal.positions.len());
    let is_stable = matches!(rule, Pivots::Stable(_));
    while end < last {
        // A block has at least as many new rows as delayed ones, which bounds the work spent on trying those again.
        end = block_end(end, last).max(last.min(2 * end - frontal.eliminated));
        let block = frontal.eliminated..end;
        let len = step_len::<T>(&block, frontal.order, frontal.share);
        let mut extra = (len > room.values.len()).then(|| Aligned::zeroed(len));
        let lines = T::lines_mut(extra.as_deref_mut().unwrap_or_else(|| &mut room.values[..len]));

        populate(lines);

        let references = if is_stable { &vec![1.0; block.len()] } else { &diagonal[block.clone()] };
        let (triangle, panel) = lines.split_at_mut(triangle_lines::<T>(block.len()));
        let (mut pivots, growth) = factor_block(group, frontal, &block, (rule, references), triangle, panel);
        let is_safe = growth <= MAX_PIVOT_GROWTH && pivots.iter().all(|pivot| pivot.kind != Kind::Null);
        let (mut congruence, mut panel_start) = (None, triangle.len());
        if is_stable && group.any(!is_safe) {
            let PivotedBlock { inverse, eliminated } = pivot_block(group, frontal, &block, rule, lines);
            (congruence, pivots, panel_start) = (Some(inverse), eliminated, 0);
        }
        let strips = strips_below::<T>(&block, frontal.order);
        let panel_len = frontal.share.strips(strips.clone()).len() * pivots.len();
        if !strips.is_empty() && !pivots.is_empty() {
            update(group, frontal, strips, &lines[panel_start..][..panel_len], &pivots);
        }

        frontal.eliminated += pivots.len();
        pivots
            .iter()
            .zip(&frontal.positions[block.start..])
            .for_each(|(&pivot, &at)| defects.note(pivot, at));
        let used = (panel_start + panel_len) * T::LANES;
        let values =
            extra.map_or_else(|| room.take(used), |values| Place::Extra(Aligned::copy_of(&values[..used])));
        let negative = (0..pivots.len()).filter(|&at| pivots[at].sign() < 0.0).collect();
        steps.push(Step { block, eliminated: pivots.len(), negative, congruence, values });
    }
    defects.delayed += frontal.delayed().len();
    steps
}

impl<T> Room<'_, T> {
    fn take(&mut self, len: usize) -> Place<T> {
        self.values = &mut std::mem::take(&mut self.values)[len..];
        self.start += len;
        Place::Planned(self.start - len..self.start)
    }
}

/// Computes the triangle and the panel of a block without interchanges. Returns the pivots, and the most that the step
/// would add to an entry in this rank's rows. Collective.
fn factor_block<T: Real>(
    group: &Team,
    frontal: &Frontal<T>,
    block: &Range<usize>,
    (rule, references): (Pivots, &[f64]),
    lines: &mut [T::Line],
    panel: &mut [T::Line],
) -> (Vec<Pivot>, f64) {
    let (order, arch) = (block.len(), Arch::new());
    bytemuck::fill_zeroes(lines);
    for (row, values) in frontal.rows(block.clone()) {
        let (strip, lane) = ((row - block.start) / T::LANES, (row - block.start) % T::LANES);
        for (line, &value) in lines[strip_start::<T>(strip)..].iter_mut().zip(&values[block.start..]) {
            line.as_mut()[lane] = value;
        }
    }
    sum_over::<T>(group, cast_slice_mut(lines));
    let pivots = triangle::factor::<T>(arch, lines, references, rule);
    let (triangle, is_signed) = (Triangle::<T> { order, lines }, has_signs(&pivots));

    let strips: Vec<usize> = frontal.share.strips(strips_below::<T>(block, frontal.order)).collect();
    let tasks = strips.chunks(STRIPS_PER_TASK).zip(panel.chunks_mut(STRIPS_PER_TASK * order));
    let growths = threads_for(group, frontal).map(tasks, |(strips, panel)| {
        let mut growth = 0.0;
        for (strips, panel) in strips.chunks(TILE_LINES).zip(panel.chunks_mut(TILE_LINES * order)) {
            for (&strip, lines) in strips.iter().zip(panel.chunks_mut(order)) {
                frontal.copy_strip(strip, block.end..frontal.order, block.clone(), lines);
            }
            triangle.solve_right(arch, panel);
            for lines in panel.chunks_mut(order) {
                if is_signed {
                    apply_signs::<T>(lines, &pivots);
                }
                if T::IS_SINGLE {
                    drop_negligible::<T>(lines);
                }
                growth = worse(growth, largest_square::<T>(arch, lines));
            }
        }
        growth
    });
    (pivots, growths.into_iter().fold(triangle.growth(arch), worse))
}

/// A₂₂ −= L₂₁ S L₂₁ᵀ in this rank's rows, where `own` holds its strips of L₂₁. Collective.
fn update<T: Real>(
    group: &Team,
    frontal: &mut Frontal<T>,
    strips: Range<usize>,
    own: &[T::Line],
    pivots: &[Pivot],
) {
    let (width, first, threads) = (pivots.len(), strips.start, threads_for(group, frontal));
    let (is_signed, arch) = (has_signs(pivots), Arch::new());
    let cached = (CACHED_PANEL_BYTES / (width * size_of::<T::Line>())).max(1).next_multiple_of(TILE_LINES);
    with_whole_panel::<T, _>(group, strips, width, own, |panel| {
        let mut rows = frontal.strips_mut(first);
        let per_task = if threads.count() > 1 { STRIPS_PER_TASK } else { rows.len().max(1) };
        // The last rows are the longest, so they start first.
        threads.map(rows.rchunks_mut(per_task), |rows| {
            let mut signed = Vec::new();
            for (start, right) in (first..).step_by(cached).zip(panel.chunks(cached)) {
                for (strip, values) in rows.iter_mut().filter(|(strip, _)| *strip >= start) {
                    let mut left = panel[*strip - first];
                    if is_signed {
                        left.clone_into(&mut signed);
                        apply_signs::<T>(&mut signed, pivots);
                        left = &signed;
                    }
                    let (rows, right) = (T::lines_mut(values), &right[..right.len().min(*strip + 1 - start)]);
                    subtract_outer_products::<T>(arch, rows, start, left, right);
                }
            }
        });
    });
}

/// Zeroes the entries whose products would be subnormal numbers, which many processors multiply very slowly.
fn drop_negligible<T: Real>(strip: &mut [T::Line]) {
    let (values, least) = (cast_slice_mut::<_, T>(strip), T::narrow(NEGLIGIBLE_SINGLE));
    vectorised(
        #[inline(always)]
        || {
            for value in values {
                *value = if (-least..least).contains(value) { T::narrow(0.0) } else { *value };
            }
        },
    );
}

fn has_signs(pivots: &[Pivot]) -> bool {
    pivots.iter().any(|pivot| pivot.sign() < 0.0)
}

fn threads_for<'a, T>(group: &'a Team, frontal: &Frontal<T>) -> &'a Threads {
    group.threads.when(frontal.order - frontal.eliminated >= MIN_PARALLEL_ORDER)
}
