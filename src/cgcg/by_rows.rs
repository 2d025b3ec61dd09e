//! A system in the order of the rows, with the host's product and any preconditioner.

use super::host::Host;
use super::iteration::System;
use crate::Result;
use crate::comm::Team;
use crate::memory::Aligned;
use crate::sparse::vector::dot;

/// z = M r
type Preconditioner<'a> = &'a mut dyn FnMut(&mut dyn Host, &[f64], &mut [f64]) -> Result<()>;

pub(crate) struct ByRows<'a, 'b> {
    pub(crate) team: &'a Team,
    pub(crate) rows: usize,
    pub(crate) preconditioner: Preconditioner<'b>,
    /// Whether there are motions that cost no energy.
    pub(crate) is_floating: bool,
}

impl System for ByRows<'_, '_> {
    fn vector(&self) -> Aligned {
        Aligned::zeroed(self.rows)
    }

    fn own_len(&self) -> usize {
        self.rows
    }

    fn import(&self, by_row: &[f64], vector: &mut [f64]) {
        vector.copy_from_slice(by_row);
    }

    fn export(&self, vector: &[f64], by_row: &mut [f64]) {
        by_row.copy_from_slice(vector);
    }

    fn multiply(&mut self, host: &mut dyn Host, x: &mut [f64], y: &mut [f64]) -> Result<f64> {
        host.multiply(x, y)?;
        Ok(dot(&self.team.threads, x, y))
    }

    fn precondition(&mut self, host: &mut dyn Host, r: &[f64], z: &mut [f64]) -> Result<f64> {
        (self.preconditioner)(host, r, z)?;
        Ok(dot(&self.team.threads, r, z))
    }

    fn guess(&mut self, _: &[f64], _: &mut [f64]) -> bool {
        false
    }

    fn longest_leg(&self) -> f64 {
        1e-40
    }

    fn is_floating(&self) -> bool {
        self.is_floating
    }
}
