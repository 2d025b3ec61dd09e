#include "vtu.h"

enum { VTK_HEXAHEDRON = 12 };

static void WriteReals(FILE *file, const char *name, int width, PetscInt rows, const PetscReal *values)
{
  fprintf(file, "<DataArray type='Float32' Name='%s' NumberOfComponents='%d' format='ascii'>\n", name, width);
  for (PetscInt i = 0; i < rows * width; i++) fprintf(file, "%.7g%c", values[i], (i + 1) % width ? ' ' : '\n');
  fputs("</DataArray>\n", file);
}

static void WriteCells(FILE *file, const Mesh *mesh)
{
  fputs("<DataArray type='Int32' Name='connectivity' format='ascii'>\n", file);
  for (PetscInt cell = 0; cell < mesh->cells; cell++)
    for (int a = 0; a < 8; a++) fprintf(file, "%" PetscInt_FMT "%c", mesh->corners[cell][a], a < 7 ? ' ' : '\n');
  fputs("</DataArray>\n<DataArray type='Int32' Name='offsets' format='ascii'>\n", file);
  for (PetscInt cell = 0; cell < mesh->cells; cell++) fprintf(file, "%" PetscInt_FMT "\n", 8 * (cell + 1));
  fputs("</DataArray>\n<DataArray type='UInt8' Name='types' format='ascii'>\n", file);
  for (PetscInt cell = 0; cell < mesh->cells; cell++) fprintf(file, "%d\n", VTK_HEXAHEDRON);
  fputs("</DataArray>\n", file);
}

static void WritePiece(FILE *file, const Mesh *mesh, const PetscScalar *displacement, const PetscReal *von_mises)
{
  fputs("<VTKFile type='UnstructuredGrid' version='1.0'>\n<UnstructuredGrid>\n", file);
  fprintf(file, "<Piece NumberOfPoints='%" PetscInt_FMT "' NumberOfCells='%" PetscInt_FMT "'>\n", mesh->nodes,
          mesh->cells);
  fputs("<Points>\n", file);
  WriteReals(file, "position", 3, mesh->nodes, (PetscReal *)mesh->xyz);
  fputs("</Points>\n<Cells>\n", file);
  WriteCells(file, mesh);
  fputs("</Cells>\n<PointData Vectors='displacement'>\n", file);
  WriteReals(file, "displacement", 3, mesh->nodes, displacement);
  fputs("</PointData>\n", file);
  if (von_mises) {
    fputs("<CellData Scalars='von_mises'>\n", file);
    WriteReals(file, "von_mises", 1, mesh->cells, von_mises);
    fputs("</CellData>\n", file);
  }
  fputs("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n", file);
}

static void WriteIndex(FILE *file, const char *name, PetscMPIInt ranks, PetscBool stress)
{
  const char *slash = strrchr(name, '/');

  fputs(
      "<VTKFile type='PUnstructuredGrid' version='1.0'>\n<PUnstructuredGrid GhostLevel='0'>\n"
      "<PPoints><PDataArray type='Float32' Name='position' NumberOfComponents='3'/></PPoints>\n"
      "<PPointData Vectors='displacement'><PDataArray type='Float32' Name='displacement' NumberOfComponents='3'/></PPointData>\n",
      file);
  if (stress) fputs("<PCellData Scalars='von_mises'><PDataArray type='Float32' Name='von_mises'/></PCellData>\n", file);
  for (PetscMPIInt rank = 0; rank < ranks; rank++)
    fprintf(file, "<Piece Source='%s_%d.vtu'/>\n", slash ? slash + 1 : name, rank);
  fputs("</PUnstructuredGrid>\n</VTKFile>\n", file);
}

PetscErrorCode WriteVTU(const Mesh *mesh, const char *name, const PetscScalar *displacement, const PetscReal *von_mises)
{
  char        path[PETSC_MAX_PATH_LEN];
  FILE       *file;
  PetscMPIInt rank, ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCallMPI(MPI_Comm_size(mesh->comm, &ranks));

  PetscCall(PetscSNPrintf(path, sizeof path, "%s_%d.vtu", name, rank));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "w", &file));
  WritePiece(file, mesh, displacement, von_mises);
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));

  if (rank == 0) {
    PetscCall(PetscSNPrintf(path, sizeof path, "%s.pvtu", name));
    PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "w", &file));
    WriteIndex(file, name, ranks, von_mises != NULL);
    PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  }
  PetscFunctionReturn(0);
}
