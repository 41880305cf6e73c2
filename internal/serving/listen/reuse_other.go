//go:build !(linux || darwin || dragonfly || freebsd || netbsd || openbsd)

package listen

import "errors"

func allowReuse(uintptr) error { return errors.New("this system has no reuse_port") }

func ignoreNewcomers(uintptr) error { return errors.ErrUnsupported }
