package device

import (
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"tacet/internal/rig"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// bank has 16 addresses, which all four tables share.
type bank [16]uint16

func (b *bank) Read(_ rig.Table, address int, dst []uint16) Exception {
	if address+len(dst) > len(b) {
		return IllegalAddress
	}
	copy(dst, b[address:])
	return OK
}

func (b *bank) Write(_ rig.Table, address int, values []uint16) Exception {
	if address+len(values) > len(b) {
		return IllegalAddress
	}
	copy(b[address:], values)
	return OK
}

func TestAnswers(t *testing.T) {
	var server Server
	var memory bank
	for _, exchange := range [][2]string{
		{"10 0001 0002 04 000A 0102", "10 0001 0002"},
		{"06 0003 BEEF", "06 0003 BEEF"},
		{"03 0001 0003", "03 06 000A 0102 BEEF"},
		{"17 0002 0002 0003 0001 02 0007", "17 04 0102 0007"},
		{"0F 0000 000A 02 CD01", "0F 0000 000A"},
		{"05 0009 FF00", "05 0009 FF00"},
		{"01 0000 000A", "01 02 CD03"},
		{"02 0001 0003", "02 01 06"},
		{"04 0000 0002", "04 04 0001 0000"},
		{"04 000F 0002", "84 02"},
		{"03 FFFF 0002", "83 02"},
		{"03 0000 007E", "83 03"},
		{"03 0000 0000", "83 03"},
		{"05 0000 0001", "85 03"},
		{"10 0000 0002 02 0001", "90 03"},
		{"2B 0E 01 00", "AB 01"},
	} {
		if got := server.Answer(nil, &memory, unhex(exchange[0])); !slices.Equal(got, unhex(exchange[1])) {
			t.Errorf("%s was answered with %X, want %s", exchange[0], got, exchange[1])
		}
	}
}

func TestFramesAreFoundByteByByte(t *testing.T) {
	for framing, stream := range map[Framing]string{
		TCP{}: "1234 0000 0006 01 03 0000 0001",
		RTU{}: "00 FF 01 03 0000 0001 840A", // two stray bytes first
	} {
		var received []byte
		var found []string
		for _, b := range slices.Repeat(unhex(stream), 2) {
			received = append(received, b)
			for {
				request, used, verdict := framing.Next(received)
				if verdict == Complete {
					found = append(found, fmt.Sprintf("%d %X", request.Unit, request.PDU))
				}
				if received = received[used:]; used == 0 {
					break
				}
			}
		}
		if want := "1 0300000001"; !slices.Equal(found, []string{want, want}) {
			t.Errorf("%T found %q", framing, found)
		}
	}
	if _, _, verdict := (TCP{}).Next([]byte("GET / HTTP/1.1")); verdict != Broken {
		t.Errorf("another protocol got verdict %d", verdict)
	}
}

func TestPacking(t *testing.T) {
	for _, c := range []struct {
		kind, order string
		value       float64
		want        []uint16
	}{
		{"float32", "ABCD", 123456, []uint16{0x47F1, 0x2000}},
		{"float32", "CDAB", 123456, []uint16{0x2000, 0x47F1}},
		{"float32", "BADC", 123456, []uint16{0xF147, 0x0020}},
		{"float32", "DCBA", 123456, []uint16{0x0020, 0xF147}},
		{"float64", "CDAB", 1, []uint16{0, 0, 0, 0x3FF0}},
		{"int32", "ABCD", -2, []uint16{0xFFFF, 0xFFFE}},
		{"uint32", "ABCD", 4e9, []uint16{0xEE6B, 0x2800}},
		{"int16", "ABCD", -1e9, []uint16{0x8000}},
		{"uint16", "ABCD", -3, []uint16{0}},
		{"int16", "ABCD", math.NaN(), []uint16{0x7FFF}},
	} {
		p := &rig.Point{Type: c.kind, Order: c.order, Scale: 1}
		words, raw := make([]uint16, p.Width()), Raw(p, c.value)
		if Pack(words, p, raw); !slices.Equal(words, c.want) || Unpack(words, p) != raw {
			t.Errorf("%+v: packed as %04X, and came back as %g", c, words, Unpack(words, p))
		}
	}
}

func TestWrapStaysInsideTheType(t *testing.T) {
	for _, c := range []struct {
		kind        string
		value, want float64
	}{
		{"uint16", -1, 65535}, {"uint16", 65535.7, 0}, {"uint16", 70000, 4464},
		{"int16", 32767.6, -32768}, {"int16", -32769, 32767},
	} {
		p := &rig.Point{Type: c.kind, Scale: 1}
		if got := Raw(p, Wrap(p, c.value, 65536)); got != c.want {
			t.Errorf("%+v: got %g", c, got)
		}
	}
}

func TestLines(t *testing.T) {
	plain, checked := Lines{}, Lines{Checked: true}
	if got := string(plain.Reading(nil, []float64{-12, 0.1, math.NaN(), 1e30})); got != "-12,0.1,nan,ovf\r\n" {
		t.Errorf("got %q", got)
	}
	// A checked reading has the form of a command, so the one can test the other.
	checked.Reading(nil, []float64{0})
	line := checked.Reading(nil, []float64{1.5, -2})
	if command, used, verdict := NextCommand(nil, line); verdict != Complete || used != len(line) || command.ID != 1 || !slices.Equal(command.Fields, []float64{1.5, -2}) {
		t.Errorf("%q gave %+v", line, command)
	}
	for line, want := range map[string]Verdict{
		"123456789*4B37\n":       Complete, // the check value of CRC-16/MODBUS
		"123456788*4B37\n":       Junk,
		"1,2":                    Incomplete,
		"1,nan\n":                Junk,
		"1@x\n":                  Junk,
		"\n":                     Junk,
		strings.Repeat("1", 600): Junk,
	} {
		if _, _, got := NextCommand(nil, []byte(line)); got != want {
			t.Errorf("%q got verdict %d, want %d", line, got, want)
		}
	}
}

func FuzzRequests(f *testing.F) {
	f.Add(unhex("1234 0000 000D 01 17 0002 0002 0003 0001 02 0007"))
	f.Add(unhex("01 03 0000 0001 840A"))
	f.Add([]byte("1,2@3\n"))
	f.Fuzz(func(t *testing.T, received []byte) {
		var server Server
		for _, framing := range []Framing{TCP{}, RTU{}} {
			if request, _, verdict := framing.Next(received); verdict == Complete {
				reply := server.Answer(nil, &bank{}, request.PDU)
				if len(reply) < 2 || len(reply) > 253 || reply[0]&0x7F != request.PDU[0]&0x7F {
					t.Errorf("%X was answered with %X", request.PDU, reply)
				}
			}
		}
		if _, used, verdict := NextCommand(nil, received); used > len(received) || (used == 0) != (verdict == Incomplete) {
			t.Errorf("used %d of %d bytes with verdict %d", used, len(received), verdict)
		}
	})
}
