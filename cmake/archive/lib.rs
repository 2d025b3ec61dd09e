//! Packs the compiled crate `modalith` into a static archive, and adds no code.
//!
//! The command is linked from the same compiled crate, so the solvers are compiled once for both.

use modalith as _;
