/* The Krylov methods and sweeps, on exact, near and local symmetry. */
#include "solving.h"

#define RICHARDSON                                                                                 \
  "-ksp_type richardson -ksp_norm_type unpreconditioned -pc_type symsor -pc_symsor_sweep forward"

static const TestVariant METHODS[] = {
    {"cg", WITH_CG},
    {"cg_threads", WITH_CG " -pc_symsor_threads 2"},
    {"richardson", RICHARDSON},
    {"gmres", "-ksp_type gmres -ksp_pc_side right -pc_type symsor -pc_symsor_sweep forward"},
    {NULL, NULL}};

static const TestVariant SWEEPS[] = {
    {"symmetric", ALONE}, {"forward", ALONE " -pc_symsor_sweep forward"}, {NULL, NULL}};

static PetscErrorCode Converges(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckStructure(PLAIN_WHEEL, (Expected){"D12", EXACT, NULL}));
  PetscCall(CheckStructure(MISTUNED_WHEEL, (Expected){"D12", NEAR, NULL}));
  PetscCall(TestSetOptions("-pc_symsor_local yes"));
  PetscCall(CheckStructure(RING_NET, (Expected){"D4", 50, "block SOR"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterations(const Model *model, const char *options, PetscInt *iterations)
{
  PetscFunctionBeginUser;
  PetscCall(TestSetOptions(options));
  PetscCall(SolveOnce(model, iterations, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepsAndOmegaCount(void)
{
  Model    model;
  PetscInt damped, estimated, repeated;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(RING_NET, &model));
  PetscCall(Iterations(&model, RICHARDSON " -pc_symsor_omega 0.6", &damped));
  PetscCall(Iterations(&model, "-pc_symsor_omega -1", &estimated));
  PetscCall(Iterations(&model, "-pc_symsor_its 4", &repeated));
  CHECK(repeated < estimated && estimated < damped,
        "%d iterations with omega 0.6, %d with the estimate, %d with four sweeps", (int)damped,
        (int)estimated, (int)repeated);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PointSweepsInside(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-pc_symsor_inner sor -pc_symsor_inner_its 2"));
  PetscCall(CheckStructure(RING_NET, (Expected){"D4", 30, "2 symmetric sweeps of point SOR"}));
  PetscCall(CheckStructure(PLAIN_WHEEL, (Expected){"D12", 300, "point SOR"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A loose tolerance must not matter to KSPPREONLY. */
static PetscErrorCode AsAccurateAsDirect(void)
{
  const Structure structures[] = {PLAIN_WHEEL, MISTUNED_WHEEL, RING_NET};

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-ksp_rtol 0.1"));
  for (PetscInt k = 0; k < LENGTH(structures); k++) {
    Model     model;
    KSP       ksp;
    Vec       direct;
    PetscReal error;

    PetscCall(StructureCreate(structures[k], &model));
    PetscCall(DirectSolve(model.K, model.f, &direct));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, direct, 1e-10));
    PetscCall(VecZeroEntries(model.u));
    PetscCall(KSPSolveTranspose(ksp, model.f, model.u));
    PetscCall(RelativeError(model.u, direct, &error));
    CHECK(error <= 1e-10, "the transposed solve is off by %g", (double)error);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&direct));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeveralLoads(void)
{
  const Structure structures[] = {MISTUNED_WHEEL, RING_NET};
  const PetscInt  loads        = 3;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(structures); k++) {
    Model     model;
    KSP       ksp;
    Mat       B, X;
    Vec       column, direct;
    PetscReal error;

    PetscCall(StructureCreate(structures[k], &model));
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, model.nodes * model.block_size, PETSC_DECIDE,
                             PETSC_DETERMINE, loads, NULL, &B));
    PetscCall(MatSetRandom(B, NULL));
    PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(KSPMatSolve(ksp, B, X));
    for (PetscInt j = 0; j < loads; j++) {
      PetscCall(MatGetColumnVector(B, model.f, j));
      PetscCall(DirectSolve(model.K, model.f, &direct));
      PetscCall(MatDenseGetColumnVecRead(X, j, &column));
      PetscCall(RelativeError(column, direct, &error));
      PetscCall(MatDenseRestoreColumnVecRead(X, j, &column));
      CHECK(error <= ACCURACY, "column %d is off by %g", (int)j, (double)error);
      PetscCall(VecDestroy(&direct));
    }
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&B));
    PetscCall(MatDestroy(&X));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"converges", Converges, METHODS},
      {"sweeps_and_omega_count", SweepsAndOmegaCount, NULL},
      {"point_sweeps_inside", PointSweepsInside, CG_ONLY},
      {"as_accurate_as_direct", AsAccurateAsDirect, SWEEPS},
      {"several_loads", SeveralLoads, CG_AND_ALONE},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
