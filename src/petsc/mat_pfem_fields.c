/* Between functions and the vectors of a MATPFEM: loads, values, errors and output. */
#include "mat_pfem.h"

PetscErrorCode MdlPFEMCheckVector(Mat A, Vec v)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscInt rows;
  int      fits, all_fit;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &rows));
  fits = rows == A->rmap->n;
  PetscCallMPI(MPI_Allreduce(&fits, &all_fit, 1, MPI_INT, MPI_LAND, comm));
  PetscCheck(all_fit, comm, PETSC_ERR_ARG_SIZ, "The vector does not have the matrix's rows: make it with MatCreateVecs()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Operator(Mat A, Vec v, const mdl_pfem **operator)
{
  PetscFunctionBegin;
  PetscCheck(A && v, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The matrix and the vector must not be NULL");
  PetscCall(MdlPFEMGet(A, operator));
  PetscCheck(*operator, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "The matrix must be of type pfem");
  PetscCall(MdlPFEMCheckVector(A, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FieldGet(Mat A, Vec u, MatPFEMFunction *boundary, void *context, mdl_field *field)
{
  PetscFunctionBegin;
  field->boundary = (mdl_function){boundary, context};
  PetscCall(Operator(A, u, &field->pfem));
  PetscCall(VecGetArrayRead(u, &field->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FieldRestore(Vec u, mdl_field *field, modalith_status status)
{
  PetscFunctionBegin;
  PetscCall(VecRestoreArrayRead(u, &field->coefficients));
  PetscCall(MdlRaise((PetscObject)u, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMComputeLoad(Mat A, MatPFEMFunction *source, MatPFEMFunction *boundary, MatPFEMFunction *flux, void *context, Vec load)
{
  const mdl_pfem *operator = NULL;
  PetscScalar    *out;

  PetscFunctionBegin;
  PetscCall(Operator(A, load, &operator));
  const Mat_PFEM *self = A->data;
  PetscCheck(!boundary || (self->scale == 1 && self->shift == 0), PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONGSTATE, "Boundary values need the operator itself: set its coefficients in place of MatScale() or MatShift()");
  PetscCall(VecGetArray(load, &out));
  modalith_status status = mdl_pfem_load(operator, (mdl_function){source, context}, (mdl_function){boundary, context}, (mdl_function){flux, context}, out);
  PetscCall(VecRestoreArray(load, &out));
  PetscCall(MdlRaise((PetscObject)A, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMEvaluate(Mat A, Vec u, MatPFEMFunction *boundary, void *context, PetscInt n, const PetscReal points[], PetscScalar values[])
{
  mdl_field field;

  PetscFunctionBegin;
  PetscCheck(n == 0 || (n > 0 && points && values), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "Give a count that is not negative, the points, and room for the values");
  PetscCall(FieldGet(A, u, boundary, context, &field));
  PetscCall(FieldRestore(u, &field, mdl_pfem_evaluate(&field, (size_t)n, points, values)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMComputeErrors(Mat A, Vec u, MatPFEMFunction *boundary, MatPFEMFunction *exact, MatPFEMFunction *gradient, void *context, PetscReal *value_error, PetscReal *gradient_error)
{
  mdl_field field;
  double    errors[2] = {0};

  PetscFunctionBegin;
  PetscCall(FieldGet(A, u, boundary, context, &field));
  PetscCall(FieldRestore(u, &field, mdl_pfem_errors(&field, (mdl_function){exact, context}, (mdl_function){gradient, context}, &errors[0], &errors[1])));
  if (value_error) *value_error = errors[0];
  if (gradient_error) *gradient_error = errors[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatPFEMWriteVTU(Mat A, Vec u, MatPFEMFunction *boundary, void *context, const char path[])
{
  mdl_field field;

  PetscFunctionBegin;
  PetscCheck(path, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The path must not be NULL");
  PetscCall(FieldGet(A, u, boundary, context, &field));
  PetscCall(FieldRestore(u, &field, mdl_pfem_write(&field, path)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
