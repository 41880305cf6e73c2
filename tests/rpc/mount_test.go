package rpc_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

const auth = `dependencies: {auth: {use: jwt, with: {secret: ` + secret + "}}}\n"

func check(t *testing.T, yaml string, routes func(*core.Router)) error {
	app := core.New(rig.Config(t, yaml), builtins())
	routes(app.Router("http"))
	warnings, err := app.Check()
	if err == nil {
		assert.Empty(t, warnings)
	}
	return err
}

func TestAPolicyRefusesToStartWhenOneProcedureLacksAuth(t *testing.T) {
	policy := auth + "policies: {http: [{match: /shop.v1.Echo/*, require: [auth]}]}"
	for _, mount := range []func(*core.Router) *core.Procedures{
		func(r *core.Router) *core.Procedures { return r.MountGRPC(newGRPCServer(), core.Use("auth")) },
		func(r *core.Router) *core.Procedures {
			return r.MountService(echoService, pipeline.FromHandler(newConnectHandler()), core.Use("auth"))
		},
	} {
		require.NoError(t, check(t, policy, func(r *core.Router) { mount(r) }))
		err := check(t, policy, func(r *core.Router) { mount(r).With("Chat", core.Without("auth")) })
		require.ErrorContains(t, err, echo+"Chat")
		assert.ErrorContains(t, err, "mount_test.go")
		assert.NotContains(t, err.Error(), echo+"Say")
	}
}

func mountWithHealth(r *core.Router) {
	server := newGRPCServer()
	healthpb.RegisterHealthServer(server, health.NewServer())
	r.MountGRPC(server, core.Use("auth")).
		With("grpc.health.v1.Health/Check", core.Without("auth")).
		With("Chat", core.Without("timeout"))
}

func TestOneProcedureCanHaveOptionsOfItsOwn(t *testing.T) {
	c := start(t, setting{layers: "timeout", rest: auth}, false, mountWithHealth).grpcClient(t)
	reply, err := healthpb.NewHealthClient(c.conn).Check(rig.Context(t), new(healthpb.HealthCheckRequest))
	require.NoError(t, err)
	assert.Equal(t, healthpb.HealthCheckResponse_SERVING, reply.GetStatus())
	_, err = c.unary("Say", "a")
	assertStatus(t, err, codes.Unauthenticated, "")
}

func mountConnect(r *core.Router, h http.Handler) {
	service := core.ServiceOf(healthpb.File_grpc_health_v1_health_proto.Services().ByName("Health"))
	r.MountService(service, pipeline.FromHandler(h), core.Use("auth"))
}

func TestADescriptorGivesARouteForEachProcedure(t *testing.T) {
	app := core.New(rig.Config(t, auth), builtins())
	mountConnect(app.Router("http"), http.NotFoundHandler())
	routes, err := app.Routes()
	require.NoError(t, err)
	kinds := map[string]string{}
	for _, route := range routes {
		kinds[route.Pattern] = route.Meta["shallot.rpc"]
	}
	const service = "/grpc.health.v1.Health/"
	assert.Equal(t, map[string]string{service + "Check": "unary", service + "List": "unary", service + "Watch": "stream"}, kinds)
}

func TestMistakesInMountingAreNamed(t *testing.T) {
	h := pipeline.FromHandler(newConnectHandler())
	for want, routes := range map[string]func(*core.Router){
		"found no services in this *grpc.Server":      func(r *core.Router) { r.MountGRPC(grpc.NewServer()) },
		"found no services in this *http.ServeMux":    func(r *core.Router) { r.MountGRPC(newConnectHandler()) },
		"found no services in this <nil>":             func(r *core.Router) { r.MountGRPC(nil) },
		`procedures such as Get, not "a.B" and ["*"]`: func(r *core.Router) { r.MountService(core.Service{Name: "a.B", Unary: []string{"*"}}, h) },
		"a service needs a name": func(r *core.Router) {
			r.MountService(core.ServiceOf(healthpb.File_grpc_health_v1_health_proto.Services().ByName("Helth")), h)
		},
		"the handler is nil":        func(r *core.Router) { r.MountService(echoService, nil) },
		`unknown procedure "Shout"`: func(r *core.Router) { r.MountService(echoService, h).With("Shout") },
		"may be grpc.health.v1.Health/Check or shop.v1.Stock/Check": func(r *core.Router) {
			server := grpc.NewServer()
			healthpb.RegisterHealthServer(server, health.NewServer())
			server.RegisterService(&grpc.ServiceDesc{ServiceName: "shop.v1.Stock", Methods: []grpc.MethodDesc{{MethodName: "Check"}}}, nil)
			r.MountGRPC(server).With("Check")
		},
	} {
		assert.ErrorContains(t, check(t, "", routes), want)
	}
}
