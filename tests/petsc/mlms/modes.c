#include "modes.h"

const TestVariant SETTINGS[] = {
    {"default", ""}, {"deep", SMALL_LEAVES}, {"fast", SMALL_LEAVES " " FAST}, {NULL, NULL}};

PetscErrorCode ProblemCreateSprings(Springs kind, PetscInt n, Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(ModelCreateSprings(PETSC_COMM_WORLD, kind, PETSC_DECIDE, n, &problem->model));
  PetscCall(SpringSpectrum(kind, n, &problem->truth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCreateGrid(Grid grid, Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(ModelCreateGrid(PETSC_COMM_WORLD, grid, &problem->model));
  PetscCall(DenseSpectrum(problem->model.K, problem->model.M, 0.01, &problem->truth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCreateStrip(Problem *problem)
{
  return ProblemCreateGrid((Grid){.physics = SOLID_2D, .nx = 30, .ny = 8}, problem);
}

PetscErrorCode SolverCreate(Mat K, Mat M, PetscInt nev, EPS *eps)
{
  PetscFunctionBeginUser;
  PetscCall(EPSCreate(PetscObjectComm((PetscObject)K), eps));
  PetscCall(EPSSetOperators(*eps, K, M));
  PetscCall(EPSSetProblemType(*eps, M ? EPS_GHEP : EPS_HEP));
  PetscCall(EPSSetType(*eps, EPSMLMS));
  if (nev) PetscCall(EPSSetDimensions(*eps, nev, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(EPSSetFromOptions(*eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FrequencyError(PetscReal *error)
{
  *error = 0;
  return PetscOptionsGetReal(NULL, NULL, "-eps_mlms_frequency_error", error, NULL);
}

PetscErrorCode ValueTolerance(PetscReal *tolerance)
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(FrequencyError(&error));
  *tolerance = error > 0 ? PetscSqr(1 + error) - 1 : 1e-9;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckValues(EPS eps, const Spectrum *truth, PetscInt first, PetscInt count,
                           PetscReal tolerance)
{
  PetscScalar values[MAX_ORDER];
  PetscInt    found;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConverged(eps, &found));
  CHECK(found == count, "%d modes, not %d", (int)found, (int)count);
  if (found != count) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < count; j++) PetscCall(EPSGetEigenvalue(eps, j, &values[j], NULL));
  PetscCall(PetscSortReal(count, values));
  for (PetscInt j = 0; j < count; j++) {
    const PetscReal exact = truth->values[first + j];

    CHECK(PetscAbsReal(values[j] - exact) <= tolerance * PetscAbsReal(exact) + truth->zero,
          "eigenvalue %d is %.12e, not %.12e", (int)(first + j), values[j], exact);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry of the diagonal sets the size of the rounding in K x. */
static PetscErrorCode Rounding(Mat K, Vec work, PetscReal *rounding)
{
  PetscFunctionBeginUser;
  PetscCall(MatGetDiagonal(K, work));
  PetscCall(VecNorm(work, NORM_INFINITY, rounding));
  *rounding *= 1000 * PETSC_MACHINE_EPSILON;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckVectors(EPS eps, PetscReal tolerance)
{
  Mat         K, M;
  Vec         r, Mx, *x;
  PetscInt    count;
  PetscReal   rounding, residual, length;
  PetscScalar value, gap, products[MAX_ORDER];

  PetscFunctionBeginUser;
  PetscCall(EPSGetConverged(eps, &count));
  if (count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSGetOperators(eps, &K, &M));
  PetscCall(MatCreateVecs(K, &r, &Mx));
  PetscCall(VecDuplicateVecs(r, count, &x));
  PetscCall(Rounding(K, r, &rounding));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(EPSGetEigenpair(eps, j, &value, NULL, x[j], NULL));
    PetscCall(M ? MatMult(M, x[j], Mx) : VecCopy(x[j], Mx));
    PetscCall(VecMDot(Mx, j + 1, x, products));
    for (PetscInt i = 0; i <= j; i++)
      CHECK(PetscAbsReal(products[i] - (i == j)) <= (tolerance > 0 ? 1e-8 : 1e-6),
            "vectors %d and %d have the product %g", (int)i, (int)j, products[i]);

    PetscCall(MatMult(K, x[j], r));
    PetscCall(VecAXPY(r, -value, Mx));
    PetscCall(VecNorm(r, NORM_2, &residual));
    PetscCall(VecNorm(x[j], NORM_2, &length));
    PetscCall(VecDot(r, x[j], &gap));
    CHECK(PetscAbsReal(gap) <= 1e-9 * PetscAbsReal(value) + rounding * length * length,
          "value %d, %g, is %g from its Rayleigh quotient", (int)j, value, gap);
    CHECK(tolerance == 0 || residual <= (tolerance * PetscAbsReal(value) + rounding) * length,
          "pair %d, of value %g, has the residual %g", (int)j, value, residual / length);
  }
  PetscCall(VecDestroyVecs(count, &x));
  PetscCall(VecDestroy(&Mx));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckSolves(EPS eps, const Spectrum *truth, PetscInt first, PetscInt count)
{
  PetscReal   tolerance, frequency_error;
  const char *failure;

  PetscFunctionBeginUser;
  PetscCall(EPSSolve(eps));
  PetscCall(CheckReason(eps, EPS_CONVERGED_TOL));
  PetscCall(ModalithEPSGetFailure(eps, &failure));
  CHECK(!failure, "the solver reports: %s", failure);
  PetscCall(ValueTolerance(&tolerance));
  PetscCall(CheckValues(eps, truth, first, count, tolerance));
  PetscCall(FrequencyError(&frequency_error));
  PetscCall(EPSGetTolerances(eps, &tolerance, NULL));
  PetscCall(CheckVectors(eps, frequency_error > 0 ? 0 : tolerance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckLowest(Mat K, Mat M, const Spectrum *truth, PetscInt count)
{
  EPS eps;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(K, M, count, &eps));
  PetscCall(CheckSolves(eps, truth, 0, PetscMin(count, truth->count)));
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckReason(EPS eps, EPSConvergedReason expected)
{
  EPSConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConvergedReason(eps, &reason));
  CHECK(reason == expected, "the reason is %s, not %s", EPSConvergedReasons[reason],
        EPSConvergedReasons[expected]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckViewHas(EPS eps, const char *part)
{
  Text view;

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)eps, &view));
  CHECK(CountOccurrences(view.chars, part) > 0, "no \"%s\" in the view:\n%s", part, view.chars);
  PetscFunctionReturn(PETSC_SUCCESS);
}
