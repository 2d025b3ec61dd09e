/* The Sturm count by itself, which needs no SLEPc. */
#include "shim.h"

PetscErrorCode ModalithSturmCount(Mat K, Mat M, PetscReal value, PetscInt *count)
{
  MdlRows        stiffness, mass;
  size_t         below    = 0;
  PetscErrorCode mismatch = MdlCheckHost(); /* this works without ModalithRegisterAll() */

  if (mismatch) return mismatch;
  PetscFunctionBegin;
  PetscValidHeaderSpecific(K, MAT_CLASSID, 1);
  MPI_Comm comm = PetscObjectComm((PetscObject)K);
  PetscCall(MdlRowsGetExact(K, "The Sturm count", &stiffness));
  if (M) PetscCall(MdlRowsGetExact(M, "The Sturm count", &mass));
  modalith_status status = mdl_mlms_count_below(&comm, &stiffness.rows, M ? &mass.rows : NULL, value, &below);
  if (M) PetscCall(MdlRowsRestore(&mass));
  PetscCall(MdlRowsRestore(&stiffness));
  PetscCall(MdlRaise((PetscObject)K, status));
  *count = (PetscInt)below;
  PetscFunctionReturn(PETSC_SUCCESS);
}
