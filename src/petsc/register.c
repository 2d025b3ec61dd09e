/* Makes the types known to PETSc. */
#include "shim.h"

MdlEventTable    MdlEvents;
static PetscBool registered;

PetscErrorCode MdlEventSwitch(PetscLogEvent *running, PetscLogEvent next)
{
  PetscFunctionBegin;
  if (*running != MDL_NO_EVENT) PetscCall(PetscLogEventEnd(*running, 0, 0, 0, 0));
  if (next != MDL_NO_EVENT) PetscCall(PetscLogEventBegin(next, 0, 0, 0, 0));
  *running = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unregister(void)
{
  registered = PETSC_FALSE;
  return PETSC_SUCCESS;
}

PetscErrorCode ModalithRegisterAll(void)
{
  PetscErrorCode mismatch = MdlCheckHost();

  if (mismatch) return mismatch;
  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPRegister(KSPCGCG, KSPCreate_CGCG));
  PetscCall(PCRegister(PCCGCG, PCCreate_CGCG));
  PetscCall(PetscLogEventRegister("CGCGSymbolic", PC_CLASSID, &MdlEvents.cgcg[0]));
  PetscCall(PetscLogEventRegister("CGCGNumeric", PC_CLASSID, &MdlEvents.cgcg[1]));
  PetscCall(PetscLogEventRegister("CGCGApply", PC_CLASSID, &MdlEvents.cgcg_apply));
  PetscCall(PetscLogEventRegister("CGCGSolve", KSP_CLASSID, &MdlEvents.cgcg_solve));
  PetscCall(PCRegister(PCSYMSOR, PCCreate_SymSOR));
  PetscCall(PetscLogEventRegister("SymSORDetect", PC_CLASSID, &MdlEvents.symsor[0]));
  PetscCall(PetscLogEventRegister("SymSORFactor", PC_CLASSID, &MdlEvents.symsor[1]));
  PetscCall(PetscLogEventRegister("SymSORApply", PC_CLASSID, &MdlEvents.symsor_apply));
  PetscCall(MatRegister(MATPFEM, MatCreate_PFEM));
  PetscCall(MdlRegisterFactor());
#if defined(MODALITH_HAVE_SLEPC)
  PetscCall(MdlRegisterEPS());
#endif
  PetscCall(PetscRegisterFinalize(Unregister));
  registered = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -dll_append calls this, by a name that it derives from the library's. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_modalith(void)
{
  return ModalithRegisterAll();
}
