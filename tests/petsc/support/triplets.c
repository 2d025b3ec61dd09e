#include "triplets.h"

PetscErrorCode TripletsAdd(Triplets *list, PetscInt row, PetscInt column, PetscScalar value)
{
  PetscFunctionBeginUser;
  if (list->count == list->capacity) {
    Triplet *larger;

    list->capacity = 2 * list->capacity + 64;
    PetscCall(PetscMalloc1(list->capacity, &larger));
    PetscCall(PetscArraycpy(larger, list->entries, list->count));
    PetscCall(PetscFree(list->entries));
    list->entries = larger;
  }
  list->entries[list->count++] = (Triplet){row, column, value};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Repeated entries are counted again, so the counts are upper bounds. */
static PetscErrorCode Preallocate(const Triplets *list, PetscInt first, PetscInt local, PetscInt n,
                                  Mat A)
{
  PetscInt *inside, *outside;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(local, &inside, local, &outside));
  for (size_t k = 0; k < list->count; k++) {
    const PetscInt i = list->entries[k].row - first, j = list->entries[k].column - first;

    if (i < 0 || i >= local) continue;
    if (j >= 0 && j < local) inside[i] = PetscMin(inside[i] + 1, local);
    else outside[i] = PetscMin(outside[i] + 1, n - local);
  }
  PetscCall(MatSeqAIJSetPreallocation(A, 0, inside));
  PetscCall(MatMPIAIJSetPreallocation(A, 0, inside, 0, outside));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(PetscFree2(inside, outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TripletsToMat(Triplets *list, MPI_Comm comm, PetscInt local, PetscInt n,
                             PetscInt block_size, Mat *A)
{
  PetscInt end;

  PetscFunctionBeginUser;
  if (local == PETSC_DECIDE) PetscCall(PetscSplitOwnershipBlock(comm, block_size, &local, &n));
  PetscCallMPI(MPI_Scan(&local, &end, 1, MPIU_INT, MPI_SUM, comm));
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, local, local, n, n));
  if (block_size > 1) PetscCall(MatSetBlockSize(*A, block_size));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(Preallocate(list, end - local, local, n, *A));
  for (size_t k = 0; k < list->count; k++) {
    const Triplet entry = list->entries[k];

    if (entry.row >= end - local && entry.row < end)
      PetscCall(MatSetValues(*A, 1, &entry.row, 1, &entry.column, &entry.value, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(list->entries));
  list->count = list->capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
