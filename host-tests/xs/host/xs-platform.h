/* What XS asks of a platform. This one has only the C library, so it also fits a bare Cortex-M4. */

#ifndef HOST_XS_PLATFORM_H
#define HOST_XS_PLATFORM_H

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define mxUseDefaultBuildKeys 1
#define mxUseDefaultChunkAllocation 1
#define mxUseDefaultMachinePlatform 1
#define mxUseDefaultParseScript 1
#define mxUseDefaultSharedChunks 1
#define mxUseDefaultSlotAllocation 1

#define mxMachinePlatform int hasPromiseJobs;

#define C_PATH_MAX 1024

#endif
