package law

import (
	"crypto/sha256"
	"encoding/json"

	"tacet/internal/controller"
)

// outputScalars is how many single values an outputFeedback's saved memory starts with.
const outputScalars = 7

// vectors lists the rest of the memory.
func (l *outputFeedback) vectors() [11][]float64 {
	s, c := l.sampler, l.compensator
	var rates []float64
	if s.rates != nil {
		rates = s.rates.state
	}
	return [...][]float64{l.conditioner.state, rates, s.sum, s.values, s.input, s.impulse, c.state, c.past, c.Wanted, l.band.Area, l.band.Moved}
}

func (l *outputFeedback) Reset() {
	l.conditioner.Reset()
	l.sampler.Reset()
	l.band.Written()
	clear(l.band.Moved)
	l.resuming = false
}

func (l *outputFeedback) MemorySize() int {
	size := outputScalars
	for _, v := range l.vectors() {
		size += len(v)
	}
	return size
}

func (l *outputFeedback) Save(dst []float64) []float64 {
	s := l.sampler
	dst = append(dst, number(l.conditioner.started), number(l.resuming), number(s.rates != nil && s.rates.started),
		l.band.Elapsed, s.phase, s.ticks, s.elapsed)
	for _, v := range l.vectors() {
		dst = append(dst, v...)
	}
	return dst
}

func (l *outputFeedback) Restore(memory []float64) error {
	if err := checkMemory(l, memory); err != nil {
		return err
	}
	s := l.sampler
	l.conditioner.started, l.resuming = memory[0] != 0, memory[1] != 0
	if s.rates != nil {
		s.rates.started = memory[2] != 0
	}
	l.band.Elapsed, s.phase, s.ticks, s.elapsed = memory[3], memory[4], memory[5], memory[6]
	memory = memory[outputScalars:]
	for _, v := range l.vectors() {
		memory = memory[copy(v, memory):]
	}
	return nil
}

// Inherit keeps the whole memory when only the trigger or the certificate has changed. Otherwise it keeps the turn
// count and the rates, and takes the plant to be at rest under the input that it holds.
func (l *outputFeedback) Inherit(old Law) {
	l.Reset()
	file, decision := old.latest()
	if decision == nil {
		return
	}
	inheritStates(l.conditioner.state, l.file, file, decision)
	l.conditioner.started, l.resuming = true, true
	if twin, ok := old.(*outputFeedback); ok && twin.identity == l.identity {
		l.scratch = twin.Save(l.scratch[:0])
		_ = l.Restore(l.scratch) // twins have memories of one size
	}
}

func (l *outputFeedback) latest() (*controller.File, *Decision) {
	if !l.conditioner.started {
		return l.file, nil
	}
	return l.file, &l.decision
}

// identityOf is equal for files whose laws keep the same memory.
func identityOf(f *controller.File) ([sha256.Size]byte, error) {
	text, err := json.Marshal([]any{f.States, f.MeasuredDisturbances, f.Constants, f.Terms, f.RestInput, f.Observer})
	return sha256.Sum256(text), err
}
