#include "capture.h"

#include <petscviewer.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

PetscErrorCode CaptureBegin(FILE *stream, Capture *capture)
{
  PetscFunctionBeginUser;
  fflush(stream);
  capture->stream     = stream;
  capture->file       = tmpfile();
  capture->descriptor = dup(fileno(stream));
  PetscCheck(capture->file && capture->descriptor >= 0 &&
                 dup2(fileno(capture->file), fileno(stream)) >= 0,
             PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot divert output to a temporary file");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaptureEnd(Capture *capture, Text *text)
{
  PetscFunctionBeginUser;
  fflush(capture->stream);
  PetscCheck(dup2(capture->descriptor, fileno(capture->stream)) >= 0, PETSC_COMM_SELF,
             PETSC_ERR_SYS, "Cannot restore diverted output");
  close(capture->descriptor);
  rewind(capture->file);
  text->chars[fread(text->chars, 1, sizeof text->chars - 1, capture->file)] = '\0';
  fclose(capture->file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaptureView(PetscObject object, Text *text)
{
  MPI_Comm    comm;
  PetscViewer viewer;
  Capture     capture;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectGetComm(object, &comm));
  PetscCall(PetscViewerASCIIGetStdout(comm, &viewer));
  PetscCall(CaptureBegin(stdout, &capture));
  PetscCall(PetscObjectView(object, viewer));
  PetscCall(CaptureEnd(&capture, text));
  PetscCallMPI(MPI_Bcast(text->chars, (int)sizeof text->chars, MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int CountOccurrences(const char *text, const char *part)
{
  int count = 0;

  for (const char *at = text; *part && (at = strstr(at, part)); at += strlen(part)) count++;
  return count;
}

void TextAfter(const Text *text, const char *key, char rest[], size_t size)
{
  const char *at = strstr(text->chars, key);

  at = at ? at + strlen(key) : "";
  snprintf(rest, size, "%.*s", (int)strcspn(at, "\n"), at);
}

double NumberAfter(const Text *text, const char *key)
{
  char   rest[256];
  double number;

  TextAfter(text, key, rest, sizeof rest);
  return sscanf(rest, "%lf", &number) == 1 ? number : (double)NAN;
}

static char trapped[2048];

static PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char *function, const char *file,
                                  PetscErrorCode code, PetscErrorType type, const char *message,
                                  void *context)
{
  (void)comm, (void)line, (void)function, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL && message) snprintf(trapped, sizeof trapped, "%s", message);
  return code;
}

static PetscBool ContainsInAnyCase(const char *text, const char *part)
{
  for (; *text; text++)
    if (!strncasecmp(text, part, strlen(part))) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode ErrorTrapBegin(void)
{
  trapped[0] = '\0';
  return PetscPushErrorHandler(KeepMessage, NULL);
}

PetscErrorCode ErrorTrapEnd(PetscErrorCode code, const char *part, const char *file, int line)
{
  if (!code) TestFail(file, line, "no error was raised");
  else if (!ContainsInAnyCase(trapped, part))
    TestFail(file, line, "the error does not mention \"%s\": %s", part, trapped);
  return PetscPopErrorHandler();
}
