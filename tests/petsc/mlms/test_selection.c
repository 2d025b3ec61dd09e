/* The ways to say which modes are wanted. */
#include "modes.h"

/* The run's options must lead to the lowest seven, in ascending order. */
static PetscErrorCode Lowest(void)
{
  Problem     p;
  EPS         eps;
  PetscScalar value, previous = 0;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateStrip(&p));
  PetscCall(TestSetOptions("-eps_type mlms -eps_nev 7"));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, p.model.K, p.model.M));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(CheckSolves(eps, &p.truth, 0, 7));
  for (PetscInt j = 0; j < 7; j++, previous = value) {
    PetscCall(EPSGetEigenvalue(eps, j, &value, NULL));
    CHECK(value > previous, "value %d is out of order", (int)j);
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant WAYS[] = {
    {"undeclared", ""},
    {"hermitian", "-eps_gen_hermitian"},
    {"non_hermitian", "-eps_gen_non_hermitian"},
    {"smallest_real", "-eps_smallest_real"},
    {"smallest_magnitude", "-eps_smallest_magnitude"},
    {"for_krylov_schur", "-eps_gen_hermitian -eps_target 0 -eps_ncv 20 -st_type sinvert "
                         "-st_ksp_type preonly -st_pc_type cholesky "
                         "-st_pc_factor_mat_solver_type mumps"},
    {"sinvert_alone", "-st_type sinvert"},
    {NULL, NULL}};

static PetscErrorCode StandardProblem(void)
{
  Problem p;
  EPS     eps;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 300, &p));
  PetscCall(SolverCreate(p.model.K, NULL, 0, &eps));
  PetscCall(CheckSolves(eps, &p.truth, 0, 1));
  PetscCall(EPSSetProblemType(eps, EPS_NHEP));
  PetscCall(EPSSetDimensions(eps, 60, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(CheckSolves(eps, &p.truth, 0, 60));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInterval(const Problem *p, PetscReal low, PetscReal high, PetscInt first,
                                    PetscInt count)
{
  char options[128];
  EPS  eps;

  PetscFunctionBeginUser;
  snprintf(options, sizeof options, "-eps_interval %.17g,%.17g", low, high);
  PetscCall(TestSetOptions(options));
  PetscCall(SolverCreate(p->model.K, p->model.M, 0, &eps));
  PetscCall(CheckSolves(eps, &p->truth, first, count));
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interval(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateStrip(&p));
  PetscCall(CheckInterval(&p, 0, SpectrumGap(&p.truth, 20), 0, 20));
  PetscCall(CheckInterval(&p, SpectrumGap(&p.truth, 9), SpectrumGap(&p.truth, 25), 9, 16));
  PetscCall(ModelDestroy(&p.model));
  PetscCall(ProblemCreateSprings(CHAIN, 30, &p));
  PetscCall(CheckInterval(&p, -1e300, 1e300, 0, 30));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmptyInterval(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 50, &p));
  PetscCall(CheckInterval(&p, -2, -1, 0, 0));
  PetscCall(CheckInterval(&p, 1.01 * p.truth.values[3], 0.99 * p.truth.values[4], 0, 0));
  PetscCall(CheckInterval(&p, 5, 6, 0, 0));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interval is closed. The ring's values are 0, then pairs; 1 and 2 are among them. */
static PetscErrorCode EndsOnEigenvalues(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(RING, 60, &p));
  PetscCall(CheckInterval(&p, 0, p.truth.values[5], 0, 7));
  PetscCall(CheckInterval(&p, p.truth.values[3], p.truth.values[7], 3, 6));
  PetscCall(CheckInterval(&p, 1, 2, 19, 12));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Hertz(PetscReal eigenvalue)
{
  return PetscSqrtReal(eigenvalue) / (2 * PETSC_PI);
}

static PetscErrorCode MaxFrequency(void)
{
  char    options[64];
  Problem p;
  EPS     eps;
  Text    view;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(FREE, 200, &p));
  snprintf(options, sizeof options, "-eps_mlms_max_frequency %g", Hertz(SpectrumGap(&p.truth, 15)));
  PetscCall(TestSetOptions(options));
  PetscCall(SolverCreate(p.model.K, p.model.M, 0, &eps));
  PetscCall(CheckSolves(eps, &p.truth, 0, 15));
  PetscCall(EPSMLMSSetMaxFrequency(eps, Hertz(SpectrumGap(&p.truth, 1))));
  PetscCall(EPSMLMSSetThreads(eps, 3));
  PetscCall(CheckSolves(eps, &p.truth, 0, 1));
  PetscCall(CaptureView((PetscObject)eps, &view));
  CHECK(NumberAfter(&view, "threads a rank:") == 3, "the view lacks the threads");
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Target(void)
{
  const struct {
    PetscReal target;
    PetscInt  first, nearest;
  } targets[] = {{-1, 0, 0}, {0.2, 12, 14}, {10, 95, 99}};
  char        option[64];
  Problem     p;
  EPS         eps;
  PetscScalar value;
  PetscReal   tolerance;

  PetscFunctionBeginUser;
  PetscCall(ValueTolerance(&tolerance));
  PetscCall(ProblemCreateSprings(CHAIN, 100, &p));
  for (PetscInt k = 0; k < LENGTH(targets); k++) {
    const PetscInt nearest = targets[k].nearest;

    snprintf(option, sizeof option, "-eps_target %g", targets[k].target);
    PetscCall(TestSetOptions(option));
    PetscCall(SolverCreate(p.model.K, p.model.M, 5, &eps));
    PetscCall(CheckSolves(eps, &p.truth, targets[k].first, 5));
    PetscCall(EPSGetEigenvalue(eps, 0, &value, NULL));
    CHECK(PetscAbsReal(value / p.truth.values[nearest] - 1) <= tolerance,
          "%g comes first for the target %g", value, targets[k].target);
    PetscCall(EPSDestroy(&eps));
  }
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Seven values are negative; those of least size are numbers 5 to 8. */
static PetscErrorCode AroundZero(void)
{
  Problem p;
  EPS     eps;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 100, &p));
  PetscCall(MatShift(p.model.K, -0.05));
  SpectrumTransform(&p.truth, 1, -0.05);
  PetscCall(SolverCreate(p.model.K, p.model.M, 4, &eps));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_MAGNITUDE));
  PetscCall(CheckSolves(eps, &p.truth, 5, 4));
  PetscCall(EPSDestroy(&eps));
  PetscCall(CheckInterval(&p, -1, 0, 0, 7));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The check for leaks shows that the vectors are let go. */
static PetscErrorCode IgnoresInitialSpace(void)
{
  Problem p;
  EPS     eps;
  Vec     start;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 60, &p));
  PetscCall(SolverCreate(p.model.K, p.model.M, 4, &eps));
  PetscCall(MatCreateVecs(p.model.K, &start, NULL));
  PetscCall(EPSSetInitialSpace(eps, 2, (Vec[]){start, start}));
  PetscCall(VecDestroy(&start));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckReason(eps, EPS_CONVERGED_TOL));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"initial_space", IgnoresInitialSpace, NULL},
      {"lowest", Lowest, WAYS},
      {"standard_problem", StandardProblem, SETTINGS},
      {"interval", Interval, SETTINGS},
      {"empty_interval", EmptyInterval, SETTINGS},
      {"ends_on_eigenvalues", EndsOnEigenvalues, SETTINGS},
      {"max_frequency", MaxFrequency, SETTINGS},
      {"target", Target, SETTINGS},
      {"around_zero", AroundZero, SETTINGS},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
