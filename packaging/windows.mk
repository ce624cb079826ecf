# MinGW. A DLL cannot call the program's CALFUN, so the ten-argument library is static.
STATIC := libbobyqa.a libbobyqa_f77.a bobyqa.o bobyqa_i64.o
SHARED := libbobyqa-$(ABI).dll
SYSTEM_LIBRARIES := -lws2_32 -luserenv -lntdll
PUBLIC_LIBRARIES := $(SYSTEM_LIBRARIES)
# For the rules of gnu.mk. Weak references do not survive a partial link here.
PARTIAL_LINK = $(LD) -r
OBJECT_DOORS := plain
include packaging/gnu.mk

$(BUILD)/$(SHARED): $(RELEASE)/libbobyqa.a packaging/bobyqa.map
	@mkdir -p $(BUILD)
	printf '%s\n' EXPORTS $(SYMBOLS) > $(BUILD)/bobyqa.def
	$(CC) -shared $(LDFLAGS) -Wl,--gc-sections,--out-implib,$(BUILD)/libbobyqa.dll.a $(BUILD)/bobyqa.def $< $(SYSTEM_LIBRARIES) -o $@

define install_shared
	install -d "$(1)/bin"
	install -m 755 $(2)/$(SHARED) "$(1)/bin"
	install -m 644 $(2)/libbobyqa.dll.a "$(1)/lib"
endef
