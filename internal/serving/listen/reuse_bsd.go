//go:build darwin || dragonfly || freebsd || netbsd || openbsd

package listen

import (
	"errors"
	"syscall"
)

func allowReuse(fd uintptr) error {
	return syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_REUSEPORT, 1)
}

func ignoreNewcomers(uintptr) error { return errors.ErrUnsupported }
