package redis

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

// quietTime is how long a message stays out of the log after it has been there.
// An outage would otherwise be logged for each request.
const quietTime = 10 * time.Second

type throttle struct{ last atomic.Pointer[time.Time] }

func (t *throttle) allows() bool {
	last, now := t.last.Load(), time.Now()
	return (last == nil || now.Sub(*last) >= quietTime) && t.last.CompareAndSwap(last, &now)
}

// go-redis has one logger for the process. It is set before main runs, so that a
// program's own choice comes later.
func init() { goredis.SetLogger(libraryLog{}) }

// newestLog is the log of the store that was made last.
var newestLog atomic.Pointer[throttledLog]

var defaultLog throttledLog

type throttledLog struct {
	log     *slog.Logger // nil stands for slog.Default
	formats sync.Map     // of *throttle
}

type libraryLog struct{}

func (libraryLog) Printf(ctx context.Context, format string, args ...any) {
	to := cmp.Or(newestLog.Load(), &defaultLog)
	// Each fail-over is worth a line, however soon it follows the last.
	if t, _ := to.formats.LoadOrStore(format, new(throttle)); !t.(*throttle).allows() && !strings.Contains(format, "new master") {
		return
	}
	level, text := slog.LevelInfo, strings.TrimSpace(strings.TrimPrefix(fmt.Sprintf(format, args...), "redis: "))
	if strings.Contains(text, "fail") || strings.Contains(text, "error") { // the library has no levels
		level = slog.LevelWarn
	}
	cmp.Or(to.log, slog.Default()).Log(ctx, level, "go-redis: "+text)
}
