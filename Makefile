# make               build build/hiods-sim and libhiods-control
# make release       build the fastest program, in build/release
# make run           build, and simulate an example
# make test          run all but the full-size tests, on every core
# make test-full     run those on the release build, and the others under ASan and UBSan
# make test-long     run the slowest tests, for which CI has no time
# make install       install under $(DESTDIR)$(PREFIX); `make uninstall` removes it
# make deb           build a Debian package in build/
# make bench         measure speed, each figure beside a baseline
# make corpus        record real workloads into CORPUS (as root)
# make lint          the linters, a build with clang, and the layers of docs/architecture.md
# make format        rewrite the C files in the project's style
# make docs          regenerate the configuration reference
# make coverage      report the lines of sim/ and models/ that the tests reach
# make test-threads  run the tests that use threads under ThreadSanitizer
# make test-slurm    run a sweep through a one-node Slurm on loopback (as root)
# make test-nvme     run `validate` on emulated NVMe namespaces under QEMU
# make real-times    time fio on the real dm-vdo and OpenZFS in a guest, and score the simulator
# make fuzz          run each parser under libFuzzer, for FUZZ_SECONDS
#
# On Debian, a target that needs packages installs those that are missing. Plain `make` does not.

PREFIX ?= /usr/local
BUILD ?= build
# Plain `make` builds quickly. What is installed, packaged or measured is built in RELEASE, with
# link-time optimisation. With gcc it is built twice there: first to count what a training run
# executes, and then with that profile. PGO=no builds it once. The results are the same in all.
RELEASE ?= $(BUILD)/release
ifeq ($(origin CFLAGS),undefined)
RELEASE_CFLAGS := -O3 -g -gz -flto=auto -DNDEBUG
PGO ?= $(if $(findstring Free Software Foundation,$(shell $(CC) --version)),yes)
endif
CFLAGS ?= -O2 -DNDEBUG
RELEASE_CFLAGS ?= $(CFLAGS)
AS_RELEASED = BUILD=$(RELEASE) CFLAGS='$(RELEASE_CFLAGS)' PROFILE=$(if $(filter yes,$(PGO)),use)
# ISA-L reads gzip faster than zlib does. ISAL=no builds without it even where it is installed.
ISAL ?= $(shell pkg-config --exists libisal 2> /dev/null && echo yes)
# The recorder and the volume's server are built where nbdkit's headers are installed.
NBDKIT ?= $(shell pkg-config --exists nbdkit 2> /dev/null && echo yes)
JOBS :=  -j$(shell nproc) --no-print-directory

PACKAGES := gsl jansson sqlite3 libxxhash zlib libarchive liburing libcrypto blkid liblz4 libzstd libnbd libseccomp \
            ext2fs
ifeq ($(ISAL),yes)
PACKAGES += libisal
FEATURES := -DHAVE_ISAL
endif
# Contracted floating point would make results depend on the processor. Strict aliasing is off
# because of a bug in gcc 12.2, not in this code: when a store goes through a pointer to either of
# two members of a struct, it takes one of them for unchanged, and so a loop in icache.c never ends.
LANGUAGE := -std=c17 -D_GNU_SOURCE -DHAVE_INLINE -ffp-contract=off -fno-math-errno \
            -fno-strict-aliasing -pthread -Iinclude -Isim -I.
WARNINGS := -Wall -Wextra -Wconversion -Wshadow $(WERROR)
# The tests and CI make warnings errors. A user's build does not, since a newer compiler may add some.
STRICT := WERROR=-Werror
SANITIZE := -O1 -g1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
INCLUDES = $(FEATURES) $(shell pkg-config --cflags $(PACKAGES))
LIBRARIES = $(shell pkg-config --libs $(PACKAGES)) -lleveldb -lglpk -ldl -lm -pthread
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c

