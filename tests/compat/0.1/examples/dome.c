static const char help[] =
    "A lattice dome under snow on one side. The solver gets the whole model and its coordinates, and finds the symmetry.\n\n\
  mpiexec -n 2 ./dome -sectors 48 -rings 20 -ksp_view\n\
  ./dome -stiffness_view :before.mtx:ascii_matrixmarket -blocks_view :after.mtx:ascii_matrixmarket\n\n";

#include "beam.h"
#include <modalith_petsc.h>

/* Node 0 is the apex. The rings follow it, and the last of them stands on the ground. */
typedef struct {
  PetscInt sectors, rings;
} Dome;

static PetscInt Node(Dome dome, PetscInt ring, PetscInt sector)
{
  return ring == 0 ? 0 : 1 + (ring - 1) * dome.sectors + sector % dome.sectors;
}

/* On a cap of a sphere of radius 20 m. Each ring is turned by half a sector, which makes triangles. */
static void Place(Dome dome, PetscInt node, PetscReal xyz[3])
{
  const PetscInt  ring  = (node + dome.sectors - 1) / dome.sectors;
  const PetscReal slope = PETSC_PI / 3 * ring / dome.rings, angle = PETSC_PI * (2 * node + ring) / dome.sectors;

  xyz[0] = 20e3 * PetscSinReal(slope) * PetscCosReal(angle);
  xyz[1] = 20e3 * PetscSinReal(slope) * PetscSinReal(angle);
  xyz[2] = 20e3 * PetscCosReal(slope);
}

static PetscErrorCode AddBeam(Dome dome, PetscInt a, PetscInt b, Mat K)
{
  const PetscInt ends[2] = {a, b};
  PetscReal      from[3], to[3];
  PetscScalar    k[12][12];

  PetscFunctionBeginUser;
  Place(dome, a, from);
  Place(dome, b, to);
  BeamStiffness(from, to, k);
  PetscCall(MatSetValuesBlocked(K, 2, ends, 2, ends, &k[0][0], ADD_VALUES));
  PetscFunctionReturn(0);
}

/* Each of the nodes from `first` to `end` brings the beams to the next node of its ring and to the ring above. */
static PetscErrorCode Assemble(Dome dome, PetscInt first, PetscInt end, Mat *K)
{
  const PetscInt rows = 6 * (end - first), ground = PetscMax(first, Node(dome, dome.rings, 0));
  PetscInt      *neighbours;
  IS             clamped;

  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, K));
  PetscCall(MatSetSizes(*K, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*K, MATAIJ));
  PetscCall(PetscMalloc1(2 * (end - first), &neighbours));
  for (PetscInt node = first; node < end; node++) {
    const PetscInt most = node == 0 ? 1 + dome.sectors : 7;

    neighbours[node - first]           = PetscMin(most, end - first);
    neighbours[node + end - 2 * first] = most;
  }
  PetscCall(MatXAIJSetPreallocation(*K, 6, neighbours, neighbours + end - first, NULL, NULL));
  PetscCall(PetscFree(neighbours));

  for (PetscInt node = PetscMax(first, 1); node < end; node++) {
    const PetscInt ring = 1 + (node - 1) / dome.sectors, sector = (node - 1) % dome.sectors;

    PetscCall(AddBeam(dome, node, Node(dome, ring, sector + 1), *K));
    PetscCall(AddBeam(dome, node, Node(dome, ring - 1, sector), *K));
    if (ring > 1) PetscCall(AddBeam(dome, node, Node(dome, ring - 1, sector + 1), *K));
  }
  PetscCall(MatAssemblyBegin(*K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*K, MAT_FINAL_ASSEMBLY));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, 6 * PetscMax(end - ground, 0), 6 * ground, 1, &clamped));
  PetscCall(MatZeroRowsColumnsIS(*K, clamped, 1, NULL, NULL));
  PetscCall(ISDestroy(&clamped));
  PetscFunctionReturn(0);
}

/* The group, and K in its basis. */
static PetscErrorCode ReportSymmetry(PC pc)
{
  PetscInt  order;
  PetscBool mirror, wanted;
  Mat       blocks;

  PetscFunctionBeginUser;
  PetscCall(PCSymSORGetGroup(pc, &order, &mirror));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "symmetry: %s%" PetscInt_FMT "\n", mirror ? "D" : "C", order));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-blocks_view", &wanted));
  if (!wanted) PetscFunctionReturn(0);
  PetscCall(PCSymSORCreateBlockMatrix(pc, &blocks));
  PetscCall(MatViewFromOptions(blocks, NULL, "-blocks_view"));
  PetscCall(MatDestroy(&blocks));
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(Mat K, PetscInt nodes, PetscReal xyz[], Vec f, Vec u)
{
  KSP       ksp;
  PC        pc;
  PetscInt  iterations;
  PetscBool is_symsor;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, K, K));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSYMSOR));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PCSetCoordinates(pc, 3, nodes, xyz));
  PetscCall(KSPSolve(ksp, f, u));

  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSYMSOR, &is_symsor));
  if (is_symsor) PetscCall(ReportSymmetry(pc));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "iterations: %" PetscInt_FMT "\n", iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Dome       dome = {.sectors = 16, .rings = 6};
  PetscInt   nodes, owned = PETSC_DECIDE, end;
  PetscReal *xyz, sag;
  Mat        K;
  Vec        f, u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ModalithRegisterAll());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-sectors", &dome.sectors, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rings", &dome.rings, NULL));
  PetscCheck(dome.sectors >= 3 && dome.rings >= 2, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "A dome needs at least 3 sectors and 2 rings");
  nodes = 1 + dome.rings * dome.sectors;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &owned, &nodes));
  PetscCallMPI(MPI_Scan(&owned, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(Assemble(dome, end - owned, end, &K));
  PetscCall(MatViewFromOptions(K, NULL, "-stiffness_view"));

  /* 10 kN on each free node to the lee of a line that is no mirror of the dome. */
  PetscCall(MatCreateVecs(K, &u, &f));
  PetscCall(PetscMalloc1(3 * owned, &xyz));
  for (PetscInt i = 0; i < owned; i++) {
    const PetscInt node = end - owned + i;

    Place(dome, node, &xyz[3 * i]);
    if (node < Node(dome, dome.rings, 0) && xyz[3 * i] + 0.3 * xyz[3 * i + 1] > 1000)
      PetscCall(VecSetValue(f, 6 * node + 2, -10e3, INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(f));
  PetscCall(VecAssemblyEnd(f));

  PetscCall(Solve(K, owned, xyz, f, u));
  PetscCall(VecStrideMin(u, 2, NULL, &sag));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "largest sag: %.5f mm\n", (double)-sag));

  PetscCall(PetscFree(xyz));
  PetscCall(VecDestroy(&f));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&K));
  PetscCall(PetscFinalize());
  return 0;
}
