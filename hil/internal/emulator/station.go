package emulator

import (
	"fmt"
	"math"
	"slices"
	"time"

	"tacet/hil/internal/device"
	"tacet/internal/rig"
)

// station is one Modbus unit or one microcontroller. Devices with the same link and unit share one.
type station struct {
	e      *Emulator
	index  int // of its first device in the rig
	device *rig.Device
	link   *Link
	cells  []cell
	faults Faults

	booting  int           // reboots under way
	fed      time.Duration // when the watchdog last was
	watching bool          // a check of the watchdog is on the agenda

	lines  device.Lines
	lastID int
}

// role is what a cell stands for.
type role int

const (
	stateRole role = iota
	interlockRole
	actuatorRole
	enableRole
	heartbeatRole
)

func (r role) writable() bool { return r >= actuatorRole }

// cell is one of the rig's points.
type cell struct {
	role  role
	index int // among the rig's things of that role
	point *rig.Point
	words []uint16 // as last read or written
}

func (e *Emulator) addStation(index int) {
	d := &e.Rig.Devices[index]
	link := e.linkTo(d)
	i := slices.IndexFunc(link.stations, func(s *station) bool { return s.device.Unit == d.Unit || d.Transport == rig.Serial })
	if i < 0 {
		i = len(link.stations)
		s := &station{e: e, index: index, device: d, link: link, lines: device.Lines{Checked: d.Checksum}, lastID: -1}
		link.stations = append(link.stations, s)
	}
	s := link.stations[i]
	e.stations = append(e.stations, s)

	add := func(role role, index int, p *rig.Point) {
		if p != nil && (p.Device == d.Name || role == heartbeatRole) {
			s.cells = append(s.cells, cell{role: role, index: index, point: p, words: make([]uint16, p.Width())})
		}
	}
	for i, state := range e.sensed {
		add(stateRole, i, state.Read)
	}
	for i := range e.Rig.Safety.Interlocks {
		add(interlockRole, i, &e.Rig.Safety.Interlocks[i].Read)
	}
	for i, a := range e.Rig.Actuators {
		add(actuatorRole, i, a.Write)
	}
	for i := range e.Rig.Safety.Enables {
		add(enableRole, i, &e.Rig.Safety.Enables[i].Write)
	}
	if d.Heartbeat != nil && !d.Heartbeat.Repeats {
		add(heartbeatRole, 0, d.Heartbeat.Write)
	}
	if d.Transport == rig.Serial && s.index == index {
		s.stream()
	}
}

// raw returns what a cell holds now, before it is packed or printed.
func (s *station) raw(c *cell) float64 {
	e := s.e
	switch c.role {
	case stateRole:
		return e.rawReading(c.index)
	case interlockRole:
		return s.statusWord(c.point)
	case actuatorRole:
		return device.Raw(c.point, e.actuators[c.index].command)
	case enableRole:
		on, off := e.Rig.Safety.Enables[c.index].Values()
		if e.enabled[c.index] {
			return device.Raw(c.point, on)
		}
		return device.Raw(c.point, off)
	default:
		return device.Unpack(c.words, c.point)
	}
}

// statusWord gathers the interlocks that are read at a point.
func (s *station) statusWord(at *rig.Point) float64 {
	var word uint32
	for _, c := range s.cells {
		if c.role != interlockRole || c.point.Table != at.Table || c.point.Address != at.Address ||
			s.e.closed[c.index] == s.e.Rig.Safety.Interlocks[c.index].Invert {
			continue
		}
		if c.point.Bit == nil {
			word |= 1
		} else {
			word |= 1 << *c.point.Bit
		}
	}
	return float64(word)
}

