package dev

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"syscall"
	"time"

	"github.com/shallot/shallot/internal/aside"
)

// patience is how long a service gets to drain before it is killed.
const patience = 5 * time.Second

// process is a running service.
type process struct {
	cmd  *exec.Cmd
	done <-chan struct{}
}

func start(binary string, args, env []string, stdout, stderr io.Writer) (*process, error) {
	p := &process{cmd: exec.Command(binary, args...)}
	p.cmd.Stdout, p.cmd.Stderr, p.cmd.SysProcAttr, p.cmd.WaitDelay = stdout, stderr, ownGroup(), time.Second
	p.cmd.Env = env
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	p.done = aside.Go(func() { _ = p.cmd.Wait() })
	return p, nil
}

// exited is never ready for a nil process.
func (p *process) exited() <-chan struct{} {
	if p == nil {
		return nil
	}
	return p.done
}

// reload reports whether the service could be told to read its configuration again.
func (p *process) reload() bool { return p.cmd.Process.Signal(syscall.SIGHUP) == nil }

// stop ends the service, and whatever it has started.
func (p *process) stop() {
	if p.cmd.Process.Signal(syscall.SIGTERM) == nil {
		aside.Within(patience, p.done)
	}
	_ = killGroup(p.cmd.Process)
	<-p.done
}

// output runs a program to its end. If it fails, the error is what it printed.
func output(ctx context.Context, env []string, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stderr, cmd.SysProcAttr, cmd.WaitDelay = &stderr, ownGroup(), time.Second
	cmd.Env = env
	cmd.Cancel = func() error { return killGroup(cmd.Process) } // the compilers too
	out, err := cmd.Output()
	switch {
	case err == nil:
		return out, nil
	case stderr.Len() > 0:
		return nil, errors.New(stderr.String())
	}
	return nil, fmt.Errorf("%s: %w", program, err)
}
