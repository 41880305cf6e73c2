package limit

import (
	"crypto/sha256"
	"encoding/hex"
	"net/netip"
)

// Client names a sender in a fixed size. The zero value is a peer with no address.
type Client struct {
	id   [16]byte
	kind uint8
}

const (
	byIPv4 = iota + 1
	byIPv6
	byHash
)

// Named returns the client that text stands for. A hash keeps API keys out of the store.
func Named(text string) Client {
	sum := sha256.Sum256([]byte(text))
	return Client{[16]byte(sum[:]), byHash}
}

// At returns the client at an address.
func At(addr netip.Addr) Client {
	switch {
	case addr.Is4():
		return Client{addr.As16(), byIPv4}
	case addr.Is6():
		id := addr.As16()
		clear(id[8:]) // one subscriber has at least a /64
		return Client{id, byIPv6}
	}
	return Client{}
}

// String is part of the Redis format, and so is fixed.
func (c Client) String() string {
	switch c.kind {
	case byIPv4:
		return netip.AddrFrom16(c.id).Unmap().String()
	case byIPv6:
		return netip.AddrFrom16(c.id).String() + "/64"
	case byHash:
		return hex.EncodeToString(c.id[:])
	}
	return ""
}
