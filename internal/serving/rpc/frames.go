package rpc

import "encoding/binary"

// The flags of a frame.
const (
	compressed  = 0x01
	endOfStream = 0x02 // Connect's last frame
	webTrailers = 0x80 // gRPC-Web's last frame
)

// frames follows a body that is a series of frames. Each has a byte of flags, a
// size in four bytes, and a message of that size.
type frames struct {
	head [5]byte
	read int   // of head
	left int64 // of the message
}

// next takes from p what belongs to one frame, and returns its length and the
// part that is the frame's message.
func (f *frames) next(p []byte) (n int, message []byte) {
	if f.between() {
		f.read = 0
	}
	if f.read < len(f.head) {
		n = copy(f.head[f.read:], p)
		f.read += n
		f.left = f.size()
	}
	message = p[n : n+int(min(f.left, int64(len(p)-n)))]
	f.left -= int64(len(message))
	return n + len(message), message
}

func (f *frames) flags() byte { return f.head[0] }

// size returns the size of the latest frame's message, or 0 while that isn't known.
func (f *frames) size() int64 {
	if f.read < len(f.head) {
		return 0
	}
	return int64(binary.BigEndian.Uint32(f.head[1:]))
}

// between reports whether the latest frame is whole.
func (f *frames) between() bool { return f.read == 0 || f.read == len(f.head) && f.left == 0 }

func frame(flags byte, message []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{flags}, uint32(len(message))), message...)
}
