/* MATSOLVERMODALITH: the direct solver as a factored matrix, for PCCHOLESKY, PCLU and MatGetFactor(). */
#include <string.h>

#include "shim.h"

#define NAME "The solver " MATSOLVERMODALITH

typedef struct {
  mdl_settings *settings;
  mdl_pc       *solver;
  size_t        matrix_entries, factor_entries; /* of all ranks */
  /* The AIJ matrix that was factored, against which solutions are refined. It is NULL without a factor. It is the
     caller's own if possible, and then serves only as long as its stamp holds. */
  Mat      matrix;
  MdlStamp stamp;
} Factor;

static PetscErrorCode CheckFactored(Mat F)
{
  PetscFunctionBegin;
  PetscCheck(((Factor *)F->data)->matrix, PetscObjectComm((PetscObject)F), PETSC_ERR_ORDER, NAME " has no factor: the numeric factorisation has failed, or is yet to be called");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the factorisation has found. A solve may replace the factor, and with it the list of null pivots. */
static PetscErrorCode GetPivots(Mat F, mdl_pivots *pivots)
{
  PetscFunctionBegin;
  PetscCall(CheckFactored(F));
  PetscCall(MdlRaise((PetscObject)F, mdl_direct_pivots(((Factor *)F->data)->solver, pivots)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether `part` follows an underscore in F's prefix, or begins it. */
static bool HasInPrefix(Mat F, const char part[])
{
  for (const char *word = ((PetscObject)F)->prefix; word; word = strchr(word, '_') ? strchr(word, '_') + 1 : NULL)
    if (!strncmp(word, part, strlen(part))) return true;
  return false;
}

/* Whether an eigensolver or a preconditioner calls the factor in each of its iterations. */
static bool IsInnerSolver(Mat F)
{
  const char *const parts[] = {"st_", "coarse_", "sub_", "redundant_", "fieldsplit_", "pc_bddc_"};

  for (size_t k = 0; k < sizeof parts / sizeof *parts; k++)
    if (HasInPrefix(F, parts[k])) return true;
  return false;
}

static PetscErrorCode ReadOptions(Factor *self, Mat F, Mat A)
{
  PetscFunctionBegin;
  /* A factor that was asked for before PCSetUp() has not been given the PC's prefix. */
  if (!((PetscObject)F)->prefix) PetscCall(MatSetOptionsPrefix(F, A->factorprefix));
  PetscCall(PetscObjectSetOptions((PetscObject)F, ((PetscObject)A)->options));
  if (IsInnerSolver(F)) PetscCall(MdlRaise((PetscObject)F, mdl_direct_expect_many_solves(self->settings)));
  PetscObjectOptionsBegin((PetscObject)F);
  PetscCall(MdlSettingsRead(self->settings, PetscOptionsObject, "Options of modalith's direct solver", NULL));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Passes the outcome of a factorisation on to PETSc. A fault in the values counts as a zero pivot, as NaN does in
   PETSc's own factorisations: that is the one error which a PC clears when the values change. */
static PetscErrorCode Record(Mat F, Mat A, modalith_status status)
{
  const bool recoverable = status == MODALITH_INPUT || status == MODALITH_MEMORY;

  PetscFunctionBegin;
  F->factorerrortype = status == MODALITH_OK ? MAT_FACTOR_NOERROR : status == MODALITH_MEMORY ? MAT_FACTOR_OUTMEMORY : MAT_FACTOR_NUMERIC_ZEROPIVOT;
  if (A->erroriffailure || !recoverable) PetscCall(MdlRaise((PetscObject)F, status));
  PetscCall(MdlRecordText((PetscObject)F, MATSOLVERMODALITH, recoverable ? modalith_message() : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(Mat F, Mat A)
{
  Factor  *self = F->data;
  MPI_Comm comm = PetscObjectComm((PetscObject)F);
  MdlRows  matrix;
  PetscInt block_size;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&self->matrix));
  PetscCall(ReadOptions(self, F, A));
  if (!self->solver) PetscCall(MdlRaise((PetscObject)F, mdl_pc_create(&comm, self->settings, &self->solver)));
  PetscCall(MatGetBlockSize(A, &block_size));
  PetscCall(MdlRowsGetExact(A, NAME, &matrix));
  modalith_status status = mdl_direct_analyse(self->solver, self->settings, &matrix.rows, (size_t)block_size, HasInPrefix(F, "st_"), &self->matrix_entries, &self->factor_entries);
  PetscCall(MdlRowsRestore(&matrix));
  PetscCall(Record(F, A, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the matrix for the refinement. The caller may change it and go on using the factor, which is then still the
   inverse of the old values. Where that takes more than a substitution, the old values are copied. */
static PetscErrorCode Keep(Factor *self, Mat A, Mat aij, bool needs_matrix)
{
  PetscFunctionBegin;
  if (aij == A && needs_matrix) PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &self->matrix));
  else PetscCall(PetscObjectReference((PetscObject)(self->matrix = aij)));
  PetscCall(MdlStampGet(self->matrix, PETSC_TRUE, &self->stamp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc logs the two phases itself. */
static void IgnorePhase(PETSC_UNUSED void *context, PETSC_UNUSED int phase) { }

static PetscErrorCode MatFactorNumeric_Modalith(Mat F, Mat A, PETSC_UNUSED const MatFactorInfo *info)
{
  Factor    *self = F->data;
  MdlRows    matrix;
  mdl_pivots pivots;
  PetscInt   block_size;

  PetscFunctionBegin;
  PetscCheck(self->solver, PetscObjectComm((PetscObject)F), PETSC_ERR_ORDER, NAME " needs the symbolic factorisation before the numeric one");
  PetscCall(MatDestroy(&self->matrix));
  PetscCall(MatGetBlockSize(A, &block_size));
  PetscCall(MdlRowsGetExact(A, NAME, &matrix));
  modalith_status status = mdl_pc_set_up(self->solver, self->settings, &matrix.rows, &(mdl_hints){.block_size = (size_t)block_size}, IgnorePhase, NULL);
  if (status == MODALITH_OK) status = mdl_direct_pivots(self->solver, &pivots);
  if (status == MODALITH_OK) PetscCall(Keep(self, A, matrix.aij, pivots.needs_matrix));
  PetscCall(MdlRowsRestore(&matrix));
  F->assembled = PETSC_TRUE;
  PetscCall(Record(F, A, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCholeskyFactorSymbolic_Modalith(Mat F, Mat A, PETSC_UNUSED IS order, PETSC_UNUSED const MatFactorInfo *info)
{
  return Analyse(F, A);
}

static PetscErrorCode MatLUFactorSymbolic_Modalith(Mat F, Mat A, PETSC_UNUSED IS rows, PETSC_UNUSED IS columns, PETSC_UNUSED const MatFactorInfo *info)
{
  return Analyse(F, A);
}

/* Solves for `count` vectors that follow each other. */
static PetscErrorCode SolveArrays(Mat F, bool transposed, PetscInt count, const PetscScalar b[], PetscScalar x[], modalith_status *status)
{
  Factor   *self   = F->data;
  MdlRows   matrix = {0};
  PetscBool changed;

  PetscFunctionBegin;
  PetscCall(MdlStampDiffers(self->matrix, self->stamp, &changed));
  if (!changed) PetscCall(MdlRowsBorrow(self->matrix, &matrix));
  *status = mdl_direct_solve(self->solver, changed ? NULL : &matrix.rows, transposed, (size_t)F->rmap->n, (size_t)count, b, x);
  PetscCall(MdlRowsRestore(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor cannot reach the KSP that uses it, and KSPPREONLY calls whatever it is given converged. So a solve that
   fails raises an error. */
static PetscErrorCode Solve(Mat F, bool transposed, Vec b, Vec x)
{
  const PetscScalar *load;
  PetscScalar       *solution;
  PetscInt           rows[2];
  modalith_status    status;

  PetscFunctionBegin;
  PetscCall(CheckFactored(F));
  PetscCall(VecGetLocalSize(b, &rows[0]));
  PetscCall(VecGetLocalSize(x, &rows[1]));
  PetscCheck(rows[0] == F->rmap->n && rows[1] == F->rmap->n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, NAME " needs vectors whose rows are spread over the ranks like the matrix's");
  PetscCall(VecGetArrayRead(b, &load));
  PetscCall(VecGetArrayWrite(x, &solution));
  PetscCall(SolveArrays(F, transposed, 1, load, solution, &status));
  PetscCall(VecRestoreArrayWrite(x, &solution));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscCall(MdlRaise((PetscObject)F, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyColumns(PetscInt rows, PetscInt count, const PetscScalar from[], PetscInt from_stride, PetscScalar to[], PetscInt to_stride)
{
  PetscFunctionBegin;
  for (size_t column = 0; column < (size_t)count; column++) PetscCall(PetscArraycpy(to + column * to_stride, from + column * from_stride, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns pass through work arrays in batches, since they may be padded, and X may be B. */
static PetscErrorCode SolveColumns(Mat F, bool transposed, Mat B, Mat X)
{
  const PetscInt  rows = F->rmap->n, batch = PetscMin(B->cmap->N, mdl_direct_block_width());
  modalith_status status = MODALITH_OK;
  PetscBool       dense[2];
  PetscInt        strides[2];
  PetscScalar    *loads, *solutions;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)B, &dense[0], MATSEQDENSE, MATMPIDENSE, ""));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)X, &dense[1], MATSEQDENSE, MATMPIDENSE, ""));
  PetscCheck(dense[0] && dense[1], PetscObjectComm((PetscObject)F), PETSC_ERR_SUP, NAME " needs the loads and the solutions as MATDENSE");
  PetscCheck(B->rmap->n == rows && X->rmap->n == rows, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ, NAME " needs loads and solutions whose rows are spread over the ranks like the matrix's");
#if PETSC_VERSION_LT(3, 26, 0)
  /* MatSolve() does this for one vector, but not every version of MatMatSolve() does. */
  if (F->factorerrortype) PetscFunctionReturn(MatSetInf(X));
#endif
  PetscCall(CheckFactored(F));
  PetscCall(MatDenseGetLDA(B, &strides[0]));
  PetscCall(MatDenseGetLDA(X, &strides[1]));
  PetscCall(PetscMalloc2((size_t)rows * batch, &loads, (size_t)rows * batch, &solutions));
  for (PetscInt first = 0; first < B->cmap->N && status == MODALITH_OK; first += batch) {
    const PetscInt     count = PetscMin(batch, B->cmap->N - first);
    const PetscScalar *b;
    PetscScalar       *x;

    PetscCall(MatDenseGetArrayRead(B, &b));
    if (rows) PetscCall(CopyColumns(rows, count, b + (size_t)first * strides[0], strides[0], loads, rows));
    PetscCall(MatDenseRestoreArrayRead(B, &b));
    PetscCall(SolveArrays(F, transposed, count, loads, solutions, &status));
    PetscCall(MatDenseGetArray(X, &x));
    if (rows && status == MODALITH_OK) PetscCall(CopyColumns(rows, count, solutions, rows, x + (size_t)first * strides[1], strides[1]));
    PetscCall(MatDenseRestoreArray(X, &x));
  }
  PetscCall(PetscFree2(loads, solutions));
  PetscCall(MdlRaise((PetscObject)F, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSolve_Modalith(Mat F, Vec b, Vec x) { return Solve(F, false, b, x); }
static PetscErrorCode MatSolveTranspose_Modalith(Mat F, Vec b, Vec x) { return Solve(F, true, b, x); }
static PetscErrorCode MatMatSolve_Modalith(Mat F, Mat B, Mat X) { return SolveColumns(F, false, B, X); }
static PetscErrorCode MatMatSolveTranspose_Modalith(Mat F, Mat B, Mat X) { return SolveColumns(F, true, B, X); }

static PetscErrorCode MatGetInertia_Modalith(Mat F, PetscInt *negative, PetscInt *zero, PetscInt *positive)
{
  mdl_pivots pivots;

  PetscFunctionBegin;
  PetscCall(GetPivots(F, &pivots));
  if (negative) *negative = (PetscInt)pivots.negative;
  if (zero) *zero = (PetscInt)pivots.zero;
  if (positive) *positive = (PetscInt)pivots.positive;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor is not spread like the matrix's rows, so a rank's figures are an even share. */
static PetscErrorCode MatGetInfo_Modalith(Mat F, MatInfoType type, MatInfo *info)
{
  const Factor *self = F->data;
  PetscMPIInt   shares = 1;

  PetscFunctionBegin;
  if (type != MAT_GLOBAL_SUM) PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)F), &shares));
  const PetscLogDouble entries = (PetscLogDouble)self->factor_entries, triangle = ((PetscLogDouble)self->matrix_entries + F->rmap->N) / 2;
  *info = (MatInfo){.block_size = 1, .nz_allocated = entries / shares, .nz_used = entries / shares, .memory = entries / shares * sizeof(PetscScalar), .fill_ratio_needed = triangle > 0 ? entries / triangle : 0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_Modalith(Mat F, PetscViewer viewer)
{
  const Factor *self = F->data;

  return MdlPCView(&(MdlPC){.settings = self->settings, .solver = self->solver}, viewer);
}

static PetscErrorCode MatFactorGetSolverType_Modalith(PETSC_UNUSED Mat F, MatSolverType *type)
{
  *type = MATSOLVERMODALITH;
  return PETSC_SUCCESS;
}

static PetscErrorCode MatDestroy_Modalith(Mat F)
{
  Factor *self = F->data;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&self->matrix));
  mdl_pc_destroy(self->solver);
  mdl_settings_destroy(self->settings);
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", NULL));
  PetscCall(PetscFree(F->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetFactor_Modalith(Mat A, MatFactorType type, Mat *factor)
{
  Factor *self;
  Mat     F;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &F));
  PetscCall(MatSetSizes(F, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(PetscObjectChangeTypeName((PetscObject)F, MATSOLVERMODALITH));
  PetscCall(MatSetUp(F));
  PetscCall(PetscNew(&self));
  F->data           = self;
  F->factortype     = type;
  F->canuseordering = PETSC_FALSE;
  PetscCall(PetscFree(F->solvertype));
  PetscCall(PetscStrallocpy(MATSOLVERMODALITH, &F->solvertype));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", MatFactorGetSolverType_Modalith));
  F->ops->choleskyfactorsymbolic = MatCholeskyFactorSymbolic_Modalith;
  F->ops->choleskyfactornumeric  = MatFactorNumeric_Modalith;
  F->ops->lufactorsymbolic       = MatLUFactorSymbolic_Modalith;
  F->ops->lufactornumeric        = MatFactorNumeric_Modalith;
  F->ops->solve                  = MatSolve_Modalith;
  F->ops->solvetranspose         = MatSolveTranspose_Modalith;
  F->ops->matsolve               = MatMatSolve_Modalith;
  F->ops->matsolvetranspose      = MatMatSolveTranspose_Modalith;
  F->ops->getinertia             = MatGetInertia_Modalith;
  F->ops->getinfo                = MatGetInfo_Modalith;
  F->ops->view                   = MatView_Modalith;
  F->ops->destroy                = MatDestroy_Modalith;
  PetscCall(MdlSettingsCreate((PetscObject)F, "direct", &self->settings));
  *factor = F;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's default is the first solver that was registered for a type, so all of its own come before this one. Where
   it has no LU factorisation, this one must not become the default, as it does not solve general matrices. */
PetscErrorCode MdlRegisterFactor(void)
{
  const MatType types[] = {MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ};

  PetscFunctionBegin;
  for (size_t k = 0; k < sizeof types / sizeof *types; k++) {
    PetscBool has_lu;

    PetscCall(MatSolverTypeRegister(MATSOLVERMODALITH, types[k], MAT_FACTOR_CHOLESKY, MatGetFactor_Modalith));
    PetscCall(MatSolverTypeGet(NULL, types[k], MAT_FACTOR_LU, &has_lu, NULL, NULL));
    if (has_lu) PetscCall(MatSolverTypeRegister(MATSOLVERMODALITH, types[k], MAT_FACTOR_LU, MatGetFactor_Modalith));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalithFactorGetNullPivots(Mat F, IS *rows)
{
  PetscBool  ours;
  PetscInt  *indices;
  mdl_pivots pivots;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(F, MAT_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)F, MATSOLVERMODALITH, &ours));
  PetscCheck(ours, PetscObjectComm((PetscObject)F), PETSC_ERR_ARG_WRONG, "The matrix is no factor of the solver " MATSOLVERMODALITH ": get it with PCFactorGetMatrix() or MatGetFactor()");
  PetscCall(GetPivots(F, &pivots));
  PetscCall(PetscMalloc1(pivots.zero, &indices));
  for (size_t k = 0; k < pivots.zero; k++) indices[k] = (PetscInt)pivots.null_rows[k];
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, (PetscInt)pivots.zero, indices, PETSC_OWN_POINTER, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
