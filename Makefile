# The targets: all, run, test, install, dist, header, bench, paper, test-aarch64, fuzz, clean.
# They need GNU make, Rust, a C compiler and binutils.

PREFIX ?= /usr/local
CARGO ?= cargo
OBJCOPY ?= objcopy
CFLAGS ?= -O2
CARGO_TARGET_DIR ?= target
export CARGO_TARGET_DIR

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The interface only grows, so this stays.
ABI := 1
RELEASE := $(CARGO_TARGET_DIR)/release
BUILD := $(CARGO_TARGET_DIR)/libraries
WARNINGS := -Wall -Wextra -Werror
SYSTEM_LIBRARIES := -lpthread -ldl -lm
SYMBOLS := $(shell cat packaging/symbols.txt)
LIBRARIES := $(addprefix $(BUILD)/,libbobyqa.a libbobyqa.so libbobyqa_f77.a libbobyqa_f77.so bobyqa.o)

.PHONY: all run test install dist header bench paper test-aarch64 fuzz clean always
.DELETE_ON_ERROR:

all: $(LIBRARIES)

$(RELEASE)/libbobyqa.a: always
	$(CARGO) build --release --locked -p libbobyqa

# Cargo's archive exports the Rust runtime, which would clash with any other Rust library. This makes one object of it,
# in which only the names in $(1) are global.
define isolate
	@mkdir -p $(BUILD)
	$(LD) -r -z noexecstack --gc-sections --force-group-allocation $(addprefix -u ,$(1)) $< -o $@
	$(OBJCOPY) $(addprefix -G ,$(1)) --strip-unneeded -R .llvmbc -R .llvmcmd $@
endef

$(BUILD)/eleven.o: $(RELEASE)/libbobyqa.a packaging/symbols.txt
	$(call isolate,$(SYMBOLS))

$(BUILD)/core.o: $(RELEASE)/libbobyqa.a packaging/symbols.txt
	$(call isolate,$(filter-out bobyqa_,$(SYMBOLS)))

$(BUILD)/ten.o $(BUILD)/ten_shared.o: fortran-compat/ten_arguments.c include/bobyqa.h
	@mkdir -p $(BUILD)
	$(CC) $(CFLAGS) $(WARNINGS) -fPIC -fexceptions -Iinclude $(if $(findstring shared,$(@F)),-DSHARED) -c $< -o $@

$(BUILD)/bobyqa.o: $(BUILD)/ten.o $(BUILD)/core.o
	$(LD) -r -z noexecstack $^ -o $@

$(BUILD)/libbobyqa.a $(BUILD)/libbobyqa.so: $(BUILD)/eleven.o
$(BUILD)/libbobyqa_f77.a: $(BUILD)/ten.o $(BUILD)/core.o
$(BUILD)/libbobyqa_f77.so: $(BUILD)/ten_shared.o $(BUILD)/core.o

$(BUILD)/%.a:
	rm -f $@ && $(AR) rcsD $@ $^

$(BUILD)/%.so:
	$(CC) -shared $(LDFLAGS) -Wl,-soname,$(@F).$(ABI),-z,noexecstack,--gc-sections,--as-needed $^ $(SYSTEM_LIBRARIES) -o $@
	ln -sf $(@F) $@.$(ABI)

# Fills the folder $(1). pkg-config is told that it will be found at $(2).
define populate
	install -d "$(1)/lib/pkgconfig" "$(1)/lib/cmake/bobyqa" "$(1)/include" "$(1)/share/bobyqa" "$(1)/share/doc/bobyqa"
	install -m 644 $(filter-out %.so,$(LIBRARIES)) "$(1)/lib"
	install -m 644 include/* "$(1)/include"
	install -m 644 fortran-compat/bobyqa_*.f90 "$(1)/share/bobyqa"
	install -m 644 LICENSE-* "$(1)/share/doc/bobyqa"
	install -m 644 packaging/bobyqa-config.cmake "$(1)/lib/cmake/bobyqa"
	sed 's/@VERSION@/$(VERSION)/' packaging/bobyqa-config-version.cmake.in > "$(1)/lib/cmake/bobyqa/bobyqa-config-version.cmake"
	set -e; for name in bobyqa bobyqa_f77; do \
	    install -m 755 $(BUILD)/lib$$name.so "$(1)/lib/lib$$name.so.$(ABI)"; \
	    ln -sf lib$$name.so.$(ABI) "$(1)/lib/lib$$name.so"; \
	    { printf 'prefix=%s\n' '$(2)' | sed 's/ /\\ /g'; \
	      sed "s/@NAME@/$$name/; s/@VERSION@/$(VERSION)/; s/@LIBS@/$(SYSTEM_LIBRARIES)/" packaging/bobyqa.pc.in; \
	    } > "$(1)/lib/pkgconfig/$$name.pc"; \
	done
endef

# Under sudo, cargo is often out of reach. Then what `make` has built is installed as it is.
install: $(if $(and $(wildcard $(BUILD)/bobyqa.o),$(shell command -v $(CARGO) >/dev/null || echo absent)),,all)
	$(call populate,$(DESTDIR)$(PREFIX),$(if $(filter /%,$(firstword $(PREFIX))),,$(CURDIR)/)$(PREFIX))

# An archive of the installed files, which works wherever it is unpacked.
DIST = libbobyqa-$(VERSION)-$(shell $(CC) -dumpmachine)
dist: all
	rm -rf $(CARGO_TARGET_DIR)/dist
	$(call populate,$(CARGO_TARGET_DIR)/dist/$(DIST),$${pcfiledir}/../..)
	cp -R README.md docs c-examples $(CARGO_TARGET_DIR)/dist/$(DIST)/share/doc/bobyqa
	tar -C $(CARGO_TARGET_DIR)/dist --owner=0 --group=0 -czf $(CARGO_TARGET_DIR)/dist/$(DIST).tar.gz $(DIST)
	@echo $(CARGO_TARGET_DIR)/dist/$(DIST).tar.gz

run: $(BUILD)/libbobyqa.a
	$(CC) $(CFLAGS) $(WARNINGS) -Iinclude c-examples/epidemic.c $< $(SYSTEM_LIBRARIES) -o $(BUILD)/epidemic
	$(BUILD)/epidemic

test: all
	tests/run

header: $(RELEASE)/libbobyqa.a
	cp "$$(ls -t $(RELEASE)/build/libbobyqa-*/out/bobyqa.h | head -n 1)" include/bobyqa.h

bench: all
	tests/benchmark/run $(PARTS)

paper: $(BUILD)/libbobyqa.a
	$(CC) $(CFLAGS) $(WARNINGS) -Iinclude tests/benchmark/paper.c $< $(SYSTEM_LIBRARIES) -o $(BUILD)/paper
	$(BUILD)/paper tables $(MOST)

test-aarch64:
	tests/aarch64 $(EVERY)

fuzz:
	fuzz/run $(SECONDS)

clean:
	$(CARGO) clean
