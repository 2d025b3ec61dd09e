/* The pencils of real structures, against a dense solve. */
#include "modes.h"
#include "readers.h"

typedef struct {
  const char *stiffness, *mass;
  PetscInt    wanted, found;
  PetscReal   tolerance; /* of the eigenvalues, as far as the pencil's conditioning defines them */
} Pair;

static PetscErrorCode CheckSturmCounts(Mat K, Mat M, const Spectrum *truth, PetscInt most)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 1; k < most; k += 7) {
    PetscInt count;

    if (truth->values[k] < 1.001 * truth->values[k - 1]) continue;
    PetscCall(ModalithSturmCount(K, M, SpectrumGap(truth, k), &count));
    CHECK(count == k, "the Sturm count is %d, not %d", (int)count, (int)k);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Pair pair)
{
  Mat      K, M;
  EPS      eps;
  Spectrum truth;

  PetscFunctionBeginUser;
  if (!HavePublicData()) PetscFunctionReturn(TestSkip(NO_PUBLIC_DATA));
  PetscCall(ReadPublicMatrix(PETSC_COMM_WORLD, pair.stiffness, &K));
  PetscCall(ReadPublicMatrix(PETSC_COMM_WORLD, pair.mass, &M));
  PetscCall(DenseSpectrum(K, M, 0, &truth));
  PetscCall(CheckSturmCounts(K, M, &truth, pair.found));

  PetscCall(SolverCreate(K, M, pair.wanted, &eps));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckReason(eps, EPS_CONVERGED_TOL));
  PetscCall(CheckValues(eps, &truth, 0, pair.found, pair.tolerance));
  PetscCall(CheckVectors(eps, 1e-8));
  if (pair.found < pair.wanted) PetscCall(CheckViewHas(eps, "finite eigenvalues"));

  PetscCall(EPSMLMSSetFrequencyError(eps, 1e-3));
  PetscCall(EPSSolve(eps));
  PetscCall(CheckReason(eps, EPS_CONVERGED_TOL));
  PetscCall(CheckValues(eps, &truth, 0, pair.found, 2.001e-3));
  PetscCall(CheckVectors(eps, 0));

  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define PAIR(function, ...)                                                                        \
  static PetscErrorCode function(void)                                                             \
  {                                                                                                \
    return Solve((Pair){__VA_ARGS__});                                                             \
  }

PAIR(SingularMass, "bcsstk01.mtx", "bcsstm01.mtx", 30, 24, 1e-9)
PAIR(Plate, "bcsstk09.mtx", "bcsstm09.mtx", 40, 40, 1e-9)
PAIR(LumpedMass, "bcsstk11.mtx", "bcsstm11.mtx", 40, 40, 1e-8)
PAIR(ConsistentMass, "bcsstk11.mtx", "bcsstm12.mtx", 40, 40, 1e-8)
PAIR(SingularCoupledMass, "bcsstk13.mtx", "bcsstm13.mtx", 40, 40, 1e-8)
PAIR(BadScaling, "bcsstk19.mtx", "bcsstm19.mtx", 40, 40, 1e-6)
PAIR(Lund, "lund_a.rsa", "lund_b.rsa", 40, 40, 1e-9)

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"bcsstk01", SingularMass, NULL},
      {"bcsstk09", Plate, NULL},
      {"bcsstk11", LumpedMass, NULL},
      {"bcsstk12", ConsistentMass, NULL},
      {"bcsstk13", SingularCoupledMass, NULL},
      {"bcsstk19", BadScaling, NULL},
      {"lund", Lund, NULL},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
