/* Failures and views, in the same manner for every type. */
#include <string.h>

#include "shim.h"

static const char FAILURE[] = "modalith_failure";

PetscErrorCode MdlRaise(PetscObject object, modalith_status status)
{
  static const PetscErrorCode codes[] = {[MODALITH_USAGE] = PETSC_ERR_ARG_WRONG, [MODALITH_INPUT] = PETSC_ERR_USER_INPUT, [MODALITH_NO_CONVERGENCE] = PETSC_ERR_NOT_CONVERGED, [MODALITH_MEMORY] = PETSC_ERR_MEM, [MODALITH_CANCELLED] = PETSC_ERR_USER, [MODALITH_BUG] = PETSC_ERR_LIB};

  PetscFunctionBegin;
  PetscCheck(status == MODALITH_OK, status == MODALITH_BUG ? PETSC_COMM_SELF : PetscObjectComm(object), codes[status], "%s", modalith_message());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlRecordText(PetscObject object, const char *type, const char *failure)
{
  PetscContainer note = NULL; /* its name is the message */

  PetscFunctionBegin;
  if (failure) {
    PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &note));
    PetscCall(PetscObjectSetName((PetscObject)note, failure));
    PetscCall(PetscFPrintf(PetscObjectComm(object), PETSC_STDERR, "%s%s failed: %s\n", object->prefix ? object->prefix : "", type, failure));
  }
  PetscCall(PetscObjectCompose(object, FAILURE, (PetscObject)note));
  PetscCall(PetscContainerDestroy(&note));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlRecord(PetscObject object, const char *type, modalith_status status)
{
  const bool numerical = status == MODALITH_INPUT || status == MODALITH_NO_CONVERGENCE;

  PetscFunctionBegin;
  if (!numerical) PetscCall(MdlRaise(object, status));
  PetscCall(MdlRecordText(object, type, numerical ? modalith_message() : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlRecordSetUp(PC pc, const char *type, modalith_status status)
{
  PetscFunctionBegin;
  /* PETSc takes a set-up that raised an error for done, unless the matrix changes. */
  if (status != MODALITH_OK && (pc->erroriffailure || status != MODALITH_INPUT)) {
    PetscCall(MdlInvalidate(pc));
    PetscCall(MdlRaise((PetscObject)pc, status));
  }
  PetscCall(MdlRecord((PetscObject)pc, type, status));
  pc->failedreason = status == MODALITH_OK ? PC_NOERROR : PC_SETUP_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlGetFailure(PetscObject object, const char **message)
{
  PetscObject note = NULL;

  PetscFunctionBegin;
  if (object) PetscCall(PetscObjectQuery(object, FAILURE, &note));
  *message = note ? note->name : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModalithKSPGetFailure(KSP ksp, const char **message)
{
  PetscBool factors = PETSC_FALSE;
  Mat       factor  = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  if (ksp->pc && ksp->pc->setupcalled) PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp->pc, &factors, PCCHOLESKY, PCLU, ""));
  if (factors) PetscCall(PCFactorGetMatrix(ksp->pc, &factor));
  PetscCall(MdlGetFailure(factor ? (PetscObject)factor : (PetscObject)ksp->pc, message));
  if (!*message) PetscCall(MdlGetFailure((PetscObject)ksp, message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlViewText(PetscViewer viewer, const char *text)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  for (const char *line = text, *end; ascii && (end = strchr(line, '\n')); line = end + 1) PetscCall(PetscViewerASCIIPrintf(viewer, "  %.*s\n", (int)(end - line), line));
  PetscFunctionReturn(PETSC_SUCCESS);
}
