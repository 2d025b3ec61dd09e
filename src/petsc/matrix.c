/* Lends a PETSc matrix's rows to Rust. AIJ is read in place; other types go through an AIJ copy. */
#include "shim.h"

mdl_indices MdlIndices(const PetscInt *data, PetscInt len)
{
  return (mdl_indices){data, (size_t)len, sizeof(PetscInt)};
}

static PetscErrorCode GetPart(Mat part, mdl_csr *csr)
{
  PetscInt        rows;
  const PetscInt *starts, *columns;
  PetscBool       done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(part, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The matrix does not give its rows");
  csr->starts  = MdlIndices(starts, rows + 1);
  csr->columns = MdlIndices(columns, starts[rows]);
  PetscCall(MatSeqAIJGetArrayRead(part, &csr->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestorePart(Mat part, mdl_csr *csr)
{
  PetscInt        rows   = (PetscInt)csr->starts.len - 1;
  const PetscInt *starts = csr->starts.data, *columns = csr->columns.data;
  PetscBool       done;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJRestoreArrayRead(part, &csr->values));
  PetscCall(MatRestoreRowIJ(part, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlRowsBorrow(Mat aij, MdlRows *borrowed)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)aij);
  PetscMPIInt     size;
  PetscInt        first, ghost_count = 0;
  const PetscInt *ranges, *ghosts = NULL;
  PetscBool       parallel;

  PetscFunctionBegin;
  *borrowed = (MdlRows){.aij = aij, .exact = PETSC_TRUE};
  PetscCall(PetscObjectReference((PetscObject)aij));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)borrowed->aij, MATMPIAIJ, &parallel));
  borrowed->parts[0] = borrowed->aij;
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(borrowed->aij, &borrowed->parts[0], &borrowed->parts[1], &ghosts));
    PetscCall(MatGetSize(borrowed->parts[1], NULL, &ghost_count));
    PetscCall(GetPart(borrowed->parts[1], &borrowed->rows.remote));
  }
  PetscCall(GetPart(borrowed->parts[0], &borrowed->rows.own));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(MatGetOwnershipRanges(borrowed->aij, &ranges));
  PetscCall(MatGetOwnershipRange(borrowed->aij, &first, NULL));
  borrowed->rows.ranges = MdlIndices(ranges, size + 1);
  borrowed->rows.ghosts = MdlIndices(ghosts, ghost_count);
  borrowed->rows.first  = (size_t)first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlRowsGet(Mat A, const char *type, MdlRows *borrowed)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)A);
  PetscBool square, assembled, exact;
  Mat       aij;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(borrowed, sizeof *borrowed));
  PetscCall(MatAssembled(A, &assembled));
  PetscCheck(assembled, comm, PETSC_ERR_ARG_WRONGSTATE, "%s needs an assembled matrix: call MatAssemblyBegin() and MatAssemblyEnd()", type);
  PetscCall(MatHasCongruentLayouts(A, &square));
  PetscCheck(square, comm, PETSC_ERR_ARG_SIZ, "%s needs a square matrix, whose rows and columns are spread over the ranks alike", type);
  PetscCall(MdlAsAIJ(A, type, &aij, &exact));
  PetscCall(MdlRowsBorrow(aij, borrowed));
  borrowed->exact = exact;
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlRowsGetExact(Mat A, const char *type, MdlRows *borrowed)
{
  PetscFunctionBegin;
  PetscCall(MdlRowsGet(A, type, borrowed));
  if (borrowed->exact) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlRowsRestore(borrowed));
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG, "%s needs the entries of the matrix, but the product of this %s matrix has terms that its rows lack. Pass an assembled matrix, or make MatGetRow() give every entry that MatMult() uses", type, ((PetscObject)A)->type_name);
}

