# The archives and the object files, wherever there are GNU binutils.

# Cargo's archive exports the Rust runtime, which would clash with any other Rust library. This makes one object of it,
# in which only the names in $(1) are global.
define isolate
	@mkdir -p $(BUILD)
	$(PARTIAL_LINK) --gc-sections $(addprefix -u ,$(1)) $< -o $@
	$(AFTER_PARTIAL_LINK)
	$(OBJCOPY) $(addprefix -G ,$(1)) --strip-unneeded -R .llvmbc -R .llvmcmd $@
endef

$(BUILD)/eleven.o: $(ARCHIVE) packaging/bobyqa.map
	$(call isolate,$(SYMBOLS))

$(BUILD)/core.o: $(ARCHIVE) packaging/bobyqa.map
	$(call isolate,$(CORE_SYMBOLS))

$(BUILD)/libbobyqa.a: $(BUILD)/eleven.o
$(BUILD)/libbobyqa_f77.a: $(DOORS_F77:%=$(BUILD)/door-%.o) $(BUILD)/core.o

$(BUILD)/%.a:
	rm -f $@ && $(AR) rcsD $@ $^
