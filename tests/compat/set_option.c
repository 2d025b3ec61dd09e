/* set_option OBJECT NAME VALUE...: sets each value on a new object, through the C interface. */
#include <stdio.h>
#include <string.h>

#include <modalith.h>

static modalith_status set(const modalith_team *team, const char *object, const char *name, const char *value) {
  modalith_status status;
  if (strcmp(object, "mlms") == 0) {
    modalith_eigensolver *eigensolver = NULL;
    status = modalith_eigensolver_create(team, &eigensolver);
    if (status == MODALITH_OK) status = modalith_eigensolver_set_option(eigensolver, name, value);
    modalith_eigensolver_destroy(eigensolver);
  } else if (strcmp(object, "pfem") == 0) {
    modalith_operator *op = NULL;
    status = modalith_operator_create(team, &op);
    if (status == MODALITH_OK) status = modalith_operator_set_option(op, name, value);
    modalith_operator_destroy(op);
  } else {
    modalith_solver *solver = NULL;
    status = modalith_solver_create(team, object, &solver);
    if (status == MODALITH_OK) status = modalith_solver_set_option(solver, name, value);
    modalith_solver_destroy(solver);
  }
  return status;
}

int main(int argc, char **argv) {
  modalith_team *team = NULL;
  modalith_status status = modalith_team_create(NULL, 1, &team);
  for (int at = 3; at < argc && status == MODALITH_OK; at++) status = set(team, argv[1], argv[2], argv[at]);
  if (status != MODALITH_OK) fprintf(stderr, "%s\n", modalith_message());
  modalith_team_destroy(team);
  return (int)status;
}
