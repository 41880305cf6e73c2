package middleware

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTheEditionChoosesTheUsualReadTimeout(t *testing.T) {
	var o ProxyOptions
	assert.Zero(t, o.config().UsualReadTimeout)
	o.SetEdition(2)
	assert.Equal(t, time.Minute, o.config().UsualReadTimeout)
}
