/* The readers against each other and against entries quoted from the files. */
#include "readers.h"

static PetscErrorCode FormatsAgree(void)
{
  Mat       market, boeing;
  PetscReal size, difference;

  PetscFunctionBeginUser;
  if (!HavePublicData()) PetscFunctionReturn(TestSkip(NO_PUBLIC_DATA));
  PetscCall(ReadPublicMatrix(PETSC_COMM_WORLD, "bcsstk01.mtx", &market));
  PetscCall(ReadPublicMatrix(PETSC_COMM_WORLD, "bcsstk01.rsa", &boeing));
  PetscCall(MatNorm(market, NORM_FROBENIUS, &size));
  PetscCall(MatAXPY(market, -1, boeing, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(market, NORM_FROBENIUS, &difference));
  CHECK(difference < 1e-12 * size, "the copies differ by %g in %g", (double)difference,
        (double)size);
  PetscCall(MatDestroy(&market));
  PetscCall(MatDestroy(&boeing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SizesAndFirstEntries(void)
{
  const struct {
    const char *name;
    PetscInt    n;
    PetscReal   first;
  } files[] = {{"bcsstm01.mtx", 48, 100},
               {"bcsstm09.mtx", 1083, .000259020384904},
               {"lund_a.rsa", 147, 7.5e7}};

  PetscFunctionBeginUser;
  if (!HavePublicData()) PetscFunctionReturn(TestSkip(NO_PUBLIC_DATA));
  for (PetscInt k = 0; k < LENGTH(files); k++) {
    Mat         A;
    PetscInt    n;
    PetscScalar first;

    PetscCall(ReadPublicMatrix(PETSC_COMM_SELF, files[k].name, &A));
    PetscCall(MatGetSize(A, &n, NULL));
    PetscCall(MatGetValue(A, 0, 0, &first));
    CHECK(n == files[k].n && first == files[k].first, "%s has order %d and first entry %g",
          files[k].name, (int)n, (double)PetscRealPart(first));
    PetscCall(MatDestroy(&A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"formats_agree", FormatsAgree, NULL},
      {"sizes_and_first_entries", SizesAndFirstEntries, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
