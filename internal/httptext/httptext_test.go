package httptext

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheWeightOfACoding(t *testing.T) {
	for header, want := range map[string]float64{
		"":                           0,
		"br":                         0,
		"br, GZIP":                   1,
		"gzip ; Q=0.5":               0.5,
		"gzip;q=high":                0,
		"*;q=0.2":                    0.2,
		"*, gzip;q=0":                0,
		"gzip;q=0.5, identity":       0,
		"gzip;q=0.5, identity;q=0.5": 0.5,
	} {
		assert.InDelta(t, want, CodingWeight([]string{"deflate", header}, "gzip"), 0, header)
	}
}
