package listen

import (
	"context"
	"errors"
	"net"
	"syscall"
	"time"

	"github.com/shallot/shallot/internal/aside"
)

// handshakeTime is how long the handshakes that are under way get to finish.
const handshakeTime = 250 * time.Millisecond

func openShared(addr string) (net.Listener, error) {
	config := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) error { return control(socket, allowReuse) }}
	config.SetMultipathTCP(false) // whose sockets take no filter
	return config.Listen(context.Background(), "tcp", addr)
}

// handOver empties a shared socket's queue. Closing would reset the connections
// in it, though another process is there to serve them.
func handOver(ctx context.Context, listener syscall.Conn) {
	socket, err := listener.SyscallConn()
	if err != nil || control(socket, ignoreNewcomers) != nil {
		return
	}
	aside.Within(handshakeTime, ctx.Done())
}

func control(socket syscall.RawConn, fn func(fd uintptr) error) (err error) {
	failure := socket.Control(func(fd uintptr) { err = fn(fd) })
	return errors.Join(failure, err)
}
