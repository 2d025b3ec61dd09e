#include "assembly.h"
#include "element.h"

static PetscErrorCode CreateMatrix(const Mesh *mesh, MatType type, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreate(mesh->comm, A));
  PetscCall(MatSetSizes(*A, 3 * mesh->owned, 3 * mesh->owned, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*A, 3));
  PetscCall(MatSetType(*A, type));
  PetscFunctionReturn(0);
}

/* All cells are the same cube, so they share one element matrix. */
static PetscErrorCode AddCells(const Mesh *mesh, const PetscScalar *element, Mat A)
{
  PetscFunctionBeginUser;
  for (PetscInt cell = 0; cell < mesh->cells; cell++) {
    PetscInt nodes[8];

    for (int a = 0; a < 8; a++) nodes[a] = mesh->first + mesh->corners[cell][a];
    PetscCall(MatSetValuesBlocked(A, 8, nodes, 8, nodes, element, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* A dry run into a MATPREALLOCATOR counts each row's entries exactly. */
static PetscErrorCode Assemble(const Mesh *mesh, const PetscScalar *element, Mat *A)
{
  Mat pattern;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(mesh, MATPREALLOCATOR, &pattern));
  PetscCall(MatSetUp(pattern));
  PetscCall(AddCells(mesh, element, pattern));
  PetscCall(CreateMatrix(mesh, MATAIJ, A));
  PetscCall(MatPreallocatorPreallocate(pattern, PETSC_FALSE, *A));
  PetscCall(MatDestroy(&pattern));
  PetscCall(AddCells(mesh, element, *A));
  PetscFunctionReturn(0);
}

/* Each rank keeps the sum of its own cells, over just the nodes that they touch. */
static PetscErrorCode AssembleBySlab(const Mesh *mesh, const PetscScalar *element, Mat *A)
{
  Mesh                   slab = {.comm = PETSC_COMM_SELF, .cells = mesh->cells};
  PetscInt              *place, *global;
  ISLocalToGlobalMapping map;
  Mat                    local;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc3(mesh->nodes, &place, mesh->nodes, &global, mesh->cells, &slab.corners));
  for (PetscInt cell = 0; cell < mesh->cells; cell++)
    for (int a = 0; a < 8; a++) place[mesh->corners[cell][a]] = 1;
  for (PetscInt node = 0; node < mesh->nodes; node++) {
    if (!place[node]) continue;
    global[slab.owned] = mesh->first + node;
    place[node]        = slab.owned++;
  }
  for (PetscInt cell = 0; cell < mesh->cells; cell++)
    for (int a = 0; a < 8; a++) slab.corners[cell][a] = place[mesh->corners[cell][a]];
  PetscCall(Assemble(&slab, element, &local));
  PetscCall(ISLocalToGlobalMappingCreate(mesh->comm, 3, slab.owned, global, PETSC_COPY_VALUES, &map));
  PetscCall(PetscFree3(place, global, slab.corners));

  PetscCall(CreateMatrix(mesh, MATIS, A));
  PetscCall(MatSetLocalToGlobalMapping(*A, map, map));
  PetscCall(MatISSetLocalMat(*A, local));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(&local));
  PetscCall(ISLocalToGlobalMappingDestroy(&map));
  PetscFunctionReturn(0);
}

static PetscErrorCode Clamp(const Mesh *mesh, PetscScalar diagonal, Mat A)
{
  PetscInt *rows, count = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(3 * mesh->owned, &rows));
  for (PetscInt row = 0; row < 3 * mesh->owned; row++)
    if (IsClamped(mesh, row / 3)) rows[count++] = 3 * mesh->first + row;
  PetscCall(MatZeroRowsColumns(A, count, rows, diagonal, NULL, NULL));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(0);
}

static PetscErrorCode AttachRigidMotions(const Mesh *mesh, Mat K)
{
  Vec          xyz;
  MatNullSpace motions;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPIWithArray(mesh->comm, 3, 3 * mesh->owned, PETSC_DETERMINE, (PetscScalar *)mesh->xyz, &xyz));
  PetscCall(MatNullSpaceCreateRigidBody(xyz, &motions));
  PetscCall(MatSetNearNullSpace(K, motions));
  PetscCall(MatNullSpaceDestroy(&motions));
  PetscCall(VecDestroy(&xyz));
  PetscFunctionReturn(0);
}

PetscErrorCode AssembleStiffness(const Mesh *mesh, PetscBool unassembled, Mat *K)
{
  PetscScalar k[24][24];

  PetscFunctionBeginUser;
  ElementStiffness(mesh->side, k);
  if (unassembled) PetscCall(AssembleBySlab(mesh, (PetscScalar *)k, K));
  else PetscCall(Assemble(mesh, (PetscScalar *)k, K));
  PetscCall(Clamp(mesh, k[0][0], *K));
  PetscCall(MatSetOption(*K, MAT_SPD, PETSC_TRUE));
  PetscCall(AttachRigidMotions(mesh, *K));
  PetscFunctionReturn(0);
}

PetscErrorCode AssembleMass(const Mesh *mesh, Mat *M)
{
  PetscScalar m[24][24];

  PetscFunctionBeginUser;
  ElementMass(mesh->side, m);
  PetscCall(Assemble(mesh, (PetscScalar *)m, M));
  PetscCall(Clamp(mesh, 0, *M));
  PetscCall(MatSetOption(*M, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(0);
}
