static const char help[] =
    "A stock PETSc and SLEPc client: loads a model, runs the solver that the options select, and checks the answer.\n\n"
    "  client -model DIR [-hints coordinates|nullspace|blocksize|none] [-solves N | -repeat_for SECONDS] <KSP options>\n"
    "  client -model DIR -modes [-values FILE] <EPS options>\n\n"
    "-repeat_for sets up and solves again and again, and gives the best times and the view.\n"
    "FILE gets a line for each mode: the eigenvalue and the solver's error estimate.\n"
    "The last line is key=value pairs. Times cover set-up and solve, not loading; peak_mb sums the ranks.\n\n";

#include "client.h"
#ifdef MODALITH_HAVE_SLEPC
#include <slepcsys.h>
#endif

/* What the solver is told beside the matrix. Each level includes those after it. */
enum { COORDINATES, NULLSPACE, BLOCKSIZE, NONE };
static const char *const HINTS[] = {"coordinates", "nullspace", "blocksize", "none"};

static PetscErrorCode UnknownsPerNode(const char *folder, Vec xyz, PetscInt *bs)
{
  Vec      b;
  PetscInt unknowns, coordinates;

  PetscFunctionBeginUser;
  PetscCall(LoadVec(folder, "b", 1, &b));
  PetscCall(VecGetSize(b, &unknowns));
  PetscCall(VecGetSize(xyz, &coordinates));
  *bs = unknowns / (coordinates / 3);
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(0);
}

static PetscErrorCode Run(void)
{
  char      folder[PETSC_MAX_PATH_LEN];
  PetscInt  hints = NULLSPACE, bs = 1;
  PetscBool modes = PETSC_FALSE, given;
  PetscReal duration = 0;
  Mat       K, M = NULL;
  Vec       xyz = NULL, b = NULL;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-model", folder, sizeof folder, &given));
  PetscCheck(given, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Give -model DIR");
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-hints", HINTS, NONE + 1, &hints, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-modes", &modes, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-repeat_for", &duration, NULL));

  if (hints <= BLOCKSIZE) {
    PetscCall(LoadVec(folder, "xyz", 3, &xyz));
    PetscCall(UnknownsPerNode(folder, xyz, &bs));
  }
  PetscCall(LoadMat(folder, "K", bs, &K));
  if (hints <= NULLSPACE && bs >= 3) PetscCall(AttachRigidMotions(K, xyz, bs));

  if (modes) {
#ifdef MODALITH_HAVE_SLEPC
    PetscCall(LoadMat(folder, "M", bs, &M));
    PetscCall(Modes(K, M));
#else
    SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_SUP, "-modes needs a build with SLEPc");
#endif
  } else {
    PetscCall(LoadVec(folder, "b", bs, &b));
    PetscCall(MatSetOption(K, MAT_SPD, PETSC_TRUE));
    Vec coordinates = hints == COORDINATES ? xyz : NULL;
    PetscCall(duration > 0 ? RepeatedStatics(K, b, coordinates, duration) : Statics(K, b, coordinates));
  }
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscCall(VecDestroy(&xyz));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
#ifdef MODALITH_HAVE_SLEPC
  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(Run());
  PetscCall(SlepcFinalize());
#else
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(Run());
  PetscCall(PetscFinalize());
#endif
  return 0;
}
