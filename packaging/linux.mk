# ELF, with GNU binutils.
STATIC := libbobyqa.a libbobyqa_f77.a libbobyqa_f77_nonshared.a bobyqa.o bobyqa_i64.o
SHARED := libbobyqa.so.$(ABI) libbobyqa_f77.so.$(ABI)
SYSTEM_LIBRARIES := -lpthread -ldl -lm
# bobyqa.h includes math.h.
PUBLIC_LIBRARIES := -lm
PORTABLE := $(BUILD)/portable
# For the rules of gnu.mk.
PARTIAL_LINK = $(LD) -r -z noexecstack --force-group-allocation
ARCHIVE := $(RELEASE)/libbobyqa.a
DOORS_F77 := plain bare
include packaging/gnu.mk

# No object file can both make the linker search libraries for CALFUN and link without one, as under -fno-underscoring.
# So these two are archives. A program that has called BOBYQA gets the first member, which demands its CALFUN. Every
# program gets the last, which does not.
$(BUILD)/bobyqa.o: $(BUILD)/door-plain.o $(BUILD)/whole.o
$(BUILD)/bobyqa_i64.o: $(BUILD)/door-long.o $(BUILD)/whole-long.o
$(BUILD)/bobyqa.o $(BUILD)/bobyqa_i64.o:
	rm -f $@ && $(AR) rcsD $@ $^

$(BUILD)/whole.o: $(BUILD)/door-optional-fallback.o $(BUILD)/door-bare-optional.o $(BUILD)/core.o
$(BUILD)/whole-long.o: $(BUILD)/door-long-optional-fallback.o $(BUILD)/door-long-bare-optional.o $(BUILD)/core.o
$(BUILD)/whole.o $(BUILD)/whole-long.o:
	$(PARTIAL_LINK) $^ -o $@

$(BUILD)/libbobyqa_f77_nonshared.a: $(BUILD)/door-nonshared.o $(BUILD)/door-bare-nonshared.o

# The bobyqa_ of libbobyqa_f77.so.1 serves the programs that were linked to it before there was a linker script.
$(BUILD)/libbobyqa.so.$(ABI) $(PORTABLE)/libbobyqa.so.$(ABI): $(BUILD)/eleven.o packaging/bobyqa.map
$(BUILD)/libbobyqa_f77.so.$(ABI) $(PORTABLE)/libbobyqa_f77.so.$(ABI): $(BUILD)/door-optional.o $(BUILD)/core.o packaging/bobyqa.map

SHARED_LINK = -shared -Wl,-soname,$(@F),--version-script,packaging/bobyqa.map,-z,noexecstack,--gc-sections,--as-needed \
    $(filter %.o,$^) $(SYSTEM_LIBRARIES) -o $@

$(addprefix $(BUILD)/,$(SHARED)):
	$(CC) $(LDFLAGS) $(SHARED_LINK)
	ln -sf $(@F) $(basename $@)

# Zig carries the symbols of old releases of glibc. The unwinder stays the system's, so that exceptions pass through.
ZIG ?= $(shell command -v zig || echo $(CARGO_TARGET_DIR)/zig/zig)
$(addprefix $(PORTABLE)/,$(SHARED)): | $(ZIG)
	@mkdir -p $(@D)
	cp $$($(CC) -print-file-name=libgcc_s.so.1) $(@D)/unwinder.so
	$(ZIG) cc -target $(firstword $(subst -, ,$(MACHINE)))-linux-gnu.2.17 $(SHARED_LINK) $(@D)/unwinder.so

$(CARGO_TARGET_DIR)/zig/zig:
	packaging/get-zig $(@D)

define install_shared
	install -m 755 $(addprefix $(2)/,$(SHARED)) "$(1)/lib"
	ln -sf libbobyqa.so.$(ABI) "$(1)/lib/libbobyqa.so"
	rm -f "$(1)/lib/libbobyqa_f77.so"
	install -m 644 packaging/libbobyqa_f77.so "$(1)/lib"
endef
