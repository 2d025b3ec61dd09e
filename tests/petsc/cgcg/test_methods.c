/* -pc_cgcg_method: point sweeps, patches and the direct solve, and the choice between them. */
#include "solving.h"

#define DIRECT "a sparse direct solve"
#define PATCHES "overlapping patches"
#define STALLED "strengthened after"

static const Grid PLATE = {.physics = SHELL_6, .nx = 12, .ny = 6};

static PetscErrorCode CheckView(KSP ksp, const char *part, PetscBool expected)
{
  Text view;

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)ksp, &view));
  CHECK(!strstr(view.chars, part) == !expected, "the view %s \"%s\"", expected ? "lacks" : "has",
        part);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(KSP *ksp, Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(ksp));
  PetscCall(ModelDestroy(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChoiceOnShell(void)
{
  const PCCGCGMethod methods[] = {PC_CGCG_METHOD_AUTO, PC_CGCG_METHOD_PATCHES,
                                  PC_CGCG_METHOD_DIRECT, PC_CGCG_METHOD_ITERATIVE};
  Model              model;
  KSP                ksp;
  PC                 pc;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, PLATE, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  for (PetscInt k = 0; k < LENGTH(methods); k++) {
    PetscCall(PCCGCGSetMethod(pc, methods[k]));
    PetscCall(CheckSolves(ksp, &model));
    PetscCall(CheckView(ksp, DIRECT, k % 2 == 0));
    PetscCall(CheckView(ksp, PATCHES, k % 2 == 1));
  }
  PetscCall(Finish(&ksp, &model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new load, new values, a penalty, zeroed rows and a new pattern, in turn. */
static PetscErrorCode ChangingModels(void)
{
  const Grid     bare    = {.physics = SOLID_3D, .nx = 12, .ny = 3, .nz = 3, .keep = KeepAll};
  const Grid     grids[] = {BLOCK, PLATE, bare};
  const PetscInt row     = 200;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(grids); k++) {
    Model model;
    KSP   ksp;

    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grids[k], &model));
    PetscCall(SolverCreateFor(&model, &ksp));
    for (int step = 0; step < 6; step++) {
      if (step == 1) PetscCall(FillNoise(model.f, 1));
      if (step == 2) PetscCall(MatScale(model.K, 2));
      if (step == 3) PetscCall(SetMatEntry(model.K, 300, 300, 1e20, ADD_VALUES));
      if (step == 4) PetscCall(MatZeroRows(model.K, 1, &row, 1, NULL, NULL));
      if (step == 5) PetscCall(AddSpring(model.K, 60, 320, 3));
      PetscCall(CheckSolves(ksp, &model));
    }
    PetscCall(Finish(&ksp, &model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Baij(void)
{
  Model model;
  Mat   blocked;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, PLATE, &model));
  PetscCall(MatConvert(model.K, MATBAIJ, MAT_INITIAL_MATRIX, &blocked));
  PetscCall(SolverCreate(blocked, &ksp));
  PetscCall(CheckSolves(ksp, &model));
  PetscCall(MatDestroy(&blocked));
  PetscCall(Finish(&ksp, &model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A balanced load is solved, and an unbalanced one refused. */
static PetscErrorCode Floating(void)
{
  Grid grids[] = {BLOCK, PLATE};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(grids); k++) {
    Model model;
    KSP   ksp;

    grids[k].floating = PETSC_TRUE;
    PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grids[k], &model));
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(CheckFails(ksp, &model, (Failure){0}));
    PetscCall(FillNoise(model.u, 2));
    PetscCall(MatMult(model.K, model.u, model.f));
    PetscCall(CheckConverges(ksp, model.f, model.u));
    PetscCall(Finish(&ksp, &model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A chain whose unknowns are scaled at random, so that the coarse space misses its soft motions. */
static PetscErrorCode CreateStalling(Model *model, KSP *ksp)
{
  Vec scales;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, PETSC_DECIDE, 3000, model));
  PetscCall(VecDuplicate(model->f, &scales));
  PetscCall(FillNoise(scales, 3));
  PetscCall(MatDiagonalScale(model->K, scales, scales));
  PetscCall(VecPointwiseMult(model->f, model->f, scales));
  PetscCall(VecDestroy(&scales));
  PetscCall(SolverCreate(model->K, ksp));
  PetscCall(KSPSetTolerances(*ksp, 1e-7, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCalls(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  PetscInt *calls = context;
  Vec       r;
  PetscReal truth;

  PetscFunctionBeginUser;
  CHECK(iteration == *calls, "call %d is for iteration %d", (int)*calls, (int)iteration);
  ++*calls;
  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &r));
  PetscCall(VecNorm(r, NORM_2, &truth));
  CHECK(PetscAbsReal(norm - truth) <= 1e-3 * truth + 1e-8, "the norm is %g, not %g", (double)norm,
        (double)truth);
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Strengthening(void)
{
  Model            model;
  KSP              ksp;
  PetscInt         calls = 0, iterations, length, again;
  const PetscReal *history;

  PetscFunctionBeginUser;
  PetscCall(CreateStalling(&model, &ksp));
  PetscCall(KSPMonitorSet(ksp, CountCalls, &calls, NULL));
  PetscCall(KSPSetResidualHistory(ksp, NULL, 10000, PETSC_TRUE));
  PetscCall(CheckConverges(ksp, model.f, model.u));
  PetscCall(CheckView(ksp, STALLED, PETSC_TRUE));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetResidualHistory(ksp, &history, &length));
  CHECK(calls == iterations + 1 && length == calls, "%d iterations, %d calls, %d norms",
        (int)iterations, (int)calls, (int)length);

  /* The stronger method stays for another solve, and for new values. */
  for (int k = 0; k < 2; k++) {
    calls = 0;
    if (k) PetscCall(MatScale(model.K, 2));
    PetscCall(CheckConverges(ksp, model.f, model.u));
    PetscCall(KSPGetIterationNumber(ksp, &again));
    CHECK(again < 64, "%d iterations, after %d at first", (int)again, (int)iterations);
  }
  PetscCall(Finish(&ksp, &model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Convergence is first reviewed after 64 iterations. */
static PetscErrorCode IterationLimit(void)
{
  PetscFunctionBeginUser;
  for (PetscInt limit = 63; limit <= 65; limit++) {
    Model              model;
    KSP                ksp;
    KSPConvergedReason reason;
    PetscInt           iterations;

    PetscCall(CreateStalling(&model, &ksp));
    PetscCall(KSPSetTolerances(ksp, 1e-16, PETSC_DEFAULT, PETSC_DEFAULT, limit));
    PetscCall(KSPSolve(ksp, model.f, model.u));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    CHECK(reason == KSP_DIVERGED_ITS && iterations == limit, "%s after %d of %d iterations",
          KSPConvergedReasons[reason], (int)iterations, (int)limit);
    PetscCall(Finish(&ksp, &model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix gets another pattern between the set-up and the solve that stalls. */
static PetscErrorCode StallWithReusedPc(void)
{
  Model model;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateStalling(&model, &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(AddSpring(model.K, 40, 2900, 1));
  PetscCall(CheckConverges(ksp, model.f, model.u));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_FALSE));
  PetscCall(MatScale(model.K, 2));
  PetscCall(CheckConverges(ksp, model.f, model.u));
  PetscCall(Finish(&ksp, &model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define METHOD " -pc_cgcg_method "

static const TestVariant STRONG[]     = {{"patches", AS_KSP METHOD "patches"},
                                         {"direct", AS_KSP METHOD "direct"},
                                         {NULL, NULL}};
static const TestVariant STRONG_PCS[] = {{"pc_patches", AS_PC METHOD "patches"},
                                         {"pc_direct", AS_PC METHOD "direct"},
                                         {NULL, NULL}};
static const TestVariant ADAPTIVE[]   = {{"auto", AS_KSP},
                                         {"iterative", AS_KSP METHOD "iterative"},
                                         {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"choice_on_shell", ChoiceOnShell, BOTH_TYPES},
      {"changing_models", ChangingModels, STRONG},
      {"changing_models", ChangingModels, STRONG_PCS},
      {"baij", Baij, STRONG},
      {"floating", Floating, STRONG},
      {"strengthening", Strengthening, ADAPTIVE},
      {"iteration_limit", IterationLimit, ADAPTIVE},
      {"stall_with_reused_pc", StallWithReusedPc, ADAPTIVE},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
