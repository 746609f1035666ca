package rig

import (
	"math"
	"time"
)

// Transport is the scheme of a device's URL.
type Transport string

// The transports.
const (
	ModbusTCP    Transport = "modbus-tcp"
	ModbusRTU    Transport = "modbus-rtu"
	ModbusRTUTCP Transport = "modbus-rtu-tcp" // RTU frames through a TCP gateway
	Serial       Transport = "serial"         // the line protocol
)

// Endpoint is a parsed device URL. Devices with equal endpoints share one link.
type Endpoint struct {
	Transport Transport
	Address   string // host:port, or the path of a serial port
	Baud      int
	Parity    string // none, even or odd
	StopBits  int
}

// Device is one Modbus unit or one microcontroller.
type Device struct {
	Name string
	URL  string
	Endpoint
	Unit byte

	Timeout           time.Duration // for one reply; 0 picks one from the link
	WriteFunction     int           // 6, 16 or 23; 0 means 16
	MaxBlock          int           // most registers in one request; 0 means the protocol's limit
	PauseAfterConnect time.Duration
	Gap               time.Duration // extra silence between requests
	Echo              bool          // the adapter echoes what it sends
	RS485             bool          // ask the kernel to drive the transmitter

	Fields   int  // serial: readings per line; 0 means one more than the highest field in use
	Checksum bool // serial: refuse lines without a checksum

	Heartbeat *Heartbeat
}

// Heartbeat feeds a device's communication watchdog.
type Heartbeat struct {
	Every time.Duration
	Write *Point // a register or coil that changes on each beat; nil on the line protocol
}

// Table is the kind of place that a value lives in, named as its key in the rig file.
type Table string

// The tables.
const (
	InputRegister   Table = "input_register"
	HoldingRegister Table = "holding_register"
	Coil            Table = "coil"
	DiscreteInput   Table = "discrete_input"
	Field           Table = "field" // a position in a serial line
)

// Point is where a value lives on a device, and how it is encoded: value = raw·Scale + Offset.
type Point struct {
	Device    string
	Table     Table
	Address   int    // zero-based
	Type      string // int16, uint16, int32, uint32, float32 or float64; empty for bits and for decimal fields
	Order     string // ABCD, CDAB, BADC or DCBA
	Scale     float64
	Offset    float64
	Sentinels []float64 // raw values that mean "no reading"
}

// Step is the distance between neighbouring values of an integer point, and 0 for any other.
func (p *Point) Step() float64 {
	if p == nil {
		return 0
	}
	switch p.Type {
	case "int16", "uint16", "int32", "uint32":
		return math.Abs(p.Scale)
	}
	return 0
}
