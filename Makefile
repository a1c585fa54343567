# make          build build/hiods-sim
# make run      install what is missing, build, and simulate an example
# make test     install what is missing, and run the tests, plain and under ASan and UBSan
# make test-slurm   run a sweep through a one-node Slurm on loopback (as root)
# make fuzz     run each parser under libFuzzer, for FUZZ_SECONDS
# make lint     clang-format, clang-tidy and shellcheck
# make format   rewrite the C files in the project's style
# make bench    measure speed against md5sum
# make docs     regenerate the configuration reference

BUILD ?= build
CFLAGS ?= -O3 -g -flto=auto
JOBS := -j$(shell nproc) --no-print-directory

PACKAGES := gsl jansson sqlite3 libxxhash libisal libarchive liburing libcrypto blkid
# Contracted floating point would make results depend on the processor. With strict aliasing, gcc 12
# drops the exit of a loop in icache.c once that is inlined.
LANGUAGE := -std=c17 -D_GNU_SOURCE -DHAVE_INLINE -ffp-contract=off -fno-math-errno \
            -fno-strict-aliasing -pthread -Isim -I.
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Werror
SANITIZE := -O1 -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
INCLUDES = $(shell pkg-config --cflags $(PACKAGES))
LIBRARIES = $(shell pkg-config --libs $(PACKAGES)) -lleveldb -lglpk -lm -pthread

find = $(sort $(shell find $(1) -name '$(2)'))
CLI := $(call find,sim/cli,*.c)
CORE := $(filter-out $(CLI),$(call find,sim models,*.c))
TESTS := $(call find,tests,*.c)
C_FILES := $(call find,sim models tests scripts,*.[ch])
EMBEDDED := $(call find,configs published,*.json) $(call find,traces,*.dist) \
            $(call find,sim published scripts,*.sql) $(call find,scripts,*.gp) $(call find,sim,*.css)

objects = $(patsubst %.c,$(BUILD)/%.o,$(1))
CORE_OBJECTS := $(call objects,$(CORE)) $(BUILD)/embedded_files.o

.PHONY: all run test test-build test-slurm fuzz fuzz-build lint tidy format bench docs clean
.DELETE_ON_ERROR:

all: $(BUILD)/hiods-sim

$(BUILD)/hiods-sim: $(call objects,$(CLI)) $(CORE_OBJECTS)
	@echo "link $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARIES)

$(BUILD)/run-tests: $(call objects,$(TESTS)) $(CORE_OBJECTS)
	@echo "link $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARIES) $(shell pkg-config --libs check)

$(BUILD)/%.o: %.c Makefile
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(CC) $(LANGUAGE) $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/embedded_files.o: scripts/embed.sh $(EMBEDDED)
	@mkdir -p $(@D)
	@scripts/embed.sh $(EMBEDDED) > $(@:.o=.c)
	@$(CC) $(LANGUAGE) $(CFLAGS) -c -o $@ $(@:.o=.c)

run:
	@scripts/setup.sh build
	@$(MAKE) $(JOBS) all
	$(BUILD)/hiods-sim configs/example.json

test-build: $(BUILD)/hiods-sim $(BUILD)/run-tests

# The two suites run side by side. The full-size cases are left to the fast build.
test:
	@scripts/setup.sh test
	@$(MAKE) $(JOBS) test-build
	@$(MAKE) $(JOBS) test-build BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE)'
	@CK_EXCLUDE_TAGS=large $(BUILD)/sanitize/run-tests > $(BUILD)/sanitize/tests.log 2>&1 & \
	$(BUILD)/run-tests; plain=$$?; wait $$!; sanitized=$$?; \
	echo "Under ASan and UBSan:"; cat $(BUILD)/sanitize/tests.log; exit $$((plain | sanitized))

test-slurm:
	@scripts/setup.sh slurm
	@$(MAKE) $(JOBS) all
	scripts/slurm/with-local-cluster.sh scripts/slurm/test.sh

FUZZ_SECONDS ?= 300
FUZZERS := $(patsubst scripts/fuzz/%.c,%,$(call find,scripts/fuzz,*.c))

$(BUILD)/fuzz-%: $(BUILD)/scripts/fuzz/%.o $(CORE_OBJECTS)
	@$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(LIBRARIES)

fuzz-build: $(FUZZERS:%=$(BUILD)/fuzz-%)

fuzz:
	@scripts/setup.sh fuzz
	@$(MAKE) $(JOBS) fuzz-build BUILD=$(BUILD)/fuzz CC=clang WARNINGS= \
	    CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link'
	@scripts/fuzz/run.sh $(BUILD)/fuzz $(FUZZ_SECONDS) $(FUZZERS)

lint:
	@scripts/setup.sh lint
	@clang-format --dry-run --Werror $(C_FILES)
	@shellcheck .ci/run $(call find,scripts,*.sh)
	@$(MAKE) $(JOBS) tidy

tidy: $(patsubst %,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))

$(BUILD)/tidy/%.ok: % .clang-tidy $(filter %.h,$(C_FILES))
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(LANGUAGE) $(INCLUDES) > $@ 2>&1 || { cat $@; exit 1; }

format:
	@clang-format -i $(C_FILES)

$(BUILD)/bench-trace: scripts/bench_trace.c
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(WARNINGS) $(INCLUDES) $(CFLAGS) -o $@ $< $(LIBRARIES)

bench:
	@scripts/setup.sh bench
	@$(MAKE) $(JOBS) all $(BUILD)/bench-trace
	@scripts/bench.sh $(BUILD)

docs: all
	@scripts/reference.sh $(BUILD)/hiods-sim > docs/configuration.md

clean:
	rm -rf $(BUILD)

-include $(patsubst %.c,$(BUILD)/%.d,$(CLI) $(CORE) $(TESTS))
