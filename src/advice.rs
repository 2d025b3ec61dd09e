//! What a solver can advise. The solver says which advice applies, and each front end words it in its own terms.

/// A remedy whose wording depends on the front end, because it names an option or a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Advice {
    MoreIterations,
    /// Coordinates or a near-nullspace, from which the coarse space gets its rotations.
    GiveRotations,
    /// Coordinates, in which a symmetry can be found.
    GiveCoordinates,
    /// For a stiffness matrix that is not symmetric.
    CheckSymmetry,
    /// For a matrix of which one triangle is missing.
    GiveBothTriangles,
    /// For a matrix whose null pivots may be those of a very soft support.
    LowerNullPivot,
    /// For a stiffness matrix that is not positive definite.
    UseIndefiniteSolver,
    DropDecoupled,
    AcceptFrequencyError,
    Refine,
    RaiseMemoryLimit,
    OtherEigensolver,
    /// For a second matrix that is indefinite.
    AskForBuckling,
}

/// A front end's words for each piece of advice, as a clause in the imperative.
pub(crate) type Wording = fn(Advice) -> &'static str;

impl Advice {
    pub(crate) const ALL: [Self; 13] = [
        Self::MoreIterations,
        Self::GiveRotations,
        Self::GiveCoordinates,
        Self::CheckSymmetry,
        Self::GiveBothTriangles,
        Self::LowerNullPivot,
        Self::UseIndefiniteSolver,
        Self::DropDecoupled,
        Self::AcceptFrequencyError,
        Self::Refine,
        Self::RaiseMemoryLimit,
        Self::OtherEigensolver,
        Self::AskForBuckling,
    ];

    /// The [`Wording`] for Rust, C, C++ and Fortran, whose options have the names of the tables.
    pub(crate) fn plainly(self) -> &'static str {
        match self {
            Self::MoreIterations => "allow more",
            Self::GiveRotations => "give coordinates or a near-nullspace",
            Self::GiveCoordinates => "give the coordinates of the nodes",
            Self::CheckSymmetry => "check the assembly and that both triangles were given",
            Self::GiveBothTriangles => "give both triangles, or say that the matrix is stored as one",
            Self::LowerNullPivot => "lower the option null_pivot if the matrix is only nearly singular",
            Self::UseIndefiniteSolver => "use an indefinite solver, such as the method direct",
            Self::DropDecoupled => "set the option drop_decoupled",
            Self::AcceptFrequencyError => "accept a frequency error of 1e-3",
            Self::Refine => "allow refinement",
            Self::RaiseMemoryLimit => "raise the memory limit",
            Self::AskForBuckling => "set the option buckling if it is minus a geometric stiffness",
            Self::OtherEigensolver => "use another eigensolver, such as SLEPc's Krylov-Schur",
        }
    }
}