PetscErrorCode MdlRowsRestore(MdlRows *borrowed)
{
  PetscFunctionBegin;
  if (borrowed->parts[0]) PetscCall(RestorePart(borrowed->parts[0], &borrowed->rows.own));
  if (borrowed->parts[1]) PetscCall(RestorePart(borrowed->parts[1], &borrowed->rows.remote));
  PetscCall(MatDestroy(&borrowed->aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(Mat A, size_t rows, const size_t *starts, const size_t *columns, const double *values)
{
  PetscInt count = (PetscInt)rows, end, order, longest = 0, *own, *remote, *indices;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&count, &end, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCallMPI(MPI_Allreduce(&count, &order, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCall(PetscCalloc2(count, &own, count, &remote));
  for (size_t row = 0; row < rows; row++) {
    for (size_t at = starts[row]; at < starts[row + 1]; at++) ((PetscInt)columns[at] >= end - count && (PetscInt)columns[at] < end ? own : remote)[row]++;
    longest     = PetscMax(longest, own[row] + remote[row]);
    own[row]    = PetscMin(own[row], count);
    remote[row] = PetscMin(remote[row], order - count);
  }
  PetscCall(MatSetSizes(A, count, count, order, order));
  PetscCall(MatSetType(A, MATAIJ));
  PetscCall(MatXAIJSetPreallocation(A, 1, own, remote, NULL, NULL));
  PetscCall(PetscFree2(own, remote));
  PetscCall(PetscMalloc1(longest, &indices));
  for (PetscInt row = 0, global = end - count; row < count; row++, global++) {
    for (size_t at = starts[row]; at < starts[row + 1]; at++) indices[at - starts[row]] = (PetscInt)columns[at];
    PetscCall(MatSetValues(A, 1, &global, (PetscInt)(starts[row + 1] - starts[row]), indices, values + starts[row], ADD_VALUES));
  }
  PetscCall(PetscFree(indices));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int MdlOnRows(void *context, size_t rows, const size_t *starts, const size_t *columns, const double *values)
{
  MdlFill *fill = context;

  fill->error = Fill(fill->matrix, rows, starts, columns, values);
  return fill->error != PETSC_SUCCESS;
}

/* A matrix's state does not follow the blocks of a MATNEST or a MATIS, nor the context of a MATSHELL. A product does.
   Its checksum is a weighted mean of logarithms and signs, in which a row's relative change counts the same at any scale. */
static PetscErrorCode MeasureProduct(Mat A, PetscReal *checksum)
{
  PetscBool          indirect;
  Vec                product;
  PetscInt           first, end, order;
  const PetscScalar *values;
  long double        sum = 0;

  PetscFunctionBegin;
  *checksum = 0;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &indirect, MATNEST, MATIS, MATSHELL, ""));
  if (indirect) PetscCall(MatHasOperation(A, MATOP_MULT, &indirect));
  if (!indirect) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlMultiplyNoise(A, &product));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetSize(A, &order, NULL));
  PetscCall(VecGetArrayRead(product, &values));
  for (PetscInt row = first; row < end; row++) {
    const PetscReal value = values[row - first], weight = 1 + PetscFmodReal(0.6180339887498949 * (PetscReal)row, 1);

    if (value != 0) sum += weight * (PetscLogReal(PetscAbsReal(value)) + (value > 0 ? 1 : -1));
  }
  PetscCall(VecRestoreArrayRead(product, &values));
  *checksum = (PetscReal)(sum / PetscMax(order, 1));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, checksum, 1, MPIU_REAL, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlStampGet(Mat A, PetscBool exact, MdlStamp *stamp)
{
  PetscFunctionBegin;
  *stamp = (MdlStamp){.id = ((PetscObject)A)->id, .state = ((PetscObject)A)->state, .exact = exact};
  PetscCall(MeasureProduct(A, &stamp->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlStampDiffers(Mat A, MdlStamp stamp, PetscBool *differs)
{
  int       changed = ((PetscObject)A)->id != stamp.id || ((PetscObject)A)->state != stamp.state || !A->assembled;
  PetscReal product = stamp.product;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)A)));
  if (!changed) PetscCall(MeasureProduct(A, &product));
  *differs = (PetscBool)(changed || !(PetscAbsReal(product - stamp.product) <= 1e-13));
  PetscFunctionReturn(PETSC_SUCCESS);
}
