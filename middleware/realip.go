package middleware

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/middleware/internal/address"
	"github.com/shallot/shallot/pipeline"
)

// RealIPOptions configures [RealIP].
type RealIPOptions struct {
	Trusted []string `yaml:"trusted" doc:"The addresses or networks of your own proxies, or unix for peers on a Unix socket; none by default." split:"comma"`
	Header  string   `yaml:"header" doc:"The header that those proxies append the client's address to, X-Forwarded-For by default." emptied:"X-Forwarded-For is trusted"`
}

// FillDefaults gives the unset options their defaults.
func (o *RealIPOptions) FillDefaults() { o.Header = cmp.Or(o.Header, "X-Forwarded-For") }

// unixPeers stands in Trusted for the peers of a Unix socket, which have no address.
const unixPeers = "unix"

// Validate reports what is wrong with the options.
func (o RealIPOptions) Validate() error {
	o.FillDefaults()
	_, err := o.networks()
	if strings.EqualFold(o.Header, "Forwarded") {
		return errors.Join(err, errors.New("header: want a list of bare addresses, such as X-Forwarded-For or X-Real-IP, not Forwarded"))
	}
	return errors.Join(err, checkNames("header", o.Header))
}

// Warnings reports options that have no effect.
func (o RealIPOptions) Warnings() []string {
	if o.Header != "" && len(o.Trusted) == 0 {
		return []string{"header is read only from trusted peers, and there are none: list your proxies under trusted"}
	}
	return nil
}

func (o RealIPOptions) networks() (networks []netip.Prefix, err error) {
	for _, text := range o.Trusted {
		if network, bad := netip.ParsePrefix(text); bad == nil {
			if network.Addr().Is4In6() && network.Bits() >= 96 { // peers' addresses are unmapped
				network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-96)
			}
			networks = append(networks, network)
		} else if addr, bad := netip.ParseAddr(text); bad == nil {
			networks = append(networks, netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()))
		} else if text != unixPeers {
			err = errors.Join(err, fmt.Errorf("trusted: want an address or a network such as 10.0.0.0/8, not %q", text))
		}
	}
	return networks, err
}

// RealIP is the middleware `real-ip`, which finds the client behind trusted
// proxies for [ClientIP]. It leaves the request's RemoteAddr as it is.
type RealIP struct {
	trusted []netip.Prefix
	unix    bool
	header  string
}

// NewRealIP returns a [RealIP].
func NewRealIP(o RealIPOptions) (*RealIP, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	o.FillDefaults()
	trusted, _ := o.networks()
	return &RealIP{trusted, slices.Contains(o.Trusted, unixPeers), o.Header}, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*RealIP) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process walks back from the peer to the first hop that isn't trusted.
// Whatever stands to the left of that is the client's own claim.
func (m *RealIP) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	h := req.HTTP()
	_, onUnix := h.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr)
	if trusted := m.unix && onUnix || m.trusts(address.ParseIP(h.RemoteAddr)); !trusted {
		return next.Handle(req)
	}
	var hops []netip.Addr
	for _, item := range slices.Backward(httptext.Items(h.Header.Values(m.header))) {
		hop := address.ParseIP(item)
		if !hop.IsValid() {
			break
		}
		if hops = append(hops, hop); !m.trusts(hop) {
			break
		}
	}
	slices.Reverse(hops)
	return next.Handle(address.ForwardingKey.Set(req, address.Forwarding{Asked: address.Asked(h), Hops: hops}))
}

func (m *RealIP) trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(m.trusted, func(network netip.Prefix) bool { return network.Contains(addr) })
}

// ClientIP returns the address that [RealIP] found, or else the peer's. It is
// the zero value for a peer on a Unix socket.
func ClientIP(req *handler.Request) netip.Addr {
	if f, _ := address.ForwardingKey.Get(req); len(f.Hops) > 0 {
		return f.Hops[0]
	}
	return address.ParseIP(req.HTTP().RemoteAddr)
}

// RequestedURL returns the scheme and host that the client asked for, if a peer
// that [RealIP] trusts has passed the request on.
func RequestedURL(req *handler.Request) (_ url.URL, ok bool) {
	f, ok := address.ForwardingKey.Get(req)
	return f.Asked, ok
}

func addressText(addr netip.Addr) string {
	if !addr.IsValid() {
		return ""
	}
	return addr.String()
}