find = $(sort $(shell find $(1) -name '$(2)'))
CLI := $(call find,sim/cli,*.c)
IN_NBDKIT := $(call find,sim/capture/nbdkit,*.c) volume/host/nbdkit_plugin.c sim/serve/hang_up.c
CORE := $(filter-out $(CLI) $(IN_NBDKIT),$(call find,sim models volume,*.c))
CONTROL := $(filter-out %/in_config.c,$(call find,sim/control,*.c)) sim/config/option_row.c sim/config/units.c
# nbdkit's modules take what they need from this code.
FOR_NBDKIT := $(filter-out $(IN_NBDKIT),$(call find,sim/capture volume,*.c)) \
              $(addprefix sim/,base/error.c base/memory.c config/units.c) \
              $(addprefix sim/tables/,chain.c key_table.c tally.c) \
              $(addprefix sim/files/,disk_guard.c files.c handover.c loop_devices.c programs.c disk_signature.c) \
              $(addprefix sim/workload/,formats/binary_writer.c savings.c)
NBDKIT_MODULES := $(addprefix $(BUILD)/nbdkit-hiods-,plugin.so image-plugin.so recorder-filter.so)
TESTS := $(filter-out tests/shims/%,$(call find,tests,*.c))
C_FILES := $(call find,include sim models volume tests scripts examples,*.[ch])
EMBEDDED := $(call find,configs published sim,*.json) $(call find,traces,*.dist) \
            $(call find,sim published scripts,*.sql) $(call find,scripts,*.gp) $(call find,sim,*.css) \
            scripts/completion.bash sim/serve/keeper.sh $(call find,sim,*.fio)

objects = $(patsubst %.c,$(BUILD)/%.o,$(1))
CORE_OBJECTS := $(call objects,$(CORE)) $(BUILD)/embedded_files.o

.PHONY: default release all run install uninstall deb test test-quick test-full test-long test-build test-threads test-slurm test-nvme \
        real-times coverage fuzz fuzz-build lint tidy library format bench corpus docs clean
.DELETE_ON_ERROR:

default:
	@$(MAKE) $(JOBS) all

release:
	@$(MAKE) $(JOBS) $(AS_RELEASED) all

all: $(BUILD)/hiods-sim library $(if $(NBDKIT),$(NBDKIT_MODULES) $(BUILD)/nbdkit-hiods-hang-up.so)

# Plug-ins find the functions of hiods-plugin.h in the program itself.
$(BUILD)/hiods-sim: $(call objects,$(CLI)) $(CORE_OBJECTS) sim/catalog/exports.list
	@echo "link $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--dynamic-list=$(filter %.list,$^) -o $@ $(filter %.o,$^) $(LIBRARIES)

$(BUILD)/run-tests: $(call objects,$(TESTS)) $(CORE_OBJECTS)
	@echo "link $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARIES) $(shell pkg-config --libs check)

$(BUILD)/%.o: %.c Makefile
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(COMPILE) $(PROFILE_FLAGS) -o $@ $<

# gcc finds an object's counts by its dump name, so both builds give it the same one.
COUNTS ?= $(abspath $(BUILD))/counts
COUNTED = -dumpdir $(COUNTS)/ -dumpbase $(subst /,-,$*)
PROFILED := $(call objects,$(CLI) $(CORE))
# These limits let gcc inline the whole of a request's path, where the profile says that it is hot.
# The training build needs them too, or it may inline differently, and its counts would not match.
INLINING := $(addprefix --param=,max-inline-insns-auto=2000 large-function-growth=4000 large-function-insns=20000 \
              large-stack-frame-growth=100000 large-stack-frame=100000)
ifeq ($(PROFILE),training)
$(PROFILED): private PROFILE_FLAGS = -fprofile-generate $(INLINING) $(COUNTED)
override LDFLAGS += -fprofile-generate
else ifeq ($(PROFILE),use)
$(PROFILED): private PROFILE_FLAGS = -fprofile-use -fprofile-partial-training -fprofile-correction \
                                     -Wno-missing-profile $(INLINING) $(COUNTED)
