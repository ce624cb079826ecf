/* Catches a caller with Powell's ten arguments that was linked with the library for eleven. What bobyqa_ then takes for
 * CALFUN is whatever lay on the stack. This answers yes only where calling it could not have been meant. */
#define _GNU_SOURCE
#include <stddef.h>

#ifdef __linux__
#include <inttypes.h>
#include <link.h>
#include <stdio.h>
#include <unwind.h>

/* Every such caller has one. A program without it pays nothing here. */
extern void calfun_(void) __attribute__((weak));

static int holds_as_code(struct dl_phdr_info *module, size_t size, void *address) {
    (void)size;
    for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++)
        if (part->p_type == PT_LOAD && (part->p_flags & PF_X) &&
            (uintptr_t)address - (module->dlpi_addr + part->p_vaddr) < part->p_memsz)
            return 1;
    return 0;
}

/* Closures and trampolines lie outside every module. Without the list of mappings, any address might be one. */
static int may_be_mapped_as_code(uintptr_t address) {
    FILE *maps = fopen("/proc/self/maps", "re");
    if (!maps) return 1;
    int is_code = 0;
    uintptr_t low, high;
    for (char rights[5]; !is_code && fscanf(maps, "%" SCNxPTR "-%" SCNxPTR " %4s%*[^\n]", &low, &high, rights) == 3;)
        is_code = low <= address && address < high && rights[2] == 'x';
    return fclose(maps), is_code;
}

/* Inside a function, just after a call. */
static int is_return_address(unsigned char *code) {
    unsigned char *function = _Unwind_FindEnclosingFunction(code + 1);
    if (!function || code - function < 6) return 0;
#if defined __x86_64__
#define IS_INDIRECT_CALL(length) (code[-(length)] == 0xff && (code[1 - (length)] & 0x38) == 0x10)
    return code[-5] == 0xe8 || IS_INDIRECT_CALL(2) || IS_INDIRECT_CALL(3) || IS_INDIRECT_CALL(6);
#elif defined __aarch64__
    return (code[-1] & 0xfc) == 0x94 || (code[-1] == 0xd6 && code[-2] == 0x3f);
#else
    return 0;
#endif
}

int bobyqa_is_no_function(void *address) {
    if (!calfun_ || (uintptr_t)address == (uintptr_t)calfun_) return 0;
    return dl_iterate_phdr(holds_as_code, address) ? is_return_address(address) : !may_be_mapped_as_code((uintptr_t)address);
}
#else
int bobyqa_is_no_function(void *address) { return (void)address, 0; }
#endif
