package core

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/serving/rpc"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// Service names the procedures of a gRPC or Connect service.
type Service struct {
	Name    string   // with its package, as in shop.v1.Orders
	Unary   []string // the procedures with one message each way
	Streams []string // the others
}

// ServiceOf returns the Service of a protoreflect.ServiceDescriptor, such as
// File_shop_proto.Services().ByName("Orders") in generated code.
func ServiceOf[FullName, Name ~string, Method interface {
	Name() Name
	IsStreamingClient() bool
	IsStreamingServer() bool
}, Methods interface {
	Len() int
	Get(i int) Method
}](descriptor interface {
	FullName() FullName
	Methods() Methods
}) (s Service) {
	if descriptor == nil {
		return s // for MountService to report
	}
	s.Name = string(descriptor.FullName())
	for i := range descriptor.Methods().Len() {
		m := descriptor.Methods().Get(i)
		s.add(string(m.Name()), m.IsStreamingClient() || m.IsStreamingServer())
	}
	return s
}

func (s *Service) add(procedure string, streams bool) {
	if streams {
		s.Streams = append(s.Streams, procedure)
	} else {
		s.Unary = append(s.Unary, procedure)
	}
}

// MountService adds a route to h for each procedure of a service, such as
// /shop.v1.Orders/Get. h is a server's handler from [pipeline.FromHandler], or a
// proxy. The options are a group's, for all of the routes. Unary procedures
// take GET as well as POST, as Connect allows.
func (r *Router) MountService(s Service, h handler.Handler, options ...Option) *Procedures {
	return r.mountServices(fault.Caller(0), []Service{s}, h, "GET,POST", options)
}

// MountGRPC is [Router.MountService] for every service that a *grpc.Server has by now.
func (r *Router) MountGRPC(server http.Handler, options ...Option) *Procedures {
	at, services := fault.Caller(0), grpcServices(server)
	if len(services) == 0 {
		r.app.failf(at, "MountGRPC found no services in this %T: give it a *grpc.Server, after registering them", server)
	}
	return r.mountServices(at, services, pipeline.FromHandler(server), http.MethodPost, options)
}

// grpcServices calls GetServiceInfo by reflection, so that grpc-go isn't linked.
func grpcServices(server http.Handler) (services []Service) {
	if container.IsNil(server) || !rpc.ServiceInfo(server).IsValid() {
		return nil
	}
	for name, info := range rpc.ServiceInfo(server).Call(nil)[0].Seq2() {
		s := Service{Name: name.String()}
		for _, m := range info.FieldByName("Methods").Seq2() {
			s.add(m.FieldByName("Name").String(), m.FieldByName("IsClientStream").Bool() || m.FieldByName("IsServerStream").Bool())
		}
		slices.Sort(s.Unary)
		slices.Sort(s.Streams)
		services = append(services, s)
	}
	slices.SortFunc(services, func(a, b Service) int { return strings.Compare(a.Name, b.Name) })
	return services
}

func (r *Router) mountServices(at fault.Pos, services []Service, h handler.Handler, unaryMethods string, options []Option) *Procedures {
	group := &Router{app: r.app, server: r.server, group: &decl.Route{At: at, Prefix: decl.Text{At: at}}}
	r.add(group.group, options)
	mounted := &Procedures{app: r.app, routes: map[string]*decl.Route{}}
	for _, s := range services {
		name, procedures := strings.Trim(s.Name, "/"), slices.Concat(s.Unary, s.Streams)
		if len(procedures) == 0 || !rpc.IsName(name) || slices.ContainsFunc(procedures, func(p string) bool { return !rpc.IsName(p) }) {
			r.app.failf(at, "a service needs a name such as shop.v1.Orders and procedures such as Get, not %q and %q", s.Name, procedures)
			continue
		}
		for i, procedure := range procedures {
			methods, kind := http.MethodPost, rpc.Stream
			if i < len(s.Unary) {
				methods, kind = unaryMethods, rpc.Unary
			}
			route := newRoute(at, methods, "/"+name+"/"+procedure, h)
			group.add(route, []Option{Meta(rpc.MetaKey, kind)})
			mounted.routes[name+"/"+procedure] = route
		}
	}
	return mounted
}

// Procedures are the routes of mounted services.
type Procedures struct {
	app    *App
	routes map[string]*decl.Route
}

// With adds options to the route of one procedure. Name it as Get or, if several
// services have that, as shop.v1.Orders/Get.
func (p *Procedures) With(procedure string, options ...Option) *Procedures {
	at, known := fault.Caller(0), slices.Sorted(maps.Keys(p.routes))
	found := slices.DeleteFunc(slices.Clone(known), func(name string) bool {
		return !strings.HasSuffix("/"+name, "/"+strings.TrimPrefix(procedure, "/"))
	})
	p.app.declare(func(program *decl.Program) {
		switch len(found) {
		case 0:
			program.Faults.Addf(at, "unknown procedure %q%s", procedure, fault.Suggest(procedure, known))
		case 1:
			apply(&p.routes[found[0]].Level, options)
		default:
			program.Faults.Addf(at, "%q may be %s: write its service too", procedure, strings.Join(found, " or "))
		}
	})
	return p
}
