/* The MatSolverType as a KSP and MatGetFactor() use it, against PETSc's LU and closed forms. */
#include "solves.h"

#define DIRECT "-ksp_type preonly -pc_factor_mat_solver_type modalith -pc_type "

static const Grid BLOCK = {.physics = SOLID_3D, .nx = 9, .ny = 4, .nz = 3};

static PetscErrorCode GetFactor(KSP ksp, Mat *factor)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCFactorGetMatrix(pc, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckResidual(Mat A, Vec b, Vec x)
{
  PetscReal load, residual;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(ResidualNorm(A, b, x, &residual));
  CHECK(residual <= 1e-10 * load, "the relative residual is %g", (double)(residual / load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Formats(void)
{
  const MatType types[] = {MATAIJ, MATBAIJ, MATSBAIJ};
  Model         model;
  Vec           truth;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, &model));
  PetscCall(MatSetOption(model.K, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(DirectSolve(model.K, model.f, &truth));
  for (PetscInt k = 0; k < LENGTH(types); k++) {
    Mat     A, factor;
    KSP     ksp;
    MatInfo info;
    Text    view;

    PetscCall(MatConvert(model.K, types[k], MAT_INITIAL_MATRIX, &A));
    PetscCall(SolverCreate(A, &ksp));
    PetscCall(CheckSolvesTo(ksp, model.f, model.u, truth, 1e-10));
    PetscCall(GetFactor(ksp, &factor));
    PetscCall(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
    PetscCall(CaptureView((PetscObject)ksp, &view));
    CHECK(info.nz_used == NumberAfter(&view, "factor: ") && info.fill_ratio_needed > 1,
          "%s: %g entries:\n%s", types[k], info.nz_used, view.chars);
    CHECK(strstr(view.chars, "ordering: external") &&
              strstr(view.chars, "inertia: 0 negative, 0 zero, 324 positive"),
          "%s:\n%s", types[k], view.chars);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(VecDestroy(&truth));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CHAIN(n) has the eigenvalues 4 sin^2((2j - 1) pi / (4n + 2)). A shift of 2 leaves zeros on the
   diagonal. */
static PetscErrorCode ShiftsReuseTheAnalysis(void)
{
  const PetscInt  n        = 200;
  const PetscReal shifts[] = {0.3, 1.1, 2, 3.9};
  PetscReal       applied  = 0;
  Model           model;
  KSP             ksp;
  Text            view;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, PETSC_DECIDE, n, &model));
  PetscCall(SolverCreate(model.K, &ksp));
  for (PetscInt k = 0; k < LENGTH(shifts); applied = shifts[k++]) {
    PetscInt negative, zero, positive, below = 0;
    Mat      factor;

    for (PetscInt j = 1; j <= n; j++)
      below += 2 - 2 * PetscCosReal((2 * j - 1) * PETSC_PI / (2 * n + 1)) < shifts[k];
    PetscCall(MatShift(model.K, applied - shifts[k]));
    PetscCall(CheckConverges(ksp, model.f, model.u));
    PetscCall(CheckResidual(model.K, model.f, model.u));
    PetscCall(GetFactor(ksp, &factor));
    PetscCall(MatGetInertia(factor, &negative, &zero, &positive));
    CHECK(negative == below && zero == 0 && positive == n - below, "%d negative and %d zero at %g",
          (int)negative, (int)zero, (double)shifts[k]);
  }
  PetscCall(CaptureView((PetscObject)ksp, &view));
  CHECK(strstr(view.chars, "set-ups: 1 symbolic, 4 numeric"), "%s", view.chars);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block with zeroed rows, and with the asymmetry that the option -friction asks for. */
static PetscErrorCode CreateUnsymmetric(Model *model)
{
  const PetscInt rows[]   = {100, 205, 323};
  PetscReal      friction = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-friction", &friction, NULL));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, BLOCK, model));
  for (PetscInt row = 60; row < 320 && friction; row += 21)
    PetscCall(SetMatEntry(model->K, row, row + 1, friction, ADD_VALUES));
  PetscCall(MatZeroRows(model->K, LENGTH(rows), rows, 2, NULL, NULL));
  PetscCall(FillNoise(model->f, 7));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckColumns(Mat A, Mat loads, Mat solutions, Vec b, Vec x)
{
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(loads, NULL, &count));
  for (PetscInt column = 0; column < count; column++) {
    PetscCall(MatGetColumnVector(loads, b, column));
    PetscCall(MatGetColumnVector(solutions, x, column));
    PetscCall(CheckResidual(A, b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlocksAndTransposes(void)
{
  Model    model;
  KSP      ksp;
  Mat      transposed, factor, loads, solutions;
  PetscInt count = 3;

  PetscFunctionBeginUser;
  PetscCall(CreateUnsymmetric(&model));
  PetscCall(MatTranspose(model.K, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(SolverCreate(model.K, &ksp));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(KSPSolveTranspose(ksp, model.f, model.u));
  PetscCall(CheckResidual(transposed, model.f, model.u));

  PetscCall(GetFactor(ksp, &factor));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-loads", &count, NULL));
  PetscCall(LoadsCreate(model.K, count, &loads, &solutions));
  PetscCall(MatMatSolve(factor, loads, solutions));
  PetscCall(CheckColumns(model.K, loads, solutions, model.f, model.u));
  PetscCall(MatMatSolveTranspose(factor, loads, solutions));
  PetscCall(CheckColumns(transposed, loads, solutions, model.f, model.u));
  PetscCall(MatCopy(loads, solutions, SAME_NONZERO_PATTERN));
  PetscCall(MatMatSolve(factor, solutions, solutions));
  PetscCall(CheckColumns(model.K, loads, solutions, model.f, model.u));
  PetscCall(MatDestroy(&loads));
  PetscCall(MatDestroy(&solutions));
  PetscCall(MatDestroy(&transposed));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor stays the inverse of the values that it was made from, as PETSc's own do. */
static PetscErrorCode FactorOutlivesItsMatrix(void)
{
  Model model;
  Mat   A, factor;

  PetscFunctionBeginUser;
  PetscCall(CreateUnsymmetric(&model));
  PetscCall(MatDuplicate(model.K, MAT_COPY_VALUES, &A));
  PetscCall(MatGetFactor(A, MATSOLVERMODALITH, MAT_FACTOR_CHOLESKY, &factor));
  PetscCall(MatCholeskyFactorSymbolic(factor, A, NULL, NULL));
  PetscCall(MatCholeskyFactorNumeric(factor, A, NULL));
  PetscCall(MatShift(A, 0.01));
  PetscCall(MatSolve(factor, model.f, model.u));
  PetscCall(CheckResidual(model.K, model.f, model.u));
  PetscCall(MatDestroy(&A));
  PetscCall(MatSolve(factor, model.f, model.u));
  PetscCall(CheckResidual(model.K, model.f, model.u));
  PetscCall(MatDestroy(&factor));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeBodies(void)
{
  Model    model;
  KSP      ksp;
  Mat      factor;
  IS       rows;
  PetscInt zero, count;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(
      PETSC_COMM_WORLD,
      (Grid){.physics = SOLID_3D, .nx = 8, .ny = 3, .nz = 3, .floating = PETSC_TRUE, .bodies = 2},
      &model));
  PetscCall(FillNoise(model.u, 1));
  PetscCall(MatMult(model.K, model.u, model.f));
  PetscCall(SolverCreate(model.K, &ksp));
  PetscCall(CheckConverges(ksp, model.f, model.u));
  PetscCall(CheckResidual(model.K, model.f, model.u));
  PetscCall(GetFactor(ksp, &factor));
  PetscCall(MatGetInertia(factor, NULL, &zero, NULL));
  PetscCall(ModalithFactorGetNullPivots(factor, &rows));
  PetscCall(ISGetSize(rows, &count));
  CHECK(zero == 12 && count == 12, "%d zeros and %d rows", (int)zero, (int)count);

  /* Supports in these rows make the matrix regular. */
  PetscCall(MatZeroRowsColumnsIS(model.K, rows, 1, NULL, NULL));
  PetscCall(GetFactor(ksp, &factor));
  PetscCall(MatGetInertia(factor, NULL, &zero, NULL));
  CHECK(zero == 0, "%d zeros remain", (int)zero);
  PetscCall(ISDestroy(&rows));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmptyRanks(void)
{
  PetscMPIInt rank, size;
  Model       model;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, rank == size - 1 ? 6 : 0, 6, &model));
  PetscCall(SolveOnce(&model, NULL, NULL));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GAMG takes as many iterations as with its own coarse solver. The options have a prefix there. */
static PetscErrorCode CoarseSolver(void)
{
  char     ours[256];
  PetscInt expected, iterations;
  Model    model;
  Text     view;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-at", ours, sizeof ours, NULL));
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, (Grid){.physics = SOLID_3D, .nx = 20, .ny = 5, .nz = 5},
                            &model));
  PetscCall(ModelSetNearNullSpace(&model, PETSC_DECIDE));
  model.dim = 0;
  PetscCall(TestSetOptions("-ksp_type cg -pc_type gamg -pc_gamg_coarse_eq_limit 200"));
  PetscCall(SolveOnce(&model, &expected, NULL));
  PetscCall(TestSetOptions(strcmp(ours, "blocks")
                               ? "-mg_coarse_pc_type cholesky -mg_coarse_mat_modalith_refine no "
                                 "-mg_coarse_pc_factor_mat_solver_type modalith"
                               : "-mg_coarse_sub_pc_factor_mat_solver_type modalith"));
  PetscCall(SolveOnce(&model, &iterations, &view));
  CHECK(PetscAbsInt(iterations - expected) <= 1, "%d iterations, not %d", (int)iterations,
        (int)expected);
  CHECK(strstr(view.chars, strcmp(ours, "blocks") ? "refinement: none" : "refinement: to"), "%s",
        view.chars);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DefaultsStay(void)
{
  const MatFactorType kinds[] = {MAT_FACTOR_CHOLESKY, MAT_FACTOR_LU};
  Model               model;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_SELF, CHAIN, PETSC_DECIDE, 6, &model));
  for (PetscInt k = 0; k < LENGTH(kinds); k++) {
    Mat           factor;
    MatSolverType type;

    PetscCall(MatGetFactor(model.K, NULL, kinds[k], &factor));
    PetscCall(MatFactorGetSolverType(factor, &type));
    CHECK(!strcmp(type, MATSOLVERPETSC), "the default is %s", type);
    PetscCall(MatDestroy(&factor));
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant CHOLESKY[] = {{"cholesky", DIRECT "cholesky"}, {NULL, NULL}};
static const TestVariant ASYMMETRIES[] = {{"zeroed_rows", DIRECT "cholesky -loads 70"},
                                          {"friction", DIRECT "cholesky -friction 0.05"},
                                          {NULL, NULL}};
static const TestVariant PLACES[] = {{"whole", "-at whole"}, {"blocks", "-at blocks"}, {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"formats", Formats, CHOLESKY},
      {"shifts_reuse_the_analysis", ShiftsReuseTheAnalysis, CHOLESKY},
      {"blocks_and_transposes", BlocksAndTransposes, ASYMMETRIES},
      {"factor_outlives_its_matrix", FactorOutlivesItsMatrix, ASYMMETRIES},
      {"free_bodies", FreeBodies, CHOLESKY},
      {"empty_ranks", EmptyRanks, CHOLESKY},
      {"coarse_solver", CoarseSolver, PLACES},
      {"defaults_stay", DefaultsStay, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
