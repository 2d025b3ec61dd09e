#include "spectrum.h"

#include <slepcds.h>

PetscErrorCode SpringSpectrum(Springs kind, PetscInt n, Spectrum *spectrum)
{
  PetscFunctionBeginUser;
  PetscCheck(n <= MAX_ORDER, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "Too many springs");
  spectrum->count = n;
  spectrum->zero  = 1e-13;
  for (PetscInt j = 0; j < n; j++) {
    const PetscReal turn = kind == CHAIN  ? (2.0 * j + 1) / (4.0 * n + 2)
                           : kind == FREE ? j / (2.0 * n)
                                          : j / (1.0 * n);

    spectrum->values[j] = 4 * PetscSqr(PetscSinReal(PETSC_PI * turn));
  }
  PetscCall(PetscSortReal(n, spectrum->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds factor * A, which is whole on this rank, to a square array. */
static PetscErrorCode AddDensely(Mat A, PetscReal factor, DS ds, DSMatType which)
{
  PetscInt     n;
  PetscScalar *dense;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(DSGetArray(ds, which, &dense));
  for (PetscInt i = 0; i < n; i++) {
    PetscInt           count;
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(A, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) dense[i + n * columns[k]] += factor * values[k];
    PetscCall(MatRestoreRow(A, i, &count, &columns, &values));
  }
  PetscCall(DSRestoreArray(ds, which, &dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DSGHEP is LAPACK's sygvd, from the LAPACK that SLEPc is linked with. */
static PetscErrorCode SequentialSpectrum(Mat K, Mat M, PetscReal shift, Spectrum *spectrum)
{
  PetscScalar theta[MAX_ORDER];
  PetscInt    n;
  DS          ds;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(K, &n, NULL));
  PetscCheck(n <= MAX_ORDER, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, "Too large for a dense solve");
  PetscCall(DSCreate(PETSC_COMM_SELF, &ds));
  PetscCall(DSSetType(ds, DSGHEP));
  PetscCall(DSAllocate(ds, n));
  PetscCall(DSSetDimensions(ds, n, 0, 0));
  PetscCall(AddDensely(M, 1, ds, DS_MAT_A));
  PetscCall(AddDensely(K, 1, ds, DS_MAT_B));
  PetscCall(AddDensely(M, shift, ds, DS_MAT_B));
  PetscCall(DSSetState(ds, DS_STATE_RAW));
  PetscCall(DSSolve(ds, theta, NULL));
  PetscCall(DSDestroy(&ds));

  PetscCall(PetscSortReal(n, theta));
  spectrum->count = 0;
  spectrum->zero  = 1e-10 * shift;
  for (PetscInt j = n - 1; j >= 0 && theta[j] > 1e-13 * theta[n - 1]; j--)
    spectrum->values[spectrum->count++] = 1 / theta[j] - shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseSpectrum(Mat K, Mat M, PetscReal shift, Spectrum *spectrum)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)K);
  Mat           *whole_K, *whole_M;
  PetscInt       n;
  IS             all;
  int            rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(MatGetSize(K, &n, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, n, 0, 1, &all));
  PetscCall(MatCreateSubMatrices(K, 1, &all, &all, MAT_INITIAL_MATRIX, &whole_K));
  PetscCall(MatCreateSubMatrices(M, 1, &all, &all, MAT_INITIAL_MATRIX, &whole_M));
  if (rank == 0) PetscCall(SequentialSpectrum(whole_K[0], whole_M[0], shift, spectrum));
  PetscCallMPI(MPI_Bcast(spectrum, (int)sizeof *spectrum, MPI_BYTE, 0, comm));
  PetscCall(MatDestroySubMatrices(1, &whole_K));
  PetscCall(MatDestroySubMatrices(1, &whole_M));
  PetscCall(ISDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpectrumTransform(Spectrum *spectrum, PetscReal factor, PetscReal offset)
{
  for (PetscInt j = 0; j < spectrum->count; j++)
    spectrum->values[j] = factor * spectrum->values[j] + offset;
  spectrum->zero *= factor;
}

PetscErrorCode SpectrumInsert(Spectrum *spectrum, PetscReal value, PetscInt times)
{
  PetscFunctionBeginUser;
  PetscCheck(spectrum->count + times <= MAX_ORDER, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "Too many values");
  for (PetscInt k = 0; k < times; k++) spectrum->values[spectrum->count++] = value;
  PetscCall(PetscSortReal(spectrum->count, spectrum->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SpectrumCountBelow(const Spectrum *spectrum, PetscReal value)
{
  PetscInt count = 0;

  while (count < spectrum->count && spectrum->values[count] < value) count++;
  return count;
}

PetscReal SpectrumGap(const Spectrum *spectrum, PetscInt k)
{
  return (spectrum->values[k - 1] + spectrum->values[k]) / 2;
}
