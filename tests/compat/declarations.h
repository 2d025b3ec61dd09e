/* Statements about a C header. All but TEXT are checked by the compiler. */
#pragma once

#include <string.h>

#define FUNCTION(result, name, parameters) \
  _Static_assert(_Generic(&name, result(*) parameters: 1, default: 0), #name " has another signature")
#define TYPE(name, type) _Static_assert(_Generic((name)0, type: 1, default: 0), #name " is another type")
#define ENUM(name) _Static_assert(sizeof(name) == sizeof(int), #name " has another size")
#define VALUE(name, value) _Static_assert(name == value, #name " has another value")
#define TEXT(name, text) \
  if (strcmp(name, text) != 0) return 1
