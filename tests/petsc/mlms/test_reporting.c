/* What a user sees of the solver: monitors, the view, log events and the heap. */
#include "heap.h"
#include "modes.h"

enum { WANTED = 8 };

typedef struct {
  PetscInt    calls, iteration, converged;
  PetscScalar lowest;
} Seen;

static PetscErrorCode Watch(EPS eps, PetscInt iteration, PetscInt converged, PetscScalar *real,
                            PetscScalar *imaginary, PetscReal *errors, PetscInt count,
                            void *context)
{
  Seen *seen = context;

  (void)eps;
  CHECK(iteration > seen->iteration, "iteration %d follows %d", (int)iteration,
        (int)seen->iteration);
  CHECK(count >= WANTED && converged <= count, "%d of %d converged", (int)converged, (int)count);
  for (PetscInt j = 0; j < converged; j++)
    CHECK(errors[j] <= 1e-8 && imaginary[j] == 0, "pair %d has the error %g", (int)j, errors[j]);
  *seen = (Seen){seen->calls + 1, iteration, converged, real[0]};
  return PETSC_SUCCESS;
}

static PetscErrorCode Monitors(void)
{
  Problem  p;
  EPS      eps;
  Seen     seen = {0, 0, 0, 0};
  Capture  capture;
  Text     output;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions(SMALL_LEAVES " -eps_monitor"));
  PetscCall(ProblemCreateStrip(&p));
  PetscCall(SolverCreate(p.model.K, p.model.M, WANTED, &eps));
  PetscCall(EPSMonitorSet(eps, Watch, &seen, NULL));
  PetscCall(CaptureBegin(stdout, &capture));
  PetscCall(EPSSolve(eps));
  PetscCall(CaptureEnd(&capture, &output));
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  CHECK(seen.calls > 1 && seen.iteration == iterations, "%d calls up to iteration %d of %d",
        (int)seen.calls, (int)seen.iteration, (int)iterations);
  CHECK(seen.converged >= WANTED && PetscAbsReal(seen.lowest / p.truth.values[0] - 1) < 1e-9,
        "the last call had %d modes from %g on", (int)seen.converged, seen.lowest);
  /* SLEPc prints the first unconverged value, so the last iteration has no line. */
  CHECK(PetscGlobalRank > 0 || CountOccurrences(output.chars, "EPS nconv=") == seen.calls - 1,
        "-eps_monitor printed:\n%s", output.chars);
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrefixAndView(void)
{
  const char *lines[] = {"type: mlms",
                         "frequencies within 0.0001",
                         "leaf size: 30",
                         "least modes a substructure: 4",
                         "most modes a substructure: 50",
                         "memory limit in MB: 900",
                         "threads a rank: 1"};
  Problem     p;
  EPS         eps;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-car_eps_type mlms -car_eps_nev 5 -car_eps_mlms_frequency_error 1e-4 "
                           "-car_eps_mlms_leaf_size 30 -car_eps_mlms_min_modes 4 "
                           "-car_eps_mlms_max_modes 50 -car_eps_mlms_memory_limit 900 "
                           "-car_eps_mlms_threads 1 -car_eps_mlms_cutoff_ratio 2.5 "
                           "-car_eps_mlms_sturm_check -eps_mlms_leaf_size 77"));
  PetscCall(ProblemCreateSprings(CHAIN, 200, &p));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOptionsPrefix(eps, "car_"));
  PetscCall(EPSSetOperators(eps, p.model.K, p.model.M));
  PetscCall(EPSSetFromOptions(eps));
  for (PetscInt k = 0; k < LENGTH(lines); k++) PetscCall(CheckViewHas(eps, lines[k]));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckValues(eps, &p.truth, 0, 5, 2.001e-4));
  PetscCall(CheckViewHas(eps, "cut-off ratio 2.5"));
  PetscCall(CheckViewHas(eps, "memory estimate:"));
  PetscCall(CheckViewHas(eps, "which agrees"));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_USE_LOG)
static PetscErrorCode LogEvents(void)
{
  const char *names[] = {"MLMSSymbolic", "MLMSCondense", "MLMSSynthesise", "MLMSRefine",
                         "MLMSSturm"};
  Problem     p;

  PetscFunctionBeginUser;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(ProblemCreateSprings(CHAIN, 200, &p));
  PetscCall(CheckLowest(p.model.K, p.model.M, &p.truth, WANTED));
  for (PetscInt k = 0; k < LENGTH(names); k++) {
    PetscLogEvent      event;
    PetscEventPerfInfo info;

    PetscCall(PetscLogEventGetId(names[k], &event));
    PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
    CHECK(info.count >= 1 && info.time > 0 && info.depth == 0,
          "%s ran %d times, for %g s, and is open %d times", names[k], info.count, info.time,
          info.depth);
  }
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode LogEvents(void)
{
  return TestSkip("PETSc was built without logging");
}
#endif

static PetscErrorCode SolverLifetime(const void *context)
{
  const Problem *p = context;

  return CheckLowest(p->model.K, p->model.M, &p->truth, WANTED);
}

static PetscErrorCode HeapDoesNotGrow(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, 200, &p));
  PetscCall(CheckHeapDoesNotGrow(SolverLifetime, &p));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"monitors", Monitors, NULL},
      {"prefix_and_view", PrefixAndView, NULL},
      {"heap_does_not_grow", HeapDoesNotGrow, SETTINGS},
      {"log_events", LogEvents, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
