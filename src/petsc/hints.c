/* Keeps what the user tells a PC about the model, and lends it to Rust with what the matrices tell. It is kept on the
   PC object, so that it serves whichever type the PC has. */
#include "shim.h"

static const char COORDINATES[] = "modalith_coordinates", SUBDOMAINS[] = "modalith_subdomains", ROTATED[] = "modalith_rotated", MIRRORED[] = "modalith_mirrored";

PetscErrorCode MdlInvalidate(PC pc)
{
  PetscFunctionBegin;
#if defined(MatStateInvalidate)
  PetscCall(MatStateInvalidate(pc->matstate));
#else
  pc->matstate = -1;
#endif
  PetscCall(PetscObjectStateIncrease((PetscObject)pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCoordinates(PC pc, PetscInt dimension, PetscInt points, PetscReal *values)
{
  Vec          copy;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCheck(dimension >= 1 && dimension <= 3, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "Coordinates need 1, 2 or 3 dimensions, not %" PetscInt_FMT, dimension);
  PetscCheck(points == 0 || (points > 0 && values), PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "No coordinates were given for %" PetscInt_FMT " points", points);
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, dimension * points, &copy));
  PetscCall(VecSetBlockSize(copy, dimension));
  PetscCall(VecGetArrayWrite(copy, &array));
  PetscCall(PetscArraycpy(array, values, dimension * points));
  PetscCall(VecRestoreArrayWrite(copy, &array));
  PetscCall(PetscObjectCompose((PetscObject)pc, COORDINATES, (PetscObject)copy));
  PetscCall(VecDestroy(&copy));
  PetscCall(MdlInvalidate(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlAcceptCoordinates(PC pc)
{
  PetscErrorCode (*present)(PC, PetscInt, PetscInt, PetscReal *);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, "PCSetCoordinates_C", &present));
  if (!present) PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", SetCoordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlRefuseCoordinates(PC pc)
{
  PetscErrorCode (*present)(PC, PetscInt, PetscInt, PetscReal *);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, "PCSetCoordinates_C", &present));
  if (present == SetCoordinates) PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps a copy of non-negative indices on the PC, or raises `demand` on every rank. */
static PetscErrorCode KeepIndices(PC pc, const char *name, const char *demand, PetscInt n, const PetscInt indices[])
{
  IS  copy;
  int bad = n < 0 || (n > 0 && !indices), any_bad;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  for (PetscInt i = 0; i < n && !bad; i++) bad = indices[i] < 0;
  PetscCallMPI(MPI_Allreduce(&bad, &any_bad, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)pc)));
  PetscCheck(!any_bad, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%s", demand);
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, indices, PETSC_COPY_VALUES, &copy));
  PetscCall(PetscObjectCompose((PetscObject)pc, name, (PetscObject)copy));
  PetscCall(ISDestroy(&copy));
  PetscCall(MdlInvalidate(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetSubdomains(PC pc, PetscInt n, const PetscInt labels[])
{
  return KeepIndices(pc, SUBDOMAINS, "Give a non-negative subdomain label for each local row", n, labels);
}

PetscErrorCode PCSymSORSetOrbits(PC pc, PetscInt n, const PetscInt rotated[], const PetscInt mirrored[])
{
  mdl_settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, PCSYMSOR, &settings));
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeepIndices(pc, ROTATED, "Give a non-negative image for each local node", n, rotated));
  /* A rank without nodes need not know whether there are mirrors. */
  PetscCall(KeepIndices(pc, MIRRORED, "Give a non-negative mirror image for each local node", mirrored ? n : 0, mirrored));
  if (!mirrored || n == 0) PetscCall(PetscObjectCompose((PetscObject)pc, MIRRORED, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlForgetHints(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)pc, COORDINATES, NULL));
  PetscCall(PetscObjectCompose((PetscObject)pc, SUBDOMAINS, NULL));
  PetscCall(PetscObjectCompose((PetscObject)pc, ROTATED, NULL));
  PetscCall(PetscObjectCompose((PetscObject)pc, MIRRORED, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetValues(Vec vector, mdl_values *values)
{
  PetscInt len;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(vector, &len));
  PetscCall(VecGetArrayRead(vector, &values->data));
  values->len = (size_t)len;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The near-nullspace of either matrix; failing that and coordinates, a null space with rotations in it. */
static PetscErrorCode GetMotions(PC pc, MdlHints *borrowed)
{
  MatNullSpace space;
  PetscBool    constant;
  PetscInt     count;
  const Vec   *vectors;

  PetscFunctionBegin;
  PetscCall(MatGetNearNullSpace(pc->pmat, &space));
  if (!space) PetscCall(MatGetNearNullSpace(pc->mat, &space));
  PetscBool near = space ? PETSC_TRUE : PETSC_FALSE;
  if (!space && !borrowed->coordinates) PetscCall(MatGetNullSpace(pc->mat, &space));
  if (!space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(space, &constant, &count, &vectors));
  size_t block = borrowed->hints.block_size, rigid_motions = block == 2 ? 3 : 6;
  if (!near && (block == 1 || (size_t)count < rigid_motions)) PetscFunctionReturn(PETSC_SUCCESS);

  borrowed->hints.vector_count = (size_t)count + (constant ? 1 : 0);
  PetscCall(PetscMalloc2(count + 1, &borrowed->vectors, count + 1, &borrowed->arrays));
  for (PetscInt i = 0; i < count; i++) PetscCall(PetscObjectReference((PetscObject)(borrowed->vectors[i] = vectors[i])));
  if (constant) {
    PetscCall(MatCreateVecs(pc->pmat, &borrowed->vectors[count], NULL));
    PetscCall(VecSet(borrowed->vectors[count], 1));
  }
  for (size_t i = 0; i < borrowed->hints.vector_count; i++) PetscCall(GetValues(borrowed->vectors[i], &borrowed->arrays[i]));
  borrowed->hints.vectors = borrowed->arrays;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Borrows the indices that the PC keeps under a name, if it does. */
static PetscErrorCode GetIndices(PC pc, const char *name, IS *kept, mdl_indices *indices)
{
  PetscInt        len;
  const PetscInt *data;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)pc, name, (PetscObject *)kept));
  if (!*kept) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISGetLocalSize(*kept, &len));
  PetscCall(ISGetIndices(*kept, &data));
  *indices = MdlIndices(data, len);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreIndices(IS kept, mdl_indices indices)
{
  const PetscInt *data = indices.data;

  return kept ? ISRestoreIndices(kept, &data) : PETSC_SUCCESS;
}

