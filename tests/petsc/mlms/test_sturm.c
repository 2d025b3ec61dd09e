/* The Sturm count, by itself and as the solver reports it. */
#include "modes.h"

static PetscErrorCode CheckCount(Mat K, Mat M, const Spectrum *truth, PetscReal value)
{
  const PetscInt expected = SpectrumCountBelow(truth, value);
  PetscInt       count;

  PetscFunctionBeginUser;
  PetscCall(ModalithSturmCount(K, M, value, &count));
  CHECK(count == expected, "%d below %.17g, not %d", (int)count, value, (int)expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ThroughTheSpectrum(void)
{
  const Grid grids[] = {{.physics = SOLID_3D, .nx = 9, .ny = 4, .nz = 3},
                        {.physics = SHELL_6, .nx = 10, .ny = 6, .floating = PETSC_TRUE}};
  Problem    p;

  PetscFunctionBeginUser;
  for (PetscInt g = 0; g < LENGTH(grids); g++) {
    PetscCall(ProblemCreateGrid(grids[g], &p));
    for (PetscInt k = 6; k < p.truth.count; k += 13)
      if (p.truth.values[k] > (1 + 1e-6) * p.truth.values[k - 1])
        PetscCall(CheckCount(p.model.K, p.model.M, &p.truth, SpectrumGap(&p.truth, k)));
    PetscCall(CheckCount(p.model.K, p.model.M, &p.truth, -1));
    PetscCall(CheckCount(p.model.K, p.model.M, &p.truth, 1e6));
    PetscCall(ModelDestroy(&p.model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A piece of m springs, held at both ends, has the eigenvalues 4 sin^2(j pi / 2m). At these values
   pivots vanish; at 2 the diagonal does. With 2n + 1 prime, none is an eigenvalue of the chain. */
static PetscErrorCode OnEigenvaluesOfSubstructures(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 504, &p));
  for (int value = 1; value <= 3; value++) PetscCall(CheckCount(p.model.K, NULL, &p.truth, value));
  for (int m = 2; m <= 130; m++)
    PetscCall(CheckCount(p.model.K, p.model.M, &p.truth,
                         4 * PetscSqr(PetscSinReal(PETSC_PI / (2 * m)))));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseToEigenvalues(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(RING, 240, &p));
  for (PetscInt k = 0; k < p.truth.count; k += 20)
    for (int side = -1; side <= 1; side += 2)
      PetscCall(CheckCount(p.model.K, p.model.M, &p.truth, p.truth.values[k] + side * 1e-9));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckViewedCount(EPS eps, const Spectrum *truth, PetscInt at_least)
{
  Text view;

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)eps, &view));
  const double count = NumberAfter(&view, "Sturm count:");
  CHECK(count >= at_least &&
            count == SpectrumCountBelow(truth, NumberAfter(&view, "eigenvalues below")) &&
            CountOccurrences(view.chars, "which agrees") == 1,
        "a wrong count in:\n%s", view.chars);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InTheView(void)
{
  Problem p;
  EPS     eps;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateStrip(&p));
  PetscCall(SolverCreate(p.model.K, p.model.M, 12, &eps));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckViewedCount(eps, &p.truth, 12));
  PetscCall(EPSMLMSSetFrequencyError(eps, 1e-3));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckViewHas(eps, "Sturm count: not taken"));
  PetscCall(EPSMLMSSetSturmCheck(eps, PETSC_TRUE));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckViewedCount(eps, &p.truth, 12));
  PetscCall(EPSMLMSSetFrequencyError(eps, 0));
  PetscCall(EPSMLMSSetSturmCheck(eps, PETSC_FALSE));
  PetscCall(CheckSolves(eps, &p.truth, 0, 12));
  PetscCall(CheckViewHas(eps, "Sturm count: not taken"));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"through_the_spectrum", ThroughTheSpectrum, NULL},
      {"on_eigenvalues_of_substructures", OnEigenvaluesOfSubstructures, NULL},
      {"close_to_eigenvalues", CloseToEigenvalues, NULL},
      {"in_the_view", InTheView, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
