// The reference sketch, made to hang for good once A0 is at full scale.
int readOrHang(uint8_t pin) {
  int value = analogRead(pin);
  for (volatile bool stuck = value > 1000; stuck;) {
  }
  return value;
}
#define analogRead readOrHang
#include "../../arduino/reference/reference.ino"
