//! The row or column pointers of a compressed sparse matrix.

use super::error::ParseResult;

/// Checks the pointers as they are read, and then tells the row or column of each entry in turn.
#[derive(Default)]
pub(super) struct Pointers {
    /// Counted from 0.
    starts: Vec<usize>,
    current: usize,
}

impl Pointers {
    pub(super) fn len(&self) -> usize {
        self.starts.len()
    }

    /// Adds one of `count` pointers, which must rise from `base` by `entries` in all.
    pub(super) fn push(
        &mut self,
        pointer: usize,
        base: usize,
        count: usize,
        entries: usize,
    ) -> ParseResult<()> {
        let least = if self.len() + 1 == count { entries } else { self.starts.last().copied().unwrap_or(0) };
        let most = if self.starts.is_empty() { 0 } else { entries };
        if !pointer.checked_sub(base).is_some_and(|start| (least..=most).contains(&start)) {
            let end = entries.saturating_add(base);
            return Err(format!(
                "the {count} pointers must rise from {base} to {end}, and {pointer} does not fit"
            ));
        }
        self.starts.push(pointer - base);
        Ok(())
    }

    /// The row or column that holds an entry. Entries must be asked for in ascending order.
    #[inline]
    pub(super) fn owner(&mut self, entry: usize) -> usize {
        while self.starts[self.current + 1] <= entry {
            self.current += 1;
        }
        self.current
    }
}
