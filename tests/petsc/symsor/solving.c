#include "solving.h"

const TestVariant CG_ONLY[]      = {{"cg", WITH_CG}, {NULL, NULL}};
const TestVariant CG_AND_ALONE[] = {{"cg", WITH_CG}, {"preonly", ALONE}, {NULL, NULL}};

const Structure PLAIN_WHEEL    = {.shape = WHEEL, .count = 12};
const Structure MISTUNED_WHEEL = {.shape = WHEEL, .count = 12, .mistuning = 0.05};
const Structure RING_NET       = {.shape = NET, .count = 6};

PetscErrorCode CheckOutcome(KSP ksp, const Model *model, Expected expected)
{
  PC        pc;
  PetscInt  iterations, order;
  PetscBool mirror;
  Text      view;
  char      group[32];

  PetscFunctionBeginUser;
  PetscCall(CheckSolves(ksp, model));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSymSORGetGroup(pc, &order, &mirror));
  PetscCall(CaptureView((PetscObject)pc, &view));
  snprintf(group, sizeof group, "%c%d", mirror ? 'D' : 'C', (int)order);
  CHECK(!expected.group || !strcmp(group, expected.group), "the group is %s, not %s:\n%s", group,
        expected.group, view.chars);
  CHECK(iterations <= expected.iterations, "%d iterations, above %d:\n%s", (int)iterations,
        (int)expected.iterations, view.chars);
  CHECK(!expected.view || strstr(view.chars, expected.view), "\"%s\" is not in:\n%s", expected.view,
        view.chars);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckModel(const Model *model, Expected expected)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(SolverCreateFor(model, &ksp));
  PetscCall(CheckOutcome(ksp, model, expected));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckStructure(Structure structure, Expected expected)
{
  Model model;

  PetscFunctionBeginUser;
  PetscCall(StructureCreate(structure, &model));
  PetscCall(CheckModel(&model, expected));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StateOrbits(PC pc, Structure structure, const Model *model, PetscInt step,
                           PetscBool mirror)
{
  const PetscInt around = NodesAround(structure);
  PetscInt       first, *rotated, *mirrored;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(model->K, &first, NULL));
  PetscCall(PetscMalloc2(model->nodes, &rotated, model->nodes, &mirrored));
  for (PetscInt i = 0; i < model->nodes; i++) {
    const PetscInt node = first / model->block_size + i, k = node % around;

    rotated[i]  = node - k + (k + step) % around;
    mirrored[i] = node - k + (around - k) % around;
  }
  PetscCall(PCSymSORSetOrbits(pc, model->nodes, rotated, mirror ? mirrored : NULL));
  PetscCall(PetscFree2(rotated, mirrored));
  PetscFunctionReturn(PETSC_SUCCESS);
}
