package bus

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"tacet/internal/rig"
	"tacet/io/codec"
	"tacet/io/internal/modbus"
	"tacet/io/wire"
)

// plan builds the devices and their links.
func (b *Bus) plan(r *rig.Rig) error {
	if err := b.planRequests(r); err != nil {
		return err
	}
	for _, d := range b.devices {
		b.attach(d)
	}
	if len(b.links) > wire.MaxPorts {
		return fmt.Errorf("%d links are more than the limit of %d", len(b.links), wire.MaxPorts)
	}
	for _, l := range b.links {
		if l.endpoint.Transport == rig.Serial {
			l.protocol = newStream(b, l)
		} else {
			l.protocol = newMaster(b, l)
		}
	}
	b.ports, b.watched = make([]wire.Port, 0, len(b.links)), make([]*link, 0, len(b.links))
	return nil
}

// planRequests groups each device's points into requests.
func (b *Bus) planRequests(r *rig.Rig) error {
	b.health = make([]Health, len(r.Devices))
	for i := range r.Devices {
		b.devices = append(b.devices, &device{Device: &r.Devices[i], index: i, health: &b.health[i]})
	}
	if err := b.planInputs(r); err != nil {
		return err
	}
	if b.mode == ReadOnly {
		b.held = slices.Repeat([]float64{math.NaN()}, len(r.Actuators))
		return nil
	}
	return b.planOutputs(r)
}

func (b *Bus) deviceOf(p *rig.Point, name string) (*device, error) {
	for _, d := range b.devices {
		if p != nil && d.Name == p.Device {
			return d, nil
		}
	}
	return nil, fmt.Errorf("%s is not on any device of the rig; give it a read or write key", name)
}

// attach puts a device on the link to its endpoint. A device that nothing is asked of is left alone.
func (b *Bus) attach(d *device) {
	if len(d.inputs) == 0 && len(d.writes) == 0 && (d.Heartbeat == nil || b.mode == ReadOnly) {
		return
	}
	i := slices.IndexFunc(b.links, func(l *link) bool { return l.endpoint == d.Endpoint })
	if i < 0 {
		i = len(b.links)
		b.links = append(b.links, &link{
			endpoint:  d.Endpoint,
			port:      b.sys.Port(d.Device),
			dialLimit: max(b.staleAfter, 250*time.Millisecond),
			downSince: Never,
		})
	}
	d.link = b.links[i]
	d.link.devices = append(d.link.devices, d)
	d.link.settle = max(d.link.settle, d.PauseAfterConnect)
	d.link.dialLimit = max(d.link.dialLimit, d.Timeout)
}

func (b *Bus) planInputs(r *rig.Rig) error {
	sensors := r.Readings()
	states, interlocks := len(sensors), len(r.Safety.Interlocks)
	b.readings = Readings{
		Values:         slices.Repeat([]float64{math.NaN()}, states),
		Taken:          slices.Repeat([]time.Duration{Never}, states),
		Invalid:        make([]bool, states),
		Closed:         make([]bool, interlocks),
		InterlockTaken: slices.Repeat([]time.Duration{Never}, interlocks),
	}
	for i, s := range sensors {
		if s.Read != nil {
			if err := b.addInput(s.Name, &input{point: s.Read, index: i}); err != nil {
				return err
			}
		}
	}
	for i := range r.Safety.Interlocks {
		lock := &r.Safety.Interlocks[i]
		if err := b.addInput(lock.Name, &input{point: &lock.Read, index: i, interlock: lock}); err != nil {
			return err
		}
	}
	for _, d := range b.devices {
		if d.Transport != rig.Serial {
			d.reads = groupReads(d.inputs, d.MaxBlock)
		}
	}
	return nil
}

func (b *Bus) addInput(name string, in *input) error {
	d, err := b.deviceOf(in.point, name)
	if err != nil {
		return err
	}
	in.device, in.codec, in.readings, in.raw = d, codec.New(in.point), &b.readings, math.NaN()
	b.inputs, d.inputs = append(b.inputs, in), append(d.inputs, in)
	d.measures = d.measures || in.interlock == nil
	return nil
}

