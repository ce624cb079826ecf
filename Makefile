# docs/building.md lists the targets.
# They need GNU make, Rust, a C compiler and its binary tools. What differs between systems is in packaging/*.mk.
# For another system, set CARGO_BUILD_TARGET, CC, LD, AR and OBJCOPY, as tests/windows does.

PREFIX ?= /usr/local
CARGO ?= cargo
OBJCOPY ?= objcopy
CFLAGS ?= -O2
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The interface only grows, so this stays.
ABI := 1
MACHINE := $(or $(CARGO_BUILD_TARGET),$(shell $(CC) -dumpmachine))
SYSTEM := $(if $(findstring apple,$(MACHINE)),macos,$(if $(findstring mingw,$(MACHINE))$(findstring windows,$(MACHINE)),windows,linux))
OUT := $(CARGO_TARGET_DIR)$(addprefix /,$(CARGO_BUILD_TARGET))
RELEASE := $(OUT)/release
BUILD := $(OUT)/libraries
WARNINGS ?= -Wall -Wextra
# Objects that hold a compiler's intermediate code would hide the Rust code from the linker, once they are merged with it.
ifneq ($(findstring -flto,$(CC) $(CFLAGS)),)
override CFLAGS += -fno-lto
export CFLAGS
endif
SYMBOLS := $(shell sed -n 's/^ *\(bobyqa[a-z_]*\);/\1/p' packaging/bobyqa.map)
CORE_SYMBOLS := $(filter-out bobyqa_,$(SYMBOLS))

.PHONY: all libraries run test install dist wheel header bench quick paper test-bindings test-aarch64 test-windows test-macos fuzz clean always
.DELETE_ON_ERROR:
.SECONDARY:

all:

# Each sets STATIC and SHARED to the files to build, and SYSTEM_LIBRARIES. It defines install_shared, and the rules for
# those files.
include packaging/$(SYSTEM).mk

# The command line is for this machine, and not for Windows. The libraries do not need it.
PROGRAM := $(if $(CARGO_BUILD_TARGET)$(filter windows,$(SYSTEM)),,$(if $(wildcard bindings/cli),$(OUT)/cli/release/bobyqa))

all: libraries $(PROGRAM)

libraries: $(addprefix $(BUILD)/,$(STATIC) $(SHARED) exports-checked)

# Links a program that refers to every listed name with each library.
WHOLE_LIBRARIES := $(addprefix $(BUILD)/,$(filter-out %_nonshared.a %.obj,$(STATIC)) $(SHARED))
$(BUILD)/exports-checked: $(WHOLE_LIBRARIES)
	printf 'void %s(void);\n' $(SYMBOLS) > $@.c
	printf '%s\n' 'void calfun_(void) {}' 'void (*names[])(void) = {' $(SYMBOLS:%=%,) '};' \
	    'int main(int count, char **words) { return !names[count] || !words; }' >> $@.c
	set -e; for library in $^; do $(CC) $(CFLAGS) $(LDFLAGS) $@.c $$library $(SYSTEM_LIBRARIES) $(LDLIBS) -o $@.exe; done
	touch $@

$(OUT)/cli/release/bobyqa: always
	$(CARGO) build --release --locked --manifest-path bindings/cli/Cargo.toml --target-dir $(OUT)/cli

$(RELEASE)/libbobyqa.a: always
	$(CARGO) build --release --locked -p libbobyqa $(CARGO_FLAGS)

# The name of each form of the ten-argument bobyqa_ lists its settings.
form = $(if $(findstring $(1),$(@F)),-D$(2))
$(BUILD)/door-%.o: fortran-compat/ten_arguments.c include/bobyqa.h
	@mkdir -p $(BUILD)
	$(CC) $(CFLAGS) $(WARNINGS) -fPIC -fexceptions -Iinclude $(call form,bare,NO_UNDERSCORE) $(call form,capitals,CAPITALS) \
	    $(call form,long,LONG_INTEGERS) $(call form,optional,OPTIONAL) $(call form,fallback,FALLBACK) \
	    $(call form,nonshared,NONSHARED) -c $< -o $@

