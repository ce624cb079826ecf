# Mach-O. A dynamic library cannot safely call the program's CALFUN, so the ten-argument library is static. The archives
# are cargo's, with the Rust runtime's names.
STATIC := libbobyqa.a libbobyqa_f77.a
SHARED := libbobyqa.$(ABI).dylib
SYSTEM_LIBRARIES :=
PUBLIC_LIBRARIES :=

$(BUILD)/$(SHARED): $(RELEASE)/libbobyqa.a packaging/bobyqa.map
	@mkdir -p $(BUILD)
	printf '_%s\n' $(SYMBOLS) > $(BUILD)/exports.txt
	$(CC) -dynamiclib $(LDFLAGS) -Wl,-install_name,@rpath/$(@F) -Wl,-dead_strip -Wl,-exported_symbols_list,$(BUILD)/exports.txt \
	    $(addprefix -Wl$(COMMA)-u$(COMMA)_,$(SYMBOLS)) $< -o $@
COMMA := ,

$(BUILD)/libbobyqa.a: $(RELEASE)/libbobyqa.a
	@mkdir -p $(BUILD)
	cp $< $@

# There is no objcopy to hide the eleven-argument bobyqa_, so the C interface is built once more without it.
$(BUILD)/libbobyqa_f77.a: $(BUILD)/door-plain.o $(BUILD)/door-bare.o $(BUILD)/libbobyqa.a $(BUILD)/$(SHARED)
	$(CARGO) build --release --locked -p libbobyqa --features without-eleven $(CARGO_FLAGS)
	cp $(RELEASE)/libbobyqa.a $@
	$(AR) rs $@ $(filter %.o,$^)

define install_shared
	install -m 755 $(2)/$(SHARED) "$(1)/lib"
	ln -sf $(SHARED) "$(1)/lib/libbobyqa.dylib"
endef
