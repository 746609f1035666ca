/* The Modbus TCP server that every loop reads: one client at a time, on the loopback address.
 * usage: server CPU COUNTER_FILE
 * Prints its port. Holding registers 0 to 3 are two float32 readings of a plant at rest, with fresh noise
 * on each read. The first four bytes of COUNTER_FILE count the reads. */
#include "common.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>

#define PRIORITY 79 /* below the loops' */
#define NOISE 1e-4f

static void put_noise(uint16_t *registers) {
    float value = NOISE * (2.0f * rand() / RAND_MAX - 1);
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    registers[0] = bits >> 16;
    registers[1] = bits;
}

int main(int argc, char **argv) {
    if (argc != 3) return usage("server CPU COUNTER_FILE");
    volatile uint32_t *reads = mmap(NULL, sizeof *reads, PROT_READ | PROT_WRITE, MAP_SHARED, open(argv[2], O_RDWR), 0);
    if (reads == MAP_FAILED) return fail(argv[2]);

    modbus_t *server = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *map = modbus_mapping_new(0, 0, 16, 0);
    int listener = server && map ? modbus_tcp_listen(server, 4) : -1;
    struct sockaddr_in address;
    if (listener < 0 || getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address})) return fail("listen");
    go_realtime(atoi(argv[1]), PRIORITY);
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);

    for (int client; (client = modbus_tcp_accept(server, &listener)) >= 0; modbus_close(server)) {
        setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
        for (int size; (size = modbus_receive(server, request)) > 0;) {
            modbus_reply(server, request, size, map);
            if (request[modbus_get_header_length(server)] != MODBUS_FC_READ_HOLDING_REGISTERS) continue;
            ++*reads;
            put_noise(map->tab_registers);
            put_noise(map->tab_registers + 2);
        }
    }
    return fail("accept");
}
