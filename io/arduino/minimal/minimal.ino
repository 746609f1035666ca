// The least that speaks tacet's line protocol. It has no watchdog: for anything that can do harm, use ../reference.
#ifdef ESP32
#error "Pin 9 is an ESP32's flash. Choose free pins below, then delete this line."
#endif
void setup() { Serial.begin(115200); }
void loop() {
  Serial.println(String(analogRead(A0)) + "," + analogRead(A1));
  while (Serial.available()) {
    analogWrite(9, Serial.readStringUntil('\n').toInt());
    Serial.println("ok");
  }
  delay(2);
}
