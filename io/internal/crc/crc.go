// Package crc computes CRC-16/MODBUS, which guards RTU frames and serial lines.
package crc

var table = func() (t [256]uint16) {
	const polynomial = 0xA001 // reflected
	for i := range t {
		sum := uint16(i)
		for range 8 {
			sum = sum>>1 ^ polynomial*(sum&1)
		}
		t[i] = sum
	}
	return t
}()

// Sum returns the checksum of data. That of an RTU frame, its own checksum included, is zero.
func Sum(data []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, b := range data {
		sum = sum>>8 ^ table[byte(sum)^b]
	}
	return sum
}
