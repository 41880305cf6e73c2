package proxy

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"
)

var (
	errCutShort = errors.New("the upstream's body was cut short")
	errSilent   = fmt.Errorf("the upstream sent nothing for as long as read_timeout: %w", os.ErrDeadlineExceeded)
)

// download is a response's body on its way from the upstream. Time runs only
// while the upstream is being waited for, and not while the client is.
type download struct {
	io.ReadCloser
	timeout time.Duration
	timer   *time.Timer // nil if there is no timeout
	err     atomic.Pointer[error]
}

// watch makes a download of res's body.
func (t *trip) watch(res *http.Response) *download {
	d := &download{ReadCloser: res.Body, timeout: t.proxy.ReadTimeout}
	if d.timeout == 0 && !mayBeQuiet(res) {
		d.timeout = t.proxy.UsualReadTimeout
	}
	if d.timeout > 0 {
		d.timer = time.AfterFunc(d.timeout, func() {
			if d.err.CompareAndSwap(nil, &errSilent) && res.StatusCode == http.StatusSwitchingProtocols {
				t.errorLog.Print(errSilent) // ReverseProxy logs why any other body ends
			}
			_ = d.Close()
		})
		d.timer.Stop()
	}
	if conn, ok := res.Body.(io.Writer); ok {
		res.Body = tunnel{d, conn}
	} else {
		res.Body = d
	}
	return d
}

func mayBeQuiet(res *http.Response) bool {
	media := strings.ToLower(res.Header.Get("Content-Type"))
	return res.StatusCode == http.StatusSwitchingProtocols || strings.HasPrefix(media, "text/event-stream") || isFramed(media)
}

func (d *download) Read(p []byte) (int, error) {
	if d.timer != nil {
		d.timer.Reset(d.timeout)
		defer d.timer.Stop()
	}
	n, err := d.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		if !d.err.CompareAndSwap(nil, new(fmt.Errorf("%w: %w", errCutShort, err))) {
			err = *d.err.Load()
		}
	}
	return n, err
}

// failure returns why the body couldn't be read, or nil.
func (d *download) failure() error {
	if d == nil || d.err.Load() == nil {
		return nil
	}
	return *d.err.Load()
}

// tunnel is the upstream's connection after a 101.
type tunnel struct {
	*download
	io.Writer
}
