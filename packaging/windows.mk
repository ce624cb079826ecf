# MinGW. A DLL cannot call the program's CALFUN, so the ten-argument library is static.
STATIC := libbobyqa.a libbobyqa_f77.a bobyqa.o bobyqa_i64.o bobyqa_capitals.obj
SHARED := libbobyqa-$(ABI).dll
SYSTEM_LIBRARIES := -lws2_32 -luserenv -lntdll -lsynchronization
PUBLIC_LIBRARIES := $(SYSTEM_LIBRARIES)
# For the rules of gnu.mk. Even a partial link fails while _tls_used is undefined, so that goes by another name meanwhile.
PARTIAL_LINK = $(LD) -r --wrap _tls_used
AFTER_PARTIAL_LINK = $(OBJCOPY) --redefine-sym __wrap__tls_used=_tls_used $@
ARCHIVE := $(BUILD)/rust.lib
DOORS_F77 := plain bare capitals
include packaging/gnu.mk

# Weak references do not survive a partial link here, so each serves one form of the names.
$(BUILD)/bobyqa.o: $(BUILD)/door-plain.o $(BUILD)/core.o
$(BUILD)/bobyqa_i64.o: $(BUILD)/door-long.o $(BUILD)/core.o
$(BUILD)/bobyqa.o $(BUILD)/bobyqa_i64.o:
	$(PARTIAL_LINK) $^ -o $@
	$(AFTER_PARTIAL_LINK)

# For linkers other than MinGW's. It needs nothing but the DLL.
$(BUILD)/bobyqa_capitals.obj: $(BUILD)/door-capitals.o
	cp $< $@

# Rust's own import tables do not survive a partial link either.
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
