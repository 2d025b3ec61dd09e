/* PCCGCG: the coarse space and its smoother as a symmetric positive definite preconditioner. */
#include "shim.h"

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
  return MdlCGCGView(pc->data, viewer);
}

PetscErrorCode PCCreate_CGCG(PC pc)
{
  MdlCGCG *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  PetscCall(MdlPCInherit(pc, self));
  pc->ops->setup          = PCSetUp_CGCG;
  pc->ops->apply          = PCApply_CGCG;
  pc->ops->applytranspose = PCApply_CGCG;
  pc->ops->setfromoptions = PCSetFromOptions_CGCG;
  pc->ops->view           = PCView_CGCG;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetSubdomainSize(PC pc, PetscInt nodes)
{
  MdlCGCG *self = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, PCCGCG, (void **)&self));
  if (self) PetscCall(MdlSetCount(PetscObjectComm((PetscObject)pc), "The subdomain size", nodes, &self->options.subdomain_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetThreads(PC pc, PetscInt threads)
{
  MdlCGCG *self = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, PCCGCG, (void **)&self));
  if (self) PetscCall(MdlSetCount(PetscObjectComm((PetscObject)pc), "The number of threads", threads, &self->options.threads));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetForm(PC pc, PCCGCGForm form)
{
  MdlCGCG *self = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, PCCGCG, (void **)&self));
  PetscCheck((unsigned)form <= PC_CGCG_FORM_PAPER, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is no PCCGCGForm", (int)form);
  if (self) self->options.form = form;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetCoarseSpace(PC pc, PCCGCGCoarseSpace space)
{
  MdlCGCG *self = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, PCCGCG, (void **)&self));
  PetscCheck((unsigned)space <= PC_CGCG_COARSE_AFFINE, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is no PCCGCGCoarseSpace", (int)space);
  if (self) self->options.coarse_space = space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCGCGSetMethod(PC pc, PCCGCGMethod method)
{
  MdlCGCG *self = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, PCCGCG, (void **)&self));
  PetscCheck((unsigned)method <= PC_CGCG_METHOD_DIRECT, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is no PCCGCGMethod", (int)method);
  if (self) self->options.method = method;
  PetscFunctionReturn(PETSC_SUCCESS);
}
