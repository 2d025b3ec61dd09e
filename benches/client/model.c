/* Loads the files of a model. */
#include "client.h"

static PetscErrorCode Open(const char *folder, const char *name, PetscViewer *viewer)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(path, sizeof path, "%s/%s.bin", folder, name));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, viewer));
  PetscFunctionReturn(0);
}

PetscErrorCode LoadVec(const char *folder, const char *name, PetscInt bs, Vec *v)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(Open(folder, name, &viewer));
  PetscCall(VecCreate(PETSC_COMM_WORLD, v));
  PetscCall(VecSetBlockSize(*v, bs));
  PetscCall(VecLoad(*v, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(0);
}

PetscErrorCode LoadMat(const char *folder, const char *name, PetscInt bs, Mat *A)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(Open(folder, name, &viewer));
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetBlockSize(*A, bs));
  PetscCall(MatSetFromOptions(*A));
  PetscCall(MatLoad(*A, viewer));
  PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(0);
}

/* The six rigid motions, for three or six unknowns a node. */
PetscErrorCode AttachRigidMotions(Mat K, Vec xyz, PetscInt bs)
{
  const PetscScalar *x;
  PetscScalar       *v, dots[6];
  PetscInt           n;
  Vec                modes[6];
  MatNullSpace       space;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(xyz, &n));
  PetscCall(VecGetArrayRead(xyz, &x));
  for (int m = 0; m < 6; m++) {
    PetscCall(MatCreateVecs(K, &modes[m], NULL));
    PetscCall(VecZeroEntries(modes[m]));
    PetscCall(VecGetArray(modes[m], &v));
    for (PetscInt i = 0; i < n / 3; i++) {
      if (m < bs) v[bs * i + m] = 1;
      if (m < 3) continue;
      v[bs * i + (m + 1) % 3] = -x[3 * i + (m + 2) % 3];
      v[bs * i + (m + 2) % 3] = x[3 * i + (m + 1) % 3];
    }
    PetscCall(VecRestoreArray(modes[m], &v));
    PetscCall(VecMDot(modes[m], m, modes, dots));
    for (int j = 0; j < m; j++) dots[j] = -dots[j];
    PetscCall(VecMAXPY(modes[m], m, dots, modes));
    PetscCall(VecNormalize(modes[m], NULL));
  }
  PetscCall(VecRestoreArrayRead(xyz, &x));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 6, modes, &space));
  PetscCall(MatSetNearNullSpace(K, space));
  PetscCall(MatNullSpaceDestroy(&space));
  for (int m = 0; m < 6; m++) PetscCall(VecDestroy(&modes[m]));
  PetscFunctionReturn(0);
}
