//! A symmetric matrix K = L + D + Lᵀ in node blocks, with its product and its Gauss-Seidel sweeps.

use std::ops::Range;
use std::sync::Arc;

use super::Pattern;
use super::kernels::{self, BlockArrays, Operands, Pass};
use crate::comm::Team;
use crate::memory::bytes;

/// The lower triangle of a symmetric matrix. The columns of DOFs that [`super::RowSums`] finds decoupled are
/// left out.
///
/// The sweeps read L in single precision, which halves their memory traffic, but they compute in
/// double precision: they are exactly linear, and exact transposes of each other.
pub(crate) struct Triangle {
    pub(crate) pattern: Arc<Pattern>,
    /// The blocks of L.
    pub(crate) exact: Vec<f64>,
    /// The blocks of L / `scale`, in single precision.
    pub(super) rounded: Vec<f32>,
    /// A power of two near the largest off-diagonal row sum, which keeps `rounded` within the range of single
    /// precision in any units.
    pub(crate) scale: f64,
    /// The blocks of D and of D⁻¹.
    pub(crate) diagonal: Vec<f64>,
    pub(super) inverse: Vec<f64>,
}

impl Triangle {
    /// y = K x. Refreshes the ghosts of x, and returns this rank's part of x · K x. Collective.
    pub(crate) fn multiply(&self, team: &Team, x: &mut [f64], y: &mut [f64]) -> f64 {
        let Pattern { halo, stride, schedule, .. } = &*self.pattern;
        let own = self.pattern.own_len();
        let (x_own, x_ghosts) = x.split_at_mut(own);
        halo.fetch(team, *stride, x_own, x_ghosts);
        y[own..].fill(0.0);
        let sweep = self.kernel(Pass::Multiply, None, x, y);
        let energy = schedule.forward(&team.threads, &sweep) + sweep(self.interface());
        drop(sweep);
        let (y_own, y_ghosts) = y.split_at_mut(own);
        halo.accumulate(team, *stride, y_own, y_ghosts);
        energy
    }

    /// A forward sweep from zero: x = (D + L)⁻¹ b, and r = b − K x. Collective.
    pub(crate) fn sweep_forward(&self, team: &Team, b: &[f64], x: &mut [f64], r: &mut [f64]) {
        let Pattern { halo, stride, schedule, .. } = &*self.pattern;
        let own = self.pattern.own_len();
        r[own..].fill(0.0);
        schedule.forward(&team.threads, &self.kernel(Pass::Forward, Some(b), x, r));
        halo.receive_ghosts(team, *stride, &mut x[own..]);
        self.kernel(Pass::Forward, Some(b), x, r)(self.interface());
        halo.send_own(team, *stride, x);
        let (r_own, r_ghosts) = r.split_at_mut(own);
        halo.accumulate(team, *stride, r_own, r_ghosts);
    }

    /// A backward sweep: x += (D + Lᵀ)⁻¹ (b − K x). `work` must hold a copy of b, and is overwritten.
    /// Returns this rank's part of b · x. Collective.
    pub(crate) fn sweep_backward(&self, team: &Team, b: &[f64], x: &mut [f64], work: &mut [f64]) -> f64 {
        let Pattern { halo, stride, schedule, .. } = &*self.pattern;
        let own = self.pattern.own_len();
        let (x_own, x_ghosts) = x.split_at_mut(own);
        halo.fetch(team, *stride, x_own, x_ghosts);
        work[own..].fill(0.0);
        halo.receive_own(team, *stride, work);
        let interface = self.kernel(Pass::Backward, Some(b), x, work)(self.interface());
        halo.send_ghosts(team, *stride, &work[own..]);
        interface + schedule.backward(&team.threads, &self.kernel(Pass::Backward, Some(b), x, work))
    }

    /// The nodes that are coupled to a ghost node.
    fn interface(&self) -> Range<usize> {
        self.pattern.schedule.end()..self.pattern.nodes()
    }

    pub(super) fn arrays(&self) -> BlockArrays<'_> {
        let Self { pattern, exact, rounded, scale, diagonal, inverse } = self;
        BlockArrays { pattern, exact, rounded, diagonal, inverse, scale: *scale }
    }

    /// Returns a function that runs `pass` over a range of rows. It may be called only as the schedule allows.
    fn kernel<'a>(
        &'a self,
        pass: Pass,
        b: Option<&'a [f64]>,
        x: &'a mut [f64],
        y: &'a mut [f64],
    ) -> impl Fn(Range<usize>) -> f64 + Sync + 'a {
        let len = self.pattern.len();
        assert!(x.len() == len && y.len() == len && b.is_none_or(|b| b.len() == len));
        let b = b.map_or(std::ptr::null(), <[f64]>::as_ptr);
        let vectors = Operands { b, x: x.as_mut_ptr(), y: y.as_mut_ptr() };
        // SAFETY: the vectors have the pattern's length and are borrowed for as long as the function
        // lives; ranges that the schedule runs at once touch disjoint nodes.
        move |rows| unsafe { kernels::run(self.arrays(), pass, rows, *std::convert::identity(&vectors)) }
    }

    /// The diagonal entry of a slot that this rank owns.
    pub(crate) fn diagonal_entry(&self, slot: usize) -> f64 {
        let Pattern { width, stride, .. } = *self.pattern;
        self.diagonal[slot / stride * width * width + slot % stride * (width + 1)]
    }

    pub(crate) fn bytes(&self) -> usize {
        self.pattern.bytes() + bytes(&self.exact) + bytes(&self.rounded) + 2 * bytes(&self.diagonal)
    }

    /// The bytes that a product reads and writes.
    pub(crate) fn product_traffic(&self) -> usize {
        self.common_traffic() + bytes(&self.exact) + 2 * 8 * self.pattern.len()
    }

    /// The bytes that a sweep reads and writes.
    pub(crate) fn sweep_traffic(&self) -> usize {
        self.common_traffic() + bytes(&self.rounded) + 3 * 8 * self.pattern.len()
    }

    fn common_traffic(&self) -> usize {
        bytes(&self.pattern.lower.starts) + bytes(&self.pattern.lower.targets) + bytes(&self.diagonal)
    }
}
