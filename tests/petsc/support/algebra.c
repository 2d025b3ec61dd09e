#include "algebra.h"

PetscErrorCode SetMatEntry(Mat A, PetscInt row, PetscInt column, PetscScalar value, InsertMode mode)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  if (row >= first && row < end) PetscCall(MatSetValues(A, 1, &row, 1, &column, &value, mode));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetVecEntry(Vec v, PetscInt row, PetscScalar value)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArray(v, &values));
  if (row >= first && row < end) values[row - first] = value;
  PetscCall(VecRestoreArray(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddSpring(Mat K, PetscInt i, PetscInt j, PetscScalar stiffness)
{
  PetscFunctionBeginUser;
  PetscCall(SetMatEntry(K, i, i, stiffness, ADD_VALUES));
  PetscCall(SetMatEntry(K, j, j, stiffness, ADD_VALUES));
  PetscCall(SetMatEntry(K, i, j, -stiffness, ADD_VALUES));
  PetscCall(SetMatEntry(K, j, i, -stiffness, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FillRamp(Vec v, PetscReal first, PetscReal step)
{
  PetscInt     start, end;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &start, &end));
  PetscCall(VecGetArray(v, &values));
  for (PetscInt i = start; i < end; i++) values[i - start] = first + (PetscReal)i * step;
  PetscCall(VecRestoreArray(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SplitMix64's output function. */
static uint64_t Mix(uint64_t z)
{
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
  return z ^ (z >> 31);
}

PetscErrorCode FillNoise(Vec v, unsigned seed)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArray(v, &values));
  for (PetscInt i = first; i < end; i++)
    values[i - first] = (double)Mix(((uint64_t)seed << 32) + (uint64_t)i + 1) * 0x1p-63 - 1;
  PetscCall(VecRestoreArray(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RelativeError(Vec x, Vec truth, PetscReal *error)
{
  Vec       difference;
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(truth, &difference));
  PetscCall(VecWAXPY(difference, -1, truth, x));
  PetscCall(VecNorm(difference, NORM_2, error));
  PetscCall(VecNorm(truth, NORM_2, &size));
  *error /= size;
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResidualNorm(Mat A, Vec b, Vec x, PetscReal *norm)
{
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatMult(A, x, r));
  PetscCall(VecAYPX(r, -1, b));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void HashBytes(uint64_t *hash, const void *data, size_t size)
{
  for (size_t k = 0; k < size; k++) *hash = Mix(*hash + ((const unsigned char *)data)[k] + 1);
}

PetscErrorCode MatFingerprint(Mat A, uint64_t *hash)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  *hash = 0;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscInt           count;
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(A, i, &count, &columns, &values));
    HashBytes(hash, &count, sizeof count);
    HashBytes(hash, columns, (size_t)count * sizeof *columns);
    HashBytes(hash, values, (size_t)count * sizeof *values);
    PetscCall(MatRestoreRow(A, i, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecFingerprint(Vec v, uint64_t *hash)
{
  PetscInt           count;
  const PetscScalar *values;

  PetscFunctionBeginUser;
  *hash = 0;
  PetscCall(VecGetLocalSize(v, &count));
  PetscCall(VecGetArrayRead(v, &values));
  HashBytes(hash, values, (size_t)count * sizeof *values);
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* LU with one step of iterative refinement. */
static PetscErrorCode SequentialSolve(Mat A, Vec b, Vec x)
{
  Mat            factor;
  IS             rows, columns;
  MatFactorInfo  info;
  MatFactorError error;
  Vec            r, correction;

  PetscFunctionBeginUser;
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill = 5;
  PetscCall(MatGetOrdering(A, MATORDERINGND, &rows, &columns));
  PetscCall(MatGetFactor(A, MATSOLVERPETSC, MAT_FACTOR_LU, &factor));
  PetscCall(MatLUFactorSymbolic(factor, A, rows, columns, &info));
  PetscCall(MatLUFactorNumeric(factor, A, &info));
  PetscCall(MatFactorGetError(factor, &error));
  PetscCheck(error == MAT_FACTOR_NOERROR, PETSC_COMM_SELF, PETSC_ERR_MAT_LU_ZRPVT,
             "The reference solve needs a nonsingular matrix");
  PetscCall(MatSolve(factor, b, x));

  PetscCall(MatCreateVecs(A, &correction, &r));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(MatSolve(factor, r, correction));
  PetscCall(VecAXPY(x, 1, correction));

  PetscCall(VecDestroy(&correction));
  PetscCall(VecDestroy(&r));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscCall(MatDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectSolve(Mat A, Vec b, Vec *x)
{
  PetscInt           n, first, end;
  IS                 all;
  Mat               *whole;
  VecScatter         gather;
  Vec                whole_b, whole_x;
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, n, 0, 1, &all));
  PetscCall(MatCreateSubMatrices(A, 1, &all, &all, MAT_INITIAL_MATRIX, &whole));
  PetscCall(VecScatterCreateToAll(b, &gather, &whole_b));
  PetscCall(VecScatterBegin(gather, b, whole_b, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(gather, b, whole_b, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecDuplicate(whole_b, &whole_x));
  PetscCall(SequentialSolve(whole[0], whole_b, whole_x));

  PetscCall(VecDuplicate(b, x));
  PetscCall(VecGetOwnershipRange(*x, &first, &end));
  PetscCall(VecGetArrayRead(whole_x, &from));
  PetscCall(VecGetArray(*x, &to));
  PetscCall(PetscArraycpy(to, from + first, end - first));
  PetscCall(VecRestoreArray(*x, &to));
  PetscCall(VecRestoreArrayRead(whole_x, &from));

  PetscCall(VecDestroy(&whole_x));
  PetscCall(VecDestroy(&whole_b));
  PetscCall(VecScatterDestroy(&gather));
  PetscCall(MatDestroySubMatrices(1, &whole));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
