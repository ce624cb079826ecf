/* The header's macro is the one place that lists the defaults. */
#include "bobyqa.h"

const bobyqa_options BOBYQA_DEFAULTS = BOBYQA_OPTIONS_INIT;
