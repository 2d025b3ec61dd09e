static const char help[] =
    "Linear statics of a steel frame that is clamped at the rear and loaded at its two front ends.\n\
A plain PETSc program: the options select the solver.\n\n\
  mpiexec -n 2 ./frame -ksp_type cg -ksp_norm_type unpreconditioned -pc_type gamg\n\
  mpiexec -n 2 ./frame -ksp_norm_type unpreconditioned -mat_type is -pc_type bddc -pc_bddc_use_change_of_basis\n\
  mpiexec -n 2 ./frame -dll_append /path/to/libmodalith.so -ksp_type cgcg -vtu result\n\n";

#include "assembly.h"
#include "element.h"
#include "vtu.h"
#include <petscksp.h>
#include <sys/resource.h>

/* Which front end a node is on: 0 for the right one, at y = 0; 1 for the left one; -1 for neither. */
static int FrontEnd(const Mesh *mesh, PetscInt node)
{
  if (mesh->xyz[node][0] < FRAME_LENGTH - mesh->side / 2) return -1;
  return mesh->xyz[node][1] > FRAME_WIDTH / 2;
}

/* Spreads each end's vertical force evenly over its nodes. */
static PetscErrorCode ApplyLoads(const Mesh *mesh, const PetscReal loads[2], Vec f)
{
  PetscInt     nodes[2] = {0, 0};
  PetscScalar *force;

  PetscFunctionBeginUser;
  for (PetscInt node = 0; node < mesh->owned; node++)
    if (FrontEnd(mesh, node) >= 0) nodes[FrontEnd(mesh, node)]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, nodes, 2, MPIU_INT, MPI_SUM, mesh->comm));

  PetscCall(VecZeroEntries(f));
  PetscCall(VecGetArray(f, &force));
  for (PetscInt node = 0; node < mesh->owned; node++) {
    const int end = FrontEnd(mesh, node);

    if (end >= 0) force[3 * node + 2] = loads[end] / nodes[end];
  }
  PetscCall(VecRestoreArray(f, &force));
  PetscFunctionReturn(0);
}

static PetscErrorCode RelativeResidual(Mat K, Vec f, Vec u, PetscReal *residual)
{
  Vec       r;
  PetscReal load;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(f, &r));
  PetscCall(MatResidual(K, f, u, r));
  PetscCall(VecNorm(r, NORM_2, residual));
  PetscCall(VecNorm(f, NORM_2, &load));
  if (load > 0) *residual /= load;
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(0);
}

/* The sum of the ranks' largest resident sizes so far. */
static PetscErrorCode PeakMegabytes(MPI_Comm comm, double *megabytes)
{
  struct rusage usage;

  PetscFunctionBeginUser;
  PetscCheck(!getrusage(RUSAGE_SELF, &usage), PETSC_COMM_SELF, PETSC_ERR_SYS, "getrusage failed");
  *megabytes = usage.ru_maxrss * 1024e-6; /* Linux counts KiB */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, megabytes, 1, MPI_DOUBLE, MPI_SUM, comm));
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(MPI_Comm comm, Mat K, Vec f, Vec u)
{
  KSP                ksp;
  KSPConvergedReason reason;
  PetscInt           unknowns, iterations;
  PetscReal          residual;
  double             before, peak;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(comm, &ksp));
  PetscCall(KSPSetOperators(ksp, K, K));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-6, PETSC_DEFAULT, 1e10, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(ksp));

  PetscCall(PeakMegabytes(comm, &before));
  PetscCallMPI(MPI_Barrier(comm));
  const double start = MPI_Wtime();
  PetscCall(KSPSolve(ksp, f, u));
  const double seconds = MPI_Wtime() - start;
  PetscCall(PeakMegabytes(comm, &peak));

  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCheck(reason > 0, comm, PETSC_ERR_NOT_CONVERGED, "The solver stopped with %s", KSPConvergedReasons[reason]);
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPDestroy(&ksp));

  PetscCall(VecGetSize(u, &unknowns));
  PetscCall(RelativeResidual(K, f, u, &residual));
  PetscCall(PetscPrintf(comm, "unknowns:             %" PetscInt_FMT "\n", unknowns));
  PetscCall(PetscPrintf(comm, "iterations:           %" PetscInt_FMT "\n", iterations));
  PetscCall(PetscPrintf(comm, "set-up and solve:     %.2f s\n", seconds));
  PetscCall(PetscPrintf(comm, "peak memory:          %.0f MB (%.0f MB before the solve)\n", peak, before));
  PetscCall(PetscPrintf(comm, "true residual:        %.1e\n", residual));
  PetscFunctionReturn(0);
}

