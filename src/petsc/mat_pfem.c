/* MATPFEM as a matrix: its set-up, its products and its conversion. */
#include "mat_pfem.h"

PetscErrorCode MdlPFEMGet(Mat A, const mdl_pfem **operator)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATPFEM, &ours));
  if (ours) PetscCall(MatSetUp(A));
  *operator = ours ? ((Mat_PFEM *)A->data)->operator : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

modalith_status MdlPFEMPrecondition(Mat A, mdl_pc **solver)
{
  const Mat_PFEM *self = A->data;

  return mdl_pfem_precondition(self->operator, self->scale, self->shift, solver);
}

static PetscErrorCode SetLayout(Mat A, PetscInt rows, PetscInt order, PetscInt components)
{
  PetscFunctionBegin;
  PetscCall(MatSetSizes(A, rows, rows, order, order));
  PetscCall(MatSetBlockSize(A, components));
  PetscCall(PetscLayoutSetUp(A->rmap));
  PetscCall(PetscLayoutSetUp(A->cmap));
  A->preallocated = A->assembled = PETSC_TRUE;
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(A, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Fits(PetscLayout layout, mdl_sizes sizes)
{
  return (PetscBool)((layout->n < 0 || (size_t)layout->n == sizes.local_rows) && (layout->N < 0 || (size_t)layout->N == sizes.order));
}

static PetscErrorCode MatSetUp_PFEM(Mat A)
{
  Mat_PFEM *self = A->data;
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  mdl_sizes sizes;
  int       fits, all_fit;

  PetscFunctionBegin;
  if (self->operator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlRaise((PetscObject)A, mdl_pfem_create(&comm, self->settings, &self->variation, &self->operator, &sizes)));
  fits = Fits(A->rmap, sizes) && Fits(A->cmap, sizes) && sizes.order <= PETSC_MAX_INT;
  PetscCallMPI(MPI_Allreduce(&fits, &all_fit, 1, MPI_INT, MPI_LAND, comm));
  if (!all_fit) {
    mdl_pfem_destroy(self->operator);
    self->operator = NULL;
    PetscCheck(sizes.order <= PETSC_MAX_INT, comm, PETSC_ERR_ARG_SIZ, "%zu unknowns need a PETSc with 64-bit indices", sizes.order);
    SETERRQ(comm, PETSC_ERR_ARG_SIZ, "The grid has %zu unknowns and shares them out itself, which the sizes that were set contradict: do not call MatSetSizes()", sizes.order);
  }
  PetscCall(PetscNew(&self->sharers));
  *self->sharers = 1;
  PetscCall(SetLayout(A, (PetscInt)sizes.local_rows, (PetscInt)sizes.order, (PetscInt)sizes.components));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_PFEM(Mat A, Vec x, Vec y)
{
  Mat_PFEM          *self = A->data;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  modalith_status status = mdl_pfem_multiply(self->operator, in, out);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(MdlRaise((PetscObject)A, status));
  if (self->scale != 1 || self->shift != 0) PetscCall(VecAXPBY(y, self->shift, self->scale, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultAdd_PFEM(Mat A, Vec x, Vec y, Vec z)
{
  Mat_PFEM *self = A->data;

  PetscFunctionBegin;
  if (y == z && !self->work) PetscCall(VecDuplicate(z, &self->work));
  PetscCall(MatMult_PFEM(A, x, y == z ? self->work : z));
  PetscCall(VecAXPY(z, 1, y == z ? self->work : y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetDiagonal_PFEM(Mat A, Vec diagonal)
{
  Mat_PFEM    *self = A->data;
  PetscScalar *out;

  PetscFunctionBegin;
  PetscCall(MdlPFEMCheckVector(A, diagonal));
  PetscCall(VecGetArrayWrite(diagonal, &out));
  modalith_status status = mdl_pfem_diagonal(self->operator, out);
  PetscCall(VecRestoreArrayWrite(diagonal, &out));
  PetscCall(MdlRaise((PetscObject)A, status));
  PetscCall(VecScale(diagonal, self->scale));
  PetscCall(VecShift(diagonal, self->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatScale_PFEM(Mat A, PetscScalar factor)
{
  Mat_PFEM *self = A->data;

  self->scale *= factor;
  self->shift *= factor;
  return PETSC_SUCCESS;
}

static PetscErrorCode MatShift_PFEM(Mat A, PetscScalar shift)
{
  ((Mat_PFEM *)A->data)->shift += shift;
  return PETSC_SUCCESS;
}

static PetscErrorCode MatDuplicate_PFEM(Mat A, MatDuplicateOption values, Mat *duplicate)
{
  const Mat_PFEM *self = A->data;
  PetscInt        components;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), duplicate));
  PetscCall(MatSetType(*duplicate, MATPFEM));
  Mat_PFEM *other = (*duplicate)->data;
  other->operator = self->operator;
  other->sharers  = self->sharers;
  other->scale    = values == MAT_COPY_VALUES ? self->scale : 0;
  other->shift    = values == MAT_COPY_VALUES ? self->shift : 0;
  ++*other->sharers;
  PetscCall(MatGetBlockSize(A, &components));
  PetscCall(SetLayout(*duplicate, A->rmap->n, A->rmap->N, components));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCopy_PFEM(Mat A, Mat B, MatStructure structure PETSC_UNUSED)
{
  const Mat_PFEM *self     = A->data;
  const mdl_pfem *operator = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPFEMGet(B, &operator));
  PetscCheck(operator == self->operator, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "A pfem matrix can be copied only into one from MatDuplicate(): for another type, use MatConvert()");
  ((Mat_PFEM *)B->data)->scale = self->scale;
  ((Mat_PFEM *)B->data)->shift = self->shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc takes a matrix that admits to MatDuplicate() for an assembled one, and gives it block Jacobi by default. */
static PetscErrorCode MatHasOperation_PFEM(Mat A, MatOperation operation, PetscBool *has)
{
  *has = (PetscBool)(operation != MATOP_DUPLICATE && ((void **)A->ops)[operation]);
  return PETSC_SUCCESS;
}

static PetscErrorCode MatConvert_PFEM(Mat A, MatType type, MatReuse reuse, Mat *converted)
{
  Mat_PFEM *self = A->data;
  MdlFill   fill = {.error = PETSC_SUCCESS};
  PetscInt  components;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &fill.matrix));
  modalith_status status = mdl_pfem_assemble(self->operator, MdlOnRows, &fill);
  if (status != MODALITH_OK) PetscCall(MatDestroy(&fill.matrix));
  PetscCall(fill.error);
  PetscCall(MdlRaise((PetscObject)A, status));
  PetscCall(MatGetBlockSize(A, &components));
  PetscCall(MatSetBlockSize(fill.matrix, components));
  PetscCall(MatScale(fill.matrix, self->scale));
  if (self->shift != 0) PetscCall(MatShift(fill.matrix, self->shift));
  PetscCall(MatSetOption(fill.matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(fill.matrix, type, MAT_INPLACE_MATRIX, &fill.matrix));
  if (reuse == MAT_INITIAL_MATRIX) *converted = fill.matrix;
  else PetscCall(MatHeaderReplace(*converted, &fill.matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_PFEM(Mat A, PetscViewer viewer)
{
  Mat_PFEM *self = A->data;

  PetscFunctionBegin;
  PetscCall(MdlRaise((PetscObject)A, mdl_pfem_describe(self->operator)));
  PetscCall(MdlViewText(viewer, modalith_message()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_PFEM(Mat A)
{
  Mat_PFEM *self = A->data;

  PetscFunctionBegin;
  if (self->sharers && --*self->sharers == 0) {
    mdl_pfem_destroy(self->operator);
    PetscCall(PetscFree(self->sharers));
  }
  mdl_settings_destroy(self->settings);
  PetscCall(PetscFree(self->variation.degrees.data));
  PetscCall(VecDestroy(&self->work));
  PetscCall(PetscFree(A->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatMatMult() with a dense matrix is PETSc's own, by way of these products. */
PetscErrorCode MatCreate_PFEM(Mat A)
{
  Mat_PFEM *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  self->scale = 1;
  PetscCall(MdlSettingsCreate((PetscObject)A, MATPFEM, &self->settings));
  PetscCall(PetscMemzero(A->ops, sizeof *A->ops));
  A->data                  = self;
  A->preallocated          = PETSC_FALSE;
  A->assembled             = PETSC_FALSE;
  A->ops->setfromoptions   = MatSetFromOptions_PFEM;
  A->ops->setup            = MatSetUp_PFEM;
  A->ops->mult             = MatMult_PFEM;
  A->ops->multtranspose    = MatMult_PFEM;
  A->ops->multadd          = MatMultAdd_PFEM;
  A->ops->multtransposeadd = MatMultAdd_PFEM;
  A->ops->getdiagonal      = MatGetDiagonal_PFEM;
  A->ops->scale            = MatScale_PFEM;
  A->ops->shift            = MatShift_PFEM;
  A->ops->duplicate        = MatDuplicate_PFEM;
  A->ops->copy             = MatCopy_PFEM;
  A->ops->hasoperation     = MatHasOperation_PFEM;
  A->ops->convert          = MatConvert_PFEM;
  A->ops->view             = MatView_PFEM;
  A->ops->destroy          = MatDestroy_PFEM;
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, MATPFEM));
  PetscFunctionReturn(PETSC_SUCCESS);
}
