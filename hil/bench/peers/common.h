/* What the C loop and the server share. */
#define _GNU_SOURCE
#include <errno.h>
#include <modbus/modbus.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static int usage(const char *text) {
    fprintf(stderr, "usage: %s\n", text);
    return 2;
}

static int fail(const char *what) {
    fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
    return 1;
}

/* Pins the process to a core and asks for SCHED_FIFO. Returns the priority obtained, or 0. */
static int go_realtime(int cpu, int priority) {
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(cpu, &cores);
    sched_setaffinity(0, sizeof cores, &cores);
    return sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = priority}) ? 0 : priority;
}
