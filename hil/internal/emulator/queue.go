package emulator

import "time"

// maxFrames bounds a queue, as a real device's buffers do. Further frames are lost.
const maxFrames = 1024

// queue holds frames in the order they were sent, each with the time at which it arrives.
// It reuses their memory, so a steady exchange does not allocate.
type queue struct {
	frames []frame
	spare  [][]byte
}

type frame struct {
	due   time.Duration
	data  []byte
	taken int
}

// push adds a copy of data, which it returns, or nil when the queue is full. No frame overtakes another.
func (q *queue) push(due time.Duration, data []byte) []byte {
	n := len(q.frames)
	if n == maxFrames {
		return nil
	}
	if n > 0 {
		due = max(due, q.frames[n-1].due)
	}
	var buffer []byte
	if last := len(q.spare) - 1; last >= 0 {
		buffer, q.spare = q.spare[last][:0], q.spare[:last]
	}
	q.frames = append(q.frames, frame{due: due, data: append(buffer, data...)})
	return q.frames[n].data
}

func (q *queue) due() time.Duration {
	if len(q.frames) == 0 {
		return Never
	}
	return q.frames[0].due
}

func (q *queue) front() []byte { return q.frames[0].data[q.frames[0].taken:] }

// consume takes bytes off the oldest frame.
func (q *queue) consume(n int) {
	if q.frames[0].taken += n; len(q.front()) == 0 {
		q.pop()
	}
}

func (q *queue) pop() {
	q.spare = append(q.spare, q.frames[0].data)
	q.frames = append(q.frames[:0], q.frames[1:]...)
}
