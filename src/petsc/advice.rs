//! The solvers' advice, in PETSc's terms.

use crate::advice::Advice;

pub(super) fn for_petsc(advice: Advice) -> &'static str {
    match advice {
        Advice::GiveRotations => {
            "give the coordinates of the nodes (PCSetCoordinates) or a near-nullspace (MatSetNearNullSpace), and a \
             block size (MatSetBlockSize)"
        }
        Advice::GiveCoordinates => "give the coordinates of the nodes (PCSetCoordinates)",
        Advice::CheckSymmetry => {
            "check the assembly and that both triangles were given, or use this preconditioner under -ksp_type gmres \
             -ksp_pc_side right"
        }
        Advice::GiveBothTriangles => "give both triangles, or store the upper one as MATSBAIJ",
        Advice::LowerNullPivot => "lower -mat_modalith_null_pivot if the matrix is only nearly singular",
        Advice::UseIndefiniteSolver => {
            "use an indefinite solver, such as -ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type modalith"
        }
        Advice::DropDecoupled => "give -eps_mlms_drop_decoupled",
        Advice::AcceptFrequencyError => "accept a frequency error with -eps_mlms_frequency_error 1e-3",
        Advice::Refine => "allow refinement with -eps_mlms_refine",
        Advice::RaiseMemoryLimit => "raise the memory limit, -eps_mlms_memory_limit",
        Advice::AskForBuckling => "give -eps_mlms_buckling if it is minus a geometric stiffness",
        Advice::OtherEigensolver => "use Krylov-Schur (-eps_type krylovschur)",
        Advice::MoreIterations => advice.plainly(),
    }
}