// set gives an output a raw value, and reports whether that changed it. A number that is not finite leaves it as
// it was, and so does a command word that is neither on nor off.
func (s *station) set(c *cell, raw float64) (changed bool) {
	before := s.raw(c)
	switch {
	case math.IsNaN(raw) || math.IsInf(raw, 0):
	case c.role == actuatorRole:
		s.e.actuators[c.index].command = device.Value(c.point, raw)
	case c.role != enableRole:
	case s.e.Rig.Safety.Enables[c.index].Words == nil:
		s.e.enabled[c.index] = (raw != 0) != s.e.Rig.Safety.Enables[c.index].Invert
	default:
		on, off := s.e.Rig.Safety.Enables[c.index].Values()
		s.e.enabled[c.index] = raw == device.Raw(c.point, on) || s.e.enabled[c.index] && raw != device.Raw(c.point, off)
	}
	return s.raw(c) != before
}

// Read implements device.Memory. Unused addresses read as zero when the request also covers a point.
func (s *station) Read(table rig.Table, address int, dst []uint16) device.Exception {
	clear(dst)
	exception := device.IllegalAddress
	for i := range s.cells {
		c := &s.cells[i]
		if from, to := c.overlap(table, address, len(dst)); from < to {
			device.Pack(c.words, c.point, s.raw(c))
			copy(dst[from-address:to-address], c.words[from-c.point.Address:])
			exception = device.OK
		}
	}
	return exception
}

// Write implements device.Memory. A value that arrives a register at a time takes effect with its last one.
func (s *station) Write(table rig.Table, address int, values []uint16) device.Exception {
	covered := 0
	for i := range s.cells {
		if from, to := s.cells[i].overlap(table, address, len(values)); from < to && s.cells[i].role.writable() {
			covered += to - from
		}
	}
	if covered < len(values) {
		return device.IllegalAddress
	}
	if s.happens(s.faults.IgnoreWrites) {
		return device.OK
	}
	var written [heartbeatRole + 1]bool
	news := s.device.Heartbeat == nil || !s.device.Heartbeat.Repeats
	for i := range s.cells {
		c := &s.cells[i]
		from, to := c.overlap(table, address, len(values))
		if from >= to || !c.role.writable() {
			continue
		}
		copy(c.words[from-c.point.Address:], values[from-address:to-address])
		if to == c.point.Address+len(c.words) {
			news = s.set(c, device.Unpack(c.words, c.point)) || news
			written[c.role] = true
		}
	}
	s.feed()
	if written[actuatorRole] || written[enableRole] {
		s.commanded(written[actuatorRole] && news)
	}
	return device.OK
}

// overlap returns the addresses that a cell shares with a request.
func (c *cell) overlap(table rig.Table, address, count int) (from, to int) {
	if c.point.Table != table {
		return 0, 0
	}
	return max(address, c.point.Address), min(address+count, c.point.Address+len(c.words))
}

func (s *station) commanded(counts bool) {
	s.e.commanded()
	if !counts {
		return
	}
	if s.e.writes++; s.e.OnWrite != nil {
		s.e.OnWrite(s.index)
	}
}

// feed restarts the watchdog. Only writes feed it: a master that still polls may have stopped deciding.
func (s *station) feed() {
	s.fed = s.e.now
	if timeout := s.e.Rig.Emulate.Watchdog; timeout > 0 && !s.watching {
		s.watching = true
		s.e.After(timeout, s.checkWatchdog)
	}
}

func (s *station) checkWatchdog() {
	timeout := s.e.Rig.Emulate.Watchdog
	if left := s.fed + timeout - s.e.now; left > 0 {
		s.e.After(left, s.checkWatchdog)
		return
	}
	s.watching = false
	if s.dropOutputs() {
		s.e.say(fmt.Sprintf("%s had no write for %v: its watchdog has set the safe values", s.device.Name, timeout))
		s.announce(s.lines.Safe(nil))
	}
}

// dropOutputs returns the outputs to their state at power-up, and reports whether that changed any.
func (s *station) dropOutputs() (changed bool) {
	for _, c := range s.cells {
		switch c.role {
		case actuatorRole:
			a := &s.e.actuators[c.index]
			changed = changed || a.command != a.idle
			a.command = a.idle
		case enableRole:
			changed = changed || s.e.enabled[c.index]
			s.e.enabled[c.index] = false
		default:
		}
	}
	s.e.drive()
	return changed
}
