//go:build unix

package lifecycle

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// process is a running `shallot serve`.
type process struct {
	*rig.Server
	cmd    *exec.Cmd
	log    rig.Log
	exited chan struct{}
}

func serve(t *testing.T, binary string, args ...string) *process {
	p := &process{cmd: exec.Command(binary, append([]string{"serve"}, args...)...), exited: make(chan struct{})}
	p.cmd.Stderr = &p.log
	require.NoError(t, p.cmd.Start())
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait()
	}()
	t.Cleanup(func() {
		_ = p.cmd.Process.Kill()
		<-p.exited
	})
	p.log.AwaitText(t, "listening")
	p.Server = rig.At(t, regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(p.log.String()))
	return p
}

func (p *process) awaitBody(t *testing.T, body string) {
	t.Helper()
	eventually(t, "the body "+body, func() bool {
		reply := p.Get("/")
		require.Equal(t, 200, reply.Status, "a reload went through a state without the route")
		time.Sleep(5 * time.Millisecond)
		return reply.Body == body
	})
}

func TestTheBinary(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "shallot")
	output, err := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "../../cmd/shallot").CombinedOutput()
	require.NoError(t, err, "%s", output)
	for name, test := range map[string]func(*testing.T, string){
		"completes every request on SIGTERM":    completesRequestsOnSIGTERM,
		"reloads on SIGHUP":                     reloadsOnSIGHUP,
		"watches through an editor's saves":     watchesThroughSaves,
		"watches through a ConfigMap's updates": watchesThroughLinkSwaps,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, binary)
		})
	}
}

func completesRequestsOnSIGTERM(t *testing.T, binary string) {
	var begun, completed atomic.Int64
	g := newGate()
	upstream := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/slow" {
			g.entered <- struct{}{}
			select {
			case <-g.open:
			case <-r.Context().Done():
			}
		}
		begun.Add(1)
		_, _ = w.Write([]byte("whole"))
	}))
	file := filepath.Join(t.TempDir(), "app.yaml")
	save(t, file, servers("")+`routes: {http: [{path: /*, handler: {use: proxy, with: {to: "`+upstream.URL+`"}}}]}`)
	p := serve(t, binary, "-c", file)

	// The half-sent request keeps the server patient, however slow this machine is.
	halfSent := p.Dial()
	halfSent.Send("GET / HTTP/1.1\r\n")
	slow := g.enter(t, p.Server, "/slow")
	var conns []*rig.Conn
	for range 8 {
		conn := p.Dial()
		_, _, err := roundTrip(conn, "/")
		require.NoError(t, err)
		conns = append(conns, conn)
		completed.Add(1)
	}
	// Each client goes on until a response says that the connection will close.
	traffic := startLoad(t, len(conns), func(i int) bool {
		reply, closing, err := roundTrip(conns[i], "/")
		completed.Add(1)
		return assert.NoError(t, err) && assert.Equal(t, "whole", reply.Body) && !closing
	})
	traffic.advance(t, 100)

	require.NoError(t, p.cmd.Process.Signal(syscall.SIGTERM))
	traffic.clients.Wait()
	halfSent.Send("Host: x\r\n\r\n")
	close(g.open)
	for _, conn := range []*rig.Conn{halfSent, slow} {
		reply, _ := conn.Reply()
		assert.Equal(t, "whole", reply.Body)
		completed.Add(1)
		_ = conn.Close()
	}
	rig.Await(t, p.exited)
	assert.Zero(t, p.cmd.ProcessState.ExitCode(), p.log.String())
	assert.Equal(t, begun.Load(), completed.Load())
}

func reloadsOnSIGHUP(t *testing.T, binary string) {
	file := filepath.Join(t.TempDir(), "app.yaml")
	save(t, file, servers("")+saying("one"))
	p := serve(t, binary, "-c", file)
	hangUp := func(yaml, logged string) string {
		save(t, file, yaml)
		require.NoError(t, p.cmd.Process.Signal(syscall.SIGHUP))
		p.log.AwaitText(t, logged)
		return p.Get("/").Body
	}

	assert.Equal(t, "one", hangUp(servers("")+"middlewares: {http: [crs]}", "app.yaml:2:22: unknown middleware"))
	assert.Equal(t, "one", hangUp(`servers: {http: {addr: "localhost:0"}}`, "changing addr needs a restart"))
	assert.Equal(t, "two", hangUp(servers("")+saying("two"), "reloaded"))
}

func watchesThroughSaves(t *testing.T, binary string) {
	file := filepath.Join(t.TempDir(), "app.yaml")
	save(t, file, servers("")+saying("one"))
	p := serve(t, binary, "--watch", "-c", file)

	for _, body := range []string{"two", "three"} {
		save(t, file+".tmp", servers("")+saying(body))
		require.NoError(t, os.Rename(file+".tmp", file))
		p.awaitBody(t, body)
	}
	// Some editors move the old file away first.
	require.NoError(t, os.Rename(file, file+"~"))
	p.log.AwaitText(t, "the old configuration keeps serving")
	assert.Equal(t, "three", p.Get("/").Body)
	save(t, file, servers("")+saying("four"))
	p.awaitBody(t, "four")
}

// watchesThroughLinkSwaps lays a directory out as the kubelet does: each file is
// a link through ..data, and that is a link to the current version.
func watchesThroughLinkSwaps(t *testing.T, binary string) {
	dir := t.TempDir()
	in := func(names ...string) string { return filepath.Join(dir, filepath.Join(names...)) }
	publish := func(version string) {
		save(t, in(".."+version, "servers.yaml"), strings.TrimPrefix(servers(""), "servers: "))
		save(t, in(".."+version, "routes.yaml"), strings.TrimPrefix(saying(version), "routes: "))
		require.NoError(t, os.Symlink(".."+version, in("..data_tmp")))
		require.NoError(t, os.Rename(in("..data_tmp"), in("..data")))
	}
	publish("v1")
	for _, name := range []string{"servers.yaml", "routes.yaml"} {
		require.NoError(t, os.Symlink(filepath.Join("..data", name), in(name)))
	}
	p := serve(t, binary, "--watch", "-c", dir)
	assert.Equal(t, "v1", p.Get("/").Body)

	for _, step := range [][2]string{{"v1", "v2"}, {"v2", "v3"}} {
		publish(step[1])
		require.NoError(t, os.RemoveAll(in(".."+step[0])))
		p.awaitBody(t, step[1])
	}
}
