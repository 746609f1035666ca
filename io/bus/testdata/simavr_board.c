// Runs a sketch on a simulated Uno, in step with arduino_test.go. Usage: board SKETCH.elf
//
// Each message in is: millivolts on A0 and A1 (two bytes each, low first), a count, and that many bytes for
// the serial port. After 250 us of the board's time, the message out is: the duty on pin 9, the level of pin 8,
// a count, and the bytes that the board has sent.
#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <unistd.h>

enum { HERTZ = 16000000, STEP = HERTZ / 4000, PORTB = 0x25, TCCR1A = 0x80, OCR1AL = 0x88, PWM_ON = 0x80 };

static uint8_t out[3 + 255];

static void sent(avr_irq_t *irq, uint32_t byte, void *unused) { out[3 + out[2]++] = byte; }

int main(int argc, char **argv) {
    FILE *replies = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);  // the simulator prints there
    static elf_firmware_t firmware;
    if (argc != 2 || elf_read_firmware(argv[1], &firmware) != 0) return 2;
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = HERTZ;
    avr->vcc = avr->avcc = avr->aref = 5000;

    uint32_t quiet = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &quiet);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), sent, NULL);

    uint8_t in[5];
    for (avr_cycle_count_t until = STEP; fread(in, sizeof in, 1, stdin) == 1; until += STEP) {
        for (int pin = 0; pin < 2; pin++) {
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + pin), in[2 * pin] | in[2 * pin + 1] << 8);
        }
        for (int i = 0; i < in[4]; i++) {
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), getchar());
        }
        out[2] = 0;
        while (avr->cycle < until) {
            if (avr_run(avr) >= cpu_Done) return 1;
        }
        uint8_t port = avr->data[PORTB];
        out[0] = avr->data[TCCR1A] & PWM_ON ? avr->data[OCR1AL] : (port >> 1 & 1) * 255;
        out[1] = port & 1;
        fwrite(out, 3 + out[2], 1, replies);
        fflush(replies);
    }
    return 0;
}
