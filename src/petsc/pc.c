/* What our PC types do alike. */
#include "shim.h"

static const char *Type(PC pc)
{
  return ((PetscObject)pc)->type_name;
}

typedef struct {
  const PetscLogEvent *phases;
  PetscLogEvent        running;
} Log;

static void Announce(void *log, int phase)
{
  PetscCallVoid(MdlEventSwitch(&((Log *)log)->running, ((Log *)log)->phases[phase]));
}

PetscErrorCode MdlPCSetUp(MdlPC *self, PC pc, const char *type, const PetscLogEvent phases[])
{
  MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  Log      log  = {phases, MDL_NO_EVENT};
  MdlRows  matrix;
  MdlHints hints;

  PetscFunctionBegin;
  self->status = MODALITH_USAGE;
  PetscCall(MdlRowsGet(pc->pmat, type, &matrix));
  PetscCall(MdlHintsGet(pc, &hints));
  if (!self->solver) PetscCall(MdlRaise((PetscObject)pc, mdl_pc_create(&comm, self->settings, &self->solver)));
  self->status = mdl_pc_set_up(self->solver, self->settings, &matrix.rows, &hints.hints, Announce, &log);
  PetscCall(MdlEventSwitch(&log.running, MDL_NO_EVENT));
  PetscCall(MdlHintsRestore(&hints));
  PetscCall(MdlRowsRestore(&matrix));
  PetscCall(MdlStampGet(pc->pmat, matrix.exact, &self->matrix));
  self->followed = self->matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioner may be reused, or made from another matrix, but penalties and constraints are the operator's. */
PetscErrorCode MdlPCFollowOperator(MdlPC *self, PC pc, modalith_status *status)
{
  PetscBool differs, has_rows, unconstrained;
  MdlRows   matrix;
  bool      is_set_up = false;

  PetscFunctionBegin;
  *status = MODALITH_OK;
  PetscCall(MdlHasRows(pc->mat, &has_rows));
  Mat A = has_rows ? pc->mat : pc->pmat; /* the best that is known of a matrix-free operator */
  PetscCall(MdlStampDiffers(A, self->followed, &differs));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATPFEM, &unconstrained));
  if (!differs || unconstrained) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlRowsGet(A, "The solver", &matrix));
  *status = mdl_pc_follow_operator(self->solver, &matrix.rows, &is_set_up);
  PetscCall(MdlRowsRestore(&matrix));
  if (*status == MODALITH_OK) PetscCall(MdlStampGet(A, matrix.exact, &self->followed));
  if (is_set_up && A == pc->pmat) self->matrix = self->followed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This is how a PC stops a Krylov method. */
PetscErrorCode MdlPCFail(PC pc, Vec z)
{
  PetscInt     rows;
  PetscScalar *out;

  PetscFunctionBegin;
  pc->failedreason = PC_SETUP_ERROR;
  PetscCall(VecGetLocalSize(z, &rows));
  PetscCall(VecGetArrayWrite(z, &out));
  for (PetscInt row = 0; row < rows; row++) out[row] = INFINITY;
  PetscCall(VecRestoreArrayWrite(z, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCApply(PC pc, PetscLogEvent event, Vec r, Vec z)
{
  MdlPC             *self = pc->data;
  PetscInt           rows;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (self->status != MODALITH_OK || self->refused) PetscFunctionReturn(MdlPCFail(pc, z));
  PetscCall(PetscLogEventBegin(event, pc, r, z, 0));
  PetscCall(VecGetLocalSize(r, &rows));
  PetscCall(VecGetArrayRead(r, &in));
  PetscCall(VecGetArrayWrite(z, &out));
  modalith_status status = mdl_pc_apply(self->solver, (size_t)rows, in, out);
  PetscCall(VecRestoreArrayWrite(z, &out));
  PetscCall(VecRestoreArrayRead(r, &in));
  PetscCall(PetscLogEventEnd(event, pc, r, z, 0));
  PetscCall(MdlRaise((PetscObject)pc, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRhs(KSP ksp, Vec b)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)b));
  PetscCall(VecDestroy(&ksp->vec_rhs));
  ksp->vec_rhs = b;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the load, and starts the unknowns of decoupled rows at their values. */
PetscErrorCode MdlPCPreSolve(PC pc, KSP ksp, Vec b, Vec x)
{
  MdlPC             *self = pc->data;
  PetscBool          needless, symmetric, cg;
  PetscInt           rows;
  const PetscScalar *load;
  PetscScalar       *guess;
  modalith_status         status;
  bool               changed = false;

  PetscFunctionBegin;
#if PETSC_VERSION_LT(3, 24, 0)
  /* PETSc calls the function of PCSetPreSolve() only for a type that has none of its own. */
  if (pc->presolve) PetscCall((*pc->presolve)(pc, ksp));
#endif
  PetscCall(PCSetUp(pc));
  /* A solve within a solve, such as Chebyshev's estimate of the spectrum, leaves the outer one's guard alone. */
  if (self->status != MODALITH_OK || (pc->presolvedone > 1 && self->guarded && self->guarded != ksp)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlSystemEnd(&self->system, NULL)); /* of a solve that an error ended */
  /* PETSc has already passed an earlier solve's failure on to this one. */
  ksp->reason        = KSP_CONVERGED_ITERATING;
  pc->failedreason   = PC_NOERROR;
  self->refused      = PETSC_FALSE;
  self->guarded      = NULL;
  PetscCall(MdlRecord((PetscObject)pc, Type(pc), MODALITH_OK));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &needless, KSPCGCG, KSPPREONLY, "none", ""));
  if (needless) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &symmetric, KSPCG, KSPPIPECG, KSPGROPPCG, KSPCR, KSPMINRES, KSPSYMMLQ, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &cg));
  PetscCall(MdlPCFollowOperator(self, pc, &status));
  if (ksp->guess_zero) PetscCall(VecSet(x, 0));
  /* Without its constrained rows, a transposed system is the plain one, which a method for symmetric matrices can solve. */
  if (status == MODALITH_OK && symmetric) PetscCall(MdlSystemBegin(&self->system, self, pc->mat, ksp->transpose_solve, b, x));
  if (self->system.diagonal) {
    PetscCall(SetRhs(ksp, b = self->system.load));
    ksp->transpose_solve = PETSC_FALSE;
  }
  PetscCall(VecGetLocalSize(b, &rows));
  PetscCall(VecGetArrayRead(b, &load));
  PetscCall(VecGetArray(x, &guess));
  if (status == MODALITH_OK) status = mdl_pc_prepare(self->solver, symmetric, (size_t)rows, load, guess, &changed);
  /* CG's own residual keeps falling below the rounding of the penalties, so it can be asked for more. */
  self->tolerance = ksp->rtol;
  if (status == MODALITH_OK && cg && ksp->normtype == KSP_NORM_UNPRECONDITIONED) status = mdl_pc_tighten(self->solver, (size_t)rows, load, &ksp->rtol);
  PetscCall(VecRestoreArray(x, &guess));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscCall(MdlRecord((PetscObject)pc, Type(pc), status));
  self->guarded       = ksp;
  self->refused       = (PetscBool)(status != MODALITH_OK);
  self->changed_guess = (PetscBool)(changed && ksp->guess_zero);
  if (changed) ksp->guess_zero = PETSC_FALSE;
  /* The forces that prescribed displacements cause may dwarf the right-hand side, which is no divergence. */
  self->divergence = ksp->divtol;
  if (changed) ksp->divtol = PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unbalanced load on a floating body leaves a residual that no iteration reduces, and that a preconditioned norm
   can hide. */
