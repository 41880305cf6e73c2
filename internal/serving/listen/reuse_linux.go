package listen

import (
	"runtime"
	"strings"
	"syscall"
)

func allowReuse(fd uintptr) error {
	option := 0xf // SO_REUSEPORT, which package syscall lacks here
	if strings.HasPrefix(runtime.GOARCH, "mips") {
		option = 0x200
	}
	return syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, option, 1)
}

// ignoreNewcomers has the socket drop each SYN. Its client sends it again a second
// later, and then reaches the process that is left.
func ignoreNewcomers(fd uintptr) error {
	const flagsAt, syn, ack = 13, 0x02, 0x10                // in a TCP header
	return syscall.AttachLsf(int(fd), []syscall.SockFilter{ //nolint:staticcheck // Its successor is in x/sys, which core doesn't link.
		{Code: syscall.BPF_LD | syscall.BPF_B | syscall.BPF_ABS, K: flagsAt},
		{Code: syscall.BPF_ALU | syscall.BPF_AND | syscall.BPF_K, K: syn | ack},
		{Code: syscall.BPF_JMP | syscall.BPF_JEQ | syscall.BPF_K, K: syn, Jf: 1},
		{Code: syscall.BPF_RET | syscall.BPF_K, K: 0},
		{Code: syscall.BPF_RET | syscall.BPF_K, K: 1<<32 - 1},
	})
}