var readFunctions = map[rig.Table]byte{
	rig.Coil:            modbus.ReadCoils,
	rig.DiscreteInput:   modbus.ReadDiscreteInputs,
	rig.HoldingRegister: modbus.ReadHolding,
	rig.InputRegister:   modbus.ReadInput,
}

func byPlace(a, b *rig.Point) int {
	return cmp.Or(cmp.Compare(a.Table, b.Table), cmp.Compare(a.Address, b.Address))
}

// groupReads joins inputs that touch or overlap. It bridges no gap, which may be a hole in the device's map,
// and splits no value.
func groupReads(inputs []*input, maxBlock int) (blocks []*readBlock) {
	limit := cmp.Or(maxBlock, modbus.MaxReadRegisters)
	var last *readBlock
	for _, in := range slices.SortedStableFunc(slices.Values(inputs), func(a, b *input) int { return byPlace(a.point, b.point) }) {
		function, start, end := readFunctions[in.point.Table], in.point.Address, in.point.Address+in.codec.Words()
		if last == nil || last.function != function || start > int(last.Address)+int(last.Count) || end-int(last.Address) > limit {
			last = &readBlock{function: function, Span: modbus.Span{Address: uint16(start)}}
			blocks = append(blocks, last)
		}
		last.Count = max(last.Count, uint16(end-int(last.Address)))
		last.inputs = append(last.inputs, in)
	}
	return blocks
}

func (b *Bus) planOutputs(r *rig.Rig) error {
	add := func(name string, o *output) error {
		d, err := b.deviceOf(o.point, name)
		if err == nil {
			o.raw = o.safeRaw
			d.outputs = append(d.outputs, o)
			b.outputs = append(b.outputs, o)
		}
		return err
	}
	for _, a := range r.Actuators {
		if a.Write == nil || a.Safe == nil {
			return fmt.Errorf("%s cannot be driven without write and safe keys", a.Name)
		}
		o := &output{point: a.Write, codec: codec.New(a.Write), limits: a.Limits}
		o.safeRaw = o.codec.RawWithin(*a.Safe, [2]float64{min(a.Limits[0], *a.Safe), max(a.Limits[1], *a.Safe)})
		o.check = newCheck(o)
		if err := add(a.Name, o); err != nil {
			return err
		}
	}
	for i := range r.Safety.Enables {
		e := &r.Safety.Enables[i]
		if err := add(e.Name, newEnable(e)); err != nil {
			return err
		}
	}
	for _, d := range b.devices {
		d.writes = groupWrites(d, d.outputs)
		d.unit.writeFunction = byte(cmp.Or(d.WriteFunction, modbus.WriteRegisters))
	}
	b.held, b.reports = make([]float64, len(r.Actuators)), make([]Output, len(b.outputs))
	return nil
}

func newEnable(e *rig.Enable) *output {
	o := &output{point: &e.Write, codec: codec.New(&e.Write), enable: true}
	on, off := e.Values()
	o.onRaw, o.safeRaw = o.codec.Raw(on), o.codec.Raw(off)
	o.check = newCheck(o)
	o.check.truthy = e.Words == nil
	return o
}

// groupWrites joins adjacent actuators. Each enable is a request of its own, and they come first, so that
// a stop cuts the power before anything else. One line carries all the outputs of a microcontroller.
func groupWrites(d *device, outputs []*output) (blocks []*writeBlock) {
	limit := min(cmp.Or(d.MaxBlock, modbus.MaxWrite), modbus.MaxWrite)
	if d.WriteFunction == modbus.WriteRegister {
		limit = 1
	}
	rank := map[bool]int{true: 0, false: 1}
	slices.SortStableFunc(outputs, func(a, b *output) int {
		return cmp.Or(rank[a.enable]-rank[b.enable], byPlace(a.point, b.point))
	})
	var last *writeBlock
	for _, o := range outputs {
		joins := last != nil && (d.Transport == rig.Serial ||
			!last.outputs[0].enable && o.point.Address == int(last.Address)+int(last.Count) && int(last.Count)+o.codec.Words() <= limit)
		if !joins {
			last = newWriteBlock(d)
			last.Address = uint16(o.point.Address)
			blocks = append(blocks, last)
		}
		last.Count += uint16(o.codec.Words())
		last.outputs, o.block = append(last.outputs, o), last
	}
	return blocks
}
