/* Usage: petsc_host DISGUISE PLUGIN

   Loads the plugin as -dll_append does, says whether it was refused, and goes on using PETSc. Meanwhile it can pose as
   another PETSc, since the plugin finds the functions below before PETSc's own. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <petscksp.h>
#include <stdint.h>
#include <string.h>

static const char *disguise = "none";

static int Posing(const char *as)
{
  return !strcmp(disguise, as);
}

static size_t IndexSize(void)
{
  return (sizeof(PetscInt) == 8) != Posing("indices") ? 8 : 4;
}

static void StoreIndex(void *at, int value)
{
  const int32_t narrow = value;
  const int64_t wide   = value;

  if (at) memcpy(at, IndexSize() == 8 ? (const void *)&wide : (const void *)&narrow, IndexSize());
}

PetscErrorCode PetscGetVersionNumber(PetscInt *major, PetscInt *minor, PetscInt *patch,
                                     PetscInt *release)
{
  StoreIndex(major, PETSC_VERSION_MAJOR);
  StoreIndex(minor, Posing("version") ? 99 : PETSC_VERSION_MINOR);
  StoreIndex(patch, PETSC_VERSION_SUBMINOR + Posing("patch"));
  StoreIndex(release, PETSC_VERSION_RELEASE);
  return 0;
}

PetscErrorCode PetscDataTypeGetSize(PetscDataType type, size_t *size)
{
  PetscErrorCode (*real)(PetscDataType, size_t *) = dlsym(RTLD_NEXT, __func__);

  if (!Posing("indices") || type != PETSC_INT) return real(type, size);
  *size = IndexSize();
  return 0;
}

PetscErrorCode PetscDataTypeFromString(const char *name, PetscDataType *type, PetscBool *found)
{
  PetscErrorCode (*real)(const char *, PetscDataType *, PetscBool *) = dlsym(RTLD_NEXT, __func__);

  return real(Posing("complex") ? "complex" : Posing("single") ? "float" : name, type, found);
}

static int RegisterTooEarly(const char *path)
{
  void *plugin = dlopen(path, RTLD_LAZY);

  if (!plugin) return 1;
  PetscErrorCode (*register_all)(void) = dlsym(plugin, "ModalithRegisterAll");
  puts(register_all() ? "refused" : "loaded");
  return 0;
}

/* Unlike PETSc's own handler, this one never aborts. */
static PetscErrorCode PrintMessage(MPI_Comm comm, int line, const char *function, const char *file,
                                   PetscErrorCode code, PetscErrorType type, const char *message,
                                   void *context)
{
  (void)comm, (void)line, (void)function, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL && message) fprintf(stderr, "%s\n", message);
  return code;
}

int main(int argc, char **argv)
{
  PetscDLLibrary libraries = NULL;
  KSP            ksp;

  if (argc != 3) return 2;
  if (!strcmp(argv[1], "uninitialised")) return RegisterTooEarly(argv[2]);
  PetscCall(PetscInitializeNoArguments());
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));

  PetscCall(PetscPushErrorHandler(PrintMessage, NULL));
  disguise                     = argv[1];
  const PetscErrorCode refusal = PetscDLLibraryAppend(PETSC_COMM_WORLD, &libraries, argv[2]);
  disguise                     = "none";
  const PetscErrorCode unknown = KSPSetType(ksp, "cgcg");
  PetscCall(PetscPopErrorHandler());
  PetscCheck(!refusal == !unknown, PETSC_COMM_SELF, PETSC_ERR_PLIB,
             "The types must be registered if, and only if, the plugin was accepted");

  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", refusal ? "refused" : "loaded"));
  PetscCall(PetscFinalize());
  return 0;
}
