#include "ties.h"

#include "algebra.h"
#include "triplets.h"

enum { PLANES = 6, FACE = 3 * 4 * 3, BODY = PLANES * FACE, DOFS = 2 * BODY };

/* Where the two solids' DOFs go in a matrix. */
typedef struct {
  PetscInt  offset;
  PetscBool welded;
} Numbering;

static PetscInt Row(Numbering numbering, PetscInt dof)
{
  return numbering.offset + (numbering.welded && dof >= BODY && dof < BODY + FACE ? dof - FACE : dof);
}

/* Adds a whole matrix of one solid, whose DOFs start at `first`. */
static PetscErrorCode AddSolid(Mat A, Numbering numbering, PetscInt first, Triplets *list)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < BODY; i++) {
    PetscInt           count;
    const PetscInt    *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(A, i, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++)
      PetscCall(TripletsAdd(list, Row(numbering, first + i), Row(numbering, first + columns[k]), values[k]));
    PetscCall(MatRestoreRow(A, i, &count, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds both solids to the entries in K, and makes the model of order n from them. */
static PetscErrorCode Assemble(MPI_Comm comm, Numbering numbering, PetscInt n, Triplets *K, Model *model)
{
  Triplets M = {0};
  PetscInt first, end;

  PetscFunctionBeginUser;
  *model = (Model){.block_size = 3, .dim = 3};
  for (int body = 0; body < 2; body++) {
    const Grid grid = {.physics = SOLID_3D, .nx = PLANES, .ny = 4, .nz = 3, .floating = (PetscBool)body};
    Model      solid;

    PetscCall(ModelCreateGrid(PETSC_COMM_SELF, grid, &solid));
    PetscCall(AddSolid(solid.K, numbering, body * BODY, K));
    PetscCall(AddSolid(solid.M, numbering, body * BODY, &M));
    PetscCall(ModelDestroy(&solid));
  }
  PetscCall(TripletsToMat(K, comm, PETSC_DECIDE, n, 3, &model->K));
  PetscCall(TripletsToMat(&M, comm, PETSC_DECIDE, n, 3, &model->M));
  PetscCall(MatCreateVecs(model->K, &model->u, &model->f));
  PetscCall(FillRamp(model->u, 1, 0.01));
  PetscCall(MatMult(model->M, model->u, model->f));
  PetscCall(MatGetOwnershipRange(model->K, &first, &end));
  model->nodes = (end - first) / 3;
  PetscCall(PetscMalloc1(end - first + 1, &model->coordinates));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt dof = row - numbering.offset, node = dof / 3;
    const PetscInt point[] = {dof / FACE - (dof >= BODY), node / 3 % 4, node % 3};

    model->coordinates[row - first] = dof >= 0 && dof < DOFS ? (PetscReal)point[row % 3] : 1e30;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPair(Triplets *list, PetscInt i, PetscInt j, PetscScalar value)
{
  PetscFunctionBeginUser;
  PetscCall(TripletsAdd(list, i, j, value));
  PetscCall(TripletsAdd(list, j, i, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreateTied(MPI_Comm comm, Ties ties, Model *model)
{
  const PetscInt  count = ties.doubled ? 2 * FACE : FACE, start = ties.first ? 0 : DOFS;
  const Numbering numbering = {.offset = ties.first ? count : 0};
  const PetscReal alpha     = ties.scale * ties.scale;
  Triplets        K         = {0};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt row = start + k, dof = k % FACE, face = numbering.offset + BODY - FACE;

    PetscCall(AddPair(&K, row, face + FACE + dof, ties.scale));
    PetscCall(AddPair(&K, row, face + dof, -ties.scale * (1 - ties.skew)));
    PetscCall(AddPair(&K, row, face + (dof + 3) % FACE, -ties.scale * ties.skew));
    if (ties.doubled) PetscCall(TripletsAdd(&K, row, start + (k + FACE) % count, alpha));
    if (ties.doubled || ties.stores_zeros) PetscCall(TripletsAdd(&K, row, row, ties.doubled ? -alpha : 0));
  }
  PetscCall(Assemble(comm, numbering, DOFS + count, &K, model));
  for (PetscInt k = 0; k < count; k++) PetscCall(SetVecEntry(model->f, start + k, ties.scale * ties.gap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreateWelded(MPI_Comm comm, Model *model)
{
  Triplets K = {0};

  PetscFunctionBeginUser;
  for (PetscInt row = BODY; row < BODY + FACE; row++) PetscCall(TripletsAdd(&K, row, row, 1));
  PetscCall(Assemble(comm, (Numbering){.welded = PETSC_TRUE}, DOFS, &K, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DenseSolve(Mat A, Vec b, Vec *x)
{
  PetscMPIInt size;
  Mat         whole;
  VecScatter  gather;
  Vec         load, solution;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &size));
  PetscCall(MatCreateRedundantMatrix(A, size, MPI_COMM_NULL, MAT_INITIAL_MATRIX, &whole));
  PetscCall(MatConvert(whole, MATSEQDENSE, MAT_INPLACE_MATRIX, &whole));
  PetscCall(VecScatterCreateToAll(b, &gather, &load));
  PetscCall(VecScatterBegin(gather, b, load, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(gather, b, load, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecDuplicate(load, &solution));
  PetscCall(MatLUFactor(whole, NULL, NULL, NULL));
  PetscCall(MatSolve(whole, load, solution));

  PetscCall(VecDuplicate(b, x));
  PetscCall(VecScatterBegin(gather, solution, *x, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(gather, solution, *x, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecDestroy(&load));
  PetscCall(VecDestroy(&solution));
  PetscCall(VecScatterDestroy(&gather));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
