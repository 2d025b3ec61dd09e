/* PCCGCG: the coarse space and its smoother as a symmetric preconditioner, which is positive definite unless the
   matrix has Lagrange multipliers. KSPCGCG shares its options and its set-up. */
#include "shim.h"

PetscErrorCode MdlCGCGSetFromOptions(MdlCGCG *cgcg, PC pc, MdlOptionItems items)
{
  return MdlSettingsRead(cgcg->base.settings, items, "CGCG options", pc);
}

PetscErrorCode MdlCGCGSetUp(MdlCGCG *cgcg, PC pc)
{
  const mdl_pfem *operator = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPFEMGet(pc->pmat, &operator));
  if (operator || cgcg->matrix_free) {
    mdl_pc_destroy(cgcg->base.solver);
    cgcg->base.solver = NULL;
  }
  cgcg->matrix_free = operator ? PETSC_TRUE : PETSC_FALSE;
  if (!operator) PetscFunctionReturn(MdlPCSetUp(&cgcg->base, pc, PCCGCG, MdlEvents.cgcg));
  PetscCall(PetscLogEventBegin(MdlEvents.cgcg[1], 0, 0, 0, 0));
  cgcg->base.status = MdlPFEMPrecondition(pc->pmat, &cgcg->base.solver);
  PetscCall(PetscLogEventEnd(MdlEvents.cgcg[1], 0, 0, 0, 0));
  PetscCall(MdlStampGet(pc->pmat, PETSC_TRUE, &cgcg->base.matrix));
  cgcg->base.followed = cgcg->base.matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_CGCG(PC pc)
{
  MdlCGCG *self = pc->data;

  PetscFunctionBegin;
  PetscCall(MdlCGCGSetUp(self, pc));
  PetscCall(MdlRecordSetUp(pc, PCCGCG, self->base.status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_CGCG(PC pc, Vec r, Vec z)
{
  return MdlPCApply(pc, MdlEvents.cgcg_apply, r, z);
}

static PetscErrorCode PCSetFromOptions_CGCG(PC pc, MdlOptionItems items)
{
  return MdlCGCGSetFromOptions(pc->data, pc, items);
}

static PetscErrorCode PCView_CGCG(PC pc, PetscViewer viewer)
{
  return MdlPCView(pc->data, viewer);
}

PetscErrorCode PCCreate_CGCG(PC pc)
{
  MdlCGCG *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  PetscCall(MdlPCInherit(pc, PCCGCG, self));
  pc->ops->setup          = PCSetUp_CGCG;
  pc->ops->apply          = PCApply_CGCG;
  pc->ops->applytranspose = PCApply_CGCG;
  pc->ops->setfromoptions = PCSetFromOptions_CGCG;
  pc->ops->view           = PCView_CGCG;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetForm(PC pc, PCCGCGForm form) { return MdlPCSetEnum(pc, PCCGCG, "form", form); }
PetscErrorCode PCCGCGSetMethod(PC pc, PCCGCGMethod method) { return MdlPCSetEnum(pc, PCCGCG, "method", method); }
PetscErrorCode PCCGCGSetCoarseSpace(PC pc, PCCGCGCoarseSpace space) { return MdlPCSetEnum(pc, PCCGCG, "coarse_space", space); }
PetscErrorCode PCCGCGSetSubdomainSize(PC pc, PetscInt nodes) { return MdlPCSet(pc, PCCGCG, "subdomain_size", nodes); }
PetscErrorCode PCCGCGSetThreads(PC pc, PetscInt threads) { return MdlPCSet(pc, PCCGCG, "threads", threads); }
