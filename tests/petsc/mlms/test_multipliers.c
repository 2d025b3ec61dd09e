/* Two solids that Lagrange multipliers tie together have the modes of the welded solid. */
#include "modes.h"
#include "ties.h"

static const Ties STYLES[] = {{.scale = 1},
                              {.stores_zeros = PETSC_TRUE, .first = PETSC_TRUE, .scale = 1e3},
                              {.doubled = PETSC_TRUE, .scale = 1}};

static PetscErrorCode ProblemCreateTied(Ties ties, Problem *problem)
{
  Model welded;

  PetscFunctionBeginUser;
  PetscCall(ModelCreateWelded(PETSC_COMM_WORLD, &welded));
  PetscCall(DenseSpectrum(welded.K, welded.M, 0, &problem->truth));
  PetscCall(ModelDestroy(&welded));
  PetscCall(ModelCreateTied(PETSC_COMM_WORLD, ties, &problem->model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lowest(void)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(STYLES); k++) {
    Problem p;

    PetscCall(ProblemCreateTied(STYLES[k], &p));
    PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, 12));
    PetscCall(ModelDestroy(&p.model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interval(void)
{
  Problem  p;
  EPS      eps;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateTied(STYLES[2], &p));
  PetscCall(ModalithSturmCount(p.model.K, p.model.M, SpectrumGap(&p.truth, 7), &count));
  CHECK(count == 7, "the count is %d", (int)count);
  PetscCall(SolverCreate(p.model.K, p.model.M, 0, &eps));
  PetscCall(EPSSetInterval(eps, SpectrumGap(&p.truth, 3), SpectrumGap(&p.truth, 9)));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_ALL));
  PetscCall(CheckSolves(eps, &p.truth, 3, 6));
  PetscCall(CheckViewHas(eps, "Lagrange multipliers: 72"));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {{"lowest", Lowest, SETTINGS}, {"interval", Interval, NULL}};

  return TestMain(argc, argv, cases, LENGTH(cases));
}