static PetscErrorCode CheckBalance(PC pc, KSP ksp, Vec b, Vec x)
{
  modalith_status   status = mdl_pc_require_supports(((MdlPC *)pc->data)->solver);
  MatNullSpace known;
  PetscReal    load, residual;
  Vec          r;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->mat, &known));
  if (status == MODALITH_OK || known || ksp->reason == KSP_CONVERGED_ITS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatResidual(pc->mat, b, x, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(VecDestroy(&r));
  if (residual <= PetscMax(PetscSqrtReal(ksp->rtol) * load, ksp->abstol) || (ksp->reason == KSP_DIVERGED_ITS && ksp->its < 100)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlRecord((PetscObject)pc, Type(pc), status));
  if (ksp->reason > 0) ksp->reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCPostSolve(PC pc, KSP ksp, Vec b, Vec x)
{
  MdlPC *self = pc->data;

  PetscFunctionBegin;
  if (self->guarded != ksp) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->rtol   = self->tolerance;
  ksp->divtol = self->divergence;
  if (!self->refused && !ksp->transpose_solve) PetscCall(CheckBalance(pc, ksp, b, x));
  if (self->changed_guess) ksp->guess_zero = PETSC_TRUE;
  if (self->system.diagonal) {
    PetscCall(SetRhs(ksp, self->system.b));
    ksp->transpose_solve = PETSC_TRUE;
  }
  PetscCall(MdlSystemEnd(&self->system, x));
  self->guarded       = NULL;
  self->changed_guess = self->refused = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCView(MdlPC *self, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(MdlRaise((PetscObject)viewer, mdl_pc_describe(self->solver, self->settings)));
  PetscCall(MdlViewText(viewer, modalith_message()));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCClear(MdlPC *self)
{
  PetscFunctionBegin;
  PetscCall(MdlSystemEnd(&self->system, NULL));
  mdl_pc_destroy(self->solver);
  *self = (MdlPC){.settings = self->settings};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(PC pc)
{
  PetscFunctionBegin;
  PetscCall(MdlPCClear(pc->data));
  PetscCall(MdlForgetHints(pc));
  PetscCall(MdlRecordSetUp(pc, Type(pc), MODALITH_OK));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCDestroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(MdlPCClear(pc->data));
  PetscCall(MdlRecordSetUp(pc, Type(pc), MODALITH_OK));
  PetscCall(MdlRefuseCoordinates(pc));
  mdl_settings_destroy(((MdlPC *)pc->data)->settings);
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCInherit(PC pc, PCType type, void *data)
{
  PetscFunctionBegin;
  pc->data           = data;
  pc->ops->presolve  = MdlPCPreSolve;
  pc->ops->postsolve = MdlPCPostSolve;
  pc->ops->reset     = Reset;
  pc->ops->destroy   = MdlPCDestroy;
  PetscCall(MdlSettingsCreate((PetscObject)pc, type, &((MdlPC *)data)->settings));
  PetscCall(MdlAcceptCoordinates(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCEdit(PC pc, PCType type, mdl_settings **settings)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, type, &ours));
  *settings = ours ? ((MdlPC *)pc->data)->settings : NULL;
  if (ours) PetscCall(MdlInvalidate(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCSet(PC pc, PCType type, const char *name, double value)
{
  mdl_settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, type, &settings));
  PetscCall(MdlSet((PetscObject)pc, settings, name, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlPCSetEnum(PC pc, PCType type, const char *name, int value)
{
  mdl_settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, type, &settings));
  PetscCall(MdlSetEnum((PetscObject)pc, settings, name, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
