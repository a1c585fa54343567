/* A result belongs to the build of the program that made it. */
#pragma once

/* Writes 16 hex digits and a NUL: the hash of the running executable. If that cannot be read, they
 * are ones that no other process has, so that no stored result is taken for this build's. */
void build_id(char *text);
