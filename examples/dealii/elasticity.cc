// The sag of a cantilever under its own weight. The options select the solver:
//
//   mpiexec -n 2 ./elasticity -pc_type gamg -rigid_motions
//   mpiexec -n 2 ./elasticity -dll_append /path/to/libmodalith.so -ksp_type cgcg -pc_type cgcg -rigid_motions
#include "cantilever.h"

#include <deal.II/lac/petsc_precondition.h>
#include <deal.II/lac/petsc_solver.h>
#include <deal.II/lac/solver_control.h>

#include <modalith_dealii.h>

using namespace dealii;

static void elasticity()
{
  Cantilever bar(/* with_mass */ false);
  Field      displacement(bar.dofs.locally_owned_dofs(), MPI_COMM_WORLD), residual(displacement);

  PetscBool hints = PETSC_FALSE, chosen;
  PetscOptionsGetBool(nullptr, nullptr, "-rigid_motions", &hints, nullptr);
  if (hints) {
    const bool blocked = modalith::attach_rigid_motions(bar.stiffness, bar.dofs, bar.mapping);
    PetscPrintf(MPI_COMM_WORLD, "hints:             rigid motions%s\n", blocked ? " and block size" : "");
  }

  // SolverControl sees the norm that the KSP computes, which for PETSc's CG is by default the preconditioned one.
  PetscOptionsHasName(nullptr, nullptr, "-ksp_norm_type", &chosen);
  if (!chosen) PetscOptionsSetValue(nullptr, "-ksp_norm_type", "unpreconditioned");
  const double  tolerance = 1e-6, load = bar.weight.l2_norm();
  SolverControl control(10000, tolerance * load);

  // -ksp_type and -pc_type replace these two.
  const double                      start = seconds();
  PETScWrappers::SolverCG           solver(control, MPI_COMM_WORLD);
  PETScWrappers::PreconditionJacobi preconditioner(bar.stiffness);
  solver.solve(bar.stiffness, displacement, bar.weight, preconditioner);
  const double elapsed = seconds() - start;

  const double error = bar.stiffness.residual(residual, displacement, bar.weight) / load;
  const double sag   = displacement.linfty_norm();
  const double beam  = 1.5 * bar.density * bar.gravity * std::pow(bar.length, 4) / (bar.young * bar.height * bar.height);
  PetscPrintf(MPI_COMM_WORLD, "iterations:        %u\n", control.last_step());
  PetscPrintf(MPI_COMM_WORLD, "set-up and solve:  %.2f s\n", elapsed);
  PetscPrintf(MPI_COMM_WORLD, "relative residual: %.1e\n", error);
  PetscPrintf(MPI_COMM_WORLD, "sag:               %.4f um (beam theory: %.4f)\n", 1e6 * sag, 1e6 * beam);
  require(error <= 2 * tolerance, "the true residual is above the tolerance");
  require(std::abs(sag / beam - 1) <= bar.beam_theory_error, "the sag disagrees with beam theory");
}

int main(int argc, char **argv) { return run(argc, argv, elasticity); }
