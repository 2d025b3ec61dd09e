/* How the MatSolverType fails. */
#include "solves.h"

static PetscErrorCode NanFailsTheSetUpUntilItIsMended(void)
{
  Model model;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, PETSC_DECIDE, 30, &model));
  PetscCall(SolverCreate(model.K, &ksp));
  PetscCall(SetMatEntry(model.K, 27, 27, NAN, INSERT_VALUES));
  PetscCall(CheckFails(ksp, &model,
                       (Failure){.in_setup = PETSC_TRUE, .has_row = PETSC_TRUE, .row = 27}));
  PetscCall(SetMatEntry(model.K, 27, 27, 2, INSERT_VALUES));
  PetscCall(CheckSolves(ksp, &model));

  PetscCall(SetMatEntry(model.K, 27, 27, NAN, INSERT_VALUES));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(TestSetOptions("-ksp_error_if_not_converged"));
  PetscCall(SolverCreate(model.K, &ksp));
  CHECK_RAISES(KSPSetUp(ksp), "row 27");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnbalancedLoad(void)
{
  Model model;
  Mat   factor;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, FREE, PETSC_DECIDE, 30, &model));
  PetscCall(MatGetFactor(model.K, MATSOLVERMODALITH, MAT_FACTOR_CHOLESKY, &factor));
  PetscCall(MatCholeskyFactorSymbolic(factor, model.K, NULL, NULL));
  CHECK_RAISES(MatSolve(factor, model.f, model.u), "no factor");
  PetscCall(MatCholeskyFactorNumeric(factor, model.K, NULL));
  CHECK_RAISES(MatSolve(factor, model.f, model.u), "missing support");
  PetscCall(MatShift(model.K, 1));
  CHECK_RAISES(MatSolve(factor, model.f, model.u), "missing support");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadOption(void)
{
  Model model;
  KSP   ksp;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-mat_modalith_null_pivot 2"));
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, CHAIN, PETSC_DECIDE, 30, &model));
  PetscCall(SolverCreate(model.K, &ksp));
  CHECK_RAISES(KSPSetUp(ksp), "-mat_modalith_null_pivot");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant CHOLESKY[] = {
    {"cholesky", "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type modalith"},
    {NULL, NULL}};

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"nan_fails_the_set_up_until_it_is_mended", NanFailsTheSetUpUntilItIsMended, CHOLESKY},
      {"unbalanced_load", UnbalancedLoad, NULL},
      {"bad_option", BadOption, CHOLESKY},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
