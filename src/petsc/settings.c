/* The options of every type. Their names, ranges and help come from the method's table in Rust. */
#include "shim.h"

PetscErrorCode MdlSettingsCreate(PetscObject object, const char *type, mdl_settings **settings)
{
  return MdlRaise(object, mdl_settings_create(type, settings));
}

static PetscErrorCode CheckRange(MPI_Comm comm, modalith_status status)
{
  PetscFunctionBegin;
  PetscCheck(status == MODALITH_OK, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s", modalith_message());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LookUp(MdlOptionItems PetscOptionsObject, const mdl_option *option, const char **text)
{
  char      shown[64] = "";
  PetscBool given;

  PetscFunctionBegin;
  /* The first call serves -help. The second gives the whole value, however long a list it is. */
  PetscCall(PetscOptionsString(option->flag, option->help, option->setter, option->value, shown, sizeof shown, NULL));
  PetscCall(PetscOptionsFindPair(PetscOptionsObject->options, PetscOptionsObject->prefix, option->flag, text, &given));
  *text = !given ? NULL : *text ? *text : "";
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MdlOptionItems items;
  PetscErrorCode error;
} Reading;

static int OnLookUp(void *context, const mdl_option *option, const char **text)
{
  Reading *reading = context;

  reading->error = LookUp(reading->items, option, text);
  return reading->error != PETSC_SUCCESS;
}

PetscErrorCode MdlSettingsRead(mdl_settings *settings, MdlOptionItems PetscOptionsObject, const char *heading, PC pc)
{
  Reading reading = {PetscOptionsObject, PETSC_SUCCESS};
  bool    changed = false;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, heading);
  modalith_status status = mdl_settings_read(settings, OnLookUp, &reading, &changed);
  if (pc && changed) PetscCall(MdlInvalidate(pc));
  PetscCall(reading.error);
  PetscCall(CheckRange(PetscOptionsObject->comm, status));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlSetList(PetscObject object, mdl_settings *settings, const char *name, PetscInt count, const double values[])
{
  return settings ? CheckRange(PetscObjectComm(object), mdl_settings_set(settings, name, (size_t)count, values)) : PETSC_SUCCESS;
}

PetscErrorCode MdlSet(PetscObject object, mdl_settings *settings, const char *name, double value)
{
  return MdlSetList(object, settings, name, 1, &value);
}

static PetscErrorCode CheckEnum(PetscObject object, const char *name, modalith_status status)
{
  PetscFunctionBegin;
  PetscCheck(status == MODALITH_OK, PetscObjectComm(object), PETSC_ERR_ARG_OUTOFRANGE, "The value for '%s' is none of those of its enum", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MdlSetEnum(PetscObject object, mdl_settings *settings, const char *name, int value)
{
  return settings ? CheckEnum(object, name, mdl_settings_set(settings, name, 1, &(double){value})) : PETSC_SUCCESS;
}

PetscErrorCode MdlSetMember(PetscObject object, mdl_settings *settings, const char *name, int value, PetscBool listed)
{
  return settings ? CheckEnum(object, name, mdl_settings_set_member(settings, name, value, listed)) : PETSC_SUCCESS;
}