PetscErrorCode MdlHintsGet(PC pc, MdlHints *borrowed)
{
  mdl_hints *hints = &borrowed->hints;
  PetscInt   size;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(borrowed, sizeof *borrowed));
  PetscCall(MatGetBlockSize(pc->pmat, &size));
  hints->block_size = (size_t)size;
  PetscCall(PetscObjectQuery((PetscObject)pc, COORDINATES, (PetscObject *)&borrowed->coordinates));
  if (borrowed->coordinates) {
    PetscCall(VecGetBlockSize(borrowed->coordinates, &size));
    PetscCall(GetValues(borrowed->coordinates, &hints->coordinates));
    hints->dimension = (size_t)size;
  }
  PetscCall(GetIndices(pc, SUBDOMAINS, &borrowed->subdomains, &hints->subdomains));
  PetscCall(GetIndices(pc, ROTATED, &borrowed->rotated, &hints->rotated));
  PetscCall(GetIndices(pc, MIRRORED, &borrowed->mirrored, &hints->mirrored));
  PetscCall(GetMotions(pc, borrowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlHintsRestore(MdlHints *borrowed)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < borrowed->hints.vector_count; i++) {
    PetscCall(VecRestoreArrayRead(borrowed->vectors[i], &borrowed->arrays[i].data));
    PetscCall(VecDestroy(&borrowed->vectors[i]));
  }
  PetscCall(PetscFree2(borrowed->vectors, borrowed->arrays));
  if (borrowed->coordinates) PetscCall(VecRestoreArrayRead(borrowed->coordinates, &borrowed->hints.coordinates.data));
  PetscCall(RestoreIndices(borrowed->subdomains, borrowed->hints.subdomains));
  PetscCall(RestoreIndices(borrowed->rotated, borrowed->hints.rotated));
  PetscCall(RestoreIndices(borrowed->mirrored, borrowed->hints.mirrored));
  PetscFunctionReturn(PETSC_SUCCESS);
}
