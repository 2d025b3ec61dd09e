#include "models.h"

#include "algebra.h"
#include "triplets.h"

PetscErrorCode ModelCreateSprings(MPI_Comm comm, Springs kind, PetscInt local, PetscInt n,
                                  Model *model)
{
  Triplets K = {0}, M = {0};

  PetscFunctionBeginUser;
  *model = (Model){.block_size = 1};
  if (kind == CHAIN) PetscCall(TripletsAdd(&K, 0, 0, 1));
  for (PetscInt i = 0; i < (kind == RING ? n : n - 1); i++) {
    const PetscInt j = (i + 1) % n;

    PetscCall(TripletsAdd(&K, i, i, 1));
    PetscCall(TripletsAdd(&K, j, j, 1));
    PetscCall(TripletsAdd(&K, i, j, -1));
    PetscCall(TripletsAdd(&K, j, i, -1));
  }
  for (PetscInt i = 0; i < n; i++) PetscCall(TripletsAdd(&M, i, i, 1));
  PetscCall(TripletsToMat(&K, comm, local, n, 1, &model->K));
  PetscCall(TripletsToMat(&M, comm, local, n, 1, &model->M));
  PetscCall(MatGetLocalSize(model->K, &model->nodes, NULL));
  PetscCall(MatCreateVecs(model->K, &model->u, &model->f));
  PetscCall(VecZeroEntries(model->f));
  PetscCall(SetVecEntry(model->f, n - 1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool KeepAll(PetscInt node, PetscInt unknown)
{
  (void)node, (void)unknown;
  return PETSC_TRUE;
}

typedef struct {
  Grid      grid;
  Element   element;
  PetscInt  nodes, rows;
  PetscInt *row; /* of unknown c of a node, at node * block_size + c; -1 if removed */
} Mesh;

static PetscInt PlaneInBody(const Mesh *mesh, PetscInt node)
{
  return node / (mesh->grid.ny * mesh->grid.nz) % (mesh->grid.nx / mesh->grid.bodies);
}

static PetscBool IsClamped(const Mesh *mesh, PetscInt node)
{
  return !mesh->grid.floating && PlaneInBody(mesh, node) == 0;
}

static PetscBool StartsElement(const Mesh *mesh, PetscInt node)
{
  const Grid *g = &mesh->grid;

  return PlaneInBody(mesh, node) + 1 < g->nx / g->bodies && node / g->nz % g->ny + 1 < g->ny &&
         (mesh->element.dim == 2 || node % g->nz + 1 < g->nz);
}

static PetscErrorCode MeshCreate(Grid grid, Mesh *mesh)
{
  PetscInt bs;

  PetscFunctionBeginUser;
  ElementCompute(grid.physics, &mesh->element);
  bs = mesh->element.block_size;
  if (mesh->element.dim == 2) grid.nz = 1;
  grid.bodies = PetscMax(grid.bodies, 1);
  PetscCheck(grid.nx % grid.bodies == 0, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The number of bodies must divide nx");
  mesh->grid  = grid;
  mesh->nodes = grid.nx * grid.ny * grid.nz;
  mesh->rows  = 0;
  PetscCall(PetscMalloc1(mesh->nodes * bs, &mesh->row));
  for (PetscInt i = 0; i < mesh->nodes * bs; i++)
    mesh->row[i] = !grid.keep || grid.keep(i / bs, i % bs) ? mesh->rows++ : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddElement(const Mesh *mesh, PetscInt origin, Triplets *K, Triplets *M)
{
  const Element *element = &mesh->element;
  const PetscInt bs = element->block_size, size = element->corners * bs;
  const PetscInt ny = mesh->grid.ny, nz = mesh->grid.nz;
  PetscInt       row[MAX_ELEMENT_SIZE];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < size; i++) {
    const PetscInt a = i / bs, node = origin + (a & 1) * ny * nz + (a >> 1 & 1) * nz + (a >> 2);

    row[i] = IsClamped(mesh, node) ? -1 : mesh->row[node * bs + i % bs];
  }
  for (PetscInt i = 0; i < size; i++) {
    for (PetscInt j = 0; j < size; j++) {
      if (row[i] < 0 || row[j] < 0) continue;
      PetscCall(TripletsAdd(K, row[i], row[j], element->stiffness[i][j]));
      if (i % bs == j % bs) PetscCall(TripletsAdd(M, row[i], row[j], element->mass[i][j]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(MPI_Comm comm, const Mesh *mesh, Model *model)
{
  const PetscInt bs = mesh->element.block_size;
  Triplets       K = {0}, M = {0};

  PetscFunctionBeginUser;
  for (PetscInt node = 0; node < mesh->nodes; node++) {
    if (StartsElement(mesh, node)) PetscCall(AddElement(mesh, node, &K, &M));
    for (PetscInt c = 0; c < bs && IsClamped(mesh, node); c++) {
      const PetscInt row = mesh->row[node * bs + c];

      if (row < 0) continue;
      PetscCall(TripletsAdd(&K, row, row, 1));
      PetscCall(TripletsAdd(&M, row, row, 0));
    }
  }
  PetscCall(TripletsToMat(&K, comm, PETSC_DECIDE, mesh->rows, model->block_size, &model->K));
  PetscCall(TripletsToMat(&M, comm, PETSC_DECIDE, mesh->rows, model->block_size, &model->M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceNodes(const Mesh *mesh, Model *model)
{
  const PetscInt ny = mesh->grid.ny, nz = mesh->grid.nz;
  PetscInt       first;

  PetscFunctionBeginUser;
  model->dim = model->block_size > 3 ? 3 : mesh->element.dim;
  PetscCall(MatGetOwnershipRange(model->K, &first, NULL));
  PetscCall(PetscMalloc1(model->nodes * model->dim, &model->coordinates));
  for (PetscInt i = 0; i < model->nodes; i++) {
    const PetscInt node = first / model->block_size + i;
    const PetscInt x[3] = {node / (ny * nz), node / nz % ny, node % nz};

    for (PetscInt d = 0; d < model->dim; d++)
      model->coordinates[i * model->dim + d] = (PetscReal)x[d];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreateGrid(MPI_Comm comm, Grid grid, Model *model)
{
  Mesh     mesh;
  PetscInt local;

  PetscFunctionBeginUser;
  PetscCall(MeshCreate(grid, &mesh));
  *model = (Model){.block_size = grid.keep ? 1 : mesh.element.block_size};
  PetscCall(Assemble(comm, &mesh, model));
  PetscCall(MatGetLocalSize(model->K, &local, NULL));
  model->nodes = local / model->block_size;
  if (!grid.keep) PetscCall(PlaceNodes(&mesh, model));
  PetscCall(PetscFree(mesh.row));

  PetscCall(MatCreateVecs(model->K, &model->u, &model->f));
  PetscCall(FillNoise(model->u, 0));
  PetscCall(VecShift(model->u, 0.5));
  PetscCall(MatMult(model->M, model->u, model->f));
  PetscCall(VecZeroEntries(model->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelDestroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&model->K));
  PetscCall(MatDestroy(&model->M));
  PetscCall(VecDestroy(&model->f));
  PetscCall(VecDestroy(&model->u));
  PetscCall(PetscFree(model->coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSetCoordinates(const Model *model, PC pc)
{
  return PCSetCoordinates(pc, model->dim, model->nodes, model->coordinates);
}

/* Unknown c of a node under a unit translation along `axis`, or a unit rotation about it, which
   moves the node by e_axis x X. */
static PetscReal RigidValue(const Model *model, PetscBool rotation, PetscInt axis, PetscInt node,
                            PetscInt c)
{
  const PetscInt next = (axis + 1) % 3, last = (axis + 2) % 3;

  if (!rotation) return c == axis;
  if (c == next) return -model->coordinates[node * model->dim + last];
  if (c == last) return model->coordinates[node * model->dim + next];
  return c == 3 + axis;
}

PetscErrorCode ModelRigidMotions(const Model *model, PetscInt *count, Vec **motions)
{
  const PetscInt bs = model->block_size, translations = PetscMin(bs, 3);

  PetscFunctionBeginUser;
  *count = translations * (translations + 1) / 2;
  PetscCall(VecDuplicateVecs(model->u, *count, motions));
  for (PetscInt k = 0; k < *count; k++) {
    const PetscBool rotation = k >= translations;
    const Vec       motion   = (*motions)[k];
    PetscScalar    *values, overlap;

    PetscCall(VecGetArray(motion, &values));
    for (PetscInt i = 0; i < model->nodes * bs; i++)
      values[i] = RigidValue(model, rotation, k % 3, i / bs, i % bs);
    PetscCall(VecRestoreArray(motion, &values));
    for (PetscInt j = 0; j < k; j++) {
      PetscCall(VecDot(motion, (*motions)[j], &overlap));
      PetscCall(VecAXPY(motion, -overlap, (*motions)[j]));
    }
    PetscCall(VecNormalize(motion, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelRigidSpace(const Model *model, PetscInt count, MatNullSpace *space)
{
  PetscInt all;
  Vec     *motions;

  PetscFunctionBeginUser;
  PetscCall(ModelRigidMotions(model, &all, &motions));
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)model->K), PETSC_FALSE,
                               count == PETSC_DECIDE ? all : count, motions, space));
  PetscCall(VecDestroyVecs(all, &motions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelSetNearNullSpace(const Model *model, PetscInt count)
{
  MatNullSpace space;

  PetscFunctionBeginUser;
  PetscCall(ModelRigidSpace(model, count, &space));
  PetscCall(MatSetNearNullSpace(model->K, space));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}
