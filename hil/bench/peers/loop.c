/* The baseline: one read of four registers per tick with libmodbus, paced by clock_nanosleep under SCHED_FIFO.
 * usage: loop PORT RATE_HZ SECONDS CPU
 * Deadlines that are a whole period old are skipped and counted. Prints the keys that `tacet run --json` does. */
#include "common.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>

#define SECOND 1000000000LL
#define PRIORITY 80

static int64_t now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec * SECOND + t.tv_nsec;
}

static int ascending(const void *a, const void *b) {
    int64_t x = *(const int64_t *)a, y = *(const int64_t *)b;
    return (x > y) - (x < y);
}

int main(int argc, char **argv) {
    if (argc != 5) return usage("loop PORT RATE_HZ SECONDS CPU");
    double rate = atof(argv[2]), seconds = atof(argv[3]);
    if (!(rate >= 1 && rate * seconds >= 1 && rate * seconds <= 1e7)) return usage("1 to 10,000,000 ticks");
    long total = rate * seconds, ticks = 0;
    int64_t period = SECOND / rate;
    int64_t *reply = calloc(total, sizeof *reply);
    modbus_t *client = modbus_new_tcp("127.0.0.1", atoi(argv[1]));
    if (!reply || !client || modbus_connect(client) < 0) return fail("connect");
    modbus_set_response_timeout(client, 5, 0);

    mlockall(MCL_CURRENT);
    prctl(PR_SET_TIMERSLACK, 1);
    int priority = go_realtime(atoi(argv[4]), PRIORITY);

    int64_t start = now() + period;
    for (long tick = 0; tick < total; ticks++) {
        int64_t due = start + tick * period;
        struct timespec deadline = {due / SECOND, due % SECOND};
        while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL) == EINTR) {}
        uint16_t registers[4];
        if (modbus_read_registers(client, 0, 4, registers) != 4) return fail("read");
        reply[ticks] = now() - due;
        tick += reply[ticks] < period ? 1 : reply[ticks] / period;
    }
    sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});

    qsort(reply, ticks, sizeof *reply, ascending);
    printf("{\"ticks\":%ld,\"missed\":%ld,\"reply_us\":{\"p50\":%.2f,\"p99\":%.2f},\"realtime\":{\"priority\":%d}}\n",
           ticks, total - ticks, reply[ticks / 2] / 1e3, reply[ticks * 99 / 100] / 1e3, priority);
    return 0;
}