$(PROFILED): $(COUNTS)/complete

$(COUNTS)/complete: $(CLI) $(CORE) $(call find,include sim models volume,*.h) scripts/train.sh Makefile
	@$(MAKE) --no-print-directory PROFILE=training BUILD=$(BUILD)/training COUNTS=$(COUNTS) \
	    $(BUILD)/training/hiods-sim $(BUILD)/training/bench-trace
	@echo "train $(BUILD)/training/hiods-sim"
	@rm -rf $(COUNTS)
	@scripts/train.sh $(BUILD)/training
	@touch $@
endif

# libhiods-control is the controllers' source once more, built with no other library's headers. Its
# objects are joined into one, in which only the public names stay global.
library: $(BUILD)/libhiods-control.a $(BUILD)/libhiods-control.so.1

$(BUILD)/library/%.o: %.c Makefile
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) -O2 -g -DNDEBUG -fPIC -MMD -MP -c -o $@ $<

$(BUILD)/library/hiods-control.o: $(CONTROL:%.c=$(BUILD)/library/%.o)
	@$(CC) -r -nostdlib -o $@ $^
	@objcopy --wildcard --keep-global-symbol='hiods_control_*' $@

$(BUILD)/libhiods-control.a: $(BUILD)/library/hiods-control.o
	@$(AR) rcs $@ $<

$(BUILD)/libhiods-control.so.1: $(BUILD)/library/hiods-control.o
	@echo "link $@"
	@$(CC) $(LDFLAGS) -shared -Wl,--no-undefined,-soname,$(@F) -o $@ $< -lm

# nbdkit loads these modules, so they are never built with sanitizers. They stay in memory to the end,
# since the recorder's thread is still running when nbdkit would unload it.
$(BUILD)/plugin/%.o: %.c Makefile
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(WARNINGS) $(INCLUDES) $(CPPFLAGS) -O2 -g -DNDEBUG -fPIC -MMD -MP -c -o $@ $<

$(BUILD)/plugin/common.a: $(FOR_NBDKIT:%.c=$(BUILD)/plugin/%.o)
	@rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/nbdkit-hiods-plugin.so: $(BUILD)/plugin/volume/host/nbdkit_plugin.o
$(BUILD)/nbdkit-hiods-image-plugin.so: $(BUILD)/plugin/sim/capture/nbdkit/image_plugin.o
$(BUILD)/nbdkit-hiods-recorder-filter.so: $(addprefix $(BUILD)/plugin/sim/capture/nbdkit/,recorder_filter.o next_layer.o)

$(NBDKIT_MODULES): $(BUILD)/plugin/common.a $(BUILD)/libhiods-control.a
	@echo "link $@"
	@$(CC) $(LDFLAGS) -shared -Wl,-Bsymbolic,-z,nodelete,--as-needed -o $@ $(filter %.o,$^) $(filter %.a,$^) \
	    $(shell pkg-config --libs gsl libxxhash liblz4 libzstd libcrypto libnbd libseccomp jansson libarchive blkid ext2fs) \
	    -lm -pthread

$(BUILD)/nbdkit-hiods-hang-up.so: $(BUILD)/plugin/sim/serve/hang_up.o
	@$(CC) $(LDFLAGS) -shared -o $@ $<

# The manual's example plug-ins see only the installed headers.
EXAMPLES := $(patsubst %,$(BUILD)/%.so,large_only bloom_filter log_store queue_delay)

