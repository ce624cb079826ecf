# MinGW. A DLL cannot call the program's CALFUN, so the ten-argument library is static.
STATIC := libbobyqa.a libbobyqa_f77.a bobyqa.o bobyqa_i64.o
SHARED := libbobyqa-$(ABI).dll
SYSTEM_LIBRARIES := -lws2_32 -luserenv -lntdll -lsynchronization
PUBLIC_LIBRARIES := $(SYSTEM_LIBRARIES)
# For the rules of gnu.mk. Weak references do not survive a partial link here.
# Even a partial link fails while _tls_used is undefined, so that goes by another name meanwhile.
PARTIAL_LINK = $(LD) -r --wrap _tls_used
AFTER_PARTIAL_LINK = $(OBJCOPY) --redefine-sym __wrap__tls_used=_tls_used $@
ARCHIVE := $(BUILD)/rust.lib
OBJECT_DOORS := plain
include packaging/gnu.mk

# Rust's own import tables do not survive it either.
$(ARCHIVE): $(RELEASE)/libbobyqa.a packaging/process_prng.c
	@mkdir -p $(BUILD)
	$(CC) $(CFLAGS) $(WARNINGS) -c packaging/process_prng.c -o $(BUILD)/process_prng.o
	cp $< $@
	$(AR) d $@ $$($(AR) t $< | grep '\.dll[hst]')
	$(AR) rs $@ $(BUILD)/process_prng.o

$(BUILD)/$(SHARED): $(ARCHIVE) packaging/bobyqa.map
	@mkdir -p $(BUILD)
	printf '%s\n' EXPORTS $(SYMBOLS) > $(BUILD)/bobyqa.def
	$(CC) -shared $(LDFLAGS) -Wl,--gc-sections,--out-implib,$(BUILD)/libbobyqa.dll.a $(BUILD)/bobyqa.def $< $(SYSTEM_LIBRARIES) -o $@

define install_shared
	install -d "$(1)/bin"
	install -m 755 $(2)/$(SHARED) "$(1)/bin"
	install -m 644 $(2)/libbobyqa.dll.a "$(1)/lib"
endef
