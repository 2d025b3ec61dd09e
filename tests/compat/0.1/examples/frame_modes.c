static const char help[] = "Natural frequencies and mode shapes of a steel frame that is clamped at the rear.\n\
A plain SLEPc program: the options select the solver.\n\n\
  mpiexec -n 2 ./frame_modes -eps_nev 50 -eps_target 0 -st_type sinvert\n\
  mpiexec -n 2 ./frame_modes -eps_nev 50 -dll_append /path/to/libmodalith.so -eps_type mlms -vtu mode\n\n";

#include "assembly.h"
#include "vtu.h"
#include <slepceps.h>

/* Some solvers return more modes than were asked for; `count` leaves those out. */
static PetscErrorCode Solve(MPI_Comm comm, EPS eps, PetscInt unknowns, PetscInt *count)
{
  EPSConvergedReason reason;
  PetscInt           wanted;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(comm));
  const double start = MPI_Wtime();
  PetscCall(EPSSolve(eps));
  const double seconds = MPI_Wtime() - start;

  PetscCall(EPSGetConvergedReason(eps, &reason));
  PetscCheck(reason > 0, comm, PETSC_ERR_NOT_CONVERGED, "The solver stopped with %s", EPSConvergedReasons[reason]);
  PetscCall(EPSGetConverged(eps, count));
  PetscCall(EPSGetDimensions(eps, &wanted, NULL, NULL));
  *count = PetscMin(*count, wanted);
  PetscCall(PetscPrintf(comm, "unknowns:             %" PetscInt_FMT "\n", unknowns));
  PetscCall(PetscPrintf(comm, "modes:                %" PetscInt_FMT "\n", *count));
  PetscCall(PetscPrintf(comm, "set-up and solve:     %.2f s\n", seconds));
  PetscFunctionReturn(0);
}

static PetscErrorCode PrintFrequency(MPI_Comm comm, EPS eps, PetscInt mode)
{
  PetscScalar value;

  PetscFunctionBeginUser;
  PetscCall(EPSGetEigenvalue(eps, mode, &value, NULL));
  PetscCall(PetscPrintf(comm, "mode %4" PetscInt_FMT ":            %#.7g Hz\n", mode + 1,
                        PetscSqrtReal(value) / (2 * PETSC_PI)));
  PetscFunctionReturn(0);
}

static PetscErrorCode WriteShape(const Mesh *mesh, EPS eps, PetscInt mode, const char *stem)
{
  char               name[PETSC_MAX_PATH_LEN];
  Vec                x, local;
  const PetscScalar *shape;

  PetscFunctionBeginUser;
  PetscCall(MeshCreateVector(mesh, &x));
  PetscCall(EPSGetEigenvector(eps, mode, x, NULL));
  PetscCall(VecGhostUpdateBegin(x, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGhostUpdateEnd(x, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGhostGetLocalForm(x, &local));
  PetscCall(VecGetArrayRead(local, &shape));
  PetscCall(PetscSNPrintf(name, sizeof name, "%s_%" PetscInt_FMT, stem, mode + 1));
  PetscCall(WriteVTU(mesh, name, shape, NULL));
  PetscCall(VecRestoreArrayRead(local, &shape));
  PetscCall(VecGhostRestoreLocalForm(x, &local));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt resolution = 8, shapes = 6, unknowns, count;
  char     vtu[PETSC_MAX_PATH_LEN] = "";
  Mesh     mesh;
  Mat      K, M;
  EPS      eps;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Frame options", NULL);
  PetscCall(
      PetscOptionsInt("-resolution", "Cells across a beam, a multiple of 4", NULL, resolution, &resolution, NULL));
  PetscCall(PetscOptionsString("-vtu", "Write the shape of mode i to NAME_i.pvtu", NULL, vtu, vtu, sizeof vtu, NULL));
  PetscCall(PetscOptionsInt("-shapes", "How many shapes to write", NULL, shapes, &shapes, NULL));
  PetscOptionsEnd();

  PetscCall(MeshCreate(PETSC_COMM_WORLD, resolution, &mesh));
  PetscCall(AssembleStiffness(&mesh, PETSC_FALSE, &K));
  PetscCall(AssembleMass(&mesh, &M));
  PetscCall(MatGetSize(K, &unknowns, NULL));

  PetscCall(EPSCreate(mesh.comm, &eps));
  PetscCall(EPSSetOperators(eps, K, M));
  PetscCall(EPSSetProblemType(eps, EPS_GHEP));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL));
  PetscCall(EPSSetDimensions(eps, 10, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(Solve(mesh.comm, eps, unknowns, &count));
  for (PetscInt mode = 0; mode < count; mode++) {
    PetscCall(PrintFrequency(mesh.comm, eps, mode));
    if (vtu[0] && mode < shapes) PetscCall(WriteShape(&mesh, eps, mode, vtu));
  }

  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&K));
  PetscCall(MeshDestroy(&mesh));
  PetscCall(SlepcFinalize());
  return 0;
}
