package bus_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"time"
)

// exchange is one request to a server, and the plan for its reply, which a script may change.
type exchange struct {
	unit, function byte
	address, count int
	data           []byte // what it writes
	frame          []byte
	at             time.Duration

	ignore    bool // it is not carried out
	exception byte
	replyUnit byte
	delay     time.Duration
	deliver   func(at time.Duration, reply []byte) // in place of sending the reply whole
}

func (x *exchange) writes() bool { return x.function > 4 }
func (x *exchange) loseReply()   { x.deliver = func(time.Duration, []byte) {} }

// server is Modbus units on one cable. It shares no code with the master.
type server struct {
	*cable
	rtu     bool
	latency time.Duration
	script  func(*exchange)
	input   func(unit byte, address int) uint16

	log     []*exchange
	applied int // writes
	holding map[[2]int]uint16
	coils   map[[2]int]bool
	freeAt  time.Duration // replies keep their order
}

// The endpoints of the rigs in these tests.
const (
	tcpURL     = "modbus-tcp://127.0.0.1:502"
	rtuURL     = "modbus-rtu:///dev/bus"
	gatewayURL = "modbus-rtu-tcp://127.0.0.1:503"
	serialURL  = "serial:///dev/board"
)

var modbusURLs = map[string]string{"tcp": tcpURL, "rtu": rtuURL, "gateway": gatewayURL}

// server makes one whose input registers hold 1000 times the unit, plus their address.
func (w *world) server(url string) *server {
	address := map[string]string{tcpURL: "127.0.0.1:502", rtuURL: "/dev/bus", gatewayURL: "127.0.0.1:503"}[url]
	s := &server{
		cable: w.cable(address), rtu: url != tcpURL, latency: 200 * us, script: func(*exchange) {},
		input: func(unit byte, address int) uint16 { return uint16(1000*int(unit) + address) },
	}
	s.reboot()
	s.onWrite = s.handle
	return s
}

func (s *server) reboot() { s.holding, s.coils = map[[2]int]uint16{}, map[[2]int]bool{} }

// once runs a script on the next request that it accepts.
func (s *server) once(script func(*exchange) bool) {
	s.script = func(x *exchange) {
		if script(x) {
			s.script = func(*exchange) {}
		}
	}
}

func checksum(data []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, b := range data {
		sum ^= uint16(b)
		for range 8 {
			if sum&1 != 0 {
				sum = sum>>1 ^ 0xA001
			} else {
				sum >>= 1
			}
		}
	}
	return sum
}

func withChecksum(body ...byte) []byte { return binary.LittleEndian.AppendUint16(body, checksum(body)) }

func word(b []byte) int { return int(binary.BigEndian.Uint16(b)) }

func (s *server) handle(frame []byte) {
	body := frame[6:]
	if s.rtu {
		if body = frame[:len(frame)-2]; checksum(frame) != 0 {
			panic("the master sent a bad checksum")
		}
	} else if word(frame[4:]) != len(body) {
		panic("the master sent a bad length")
	}
	x := &exchange{
		unit: body[0], function: body[1], address: word(body[2:]), count: word(body[4:]), frame: frame, at: s.now,
		replyUnit: body[0], delay: s.latency, deliver: s.send,
	}
	switch x.function {
	case 5, 6:
		x.count, x.data = 1, body[4:]
	case 16:
		x.data = body[7:]
	case 23:
		x.address, x.count, x.data = word(body[6:]), word(body[8:]), body[11:]
	}
	s.log = append(s.log, x)
	if s.script(x); x.ignore {
		return
	}
	reply := []byte{x.replyUnit, x.function | 0x80, x.exception}
	if x.exception == 0 {
		reply = append([]byte{x.replyUnit, x.function}, s.execute(x, body)...)
	}
	if s.rtu {
		reply = withChecksum(reply...)
	} else {
		reply = append([]byte{frame[0], frame[1], 0, 0, 0, byte(len(reply))}, reply...)
	}
	s.freeAt = max(s.freeAt+s.latency, s.now+x.delay)
	x.deliver(s.freeAt, reply)
}

func (s *server) execute(x *exchange, body []byte) (reply []byte) {
	place := func(address int) [2]int { return [2]int{int(x.unit), address} }
	address, count := word(body[2:]), word(body[4:])
	if x.writes() {
		s.applied++
		for i := range x.count {
			if x.function == 5 {
				s.coils[place(x.address)] = word(x.data) == 0xFF00
			} else {
				s.holding[place(x.address+i)] = uint16(word(x.data[2*i:]))
			}
		}
		if x.function != 23 {
			return slices.Clone(body[2:6])
		}
	}
	for i := range count {
		switch x.function {
		case 1, 2:
			if i%8 == 0 {
				reply = append(reply, 0)
			}
			if s.coils[place(address+i)] {
				reply[i/8] |= 1 << (i % 8)
			}
		case 4:
			reply = binary.BigEndian.AppendUint16(reply, s.input(x.unit, address+i))
		default:
			reply = binary.BigEndian.AppendUint16(reply, s.holding[place(address+i)])
		}
	}
	return append([]byte{byte(len(reply))}, reply...)
}

// held is what unit 1 holds in a register.
func (s *server) held(address int) int16 { return int16(s.holding[[2]int{1, address}]) }

// requests lists the function, address and count of what has been asked.
func (s *server) requests() (list [][3]int) {
	for _, x := range s.log {
		list = append(list, [3]int{int(x.function), x.address, x.count})
	}
	return list
}

// board is a microcontroller that streams lines, and answers commands.
type board struct {
	*cable
	every   time.Duration
	reading func() string // nil keeps it silent
	answer  func(command string) string
	deaf    bool

	commands []string
}

func (w *world) board(every time.Duration, reading func() string) *board {
	b := &board{cable: w.cable("/dev/board"), every: every, reading: reading}
	b.answer = func(command string) string {
		return "ok" + command[len(valuesOf(command)):strings.IndexAny(command, "*\n")] + "\r\n"
	}
	b.onWrite = func(frame []byte) {
		if !b.deaf {
			b.commands = append(b.commands, string(frame))
			b.send(b.now+100*us, []byte(b.answer(string(frame))))
		}
	}
	b.at(w.now+every/3, b.stream)
	return b
}

func (b *board) stream() {
	if b.reading != nil {
		b.print(b.reading())
	}
	b.at(b.now+b.every, b.stream)
}

func (b *board) print(text string) { b.send(b.now, []byte(text)) }

// valuesOf returns a command without its id and checksum.
func valuesOf(command string) string {
	return command[:strings.IndexAny(command, "@\n")]
}

func (b *board) last() string {
	if len(b.commands) == 0 {
		return ""
	}
	return valuesOf(b.commands[len(b.commands)-1])
}
