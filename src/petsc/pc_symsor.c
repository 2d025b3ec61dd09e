/* PCSYMSOR: block SOR in the symmetry-adapted basis. */
#include "shim.h"

typedef struct {
  MdlPC     base;
  PetscBool is_solver; /* during a solve by KSPPREONLY, which takes what it gets for the answer */
} PC_SymSOR;

static PetscErrorCode PCSetUp_SymSOR(PC pc)
{
  MdlPC *self = pc->data;

  PetscFunctionBegin;
  PetscCall(MdlPCSetUp(self, pc, PCSYMSOR, MdlEvents.symsor));
  PetscCall(MdlRecordSetUp(pc, PCSYMSOR, self->status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MdlSystem      system;
  Vec            work[2];
  PetscErrorCode error;
} Product;

static int OnMultiply(void *context, const double *x, double *y)
{
  Product *product = context;

  product->error = MdlSystemApply(&product->system, NULL, product->work, x, y);
  return product->error != PETSC_SUCCESS;
}

/* Iterates until x is as good as a direct solver's, whether the symmetry is exact, near or local. */
static PetscErrorCode Solve(PC pc, PetscBool transpose, Vec b, Vec x)
{
  MdlPC             *self    = pc->data;
  Product            product = {.error = PETSC_SUCCESS};
  modalith_status         status;
  PetscBool          noisy;
  const PetscScalar *load;
  PetscScalar       *solution;

  PetscFunctionBegin;
  if (self->status != MODALITH_OK) PetscFunctionReturn(MdlPCFail(pc, x));
  PetscCall(MdlPCFollowOperator(self, pc, &status));
  PetscCall(PetscLogEventBegin(MdlEvents.symsor_apply, pc, b, x, 0));
  /* Finite differences cannot confirm a solution to rounding, so the second matrix is solved with, as by a factor. */
  PetscCall(PetscObjectTypeCompare((PetscObject)pc->mat, MATMFFD, &noisy));
  PetscCall(MdlSystemBegin(&product.system, self, noisy ? pc->pmat : pc->mat, transpose, b, x));
  PetscCall(MatCreateVecs(product.system.A, &product.work[0], &product.work[1]));
  PetscCall(VecGetArrayRead(product.system.load, &load));
  PetscCall(VecGetArrayWrite(x, &solution));
  if (status == MODALITH_OK) status = mdl_symsor_solve(self->solver, OnMultiply, &product, (size_t)product.system.rows, load, solution);
  PetscCall(VecRestoreArrayWrite(x, &solution));
  PetscCall(VecRestoreArrayRead(product.system.load, &load));
  PetscCall(MdlSystemEnd(&product.system, status == MODALITH_OK ? x : NULL));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&product.work[k]));
  PetscCall(PetscLogEventEnd(MdlEvents.symsor_apply, pc, b, x, 0));
  PetscCall(product.error);
  if (status == MODALITH_OK) PetscFunctionReturn(PETSC_SUCCESS);
  if (pc->erroriffailure) PetscCall(MdlRaise((PetscObject)pc, status));
  PetscCall(MdlRecord((PetscObject)pc, PCSYMSOR, status));
  PetscCall(MdlPCFail(pc, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_SymSOR(PC pc, Vec r, Vec z)
{
  return ((PC_SymSOR *)pc->data)->is_solver ? Solve(pc, PETSC_FALSE, r, z) : MdlPCApply(pc, MdlEvents.symsor_apply, r, z);
}

static PetscErrorCode PCApplyTranspose_SymSOR(PC pc, Vec r, Vec z)
{
  PC_SymSOR *self  = pc->data;
  double     sweep = 0;

  PetscFunctionBegin;
  PetscCall(MdlRaise((PetscObject)pc, mdl_settings_get(self->base.settings, "sweep", 0, NULL, &sweep)));
  PetscCheck(self->is_solver || sweep == PC_SYMSOR_SWEEP_SYMMETRIC, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP, "Forward sweeps have no transpose here: use -pc_symsor_sweep symmetric");
  PetscCall(self->is_solver ? Solve(pc, PETSC_TRUE, r, z) : MdlPCApply(pc, MdlEvents.symsor_apply, r, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPPREONLY comes here from KSPMatSolve(), without a presolve. */
static PetscErrorCode SolveColumns(PC pc, PetscBool transpose, Mat B, Mat X)
{
  PetscInt columns;
  Vec      b, x;

  PetscFunctionBegin;
  PetscCall(MatGetSize(B, NULL, &columns));
  for (PetscInt column = 0; column < columns; column++) {
    PetscCall(MatDenseGetColumnVecRead(B, column, &b));
    PetscCall(MatDenseGetColumnVecWrite(X, column, &x));
    PetscCall(Solve(pc, transpose, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(X, column, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, column, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCMatApply_SymSOR(PC pc, Mat B, Mat X)
{
  return SolveColumns(pc, PETSC_FALSE, B, X);
}

#if PETSC_VERSION_GE(3, 24, 0)
static PetscErrorCode PCMatApplyTranspose_SymSOR(PC pc, Mat B, Mat X)
{
  return SolveColumns(pc, PETSC_TRUE, B, X);
}
#endif

static PetscErrorCode PCPreSolve_SymSOR(PC pc, KSP ksp, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &((PC_SymSOR *)pc->data)->is_solver, KSPPREONLY, "none", ""));
  PetscCall(MdlPCPreSolve(pc, ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_SymSOR(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_SymSOR *self = pc->data;

  PetscFunctionBegin;
  if (self->is_solver && pc->failedreason) ksp->reason = KSP_DIVERGED_PC_FAILED;
  self->is_solver = PETSC_FALSE;
  PetscCall(MdlPCPostSolve(pc, ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_SymSOR(PC pc, MdlOptionItems items)
{
  return MdlSettingsRead(((MdlPC *)pc->data)->settings, items, "SymSOR options", pc);
}

static PetscErrorCode PCView_SymSOR(PC pc, PetscViewer viewer)
{
  return MdlPCView(pc->data, viewer);
}

PetscErrorCode PCCreate_SymSOR(PC pc)
{
  PC_SymSOR *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(&self));
  PetscCall(MdlPCInherit(pc, PCSYMSOR, self));
  /* A PC starts with this given, so that -pc_symsor_inner_its alone does not choose SOR. */
  PetscCall(MdlSetEnum((PetscObject)pc, self->base.settings, "inner", PC_SYMSOR_INNER_DIRECT));
  pc->ops->setup          = PCSetUp_SymSOR;
  pc->ops->apply          = PCApply_SymSOR;
  pc->ops->applytranspose = PCApplyTranspose_SymSOR;
  pc->ops->matapply       = PCMatApply_SymSOR;
  pc->ops->presolve       = PCPreSolve_SymSOR;
  pc->ops->postsolve      = PCPostSolve_SymSOR;
  pc->ops->setfromoptions = PCSetFromOptions_SymSOR;
  pc->ops->view           = PCView_SymSOR;
#if PETSC_VERSION_GE(3, 24, 0)
  pc->ops->matapplytranspose = PCMatApplyTranspose_SymSOR;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PCSymSORChoice as the value of a flag. */
static int AsFlag(PCSymSORChoice choice)
{
  return choice == PC_SYMSOR_DECIDE ? PETSC_DECIDE : (int)choice - PC_SYMSOR_NO;
}

PetscErrorCode PCSymSORSetLocal(PC pc, PCSymSORChoice local) { return MdlPCSetEnum(pc, PCSYMSOR, "local", AsFlag(local)); }
PetscErrorCode PCSymSORSetOmega(PC pc, PetscReal omega) { return MdlPCSet(pc, PCSYMSOR, "omega", omega); }
PetscErrorCode PCSymSORSetThreads(PC pc, PetscInt threads) { return MdlPCSet(pc, PCSYMSOR, "threads", threads); }

PetscErrorCode PCSymSORSetGroup(PC pc, PetscInt order, PCSymSORChoice mirror)
{
  PetscFunctionBegin;
  PetscCall(MdlPCSet(pc, PCSYMSOR, "order", order));
  PetscCall(MdlPCSetEnum(pc, PCSYMSOR, "mirror", AsFlag(mirror)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSymSORSetAxis(PC pc, const PetscReal direction[3])
{
  static const PetscReal undecided[3] = {0};
  mdl_settings          *settings     = NULL;

  PetscFunctionBegin;
  PetscCall(MdlPCEdit(pc, PCSYMSOR, &settings));
  PetscCall(MdlSetList((PetscObject)pc, settings, "axis", 3, direction ? direction : undecided));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSymSORSetSweep(PC pc, PCSymSORSweep sweep, PetscInt its)
{
  PetscFunctionBegin;
  PetscCall(MdlPCSetEnum(pc, PCSYMSOR, "sweep", sweep));
  PetscCall(MdlPCSet(pc, PCSYMSOR, "its", its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSymSORSetInner(PC pc, PCSymSORInner inner, PetscInt its)
{
  PetscFunctionBegin;
  PetscCall(MdlPCSetEnum(pc, PCSYMSOR, "inner", inner));
  PetscCall(MdlPCSet(pc, PCSYMSOR, "inner_its", its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSolver(PC pc, mdl_pc **solver)
{
  PetscBool ours;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSYMSOR, &ours));
  PetscCheck(ours, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "The PC is not of type symsor");
  PetscCall(PCSetUp(pc));
  *solver = ((MdlPC *)pc->data)->solver;
  PetscCheck(*solver, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE, "The PC could not be set up");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSymSORGetGroup(PC pc, PetscInt *order, PetscBool *mirror)
{
  mdl_pc *solver   = NULL;
  size_t  turns    = 1;
  bool    reflects = false;

  PetscFunctionBegin;
  PetscCall(GetSolver(pc, &solver));
  PetscCall(MdlRaise((PetscObject)pc, mdl_symsor_group(solver, &turns, &reflects)));
  if (order) *order = (PetscInt)turns;
  if (mirror) *mirror = reflects ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSymSORCreateBlockMatrix(PC pc, Mat *blocks)
{
  mdl_pc *solver = NULL;

  PetscFunctionBegin;
  PetscCall(GetSolver(pc, &solver));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)pc), blocks));
  MdlFill    fill   = {*blocks, PETSC_SUCCESS};
  modalith_status status = mdl_symsor_blocks(solver, MdlOnRows, &fill);
  if (status != MODALITH_OK) PetscCall(MatDestroy(blocks));
  PetscCall(fill.error);
  PetscCall(MdlRaise((PetscObject)pc, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}
