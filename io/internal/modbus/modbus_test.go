package modbus

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"strings"
	"testing"

	"tacet/io/internal/crc"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func rtuFrame(body string) []byte {
	return binary.LittleEndian.AppendUint16(unhex(body), crc.Sum(unhex(body)))
}

var exchanges = []struct {
	request     Request
	sent, reply string // the unit and the protocol data unit
}{
	{Request{Unit: 1, Function: ReadCoils, Span: Span{19, 19}}, "01 01 0013 0013", "01 01 03 CD6B05"},
	{Request{Unit: 1, Function: ReadHolding, Span: Span{107, 3}}, "01 03 006B 0003", "01 03 06 022B 0000 0064"},
	{Request{Unit: 9, Function: ReadInput, Span: Span{8, 1}}, "09 04 0008 0001", "09 84 02"},
	{Request{Unit: 1, Function: WriteCoil, Span: Span{172, 1}, Data: unhex("FF00")}, "01 05 00AC FF00", "01 05 00AC FF00"},
	{Request{Unit: 1, Function: WriteRegister, Span: Span{1, 1}, Data: unhex("0003")}, "01 06 0001 0003", "01 06 0001 0003"},
	{Request{Unit: 1, Function: WriteRegisters, Span: Span{1, 2}, Data: unhex("000A0102")}, "01 10 0001 0002 04 000A0102", "01 10 0001 0002"},
	{Request{Unit: 1, Function: WriteAndRead, Span: Span{14, 1}, Data: unhex("00FF"), AlsoRead: Span{3, 2}}, "01 17 0003 0002 000E 0001 02 00FF", "01 17 04 00FE0ACD"},
}

func tcpFrame(body string) []byte {
	return append([]byte{0x12, 0x34, 0, 0, 0, byte(len(unhex(body)))}, unhex(body)...)
}

func TestEachFunctionOnBothFramings(t *testing.T) {
	for _, x := range exchanges {
		if got := x.request.AppendTCP(nil, 0x1234); !bytes.Equal(got, tcpFrame(x.sent)) {
			t.Errorf("TCP: % X, want %s", got, x.sent)
		}
		if got := x.request.AppendRTU(nil); !bytes.Equal(got, rtuFrame(x.sent)) {
			t.Errorf("RTU: % X, want %s", got, x.sent)
		}
		if found, number, reply, used := NextTCP(tcpFrame(x.reply)); found != Good || number != 0x1234 || !reply.Fits(x.request.Shape()) || used != len(tcpFrame(x.reply)) {
			t.Errorf("TCP: %s gives %v, %+v", x.reply, found, reply)
		}
		if found, reply, used := NextRTU(rtuFrame(x.reply), x.request.Shape()); found != Good || !reply.Fits(x.request.Shape()) || used != len(rtuFrame(x.reply)) {
			t.Errorf("RTU: %s gives %v, %+v", x.reply, found, reply)
		}
	}
}

func TestTheChecksumOfAWellKnownFrame(t *testing.T) {
	r := Request{Unit: 1, Function: ReadHolding, Span: Span{0, 1}}
	if got := r.AppendRTU(nil); !bytes.Equal(got, unhex("01 03 0000 0001 840A")) {
		t.Errorf("% X", got)
	}
}

func TestDataThatLooksLikeAFrameIsNotOne(t *testing.T) {
	frame := rtuFrame("01 03 08 00" + hex.EncodeToString(rtuFrame("01 83 02")) + "0000")
	for n := range frame {
		if found, _, used := NextRTU(frame[:n], Shape{Unit: 1, Function: ReadHolding, Bytes: 8}); found != Nothing || used != 0 {
			t.Fatalf("%d bytes give %v", n, found)
		}
	}
}

func TestATCPFrameCompletedByTheNextIsJunk(t *testing.T) {
	frame := tcpFrame("01 03 04 1111 2222")
	if found, _, _, _ := NextTCP(append(frame[:10:10], frame...)); found != Junk {
		t.Errorf("found %v", found)
	}
}

func FuzzTCP(f *testing.F) {
	for _, x := range exchanges {
		f.Add(append(tcpFrame(x.reply), tcpFrame(x.sent)...))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		for {
			found, _, reply, used := NextTCP(stream)
			if found == Nothing {
				if used != 0 || len(stream) >= MaxFrame {
					t.Fatalf("waits with %d bytes, having used %d", len(stream), used)
				}
				return
			}
			if used == 0 || found == Good && (len(reply.Data) != int(reply.Bytes) || !bytes.HasSuffix(stream[:used], reply.Data)) {
				t.Fatalf("% X gives %+v from %d bytes", stream, reply, used)
			}
			stream = stream[used:]
		}
	})
}

// FuzzRTU decodes any bytes, and then a good frame after them, which must be reached.
func FuzzRTU(f *testing.F) {
	for i, x := range exchanges {
		f.Add(append([]byte{0, 0xFF}, rtuFrame(x.reply)...), uint8(i))
		f.Add(rtuFrame(x.reply)[:4], uint8(i))
	}
	f.Fuzz(func(t *testing.T, junk []byte, which uint8) {
		x := exchanges[int(which)%len(exchanges)]
		padding := make([]byte, MaxFrame) // ends any frame that the junk began
		stream, reached := bytes.Join([][]byte{junk, padding, rtuFrame(x.reply)}, nil), false
		for len(stream) > 0 {
			found, reply, used := NextRTU(stream, x.request.Shape())
			if used == 0 || found == Good && (crc.Sum(stream[:used]) != 0 || len(reply.Data) != int(reply.Bytes)) {
				t.Fatalf("% X gives %v, %+v from %d bytes", stream, found, reply, used)
			}
			stream, reached = stream[used:], found == Good && reply.Fits(x.request.Shape())
		}
		if !reached {
			t.Fatal("the good frame was missed")
		}
	})
}