/* Finds each cell's stress, and prints the extremes and the clamps' vertical reaction, which must balance the loads. */
static PetscErrorCode Evaluate(const Mesh *mesh, const PetscScalar *u, PetscReal *von_mises)
{
  PetscScalar k[24][24];
  PetscReal   displacement = 0, stress = 0, reaction = 0;

  PetscFunctionBeginUser;
  ElementStiffness(mesh->side, k);
  for (PetscInt cell = 0; cell < mesh->cells; cell++) {
    const PetscInt *nodes = mesh->corners[cell];
    PetscScalar     u_cell[24];

    for (int i = 0; i < 24; i++) u_cell[i] = u[3 * nodes[i / 3] + i % 3];
    von_mises[cell] = ElementVonMises(mesh->side, u_cell);
    stress          = PetscMax(stress, von_mises[cell]);
    for (int a = 0; a < 8; a++) {
      if (!IsClamped(mesh, nodes[a])) continue;
      for (int i = 0; i < 24; i++) reaction += k[3 * a + 2][i] * u_cell[i];
    }
  }
  for (const PetscScalar *d = u; d < u + 3 * mesh->owned; d += 3)
    displacement = PetscMax(displacement, PetscSqrtReal(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]));

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &displacement, 1, MPIU_REAL, MPI_MAX, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &stress, 1, MPIU_REAL, MPI_MAX, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reaction, 1, MPIU_REAL, MPI_SUM, mesh->comm));
  PetscCall(PetscPrintf(mesh->comm, "largest displacement: %#.6g mm\n", displacement));
  PetscCall(PetscPrintf(mesh->comm, "largest stress:       %#.6g MPa\n", stress));
  PetscCall(PetscPrintf(mesh->comm, "vertical reaction:    %.1f N\n", reaction));
  PetscFunctionReturn(0);
}

static PetscErrorCode Report(const Mesh *mesh, Vec u, const char *vtu)
{
  Vec                local;
  const PetscScalar *displacement;
  PetscReal         *von_mises;

  PetscFunctionBeginUser;
  PetscCall(VecGhostUpdateBegin(u, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGhostUpdateEnd(u, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGhostGetLocalForm(u, &local));
  PetscCall(VecGetArrayRead(local, &displacement));
  PetscCall(PetscMalloc1(mesh->cells, &von_mises));

  PetscCall(Evaluate(mesh, displacement, von_mises));
  if (vtu[0]) PetscCall(WriteVTU(mesh, vtu, displacement, von_mises));

  PetscCall(PetscFree(von_mises));
  PetscCall(VecRestoreArrayRead(local, &displacement));
  PetscCall(VecGhostRestoreLocalForm(u, &local));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt  resolution              = 16;
  PetscReal loads[2]                = {-60e3, 40e3};
  char      vtu[PETSC_MAX_PATH_LEN] = "";
  char      type[16]                = MATAIJ;
  PetscBool assembled, unassembled;
  Mesh      mesh;
  Mat       K;
  Vec       f, u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Frame options", NULL);
  PetscCall(
      PetscOptionsInt("-resolution", "Cells across a beam, a multiple of 4", NULL, resolution, &resolution, NULL));
  PetscCall(
      PetscOptionsReal("-right_load", "Upward force on the right front end, in N", NULL, loads[0], &loads[0], NULL));
  PetscCall(
      PetscOptionsReal("-left_load", "Upward force on the left front end, in N", NULL, loads[1], &loads[1], NULL));
  PetscCall(PetscOptionsString("-vtu", "Write displacement and stress to NAME.pvtu", NULL, vtu, vtu, sizeof vtu, NULL));
  PetscCall(PetscOptionsString("-mat_type", "aij, or is for an unassembled matrix", NULL, type, type, sizeof type, NULL));
  PetscOptionsEnd();
  PetscCall(PetscStrcmp(type, MATAIJ, &assembled));
  PetscCall(PetscStrcmp(type, MATIS, &unassembled));
  PetscCheck(assembled || unassembled, PETSC_COMM_WORLD, PETSC_ERR_SUP, "-mat_type must be aij or is");

  PetscCall(MeshCreate(PETSC_COMM_WORLD, resolution, &mesh));
  PetscCall(AssembleStiffness(&mesh, unassembled, &K));
  PetscCall(MeshCreateVector(&mesh, &u));
  PetscCall(VecDuplicate(u, &f));
  PetscCall(ApplyLoads(&mesh, loads, f));
  PetscCall(Solve(mesh.comm, K, f, u));
  PetscCall(Report(&mesh, u, vtu));

  PetscCall(VecDestroy(&f));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&K));
  PetscCall(MeshDestroy(&mesh));
  PetscCall(PetscFinalize());
  return 0;
}