# Fills the folder $(1) with the shared libraries of the folder $(3). pkg-config is told that it will be found at $(2).
define populate
	install -d "$(1)/lib/pkgconfig" "$(1)/lib/cmake/bobyqa" "$(1)/include" "$(1)/share/bobyqa" "$(1)/share/doc/bobyqa"
	install -m 644 $(addprefix $(BUILD)/,$(STATIC)) "$(1)/lib"
	$(call install_shared,$(1),$(3))
	install -m 644 include/* "$(1)/include"
	install -m 644 fortran-compat/bobyqa_*.f90 "$(1)/share/bobyqa"
	install -m 644 packaging/bobyqa-targets.cmake "$(1)/lib/cmake/bobyqa"
	install -m 644 LICENSE-* "$(1)/share/doc/bobyqa"
	set -e; fill='s/@VERSION@/$(VERSION)/; s/@LIBS@/$(SYSTEM_LIBRARIES)/; s/@PUBLIC_LIBS@/$(PUBLIC_LIBRARIES)/; s/@SHARED@/$(firstword $(SHARED))/g'; \
	for name in config config-version; do \
	    sed "$$fill" packaging/bobyqa-$$name.cmake.in > "$(1)/lib/cmake/bobyqa/bobyqa-$$name.cmake"; \
	done; \
	for name in bobyqa bobyqa_f77; do \
	    { printf 'prefix=%s\n' '$(2)' | sed 's/ /\\ /g'; sed "s/@NAME@/$$name/; $$fill" packaging/bobyqa.pc.in; } > "$(1)/lib/pkgconfig/$$name.pc"; \
	done
endef

# Under sudo, cargo is often out of reach. Then what `make` has built is installed as it is.
install: $(if $(and $(wildcard $(BUILD)/libbobyqa_f77.a),$(shell command -v $(CARGO) >/dev/null || echo absent)),,all)
	$(call populate,$(DESTDIR)$(PREFIX),$(if $(filter /%,$(firstword $(PREFIX))),,$(CURDIR)/)$(PREFIX),$(BUILD))
	$(if $(PROGRAM),install -d "$(DESTDIR)$(PREFIX)/bin" && install -m 755 $(PROGRAM) "$(DESTDIR)$(PREFIX)/bin")

# An archive of the installed files, which works wherever it is unpacked.
DIST = libbobyqa-$(VERSION)-$(MACHINE)
PORTABLE ?= $(BUILD)
dist: libraries $(addprefix $(PORTABLE)/,$(SHARED))
	rm -rf $(OUT)/dist
	$(call populate,$(OUT)/dist/$(DIST),$${pcfiledir}/../..,$(PORTABLE))
	cp -R README.md docs c-examples $(OUT)/dist/$(DIST)/share/doc/bobyqa
	tar -C $(OUT)/dist --owner=0 --group=0 -czf $(OUT)/dist/$(DIST).tar.gz $(DIST)
	@echo $(OUT)/dist/$(DIST).tar.gz

# One wheel for every Python from 3.10 and glibc from 2.17. It needs `pip install maturin ziglang`.
WHEELS ?= $(OUT)/dist
wheel:
	maturin build --release --locked --sdist --zig --compatibility manylinux2014 -m bindings/python/Cargo.toml -o $(WHEELS)

run: $(BUILD)/libbobyqa.a
	$(CC) $(CFLAGS) $(WARNINGS) -Iinclude c-examples/epidemic.c $< $(SYSTEM_LIBRARIES) -o $(BUILD)/epidemic
	$(BUILD)/epidemic

test: all
	tests/run

HEADER ?= include/bobyqa.h
header:
	BOBYQA_HEADER="$(HEADER)" $(CARGO) check -q --locked -p libbobyqa --features header

bench: libraries
	tests/benchmark/run $(PARTS)

# From an edit of the default method to its counts on the Moré–Wild problems. SETS are those of baseline.txt.
SETS ?= 0123
quick:
	$(CARGO) build -q --profile quick --locked -p libbobyqa --features bobyqa-solver/compact
	$(CC) $(CFLAGS) -ffp-contract=off -Iinclude -DSOLVER_FILE='"rounds.h"' tests/benchmark/evaluations.c \
	    $(OUT)/quick/libbobyqa.a $(SYSTEM_LIBRARIES) -o $(OUT)/quick/count
	grep '^[$(SETS)] ' tests/benchmark/baseline.txt | LEVEL=1 $(OUT)/quick/count > $(OUT)/quick/counts.txt
	grep -e tau -e 1e-05 $(OUT)/quick/counts.txt

paper: $(BUILD)/libbobyqa.a
	$(CC) $(CFLAGS) $(WARNINGS) -Iinclude tests/benchmark/paper.c $< $(SYSTEM_LIBRARIES) -o $(BUILD)/paper
	$(BUILD)/paper $(MOST)

test-bindings:
	tests/bindings $(DOORS)

test-aarch64:
	tests/aarch64 $(EVERY)

test-windows:
	tests/windows $(EVERY)

test-macos:
	tests/macos

fuzz:
	fuzz/run $(SECONDS)

clean:
	$(CARGO) clean
