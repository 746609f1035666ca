// Serves the map of interop_test.go with libmodbus. Usage: server tcp PORT | server rtu PATH
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    static const uint16_t inputs[] = {0x0000, 0x3FC0, 0xFB2E, 0xC004, 0, 0, 0, 0x0201};
    if (argc != 3) return 2;
    modbus_mapping_t *map = modbus_mapping_new(16, 16, 16, 16);
    memcpy(map->tab_input_registers, inputs, sizeof inputs);
    map->tab_input_bits[1] = 1;

    int tcp = strcmp(argv[1], "tcp") == 0;
    modbus_t *link = tcp ? modbus_new_tcp("127.0.0.1", atoi(argv[2])) : modbus_new_rtu(argv[2], 115200, 'N', 8, 1);
    modbus_set_slave(link, 1);
    int listener = tcp ? modbus_tcp_listen(link, 1) : modbus_connect(link);
    if (listener < 0) {
        perror(argv[2]);
        return 1;
    }
    puts("ready");
    fflush(stdout);

    while (!tcp || modbus_tcp_accept(link, &listener) >= 0) {
        uint8_t request[MODBUS_MAX_ADU_LENGTH];
        int size;
        while ((size = modbus_receive(link, request)) >= 0) {
            if (size > 0) modbus_reply(link, request, size, map);
        }
        if (tcp) {
            modbus_close(link);
        } else if (errno != ETIMEDOUT && errno != EMBBADCRC) {
            break;
        }
    }
    return 0;
}
