/* The fast setting and the plain synthesis: their errors, their estimates and their controls. */
#include "modes.h"

enum { WANTED = 30 };

/* The largest relative error of an elastic mode's frequency. No value may lie below the true one,
   as no Ritz value does, and no estimate below `trust` times the true error. */
static PetscErrorCode CheckFrequencies(EPS eps, const Spectrum *truth, PetscReal trust,
                                       PetscReal *largest)
{
  PetscInt count;

  PetscFunctionBeginUser;
  *largest = 0;
  PetscCall(CheckReason(eps, EPS_CONVERGED_TOL));
  PetscCall(EPSGetConverged(eps, &count));
  CHECK(count == WANTED, "%d modes", (int)count);
  for (PetscInt j = 0; j < count; j++) {
    const PetscReal exact = truth->values[j];
    PetscScalar     value;
    PetscReal       estimate;

    PetscCall(EPSGetEigenvalue(eps, j, &value, NULL));
    PetscCall(EPSGetErrorEstimate(eps, j, &estimate));
    CHECK(value >= exact * (1 - 1e-10) - truth->zero, "value %d is %.12e, below the true %.12e",
          (int)j, value, exact);
    if (exact <= truth->zero) continue;
    const PetscReal error = PetscSqrtReal(value / exact) - 1;
    CHECK(estimate >= trust * error - 1e-9, "frequency %d has the error %g, but the estimate %g",
          (int)j, error, estimate);
    *largest = PetscMax(*largest, error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateChosen(Problem *p)
{
  const Grid grids[] = {{.physics = SOLID_2D, .nx = 28, .ny = 13, .floating = PETSC_TRUE},
                        {.physics = SOLID_3D, .nx = 12, .ny = 5, .nz = 4},
                        {.physics = SHELL_6, .nx = 14, .ny = 9},
                        {.physics = SCALAR_2D, .nx = 27, .ny = 26}};
  PetscInt   chosen  = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-grid", &chosen, NULL));
  PetscCall(ProblemCreateGrid(grids[chosen], p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const TestVariant MODELS[] = {{"free_plane", "-grid 0"},
                                     {"solid", "-grid 1"},
                                     {"shell", "-grid 2"},
                                     {"membrane", "-grid 3"},
                                     {NULL, NULL}};

static PetscErrorCode FastSetting(void)
{
  const PetscReal bounds[] = {1e-2, 1e-3, 1e-6};
  Problem         p;
  EPS             eps;
  PetscReal       error, estimate;

  PetscFunctionBeginUser;
  PetscCall(CreateChosen(&p));
  PetscCall(SolverCreate(p.model.K, p.model.M, WANTED, &eps));
  PetscCall(EPSMLMSSetLeafSize(eps, 40));
  for (PetscInt k = 0; k < 2 * LENGTH(bounds); k++) {
    const PetscReal bound = bounds[k % LENGTH(bounds)];

    PetscCall(EPSMLMSSetCutoffRatio(eps, k < LENGTH(bounds) ? 0 : 1.2));
    PetscCall(EPSMLMSSetFrequencyError(eps, bound));
    PetscCall(EPSSolve(eps));
    PetscCall(CheckFrequencies(eps, &p.truth, 1, &error));
    CHECK(error <= bound, "the error is %g, where %g is allowed", error, bound);
    for (PetscInt j = 0; j < WANTED; j++) {
      PetscCall(EPSGetErrorEstimate(eps, j, &estimate));
      CHECK(estimate <= bound, "estimate %d is %g, where %g is allowed", (int)j, estimate, bound);
    }
    PetscCall(CheckVectors(eps, 0));
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unrefined estimate rests on unrefined guard values, so it is held to a factor of three. */
static PetscErrorCode Synthesise(EPS eps, const Problem *p, PetscReal *error, Text *view)
{
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(EPSSolve(eps));
  PetscCall(CheckFrequencies(eps, &p->truth, 1.0 / 3, error));
  PetscCall(CheckVectors(eps, 0));
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  CHECK(iterations == 1, "%d iterations without refinement", (int)iterations);
  PetscCall(CaptureView((PetscObject)eps, view));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CutoffRatio(void)
{
  const PetscReal ratios[] = {1.5, 3, 1000};
  Problem         p;
  EPS             eps;
  Text            view;
  PetscReal       errors[LENGTH(ratios)];

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-eps_mlms_refine 0 -eps_mlms_levels 3 -eps_mlms_min_modes 1"));
  PetscCall(CreateChosen(&p));
  PetscCall(SolverCreate(p.model.K, p.model.M, WANTED, &eps));
  for (PetscInt k = 0; k < LENGTH(ratios); k++) {
    PetscCall(EPSMLMSSetCutoffRatio(eps, ratios[k]));
    PetscCall(Synthesise(eps, &p, &errors[k], &view));
  }
  CHECK(errors[0] > 1e-4 && errors[1] < errors[0] && errors[1] < 0.05 && errors[2] < 1e-9,
        "the errors are %g, %g and, with every mode kept, %g", errors[0], errors[1], errors[2]);
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TreeControls(void)
{
  Problem   p;
  EPS       eps;
  Text      view;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-eps_mlms_refine 0 -eps_mlms_leaf_size 60"));
  PetscCall(CreateChosen(&p));
  PetscCall(SolverCreate(p.model.K, p.model.M, WANTED, &eps));
  PetscCall(Synthesise(eps, &p, &error, &view));
  CHECK(NumberAfter(&view, "substructures:") >= p.truth.count / 60.0, "too few leaves:\n%s",
        view.chars);
  for (int levels = 2; levels <= 3; levels++) {
    PetscCall(EPSMLMSSetLevels(eps, levels));
    PetscCall(Synthesise(eps, &p, &error, &view));
    CHECK(NumberAfter(&view, "substructures:") == (2 << levels) - 1,
          "not a binary tree with %d levels of separators:\n%s", levels, view.chars);
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ModeLimits(void)
{
  Problem   p;
  EPS       eps;
  Text      view;
  PetscReal few, many;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-eps_mlms_refine 0 -eps_mlms_levels 2 -eps_mlms_cutoff_ratio 5 "
                           "-eps_mlms_max_modes 12"));
  PetscCall(CreateChosen(&p));
  PetscCall(SolverCreate(p.model.K, p.model.M, WANTED, &eps));
  PetscCall(Synthesise(eps, &p, &few, &view));
  CHECK(NumberAfter(&view, "modal space:") <= 7 * 12, "too many modes:\n%s", view.chars);
  PetscCall(EPSMLMSSetCutoffRatio(eps, 1));
  PetscCall(EPSMLMSSetModeLimits(eps, 60, PETSC_DECIDE));
  PetscCall(Synthesise(eps, &p, &many, &view));
  CHECK(NumberAfter(&view, "modal space:") >= 4 * 60, "too few modes:\n%s", view.chars);
  CHECK(many < few, "the error is %g with few modes, and %g with many", few, many);
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Seven substructures of one mode each cannot give thirty modes; refinement can. */
static PetscErrorCode TooSmallModalSpace(void)
{
  Problem     p;
  EPS         eps;
  const char *failure;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-eps_mlms_refine 0 -eps_mlms_levels 2 -eps_mlms_max_modes 1"));
  PetscCall(ProblemCreateStrip(&p));
  PetscCall(SolverCreate(p.model.K, p.model.M, WANTED, &eps));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckReason(eps, EPS_DIVERGED_BREAKDOWN));
  PetscCall(ModalithEPSGetFailure(eps, &failure));
  CHECK(failure && CountOccurrences(failure, "refinement"), "refinement is not suggested");
  PetscCall(EPSMLMSSetRefine(eps, PETSC_TRUE));
  PetscCall(CheckSolves(eps, &p.truth, 0, WANTED));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"fast_setting", FastSetting, MODELS},
      {"cutoff_ratio", CutoffRatio, MODELS},
      {"tree_controls", TreeControls, NULL},
      {"mode_limits", ModeLimits, NULL},
      {"too_small_modal_space", TooSmallModalSpace, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
