package emulator

import (
	"slices"

	"tacet/hil/internal/device"
	"tacet/internal/rig"
)

// stream sends a microcontroller's readings twice a period, so that every tick finds a new line, or as
// often as the wire allows.
func (s *station) stream() {
	var fields []float64
	var line []byte
	var send func()
	send = func() {
		if s.link.inUse() && s.booting == 0 {
			fields = s.readings(fields[:0])
			line = s.lines.Reading(line[:0], fields)
			s.announce(line)
		}
		s.e.After(max(s.e.Rig.Period/2, s.link.sending-s.e.now), send)
	}
	send()
}

func (s *station) readings(fields []float64) []float64 {
	fields = append(fields, make([]float64, s.device.Fields)...)
	for i := range s.cells {
		if c := &s.cells[i]; !c.role.writable() {
			for len(fields) <= c.point.Address {
				fields = append(fields, 0)
			}
			fields[c.point.Address] = s.raw(c)
		}
	}
	if len(fields) == 0 {
		return append(fields, 0) // a device with outputs only must still show that it is there
	}
	return fields
}

// announce sends a line that nobody asked for. Modbus devices have no such thing.
func (s *station) announce(line []byte) {
	if s.link.Transport != rig.Serial {
		return
	}
	for _, conn := range s.link.conns {
		conn.transmit(s, line, 0)
	}
}

// obey carries out a command line, and reports whether it had a field for each output.
func (s *station) obey(command device.Command) bool {
	if slices.ContainsFunc(s.cells, func(c cell) bool { return c.role.writable() && c.point.Address >= len(command.Fields) }) {
		return false
	}
	if s.happens(s.faults.IgnoreWrites) {
		return true
	}
	drives, changed := false, false
	for i := range s.cells {
		if c := &s.cells[i]; c.role.writable() {
			changed = s.set(c, command.Fields[c.point.Address]) || changed
			drives = drives || c.role == actuatorRole
		}
	}
	heartbeat := command.ID >= 0 && command.ID == s.lastID || command.ID < 0 && s.device.Heartbeat != nil && !changed
	s.lastID = command.ID
	s.feed()
	s.commanded(drives && !heartbeat)
	return true
}
