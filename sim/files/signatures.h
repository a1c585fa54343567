/* The marks by which this program's own files are known. */
#pragma once

/* A binary trace begins with this. The newline and the high byte show up a transfer as text. */
#define BINARY_TRACE_MAGIC "\x89HIODS\n"
enum { BINARY_TRACE_MAGIC_BYTES = 7 };

/* A results database has "HIOD" as its SQLite application id. */
enum { DATABASE_APPLICATION_ID = 0x48494f44 };

/* A sketch, which `advise --save` writes, begins with this. */
#define SKETCH_MAGIC "\x89HIODSK\n"
enum { SKETCH_MAGIC_BYTES = 8 };