$(EXAMPLES): $(BUILD)/%.so: examples/%.c $(wildcard include/*.h)
	@mkdir -p $(@D)
	@$(CC) -std=c17 $(WARNINGS) -O2 -shared -fPIC -Iinclude -o $@ $<

# Tests preload these into the program, to stand in for another kernel or to catch it at one moment.
SHIMS := $(patsubst tests/shims/%.c,$(BUILD)/%.so,$(call find,tests/shims,*.c))

$(SHIMS): $(BUILD)/%.so: tests/shims/%.c
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(WARNINGS) -O2 -shared -fPIC -o $@ $<

$(BUILD)/embedded_files.o: scripts/embed.sh $(EMBEDDED)
	@mkdir -p $(@D)
	@scripts/embed.sh $(EMBEDDED) > $(@:.o=.c)
	@$(CC) $(LANGUAGE) $(CFLAGS) -c -o $@ $(@:.o=.c)

run:
	@scripts/setup.sh run
	@$(MAKE) $(JOBS) all
	$(BUILD)/hiods-sim compare configs/first-run.json traces/debian.trace.xz --schemes native,inline,hiods

install:
	@scripts/setup.sh run
	@$(MAKE) $(JOBS) $(AS_RELEASED) all
	scripts/install.sh install "$(DESTDIR)" "$(PREFIX)" $(RELEASE)

uninstall:
	scripts/install.sh uninstall "$(DESTDIR)" "$(PREFIX)"

deb:
	@scripts/setup.sh deb
	@$(MAKE) $(JOBS) $(AS_RELEASED) all
	@scripts/deb.sh $(RELEASE) $(BUILD)

test-build: all $(EXAMPLES) $(SHIMS) $(BUILD)/run-tests

# Every build of the tests has assertions on, except the release build.
test test-quick:
	@scripts/setup.sh test
	@$(MAKE) $(JOBS) $(STRICT) test-build BUILD=$(BUILD)/quick CFLAGS=-O1
	@CK_EXCLUDE_TAGS=large $(BUILD)/quick/run-tests

test-full:
	@scripts/setup.sh test
	@$(MAKE) $(JOBS) $(STRICT) $(AS_RELEASED) test-build
	@CK_INCLUDE_TAGS=large CK_EXCLUDE_TAGS=long $(RELEASE)/run-tests
	@$(MAKE) $(JOBS) $(STRICT) test-build BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE)'
	@CK_EXCLUDE_TAGS=large $(BUILD)/sanitize/run-tests

test-long:
	@scripts/setup.sh test
	@$(MAKE) $(JOBS) $(STRICT) $(AS_RELEASED) test-build
	@CK_INCLUDE_TAGS=long $(RELEASE)/run-tests

THREADED := cli/sweep cli/tune cli/compare cli/simulate dedup/dedis live/validate measure/relay \
            study/reproduce workload/trace volume/concurrency volume/crash

# Without -R, some kernels map memory where ThreadSanitizer does not expect it.
test-threads:
	@scripts/setup.sh test
	@$(MAKE) $(JOBS) $(STRICT) test-build BUILD=$(BUILD)/threads CFLAGS='-O1 -g -fsanitize=thread'
	@for suite in $(THREADED); do \
	    CK_EXCLUDE_TAGS=large CK_RUN_SUITE=tests/$${suite}_test.c \
	        TSAN_OPTIONS='halt_on_error=1 suppressions=$(abspath scripts/tsan.supp)' \
	        setarch -R $(BUILD)/threads/run-tests || exit; \
	done

coverage:
	@scripts/setup.sh coverage
	@$(MAKE) $(JOBS) $(STRICT) test-build BUILD=$(BUILD)/coverage CFLAGS='-O1 -g --coverage'
	@find $(BUILD)/coverage -name '*.gcda' -delete
	CK_EXCLUDE_TAGS=large $(BUILD)/coverage/run-tests
	gcovr --filter sim/ --filter models/ --filter volume/ --gcov-ignore-parse-errors --print-summary \
	    --fail-under-line 90 $(BUILD)/coverage/sim $(BUILD)/coverage/models $(BUILD)/coverage/volume

test-slurm:
	@scripts/setup.sh slurm
	@$(MAKE) $(JOBS) all
	HIODS_SIM=$(abspath $(BUILD))/hiods-sim scripts/slurm/with-local-cluster.sh scripts/slurm/test.sh

test-nvme:
	@scripts/setup.sh nvme
	@$(MAKE) $(JOBS) all
	PATH=$(abspath $(BUILD)):$$PATH timeout 20m scripts/real/guest.sh vdo nvme programs=hiods-sim nvme='512 4096'

real-times:
	@scripts/setup.sh real
	@$(MAKE) $(JOBS) all
	scripts/real/times.sh > $(BUILD)/real-times.csv
	HIODS_SIM=$(abspath $(BUILD))/hiods-sim scripts/real/predict-times.sh $(BUILD)/timed-jobs | \
	    scripts/real/score-times.py $(BUILD)/real-times.csv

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

# These five scripts have no type annotations. All other Python is linted, and type-checked unless it is a test.
UNTYPED_PYTHON := $(addprefix scripts/,kill-volume.py corpus/count_blocks.py real/concatenate.py \
                    real/score-times.py validation/keep-memory-backed.py)
PYTHON = $(filter-out $(UNTYPED_PYTHON),$(patsubst ./%,%,$(call find,. -path ./$(BUILD) -prune -false -o,*.py)))

lint:
	@scripts/setup.sh lint
	@scripts/check_layers.py
	@flake8 $(PYTHON)
	@mypy --strict --no-error-summary --cache-dir $(BUILD)/mypy $(filter-out tests/%,$(PYTHON))
	@clang-format --dry-run --Werror $(C_FILES)
	@shellcheck .ci/run scripts/completion.bash $(call find,scripts sim tests,*.sh)
	@$(MAKE) $(JOBS) $(STRICT) all BUILD=$(BUILD)/clang CC=clang CFLAGS='-O0 -DNDEBUG' ISAL=no
	@scripts/call-circles.sh $(BUILD)/clang/sim $(BUILD)/clang/models $(BUILD)/clang/volume
	@$(MAKE) $(JOBS) tidy

tidy: $(patsubst %,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))

# The analyser follows this many steps through a function. With its default, CI would take too long.
ANALYSIS := -Xclang -analyzer-config -Xclang max-nodes=10000

$(BUILD)/tidy/%.ok: % .clang-tidy $(filter %.h,$(C_FILES))
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(LANGUAGE) $(INCLUDES) $(ANALYSIS) > $@ 2>&1 || { cat $@; exit 1; }

format:
	@clang-format -i $(C_FILES)

$(BUILD)/bench-trace: scripts/bench_trace.c
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(WARNINGS) $(INCLUDES) $(CFLAGS) -o $@ $< $(LIBRARIES)

$(BUILD)/bench-stores: scripts/bench_stores.c
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(WARNINGS) -O2 -o $@ $< -llmdb -lleveldb -lrocksdb

bench:
	@scripts/setup.sh bench
	@$(MAKE) $(JOBS) $(AS_RELEASED) all $(RELEASE)/bench-trace $(RELEASE)/bench-stores
	@scripts/bench.sh $(RELEASE)
	@scripts/bench_capture.sh $(RELEASE)
	@scripts/bench_volume.sh $(RELEASE)

CORPUS ?= results/corpus

corpus:
	@scripts/setup.sh corpus
	@$(MAKE) $(JOBS) all
	scripts/corpus/record.sh $(BUILD)/hiods-sim $(CORPUS)

docs: all
	@scripts/reference.sh $(BUILD)/hiods-sim > docs/configuration.md

clean:
	rm -rf $(BUILD)

-include $(patsubst %.c,$(BUILD)/%.d,$(CLI) $(CORE) $(TESTS)) \
         $(CONTROL:%.c=$(BUILD)/library/%.d) $(patsubst %.c,$(BUILD)/plugin/%.d,$(IN_NBDKIT) $(FOR_NBDKIT))
