package shared

import (
	"encoding/binary"
	"slices"
)

const lengthSize = 4

// Put adds a record to the ring, or reports false when there is no room. Only one goroutine may put.
// A record becomes visible whole or not at all, even if the process is killed meanwhile.
func (m *Memory) Put(record []byte, urgent bool) bool {
	at := m.written.Load()
	end := at + lengthSize + uint32(len(record))
	room := uint32(len(m.ring))
	if !urgent {
		room -= room / 8 // so that news of a fault still fits
	}
	if end-m.read.Load() > room {
		return false
	}
	var length [lengthSize]byte
	binary.LittleEndian.PutUint32(length[:], uint32(len(record)))
	m.copyIn(at, length[:])
	m.copyIn(at+lengthSize, record)
	m.written.Store(end)
	return true
}

// Take removes the oldest record, which is valid until the next call. It reports false when the ring is empty.
// Only one goroutine may take.
func (m *Memory) Take() ([]byte, bool) {
	at := m.read.Load()
	if at == m.written.Load() {
		return nil, false
	}
	var length [lengthSize]byte
	m.copyOut(length[:], at)
	size := int(binary.LittleEndian.Uint32(length[:]))
	m.record = slices.Grow(m.record[:0], size)[:size]
	m.copyOut(m.record, at+lengthSize)
	m.read.Store(at + lengthSize + uint32(size))
	return m.record, true
}

func (m *Memory) copyIn(at uint32, data []byte) {
	n := copy(m.ring[at&uint32(len(m.ring)-1):], data)
	copy(m.ring, data[n:])
}

func (m *Memory) copyOut(data []byte, at uint32) {
	n := copy(data, m.ring[at&uint32(len(m.ring)-1):])
	copy(data[n:], m.ring)
}
