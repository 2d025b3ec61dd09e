#include "harness.h"

#include <modalith_petsc.h>
#include <stdarg.h>
#include <string.h>

#if defined(MODALITH_HAVE_SLEPC)
#include <slepcsys.h>
#define Initialize SlepcInitialize
#define Finalize SlepcFinalize
#else
#define Initialize PetscInitialize
#define Finalize PetscFinalize
#endif

enum { EXIT_SKIPPED = 77 };

typedef struct {
  int passed, failed, skipped;
} Tally;

static struct {
  char        name[256];
  int         failures;
  const char *skipped;
} current;

void TestFail(const char *file, int line, const char *format, ...)
{
  const char *slash = strrchr(file, '/');
  char        message[8192];
  va_list     arguments;
  int         rank;

  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  printf("  [%d] %s:%d: %s: %s\n", rank, slash ? slash + 1 : file, line, current.name, message);
  fflush(stdout);
  current.failures++;
}

PetscErrorCode TestSkip(const char *why)
{
  current.skipped = why;
  return PETSC_SUCCESS;
}

PetscErrorCode TestSetOptions(const char *options)
{
  return PetscOptionsInsertString(NULL, options);
}

static PetscErrorCode Run(const TestCase *test, const TestVariant *variant, Tally *tally)
{
  const double start = MPI_Wtime();
  PetscOptions options;
  char        *command_line;

  PetscFunctionBeginUser;
  current.failures = 0;
  current.skipped  = NULL;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "run  %s\n", current.name));
  PetscCall(PetscOptionsGetAll(NULL, &command_line));
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsPush(options));
  PetscCall(TestSetOptions(variant->options));
  PetscCall(TestSetOptions(command_line));
  PetscCall(PetscFree(command_line));
  PetscCall(test->run());
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));

  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &current.failures, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
  if (current.failures) {
    tally->failed++;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "FAIL %s\n", current.name));
  } else if (current.skipped) {
    tally->skipped++;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "SKIP %s: %s\n", current.name, current.skipped));
  } else {
    tally->passed++;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "ok   %s (%.2f s)\n", current.name,
                          MPI_Wtime() - start));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunSelected(const TestCase cases[], PetscInt count, Tally *tally)
{
  static const TestVariant once[]      = {{"", ""}, {NULL, NULL}};
  char                     wanted[256] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", wanted, sizeof wanted, NULL));
  for (const TestCase *test = cases; test < cases + count; test++) {
    for (const TestVariant *v = test->variants ? test->variants : once; v->name; v++) {
      snprintf(current.name, sizeof current.name, "%s%s%s", test->name, *v->name ? "/" : "",
               v->name);
      if (!*wanted || !strcmp(wanted, test->name) || !strcmp(wanted, current.name))
        PetscCall(Run(test, v, tally));
    }
  }
  PetscCheck(tally->passed + tally->failed + tally->skipped > 0, PETSC_COMM_WORLD,
             PETSC_ERR_ARG_UNKNOWN_TYPE, "No case is named %s", wanted);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d passed, %d failed, %d skipped\n", tally->passed,
                        tally->failed, tally->skipped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int TestMain(int argc, char **argv, const TestCase cases[], PetscInt count)
{
  Tally tally = {0, 0, 0};

  if (Initialize(&argc, &argv, NULL, NULL)) return 1;
  if (ModalithRegisterAll() || RunSelected(cases, count, &tally)) MPI_Abort(PETSC_COMM_WORLD, 1);
  if (Finalize() || tally.failed) return 1;
  return tally.passed ? 0 : EXIT_SKIPPED;
}
