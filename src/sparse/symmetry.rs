//! A test of symmetry in one pass: K v against Kᵀ v, or against one triangle's product, for a random v.

use super::{Matrix, Survey, random};
use crate::comm::Team;
use crate::{Error, ErrorKind};

/// Differences below this, relative to √(K_ii K_jj), pass as the rounding of an assembly or a file.
const TOLERANCE: f64 = 1e-7;

/// The row where K and Kᵀ differ most.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Asymmetry {
    pub(crate) row: usize,
    /// The difference, relative to the diagonal.
    pub(crate) size: f64,
}

/// The random vector, scaled so that all rows weigh alike. It is zero at decoupled rows: their
/// columns, which `MatZeroRows` leaves behind, belong to the load.
pub(super) fn probe(matrix: &Matrix, survey: &Survey) -> Vec<f64> {
    let entry = |row: usize| {
        let draw = random((matrix.first + row) as u64);
        if survey.is_decoupled(row) { 0.0 } else { (draw + draw.signum()) / (2.0 * unit(survey, row)) }
    };
    (0..matrix.local_rows()).map(entry).collect()
}

fn unit(survey: &Survey, row: usize) -> f64 {
    let diagonal = survey.diagonal[row].abs();
    if diagonal > 0.0 { diagonal.sqrt() } else { survey.coupling[row].sqrt() }
}

impl Asymmetry {
    /// Judges the differences, row by row, of two products with the [`probe`]. Collective.
    pub(super) fn from_gaps(
        team: &Team,
        matrix: &Matrix,
        survey: &Survey,
        gaps: impl Iterator<Item = f64>,
    ) -> Option<Self> {
        let worse = |a: [f64; 2], b: [f64; 2]| if b[0] > a[0] { b } else { a };
        let coupled = gaps.enumerate().filter(|&(row, _)| !survey.is_decoupled(row));
        let sizes = coupled.map(|(row, gap)| [gap.abs() / unit(survey, row), (matrix.first + row) as f64]);
        let [size, row] = team.gather(&[sizes.fold([0.0; 2], worse)]).into_iter().fold([0.0; 2], worse);
        (size > TOLERANCE).then_some(Self { row: row as usize, size })
    }

    /// The error for a method that needs the matrix called `name` to be symmetric.
    pub(crate) fn error(self, name: &str, cure: &str) -> Error {
        let Self { row, size } = self;
        let cause = format!(
            "{name} is not symmetric: row {row} differs from its column by {size:.1e} of the diagonal"
        );
        Error::new(ErrorKind::Input, format!("{cause}. {cure}"))
    }
}
