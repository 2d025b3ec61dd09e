#include "structures.h"

#include "algebra.h"
#include "members.h"
#include "triplets.h"

enum { MAX_NODES = 1024, RINGS = 4, NODES_A_SECTOR = 3 };

const PetscReal MOVED_AXIS[3] = {0.64, -0.48, 0.6};

typedef struct {
  Structure structure;
  PetscInt  nodes, width, dim;
  Point     xyz[MAX_NODES];
  PetscBool held[MAX_NODES];
  PetscInt  number[MAX_NODES];
  Triplets  K;
} Mesh;

PetscInt NodesAround(Structure structure)
{
  return NODES_A_SECTOR * structure.count;
}

static PetscBool IsSupported(Structure structure, PetscInt k)
{
  switch (structure.support) {
  case ALL_ROUND: return PETSC_TRUE;
  case EVERY_THIRD_SECTOR: return (k + 1) % (3 * NODES_A_SECTOR) < NODES_A_SECTOR;
  case ALL_BUT_ONE_NODE: return k != 1;
  case ONE_SIDE: return 3 * k < NodesAround(structure);
  default: return PETSC_FALSE;
  }
}

static void Move(PetscInt dim, Point p)
{
  const PetscReal x = p[0], y = p[1], z = p[2];
  const Point     first = {0.6, 0.8, 0}, shift = {70, -30, 20};
  const Point     second[] = {{-0.8, 0.6, 0}, {-0.48, 0.36, 0.8}};

  for (int i = 0; i < dim; i++)
    p[i] = x * first[i] + y * second[dim - 2][i] + z * MOVED_AXIS[i] + shift[i];
}

static void AddNode(Mesh *mesh, PetscReal radius, PetscReal angle, PetscReal z, PetscBool held)
{
  const Structure *s = &mesh->structure;
  PetscReal       *p = mesh->xyz[mesh->nodes];

  p[0] = radius * PetscCosReal(angle + s->twist * radius);
  p[1] = radius * PetscSinReal(angle + s->twist * radius);
  p[2] = z;
  p[0] += s->egg * p[0] * p[0];
  if (s->moved) Move(mesh->dim, p);
  for (int i = 0; i < 3 && s->rounding > 0; i++) p[i] = round(p[i] / s->rounding) * s->rounding;
  mesh->held[mesh->nodes++] = held;
}

static void PlaceNodes(Mesh *mesh)
{
  const Structure s      = mesh->structure;
  const PetscInt  rings  = s.shape == NET ? s.count : RINGS;
  const PetscInt  layers = s.shape == WHEEL ? 2 : 1;

  if (s.shape == DOME || s.shape == NET) AddNode(mesh, 0, 0, s.shape == DOME ? 2 : 0, PETSC_FALSE);
  for (PetscInt ring = 0; ring < rings * layers; ring++) {
    const PetscInt  around = s.shape == NET ? 4 << ring : NodesAround(s);
    const PetscReal r      = (PetscReal)(1 + ring / layers);

    for (PetscInt k = 0; k < around; k++) {
      const PetscReal angle = 2 * PETSC_PI * (PetscReal)k / (PetscReal)around;
      const PetscReal rib   = PetscCosReal((PetscReal)s.count * angle);
      const PetscBool held  = IsSupported(s, k) && r == (s.shape == DOME ? RINGS : 1);

      if (s.shape == WHEEL)
        AddNode(mesh, r, angle, r / 10 + (ring % 2 ? 1 : -1) * (0.3 + 0.1 * rib), held);
      else if (s.shape == ANNULUS) AddNode(mesh, r * (1 + 0.05 * rib), angle, 0, held);
      else if (s.shape == DOME) AddNode(mesh, r, angle, 2 - r * r / 8 + 0.05 * r * rib, held);
      else AddNode(mesh, r, angle, 0, PETSC_FALSE);
    }
  }
}

static void NumberNodes(Mesh *mesh)
{
  uint64_t state = 1;

  for (PetscInt i = 0; i < mesh->nodes; i++) {
    state            = state * 6364136223846793005u + 1442695040888963407u;
    const PetscInt j = mesh->structure.renumbered ? (PetscInt)(state >> 40) % (i + 1) : i;

    mesh->number[i] = mesh->number[j];
    mesh->number[j] = i;
  }
}

