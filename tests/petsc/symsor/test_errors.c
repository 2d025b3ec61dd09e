/* Misuse raises a PETSc error on every rank. PETSc frees nothing as an error unwinds, so this
   program runs without the check for leaks. */
#include "solving.h"

typedef struct {
  Model model;
  KSP   ksp;
  PC    pc;
} Problem;

static PetscErrorCode ProblemCreate(Structure structure, Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(StructureCreate(structure, &p->model));
  PetscCall(SolverCreateFor(&p->model, &p->ksp));
  PetscCall(KSPGetPC(p->ksp, &p->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProblemDestroy(Problem *p)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&p->ksp));
  PetscCall(ModelDestroy(&p->model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver works again once the statement is withdrawn. */
static PetscErrorCode WrongGroup(void)
{
  const PetscReal across[3] = {1, 0, 0};
  Problem         p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate((Structure){.shape = WHEEL, .count = 6, .twist = 0.07}, &p));
  PetscCall(PCSymSORSetGroup(p.pc, 5, PC_SYMSOR_DECIDE));
  CHECK_RAISES(KSPSetUp(p.ksp), "stated symmetry C5");
  PetscCall(PCSymSORSetGroup(p.pc, 6, PC_SYMSOR_YES));
  CHECK_RAISES(KSPSetUp(p.ksp), "stated symmetry D6");
  PetscCall(PCSymSORSetGroup(p.pc, 6, PC_SYMSOR_DECIDE));
  PetscCall(PCSymSORSetAxis(p.pc, across));
  CHECK_RAISES(KSPSetUp(p.ksp), "stated symmetry C6");
  PetscCall(PCSymSORSetAxis(p.pc, NULL));
  PetscCall(CheckOutcome(p.ksp, &p.model, (Expected){"C6", EXACT, NULL}));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongOrbits(void)
{
  const PetscInt zeros[1000] = {0};
  Problem        p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(PLAIN_WHEEL, &p));
  PetscCall(PCSymSORSetOrbits(p.pc, p.model.nodes, zeros, NULL));
  CHECK_RAISES(KSPSetUp(p.ksp), "once");
  PetscCall(PCSymSORSetOrbits(p.pc, p.model.nodes - 1, zeros, NULL));
  CHECK_RAISES(KSPSetUp(p.ksp), "one entry for each");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrongSettings(void)
{
  Problem p;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(RING_NET, &p));
  CHECK_RAISES(PCSymSORSetOmega(p.pc, 2), "omega");
  CHECK_RAISES(PCSymSORSetGroup(p.pc, -7, PC_SYMSOR_DECIDE), "order");
  CHECK_RAISES(PCSymSORSetSweep(p.pc, (PCSymSORSweep)9, 1), "enum");
  PetscCall(TestSetOptions("-pc_symsor_axis 0,1"));
  CHECK_RAISES(PCSetFromOptions(p.pc), "three numbers");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoBlocks(void)
{
  Problem p;
  Mat     blocks;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate((Structure){.shape = ANNULUS, .count = 5, .twist = 0.07, .egg = 0.03}, &p));
  CHECK_RAISES(PCSymSORCreateBlockMatrix(p.pc, &blocks), "no blocks");
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellWithoutEntries(void)
{
  Problem p;
  Mat     shell;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(RING_NET, &p));
  PetscCall(MatConvert(p.model.K, MATSHELL, MAT_INITIAL_MATRIX, &shell));
  PetscCall(KSPSetOperators(p.ksp, shell, shell));
  CHECK_RAISES(KSPSetUp(p.ksp), "assembled");
  PetscCall(MatDestroy(&shell));
  PetscCall(ProblemDestroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"wrong_group", WrongGroup, CG_ONLY},
      {"wrong_orbits", WrongOrbits, CG_ONLY},
      {"wrong_settings", WrongSettings, CG_ONLY},
      {"no_blocks", NoBlocks, CG_ONLY},
      {"shell_without_entries", ShellWithoutEntries, CG_ONLY},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
