/* The typed setters of EPSMLMS. */
#include "eps_mlms.h"

/* The data of `eps`, whose next solve starts anew, or NULL if it is of another type: SLEPc's setters ignore those. */
static PetscErrorCode Edit(EPS eps, EPS_MLMS **self)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(eps, EPS_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSMLMS, &ours));
  *self = ours ? eps->data : NULL;
  if (ours) eps->state = EPS_STATE_INITIAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Set(EPS eps, const char *name, double value)
{
  EPS_MLMS *self = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(eps, &self));
  if (self) PetscCall(MdlSet((PetscObject)eps, self->settings, name, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetMaxFrequency(EPS eps, PetscReal hertz) { return Set(eps, "max_frequency", hertz); }
PetscErrorCode EPSMLMSSetFrequencyError(EPS eps, PetscReal error) { return Set(eps, "frequency_error", error); }
PetscErrorCode EPSMLMSSetCutoffRatio(EPS eps, PetscReal ratio) { return Set(eps, "cutoff_ratio", ratio); }
PetscErrorCode EPSMLMSSetRefine(EPS eps, PetscBool refine) { return Set(eps, "refine", !!refine); }
PetscErrorCode EPSMLMSSetBuckling(EPS eps, PetscBool buckling) { return Set(eps, "buckling", !!buckling); }
PetscErrorCode EPSMLMSSetSturmCheck(EPS eps, PetscBool check) { return Set(eps, "sturm_check", !!check); }
PetscErrorCode EPSMLMSSetDropDecoupled(EPS eps, PetscBool drop) { return Set(eps, "drop_decoupled", !!drop); }
PetscErrorCode EPSMLMSSetLevels(EPS eps, PetscInt levels) { return Set(eps, "levels", levels); }
PetscErrorCode EPSMLMSSetLeafSize(EPS eps, PetscInt unknowns) { return Set(eps, "leaf_size", unknowns); }
PetscErrorCode EPSMLMSSetMemoryLimit(EPS eps, PetscInt megabytes) { return Set(eps, "memory_limit", megabytes); }
PetscErrorCode EPSMLMSSetThreads(EPS eps, PetscInt threads) { return Set(eps, "threads", threads); }

PetscErrorCode EPSMLMSSetModeLimits(EPS eps, PetscInt min, PetscInt max)
{
  PetscFunctionBegin;
  PetscCall(Set(eps, "min_modes", min));
  PetscCall(Set(eps, "max_modes", max));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSMLMSSetRecoveryRows(EPS eps, IS rows)
{
  EPS_MLMS *self = NULL;

  PetscFunctionBegin;
  PetscCall(Edit(eps, &self));
  if (!self) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)rows));
  PetscCall(ISDestroy(&self->recovery_rows));
  self->recovery_rows = rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}
