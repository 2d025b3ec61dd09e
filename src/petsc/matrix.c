/* Lends a PETSc matrix's rows to Rust. AIJ is read in place; other types go through an AIJ copy. */
#include "shim.h"

mdl_indices MdlIndices(const PetscInt *data, PetscInt len)
{
  return (mdl_indices){data, (size_t)len, sizeof(PetscInt)};
}

/* For a type that gives its rows, but that MatConvert() would multiply by every unit vector. */
static PetscErrorCode CopyRows(Mat A, Mat *aij)
{
  PetscInt           first, end, count, *own, *remote;
  const PetscInt    *columns;
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscCalloc2(end - first, &own, end - first, &remote));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++) (columns[k] >= first && columns[k] < end ? own : remote)[row - first]++;
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)A), end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE, 0, own, 0, remote, aij));
  PetscCall(PetscFree2(own, remote));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    PetscCall(MatSetValues(*aij, 1, &row, count, columns, values, ADD_VALUES));
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AsAIJ(Mat A, const char *type, Mat *aij)
{
  PetscBool is_aij, composite, shell, reassembles, has_rows;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &composite, MATIS, MATNEST, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSHELL, &shell));
  /* Converting this type takes the caller's matrix apart, and changes its state. */
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIBAIJ, &reassembles));
  PetscCall(MatHasOperation(A, MATOP_GET_ROW, &has_rows));
  PetscCheck(composite || has_rows, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "%s needs the entries of the matrix, and this %s matrix has none. Pass an assembled matrix (AIJ, BAIJ or SBAIJ); for a KSP it may be just the second matrix of KSPSetOperators()", type, ((PetscObject)A)->type_name);
  if (is_aij) PetscCall(PetscObjectReference((PetscObject)(*aij = A)));
  else if (shell) PetscCall(CopyRows(A, aij));
  else if (reassembles) {
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, aij));
    PetscCall(MatConvert(*aij, MATAIJ, MAT_INPLACE_MATRIX, aij));
  } else PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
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

PetscErrorCode MdlRowsGet(Mat A, const char *type, MdlRows *borrowed)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)A);
  PetscMPIInt     size;
  PetscInt        first, ghost_count = 0;
  const PetscInt *ranges, *ghosts = NULL;
  PetscBool       square, assembled, parallel;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(borrowed, sizeof *borrowed));
  PetscCall(MatAssembled(A, &assembled));
  PetscCheck(assembled, comm, PETSC_ERR_ARG_WRONGSTATE, "%s needs an assembled matrix: call MatAssemblyBegin() and MatAssemblyEnd()", type);
  PetscCall(MatHasCongruentLayouts(A, &square));
  PetscCheck(square, comm, PETSC_ERR_ARG_SIZ, "%s needs a square matrix, whose rows and columns are spread over the ranks alike", type);
  PetscCall(AsAIJ(A, type, &borrowed->aij));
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

PetscErrorCode MdlStampGet(Mat A, MdlStamp *stamp)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)A, &stamp->id));
  PetscCall(PetscObjectStateGet((PetscObject)A, &stamp->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlStampDiffers(Mat A, MdlStamp stamp, PetscBool *differs)
{
  MdlStamp now;
  int      here, anywhere;

  PetscFunctionBegin;
  PetscCall(MdlStampGet(A, &now));
  here = now.id != stamp.id || now.state != stamp.state;
  PetscCallMPI(MPI_Allreduce(&here, &anywhere, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)A)));
  *differs = anywhere ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
