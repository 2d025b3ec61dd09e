/* PCCGCG: the coarse space and its smoother as a symmetric positive definite preconditioner. */
#include "shim.h"

typedef struct {
  MdlCGCG   cgcg;          /* first: KSPCGCG looks for it here */
  PetscBool guarding;      /* during a solve by another Krylov method */
  PetscBool changed_guess; /* during a solve that was to start from zero */
  PetscBool refused_load;  /* during a solve */
} PC_CGCG;

static PetscErrorCode PCSetUp_CGCG(PC pc)
{
  MdlCGCG *cgcg = pc->data;

  PetscFunctionBegin;
  PetscCall(MdlCGCGSetUp(cgcg, pc));
  PetscCall(MdlRecordSetUp(pc, PCCGCG, cgcg->status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_CGCG(PC pc, Vec r, Vec z)
{
  PC_CGCG           *self   = pc->data;
  mdl_status         status = MDL_OK;
  PetscInt           rows;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(MdlEvents.cgcg_apply, pc, r, z, 0));
  PetscCall(VecGetLocalSize(r, &rows));
  PetscCall(VecGetArrayRead(r, &in));
  PetscCall(VecGetArrayWrite(z, &out));
  if (self->cgcg.status == MDL_OK && !self->refused_load) status = mdl_cgcg_apply(self->cgcg.solver, (size_t)rows, in, out);
  else { /* This is how a failed PC stops a Krylov method. */
    pc->failedreason = PC_SETUP_ERROR;
    for (PetscInt row = 0; row < rows; row++) out[row] = INFINITY;
  }
  PetscCall(VecRestoreArrayWrite(z, &out));
  PetscCall(VecRestoreArrayRead(r, &in));
  PetscCall(PetscLogEventEnd(MdlEvents.cgcg_apply, pc, r, z, 0));
  PetscCall(MdlRaise((PetscObject)pc, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the load, and starts the unknowns of decoupled rows at their values. */
static PetscErrorCode PCPreSolve_CGCG(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_CGCG           *self = pc->data;
  PetscBool          needless, symmetric;
  PetscInt           rows;
  const PetscScalar *load;
  PetscScalar       *guess;
  mdl_status         status;
  bool               changed = false;

  PetscFunctionBegin;
  PetscCall(PCSetUp(pc));
  if (self->cgcg.status != MDL_OK) PetscFunctionReturn(PETSC_SUCCESS);
  /* PETSc has already passed an earlier solve's failure on to this one. */
  ksp->reason        = KSP_CONVERGED_ITERATING;
  pc->failedreason   = PC_NOERROR;
  self->refused_load = PETSC_FALSE;
  PetscCall(MdlRecord((PetscObject)pc, PCCGCG, MDL_OK));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &needless, KSPCGCG, KSPPREONLY, "none", ""));
  if (needless) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &symmetric, KSPCG, KSPPIPECG, KSPGROPPCG, KSPCR, KSPMINRES, KSPSYMMLQ, ""));
  PetscCall(MdlCGCGFollowOperator(&self->cgcg, pc, &status));
  if (ksp->guess_zero) PetscCall(VecSet(x, 0));
  PetscCall(VecGetLocalSize(b, &rows));
  PetscCall(VecGetArrayRead(b, &load));
  PetscCall(VecGetArray(x, &guess));
  if (status == MDL_OK) status = mdl_cgcg_impose_restraints(self->cgcg.solver, (size_t)rows, load, guess, symmetric, &changed);
  PetscCall(VecRestoreArray(x, &guess));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscCall(MdlRecord((PetscObject)pc, PCCGCG, status));
  self->guarding      = PETSC_TRUE;
  self->refused_load  = (PetscBool)(status != MDL_OK);
  self->changed_guess = (PetscBool)(changed && ksp->guess_zero);
  if (changed) ksp->guess_zero = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unbalanced load on a floating body leaves a residual that no iteration reduces, and that a preconditioned norm
   can hide. */
static PetscErrorCode CheckBalance(PC pc, KSP ksp, Vec b, Vec x)
{
  mdl_status   status = mdl_cgcg_require_supports(((MdlCGCG *)pc->data)->solver);
  MatNullSpace known;
  PetscReal    load, residual;
  Vec          r;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->mat, &known));
  if (status == MDL_OK || known || ksp->reason == KSP_CONVERGED_ITS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatResidual(pc->mat, b, x, r));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(VecDestroy(&r));
  if (residual <= PetscMax(PetscSqrtReal(ksp->rtol) * load, ksp->abstol) || (ksp->reason == KSP_DIVERGED_ITS && ksp->its < 100)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MdlRecord((PetscObject)pc, PCCGCG, status));
  if (ksp->reason > 0) ksp->reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_CGCG(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_CGCG *self = pc->data;

  PetscFunctionBegin;
  if (self->guarding && !self->refused_load && !ksp->transpose_solve) PetscCall(CheckBalance(pc, ksp, b, x));
  if (self->changed_guess) ksp->guess_zero = PETSC_TRUE;
  self->guarding = self->changed_guess = self->refused_load = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_CGCG(PC pc, MdlOptionItems items)
{
  return MdlCGCGSetFromOptions(pc->data, pc, items);
}

static PetscErrorCode PCView_CGCG(PC pc, PetscViewer viewer)
{
  return MdlCGCGView(pc->data, viewer);
}

static PetscErrorCode PCReset_CGCG(PC pc)
{
  PetscFunctionBegin;
  PetscCall(MdlCGCGReset(pc->data));
  PetscCall(MdlForgetHints(pc));
  PetscCall(MdlRecordSetUp(pc, PCCGCG, MDL_OK));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_CGCG(PC pc)
{
  PetscFunctionBegin;
  PetscCall(MdlCGCGReset(pc->data));
  PetscCall(MdlRecordSetUp(pc, PCCGCG, MDL_OK));
  PetscCall(MdlRefuseCoordinates(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_CGCG(PC pc)
{
  PC_CGCG *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  pc->data                = self;
  pc->ops->setup          = PCSetUp_CGCG;
  pc->ops->apply          = PCApply_CGCG;
  pc->ops->applytranspose = PCApply_CGCG;
  pc->ops->presolve       = PCPreSolve_CGCG;
  pc->ops->postsolve      = PCPostSolve_CGCG;
  pc->ops->setfromoptions = PCSetFromOptions_CGCG;
  pc->ops->view           = PCView_CGCG;
  pc->ops->reset          = PCReset_CGCG;
  pc->ops->destroy        = PCDestroy_CGCG;
  PetscCall(MdlAcceptCoordinates(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options of `pc`, about to change, or NULL if it is of another type: PETSc's setters ignore those. */
static PetscErrorCode EditOptions(PC pc, mdl_cgcg_options **options)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCGCG, &ours));
  *options = ours ? &((MdlCGCG *)pc->data)->options : NULL;
  if (ours) PetscCall(MdlInvalidate(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetSubdomainSize(PC pc, PetscInt nodes)
{
  mdl_cgcg_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(EditOptions(pc, &options));
  if (options) PetscCall(MdlSetCount(PetscObjectComm((PetscObject)pc), "The subdomain size", nodes, &options->subdomain_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetThreads(PC pc, PetscInt threads)
{
  mdl_cgcg_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(EditOptions(pc, &options));
  if (options) PetscCall(MdlSetCount(PetscObjectComm((PetscObject)pc), "The number of threads", threads, &options->threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetForm(PC pc, PCCGCGForm form)
{
  mdl_cgcg_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(EditOptions(pc, &options));
  PetscCheck((unsigned)form <= PC_CGCG_FORM_PAPER, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is no PCCGCGForm", (int)form);
  if (options) options->form = form;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetCoarseSpace(PC pc, PCCGCGCoarseSpace space)
{
  mdl_cgcg_options *options = NULL;

  PetscFunctionBegin;
  PetscCall(EditOptions(pc, &options));
  PetscCheck((unsigned)space <= PC_CGCG_COARSE_AFFINE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is no PCCGCGCoarseSpace", (int)space);
  if (options) options->coarse_space = space;
  PetscFunctionReturn(PETSC_SUCCESS);
}