/* `k` is the element's place on its ring. */
static PetscErrorCode AddElement(Mesh *mesh, PetscInt k, int count, const PetscInt nodes[])
{
  const PetscInt  w     = mesh->width;
  const PetscReal scale = 1 + (k < NODES_A_SECTOR ? mesh->structure.mistuning : 0);
  Stiffness       stiffness = {{0}};
  Point           corners[8];

  PetscFunctionBeginUser;
  for (int a = 0; a < count; a++) PetscCall(PetscArraycpy(corners[a], mesh->xyz[nodes[a]], 3));
  if (w == 6) AddBeamStiffness(corners, stiffness);
  else if (w > 1) AddSolidStiffness((int)w, corners, stiffness);
  else
    for (int i = 0; i < 4; i++) stiffness[i / 2][i % 2] = i / 2 == i % 2 ? 1 : -1;
  for (PetscInt i = 0; i < count * w; i++) {
    for (PetscInt j = 0; j < count * w; j++) {
      const PetscInt a = nodes[i / w], b = nodes[j / w];

      if (i != j && (mesh->held[a] || mesh->held[b])) continue;
      PetscCall(TripletsAdd(&mesh->K, mesh->number[a] * w + i % w, mesh->number[b] * w + j % w,
                            scale * stiffness[i][j]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleSolid(Mesh *mesh)
{
  const PetscInt around = NodesAround(mesh->structure), layers = mesh->dim - 1;

  PetscFunctionBeginUser;
  for (PetscInt cell = 0; cell < (RINGS - 1) * around; cell++) {
    const PetscInt ring = cell / around, k = cell % around;
    PetscInt       nodes[8];

    for (int a = 0; a < 8; a++)
      nodes[a] = ((ring + (a & 1)) * layers + (a >> 2)) * around + (k + (a >> 1 & 1)) % around;
    PetscCall(AddElement(mesh, k, 1 << mesh->dim, nodes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleDome(Mesh *mesh)
{
  const PetscInt around = NodesAround(mesh->structure);

  PetscFunctionBeginUser;
  for (PetscInt node = 1; node < mesh->nodes; node++) {
    const PetscInt k = (node - 1) % around;

    PetscCall(AddElement(mesh, k, 2, (PetscInt[]){node, node - k + (k + 1) % around}));
    PetscCall(AddElement(mesh, k, 2, (PetscInt[]){node, PetscMax(node - around, 0)}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A node is joined to the next on its ring, and to the nearest one or two on the ring inside. */
static PetscErrorCode AssembleNet(Mesh *mesh)
{
  PetscFunctionBeginUser;
  for (PetscInt first = 1, around = 4; first < mesh->nodes; first += around, around *= 2) {
    for (PetscInt k = 0; k < around; k++) {
      const PetscInt node = first + k, half = around / 2, row = mesh->number[node];

      PetscCall(AddElement(mesh, k, 2, (PetscInt[]){node, first + (k + 1) % around}));
      PetscCall(AddElement(mesh, k, 2, (PetscInt[]){node, first == 1 ? 0 : first - half + k / 2}));
      if (first > 1 && k % 2)
        PetscCall(AddElement(mesh, k, 2, (PetscInt[]){node, first - half + (k + 1) / 2 % half}));
      if (first + around == mesh->nodes && mesh->structure.support != NOWHERE)
        PetscCall(TripletsAdd(&mesh->K, row, row, 1));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Distribute(MPI_Comm comm, PetscInt local, Mesh *mesh, Model *model)
{
  const PetscInt w = mesh->width, n = mesh->nodes * w;
  PetscInt       rows = local == PETSC_DECIDE ? local : local * w, first;
  Triplets       M    = {0};

  PetscFunctionBeginUser;
  *model = (Model){.block_size = w, .dim = mesh->dim};
  for (PetscInt row = 0; row < n; row++) PetscCall(TripletsAdd(&M, row, row, 0.5));
  PetscCall(TripletsToMat(&mesh->K, comm, rows, n, w, &model->K));
  PetscCall(TripletsToMat(&M, comm, rows, n, w, &model->M));
  PetscCall(MatGetLocalSize(model->K, &rows, NULL));
  PetscCall(MatGetOwnershipRange(model->K, &first, NULL));
  model->nodes = rows / w;
  PetscCall(PetscMalloc1(model->nodes * model->dim, &model->coordinates));
  for (PetscInt node = 0; node < mesh->nodes; node++) {
    const PetscInt i = mesh->number[node] - first / w;

    if (i >= 0 && i < model->nodes)
      PetscCall(PetscArraycpy(model->coordinates + i * model->dim, mesh->xyz[node], model->dim));
  }
  PetscCall(MatCreateVecs(model->K, &model->u, &model->f));
  PetscCall(FillNoise(model->f, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StructureCreateOn(MPI_Comm comm, PetscInt local, Structure structure, Model *model)
{
  static const PetscInt widths[] = {[WHEEL] = 3, [ANNULUS] = 2, [DOME] = 6, [NET] = 1};
  const Shape           shape    = structure.shape;
  Mesh mesh = {.structure = structure, .width = widths[shape], .dim = widths[shape] < 3 ? 2 : 3};

  PetscFunctionBeginUser;
  PetscCheck((shape == NET ? 4 << structure.count : 2 * RINGS * NodesAround(structure)) <= MAX_NODES,
             comm, PETSC_ERR_ARG_SIZ, "The structure has too many nodes");
  PlaceNodes(&mesh);
  NumberNodes(&mesh);
  PetscCall((shape == NET ? AssembleNet : shape == DOME ? AssembleDome : AssembleSolid)(&mesh));
  PetscCall(Distribute(comm, local, &mesh, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StructureCreate(Structure structure, Model *model)
{
  return StructureCreateOn(PETSC_COMM_WORLD, PETSC_DECIDE, structure, model);
}
