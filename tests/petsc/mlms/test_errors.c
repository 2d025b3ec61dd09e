/* What the method cannot do raises a PETSc error on every rank, which says what to do instead.
   PETSc frees nothing as an error unwinds, so this program runs without the check for leaks. */
#include "modes.h"

enum { ORDER = 60 };

static PetscErrorCode CreateAndSolve(Mat K, Mat M)
{
  EPS eps;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(K, M, 4, &eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSDestroy(&eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadOptions(void)
{
  const struct {
    const char *name, *value, *word;
  } options[] = {{"-eps_largest_magnitude", NULL, "-eps_type krylovschur"},
                 {"-eps_largest_real", NULL, "-eps_smallest_real"},
                 {"-eps_all", NULL, "-eps_interval"},
                 {"-rg_interval_endpoints", "0,1", "-eps_interval"},
#if SLEPC_VERSION_GE(3, 23, 0)
                 {"-eps_threshold_absolute", "0.5", "-eps_interval"},
#endif
                 {"-eps_mlms_max_frequency", "-1", "frequency"},
                 {"-eps_mlms_frequency_error", "2", "frequency error"},
                 {"-eps_mlms_cutoff_ratio", "0.5", "cut-off ratio"},
                 {"-eps_mlms_levels", "-4", "levels"},
                 {"-eps_mlms_leaf_size", "0", "leaf_size"},
                 {"-eps_mlms_max_modes", "0", "max_modes"},
                 {"-eps_mlms_threads", "-3", "threads"}};
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, ORDER, &p));
  for (PetscInt k = 0; k < LENGTH(options); k++) {
    PetscCall(PetscOptionsSetValue(NULL, options[k].name, options[k].value));
    CHECK_RAISES(CreateAndSolve(p.model.K, p.model.M), options[k].word);
    PetscCall(PetscOptionsClearValue(NULL, options[k].name));
  }
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries lie on the last rank alone. Once they are mended, the same solver works. */
static PetscErrorCode BadEntries(void)
{
  const struct {
    PetscBool   in_mass;
    PetscInt    row, column;
    PetscScalar bad, good;
    const char *cause, *cure;
  } entries[] = {{PETSC_FALSE, 55, 55, NAN, 2, "row 55 of K", "NaN"},
                 {PETSC_TRUE, 55, 55, INFINITY, 1, "row 55 of M", "infinite"},
                 {PETSC_TRUE, 55, 55, -1, 1, "row 55", "Krylov-Schur"},
                 {PETSC_FALSE, 55, 56, -0.5, -1, "K is not symmetric", "Krylov-Schur"},
                 {PETSC_TRUE, 55, 56, 0.2, 0, "M is not symmetric", "Krylov-Schur"}};
  Problem p;
  EPS     eps;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, ORDER, &p));
  PetscCall(SolverCreate(p.model.K, p.model.M, 4, &eps));
  for (PetscInt k = 0; k < LENGTH(entries); k++) {
    const Mat A = entries[k].in_mass ? p.model.M : p.model.K;

    PetscCall(SetMatEntry(A, entries[k].row, entries[k].column, entries[k].bad, INSERT_VALUES));
    PetscCall(EPSSetOperators(eps, p.model.K, p.model.M));
    CHECK_RAISES(EPSSolve(eps), entries[k].cause);
    CHECK_RAISES(EPSSolve(eps), entries[k].cure);
    PetscCall(SetMatEntry(A, entries[k].row, entries[k].column, entries[k].good, INSERT_VALUES));
    PetscCall(EPSSetOperators(eps, p.model.K, p.model.M));
    PetscCall(CheckSolves(eps, &p.truth, 0, 4));
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MasslessNegativeStiffness(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, ORDER, &p));
  PetscCall(SetMatEntry(p.model.K, ORDER - 1, ORDER - 1, -1, INSERT_VALUES));
  PetscCall(SetMatEntry(p.model.M, ORDER - 1, ORDER - 1, 0, INSERT_VALUES));
  CHECK_RAISES(CreateAndSolve(p.model.K, p.model.M), "row 59");
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Shells(void)
{
  Problem  p;
  Mat      shell;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, ORDER, &p));
  PetscCall(MatConvert(p.model.K, MATSHELL, MAT_INITIAL_MATRIX, &shell));
  CHECK_RAISES(CreateAndSolve(shell, p.model.M), "assembled");
  CHECK_RAISES(CreateAndSolve(p.model.K, shell), "assembled");
  CHECK_RAISES(ModalithSturmCount(shell, NULL, 1, &count), "assembled");
  CHECK_RAISES(ModalithSturmCount(p.model.K, NULL, NAN, &count), "NaN");
  PetscCall(MatDestroy(&shell));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors alone take 3.2 MB. */
static PetscErrorCode MemoryLimit(void)
{
  Problem p;
  EPS     eps;

  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-eps_mlms_memory_limit 3"));
  PetscCall(ProblemCreateSprings(CHAIN, 2000, &p));
  PetscCall(SolverCreate(p.model.K, p.model.M, 200, &eps));
  CHECK_RAISES(EPSSolve(eps), "3 MB are available");
  CHECK_RAISES(EPSSolve(eps), "fewer modes");
  PetscCall(EPSSetDimensions(eps, 2, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(EPSMLMSSetMemoryLimit(eps, 100));
  PetscCall(CheckSolves(eps, &p.truth, 0, 2));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForeignRecoveryRow(void)
{
  const PetscInt row = ORDER;
  Problem        p;
  EPS            eps;
  IS             rows;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSprings(CHAIN, ORDER, &p));
  PetscCall(SolverCreate(p.model.K, p.model.M, 4, &eps));
  PetscCall(
      ISCreateGeneral(PETSC_COMM_WORLD, PetscGlobalRank == 0, &row, PETSC_COPY_VALUES, &rows));
  PetscCall(EPSMLMSSetRecoveryRows(eps, rows));
  CHECK_RAISES(EPSSolve(eps), "row to recover");
  PetscCall(ISDestroy(&rows));
  PetscCall(EPSDestroy(&eps));
  PetscCall(ModelDestroy(&p.model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"bad_entries", BadEntries, NULL},
      {"massless_negative_stiffness", MasslessNegativeStiffness, NULL},
      {"shells", Shells, NULL},
      {"memory_limit", MemoryLimit, NULL},
      {"foreign_recovery_row", ForeignRecoveryRow, NULL},
      {"bad_options", BadOptions, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
