/* Which group is found or accepted, and how many iterations it leaves. */
#include "solving.h"

/* As built, and then moved and renumbered. */
static PetscErrorCode CheckAnywhere(Structure structure, Expected expected)
{
  PetscFunctionBeginUser;
  PetscCall(CheckStructure(structure, expected));
  structure.moved = structure.renumbered = PETSC_TRUE;
  PetscCall(CheckStructure(structure, expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dome and the annulus have an odd and the least order. */
static PetscErrorCode Dihedral(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckAnywhere(PLAIN_WHEEL, (Expected){"D12", EXACT, "D12, exact"}));
  PetscCall(CheckAnywhere((Structure){.shape = DOME, .count = 7},
                          (Expected){"D7", EXACT, "unknowns a node: 6"}));
  PetscCall(CheckAnywhere((Structure){.shape = ANNULUS, .count = 2},
                          (Expected){"D2", EXACT, "unknowns a node: 2"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cyclic(void)
{
  PetscFunctionBeginUser;
  for (Shape shape = WHEEL; shape <= DOME; shape++)
    PetscCall(CheckAnywhere((Structure){.shape = shape, .count = 10, .twist = 0.07},
                            (Expected){"C10", EXACT, "C10, exact"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlainMirror(void)
{
  PetscFunctionBeginUser;
  for (Shape shape = WHEEL; shape <= DOME; shape++)
    PetscCall(CheckAnywhere((Structure){.shape = shape, .count = 5, .egg = 0.03},
                            (Expected){"D1", EXACT, "D1, exact"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Local(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckAnywhere(RING_NET, (Expected){"D4", EXACT, "D4, exact"}));
  PetscCall(TestSetOptions("-pc_symsor_local yes"));
  PetscCall(CheckAnywhere(RING_NET, (Expected){"D4", 25, "local symmetry: D4 < D8 < D16"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Six and five digits. */
static PetscErrorCode RoundedCoordinates(void)
{
  Structure wheel = PLAIN_WHEEL;

  PetscFunctionBeginUser;
  wheel.rounding = 1e-5;
  PetscCall(CheckAnywhere(wheel, (Expected){"D12", EXACT, NULL}));
  wheel.rounding = 1e-4;
  PetscCall(CheckAnywhere(wheel, (Expected){"D12", 5, NULL}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mistuned(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckAnywhere(MISTUNED_WHEEL, (Expected){"D12", NEAR, "D12, near"}));
  PetscCall(CheckAnywhere((Structure){.shape = DOME, .count = 8, .mistuning = 0.05},
                          (Expected){"D8", NEAR, "D8, near"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymmetricSupports(void)
{
  PetscFunctionBeginUser;
  for (Shape shape = WHEEL; shape <= DOME; shape++)
    PetscCall(CheckAnywhere((Structure){.shape = shape, .count = 12, .support = EVERY_THIRD_SECTOR},
                            (Expected){"D4", EXACT, "the nodes alone have D12"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnsymmetricSupports(void)
{
  Structure wheel = PLAIN_WHEEL;

  PetscFunctionBeginUser;
  wheel.support = ALL_BUT_ONE_NODE;
  PetscCall(CheckAnywhere(wheel, (Expected){NULL, 25, NULL}));
  wheel.support = ONE_SIDE;
  PetscCall(CheckAnywhere(wheel, (Expected){NULL, 100, NULL}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoSymmetry(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckAnywhere((Structure){.shape = WHEEL, .count = 5, .twist = 0.07, .egg = 0.03},
                          (Expected){"C1", EXACT, "no rotation or mirror"}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoCoordinates(void)
{
  Model model;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(PLAIN_WHEEL, &model));
  model.dim = 0;
  PetscCall(CheckModel(&model, (Expected){"C1", EXACT, "PCSetCoordinates"}));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StatedGroup(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestSetOptions("-pc_symsor_order 4"));
  PetscCall(CheckAnywhere(PLAIN_WHEEL, (Expected){"D4", EXACT, NULL}));
  PetscCall(TestSetOptions("-pc_symsor_order 3 -pc_symsor_mirror no"));
  PetscCall(CheckAnywhere(PLAIN_WHEEL, (Expected){"C3", EXACT, NULL}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The axis may point either way, and have any length. */
static PetscErrorCode StatedAxis(void)
{
  Model model;
  KSP   ksp;
  PC    pc;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate((Structure){.shape = WHEEL, .count = 6, .moved = PETSC_TRUE}, &model));
  PetscCall(SolverCreateFor(&model, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSymSORSetAxis(pc, MOVED_AXIS));
  PetscCall(CheckOutcome(ksp, &model, (Expected){"D6", EXACT, "(0.640000, -0.480000, 0.600000)"}));
  PetscCall(TestSetOptions("-pc_symsor_axis -64,48,-60"));
  PetscCall(CheckModel(&model, (Expected){"D6", EXACT, "(-0.640000, 0.480000, -0.600000)"}));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of one node is a permutation of the right form, but no symmetry of the ribs. */
static PetscErrorCode StatedOrbits(void)
{
  const struct {
    PetscBool coordinates, mirror;
    PetscInt  step;
    Expected  expected;
  } statements[] = {{PETSC_FALSE, PETSC_TRUE, 3, {"D12", EXACT, NULL}},
                    {PETSC_FALSE, PETSC_FALSE, 9, {"C4", EXACT, NULL}},
                    {PETSC_TRUE, PETSC_TRUE, 6, {"D6", EXACT, NULL}},
                    {PETSC_TRUE, PETSC_FALSE, 1, {"C36", 100, "near"}}};

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < LENGTH(statements); k++) {
    Structure wheel = PLAIN_WHEEL;
    Model     model;
    KSP       ksp;
    PC        pc;

    wheel.moved = statements[k].coordinates;
    PetscCall(StructureCreate(wheel, &model));
    if (!statements[k].coordinates) model.dim = 0;
    PetscCall(SolverCreateFor(&model, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(StateOrbits(pc, wheel, &model, statements[k].step, statements[k].mirror));
    PetscCall(CheckOutcome(ksp, &model, statements[k].expected));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      {"dihedral", Dihedral, CG_ONLY},
      {"cyclic", Cyclic, CG_ONLY},
      {"plain_mirror", PlainMirror, CG_ONLY},
      {"local", Local, CG_ONLY},
      {"rounded_coordinates", RoundedCoordinates, CG_ONLY},
      {"mistuned", Mistuned, CG_ONLY},
      {"symmetric_supports", SymmetricSupports, CG_ONLY},
      {"unsymmetric_supports", UnsymmetricSupports, CG_AND_ALONE},
      {"no_symmetry", NoSymmetry, CG_AND_ALONE},
      {"no_coordinates", NoCoordinates, CG_AND_ALONE},
      {"stated_group", StatedGroup, CG_ONLY},
      {"stated_axis", StatedAxis, CG_ONLY},
      {"stated_orbits", StatedOrbits, CG_ONLY},
  };

  return TestMain(argc, argv, cases, LENGTH(cases));
}
