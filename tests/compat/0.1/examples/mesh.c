#include "mesh.h"

#define BEAM_WIDTH   200.0
#define FRAME_HEIGHT 250.0

/* Whether a point lies in the beams, taken as solid, and at least `depth` below their surface. */
static PetscBool InBeams(PetscReal x, PetscReal y, PetscReal z, PetscReal depth)
{
  /* The frame is symmetric about its three middle planes. */
  x = PetscAbsReal(x - FRAME_LENGTH / 2);
  y = PetscAbsReal(y - FRAME_WIDTH / 2);
  z = PetscAbsReal(z - FRAME_HEIGHT / 2);

  const PetscReal half = BEAM_WIDTH / 2 - depth, side_axis = (FRAME_WIDTH - BEAM_WIDTH) / 2, cross_axis = 400;
  const PetscBool side_beam =
      x < FRAME_LENGTH / 2 - depth && PetscAbsReal(y - side_axis) < half && z < FRAME_HEIGHT / 2 - depth;
  const PetscBool cross_beam = PetscAbsReal(x - cross_axis) < half && y < side_axis && z < half;
  return side_beam || cross_beam;
}

/* The beams are hollow, and three holes pass through the webs of each side beam. */
static PetscBool InSteel(PetscReal x, PetscReal y, PetscReal z, PetscReal wall)
{
  const PetscReal pitch = 800, radius = 65;
  const PetscBool hole = PetscHypotReal(PetscFmodReal(x, pitch) - pitch / 2, z - FRAME_HEIGHT / 2) < radius;
  return InBeams(x, y, z, 0) && !InBeams(x, y, z, wall) && !hole;
}

/* The lattice around the frame. Point p = (i ny + j) nz + k is the lowest corner of cell p. */
typedef struct {
  PetscInt   ny, nz, points;
  PetscReal  side;
  PetscBool *steel; /* whether each cell is part of the frame */
  PetscInt  *node;  /* each point's global node number, or -1 */
  PetscInt   nodes;
} Lattice;

static void Position(const Lattice *lattice, PetscInt p, PetscReal xyz[3])
{
  xyz[0] = lattice->side * (p / lattice->nz / lattice->ny);
  xyz[1] = lattice->side * (p / lattice->nz % lattice->ny);
  xyz[2] = lattice->side * (p % lattice->nz);
}

static PetscInt Corner(const Lattice *lattice, PetscInt cell, int a)
{
  return cell + (CORNER[a][0] * lattice->ny + CORNER[a][1]) * lattice->nz + CORNER[a][2];
}

/* Marks the frame's cells and numbers their nodes along x, so that a range of numbers is a slab. */
static PetscErrorCode LatticeCreate(PetscInt resolution, Lattice *lattice)
{
  const PetscReal side = BEAM_WIDTH / resolution, wall = side * PetscMax(1, resolution / 16);
  const PetscInt  nx = lround(FRAME_LENGTH / side) + 1, ny = lround(FRAME_WIDTH / side) + 1,
                  nz = lround(FRAME_HEIGHT / side) + 1;

  PetscFunctionBeginUser;
  *lattice = (Lattice){.ny = ny, .nz = nz, .side = side};
  PetscCall(PetscIntMultError(nx, ny * nz, &lattice->points));
  PetscCall(PetscCalloc2(lattice->points, &lattice->steel, lattice->points, &lattice->node));
  for (PetscInt p = 0; p < lattice->points; p++) {
    PetscReal x[3];

    Position(lattice, p, x);
    lattice->steel[p] = InSteel(x[0] + side / 2, x[1] + side / 2, x[2] + side / 2, wall);
    if (!lattice->steel[p]) continue;
    for (int a = 0; a < 8; a++) lattice->node[Corner(lattice, p, a)] = 1;
  }
  for (PetscInt p = 0; p < lattice->points; p++) lattice->node[p] = lattice->node[p] ? lattice->nodes++ : -1;
  PetscFunctionReturn(0);
}

/* A cell belongs to the rank that owns its lowest corner. */
static PetscBool OwnsCell(const Mesh *mesh, const Lattice *lattice, PetscInt p)
{
  return lattice->steel[p] && lattice->node[p] >= mesh->first && lattice->node[p] < mesh->first + mesh->owned;
}

PetscErrorCode MeshCreate(MPI_Comm comm, PetscInt resolution, Mesh *mesh)
{
  Lattice  lattice;
  PetscInt end;

  PetscFunctionBeginUser;
  PetscCheck(resolution > 0 && resolution % 4 == 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The resolution must be a positive multiple of 4");
  PetscCall(LatticeCreate(resolution, &lattice));

  /* Every rank owns as many nodes. Its ghosts are the next ones, up to the highest corner of its cells. */
  *mesh = (Mesh){.comm = comm, .side = lattice.side, .owned = PETSC_DECIDE};
  PetscCall(PetscSplitOwnership(comm, &mesh->owned, &lattice.nodes));
  PetscCallMPI(MPI_Scan(&mesh->owned, &end, 1, MPIU_INT, MPI_SUM, comm));
  mesh->first = end - mesh->owned;
  for (PetscInt p = 0; p < lattice.points; p++) {
    if (!OwnsCell(mesh, &lattice, p)) continue;
    mesh->cells++;
    for (int a = 0; a < 8; a++) end = PetscMax(end, lattice.node[Corner(&lattice, p, a)] + 1);
  }
  mesh->nodes = end - mesh->first;

  PetscCall(PetscMalloc2(mesh->nodes, &mesh->xyz, mesh->cells, &mesh->corners));
  for (PetscInt p = 0, cell = 0; p < lattice.points; p++) {
    if (lattice.node[p] >= mesh->first && lattice.node[p] < end)
      Position(&lattice, p, mesh->xyz[lattice.node[p] - mesh->first]);
    if (!OwnsCell(mesh, &lattice, p)) continue;
    for (int a = 0; a < 8; a++) mesh->corners[cell][a] = lattice.node[Corner(&lattice, p, a)] - mesh->first;
    cell++;
  }
  PetscCall(PetscFree2(lattice.steel, lattice.node));
  PetscFunctionReturn(0);
}

PetscErrorCode MeshDestroy(Mesh *mesh)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree2(mesh->xyz, mesh->corners));
  PetscFunctionReturn(0);
}

PetscErrorCode MeshCreateVector(const Mesh *mesh, Vec *v)
{
  const PetscInt count = mesh->nodes - mesh->owned;
  PetscInt      *ghosts;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(count, &ghosts));
  for (PetscInt i = 0; i < count; i++) ghosts[i] = mesh->first + mesh->owned + i;
  PetscCall(VecCreateGhostBlock(mesh->comm, 3, 3 * mesh->owned, PETSC_DETERMINE, count, ghosts, v));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(0);
}
