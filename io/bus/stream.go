package bus

import (
	"bytes"
	"time"

	"tacet/io/internal/line"
)

const (
	// bootTime is how long a board may take to start after opening its port has reset it.
	bootTime = 3 * time.Second
	// kernelBuffer is about what a serial port holds for a reader that is away. Beyond it bytes are lost.
	kernelBuffer = 4000
	// maxSequenceGap is the most lines that can go missing without a restart being suspected.
	maxSequenceGap = 256
)

// stream speaks the line protocol to one microcontroller.
type stream struct {
	bus    *Bus
	link   *link
	device *device
	sender commander

	fields    int // in each reading; 0 when none is wanted
	began     time.Duration
	heard     time.Duration // the last good line
	lastBytes time.Duration
	checked   bool // checksums are required
	sequence  uint16
	numbered  bool

	parsed, newest []float64
	unstored       bool // newest holds a line that the readings do not
	newestLength   int
	lastTaken      time.Duration
	behindSince    time.Duration // when what is still unread may have arrived

	buffer  [2*kernelBuffer + line.MaxLength]byte
	filled  int
	midLine bool // the start of the current line was lost
}

func newStream(b *Bus, l *link) *stream {
	d := l.devices[0]
	s := &stream{bus: b, link: l, device: d}
	for _, in := range d.inputs {
		s.fields = max(s.fields, d.Fields, in.point.Address+1)
	}
	s.parsed, s.newest = make([]float64, s.fields), make([]float64, s.fields)
	s.sender = newCommander(s)
	return s
}

func (s *stream) begin(now time.Duration) {
	s.began, s.heard, s.lastBytes, s.lastTaken = now, Never, Never, Never
	s.filled, s.midLine, s.numbered, s.checked = 0, true, false, s.device.Checksum
	s.behindSince = forever
	s.sender.reset()
}

func (*stream) end(time.Duration) {}

func (*stream) listening() bool { return true }

func (s *stream) advance(now time.Duration) time.Duration {
	silentAt := forever
	switch {
	case s.fields == 0:
	case s.device.health.Up:
		silentAt = s.heard + s.bus.staleAfter
	case s.heard == Never && s.device.health.Problem.Kind == 0:
		silentAt = s.began + s.bus.staleAfter
	}
	if now >= silentAt {
		silentAt = forever
		problem := s.device.health.Problem
		if problem.Kind == 0 || s.lastBytes <= s.heard {
			problem = Problem{Kind: Silent}
		}
		s.device.fail(problem)
		s.device.forgetOutputs(now)
	}
	return min(silentAt, s.sender.advance(now))
}

// receive takes in everything that has arrived, and keeps the newest reading.
func (s *stream) receive(now, arrived time.Duration) {
	total := 0
	arrived, s.behindSince = min(arrived, s.behindSince), min(arrived, s.behindSince)
	for !s.link.flooded(now) {
		n := s.link.read(now, s.buffer[s.filled:])
		if n > 0 {
			s.lastBytes = now
			s.split(now, s.buffer[:s.filled+n])
		}
		if total += n; n < kernelBuffer/2 {
			s.behindSince = forever
			break
		}
	}
	if total >= kernelBuffer && now-arrived > 2*floodWindow {
		// The buffer may have overflowed, leaving old lines, and the halves of two joined into one.
		s.device.health.Problem = Problem{Kind: Overrun}
		s.filled, s.midLine, s.unstored = 0, true, false
	}
	if s.unstored {
		s.store(now, arrived)
	}
}

// store dates a reading from the start of its line, which cannot be before the end of the previous one.
func (s *stream) store(now, arrived time.Duration) {
	d := s.device
	d.health.PollTime = wireTime(&s.link.endpoint, s.newestLength)
	taken := max(arrived-d.health.PollTime, min(s.lastTaken, arrived))
	for _, in := range d.inputs {
		in.store(s.newest[in.point.Address], taken)
	}
	s.unstored, s.lastTaken = false, arrived
	d.poll.started = taken
	d.poll.finish(now)
}

func (s *stream) split(now time.Duration, text []byte) {
	for {
		end := bytes.IndexByte(text, '\n')
		if end < 0 {
			break
		}
		if end > line.MaxLength+1 {
			s.garbled(now, Problem{Kind: LongLine}.showing(text[:end]))
		} else {
			s.handle(now, text[:end])
		}
		text, s.midLine = text[end+1:], false
	}
	if len(text) > line.MaxLength+1 {
		s.device.health.JunkBytes += uint64(len(text))
		s.garbled(now, Problem{Kind: LongLine}.showing(text))
		text, s.midLine = nil, true
	}
	s.filled = copy(s.buffer[:], text)
}

func (s *stream) handle(now time.Duration, text []byte) {
	l := line.Parse(text, s.parsed)
	if l.Kind == line.Answer || l.Kind == line.Reading && !s.midLine {
		defer s.sender.hear(now, l)
	}
	switch {
	case l.Kind == line.Comment, s.midLine && l.Kind != line.Answer:
	case l.Kind == line.Text:
		s.garbled(now, Problem{Kind: BadLine}.showing(text))
	case l.Kind == line.BadChecksum:
		s.garbled(now, Problem{Kind: Damaged}.showing(text))
	case l.Kind == line.Answer && (l.Checked || !s.device.Checksum):
		s.sender.answered(now, l)
	case s.checked && !l.Checked:
		s.garbled(now, Problem{Kind: NoChecksum}.showing(text))
	case s.fields > 0 && l.Fields != s.fields:
		s.garbled(now, Problem{Kind: FieldCount, Code: uint16(l.Fields), Count: uint16(s.fields)}.showing(text))
	case s.inSequence(now, l):
		s.accept(now, l, len(text)+1)
	}
}

// garbled rejects a line. It may be all that is seen of a restart.
func (s *stream) garbled(now time.Duration, p Problem) {
	s.device.reject(p)
	s.device.forgetOutputs(now)
}

// inSequence rejects a line that repeats a number or goes back.
func (s *stream) inSequence(now time.Duration, l line.Line) bool {
	step, compared := int16(l.Number-s.sequence), l.Numbered && s.numbered
	s.sequence, s.numbered = l.Number, l.Numbered
	if !compared {
		return true
	}
	if step < 0 || step > maxSequenceGap {
		s.device.forgetOutputs(now)
	}
	if step <= 0 {
		s.device.reject(Problem{Kind: OutOfSequence})
	}
	return step > 0
}

func (s *stream) accept(now time.Duration, l line.Line, length int) {
	d := s.device
	if s.unstored || d.measures && d.delivered() {
		d.health.Skipped++
	}
	d.health.Replies++
	s.alive(now)
	s.parsed, s.newest = s.newest, s.parsed
	s.unstored, s.newestLength, s.checked = true, length, s.checked || l.Checked
}

func (s *stream) alive(now time.Duration) {
	s.heard, s.link.answered, s.device.health.Up, s.device.pace.heard = now, true, true, now
}
