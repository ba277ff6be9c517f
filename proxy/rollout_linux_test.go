package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	health "google.golang.org/grpc/health/grpc_health_v1"
)

// nodeApp prints its address, and then the body of each POST that it runs.
const nodeApp = `
const [host, port] = process.argv[1].split(":");
const server = require("node:http").createServer(async (request, response) => {
  const body = await require("node:stream/consumers").text(request);
  if (body) require("node:fs").writeSync(1, body + "\n");
  response.end();
});
server.listen({ host, port: Number(port), reusePort: true }, () => console.log(host + ":" + server.address().port));
process.on("SIGTERM", () => {
  server.close();
  setInterval(() => server.closeIdleConnections(), 50).unref();
});
`

// podKind starts an app that reports the id of each POST or call that it runs. stop is a clean stop, as after SIGTERM.
type podKind func(t *testing.T, address string, ran func(id string)) (listens string, stop func())

// listenBeside lets several pods listen at one address. The kernel then spreads connections, as kube-proxy does.
func listenBeside(address string) net.Listener {
	config := net.ListenConfig{Control: func(_, _ string, socket syscall.RawConn) error {
		return socket.Control(func(fd uintptr) { check(unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, 1)) })
	}}
	return must(config.Listen(context.Background(), "tcp", address))
}

func goPod(_ *testing.T, address string, ran func(string)) (string, func()) {
	listener := listenBeside(address)
	server := &http.Server{Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.Method == "POST" {
			ran(r.URL.RawQuery)
			_, _ = io.Copy(io.Discard, r.Body)
		}
	})}
	go server.Serve(listener)
	return listener.Addr().String(), func() { check(server.Shutdown(context.Background())) }
}

// node is the project's own, since that on the PATH may be too old to have reusePort.
const node = "../node_modules/.bin/node"

func nodePod(t *testing.T, address string, ran func(string)) (string, func()) {
	command := exec.CommandContext(t.Context(), node, "-e", nodeApp, address)
	lines := bufio.NewScanner(must(command.StdoutPipe()))
	check(command.Start())
	lines.Scan()
	listens := lines.Text()
	var reading sync.WaitGroup
	reading.Go(func() {
		for lines.Scan() {
			ran(lines.Text())
		}
	})
	return listens, func() {
		check(command.Process.Signal(syscall.SIGTERM))
		reading.Wait()
		check(command.Wait())
	}
}

type countingService struct {
	health.UnimplementedHealthServer
	ran func(string)
}

func (s countingService) Check(_ context.Context, request *health.HealthCheckRequest) (*health.HealthCheckResponse, error) {
	s.ran(request.Service)
	return &health.HealthCheckResponse{}, nil
}

func grpcPod(_ *testing.T, address string, ran func(string)) (string, func()) {
	listener, server := listenBeside(address), grpc.NewServer()
	health.RegisterHealthServer(server, countingService{ran: ran})
	go server.Serve(listener)
	return listener.Addr().String(), server.GracefulStop
}

// caller returns a function that makes one call, or else a GET and a POST.
func (p *proxy) caller(host string, isGRPC bool) func(id string) error {
	if isGRPC {
		conn := must(grpc.NewClient(p.address("8080"), grpc.WithAuthority(host), grpc.WithDisableRetry(), grpc.WithTransportCredentials(insecure.NewCredentials())))
		p.t.Cleanup(func() { conn.Close() })
		return func(id string) error {
			_, err := health.NewHealthClient(conn).Check(context.Background(), &health.HealthCheckRequest{Service: id})
			return err
		}
	}
	client := &http.Transport{MaxIdleConnsPerHost: 100}
	p.t.Cleanup(client.CloseIdleConnections)
	return func(id string) error {
		for method, body := range map[string]string{"GET": "", "POST": id} {
			request := must(http.NewRequest(method, "http://"+p.address("8080")+"/?"+id, strings.NewReader(body)))
			request.Host = host
			answer, err := client.RoundTrip(request)
			if err != nil {
				return err
			}
			if read(answer).StatusCode != 200 {
				return fmt.Errorf("a %s got %d", method, answer.StatusCode)
			}
		}
		return nil
	}
}

func TestRolloutsFailNoRequestAndDeliverNoneTwice(t *testing.T) {
	t.Parallel()
	for name, kind := range map[string]podKind{"Go": goPod, "Node": nodePod, "gRPC": grpcPod} {
		for _, hasOperator := range []bool{true, false} {
			t.Run(fmt.Sprint(name, ", operator ", hasOperator), func(t *testing.T) {
				t.Parallel()
				if _, err := exec.LookPath(node); err != nil && name == "Node" {
					t.Skip("the project's Node is missing; run node scripts/setup.js")
				}
				rollOut(t, kind, name == "gRPC", hasOperator)
			})
		}
	}
}

// rollOut replaces two pods three times. Each stops before the proxy hears of it, which is the worst order.
func rollOut(t *testing.T, kind podKind, isGRPC, hasOperator bool) {
	var runs sync.Map
	ran := func(id string) {
		if _, again := runs.LoadOrStore(id, true); again {
			t.Errorf("%s was run twice", id)
		}
	}
	p, listenAt, clusterAddress := start(t, options{}), "127.0.0.1:0", refusing(0).address
	var pods []*app
	var stops []func()
	// The load pauses while a pod starts, which would otherwise take most of the test's time.
	var starting sync.RWMutex
	addPod := func() {
		starting.Lock()
		defer starting.Unlock()
		address, stop := kind(t, listenAt, ran)
		pods, stops = append(pods, &app{name: fmt.Sprint(len(pods)), address: address}), append(stops, stop)
	}
	addPod()
	if hasOperator {
		p.lead(1, 600_000)
	} else {
		p.lead(1, 0)
		listenAt, clusterAddress = pods[0].address, pods[0].address
	}
	addPod()
	backend := service("web", object{"address": clusterAddress})
	if isGRPC {
		backend["transport"] = object{"protocol": "h2c"}
	}
	p.apply(readyPods("web", pods...), site("ns/a", "a.test", balanced(backend)))

	var calls atomic.Int64
	var clients, stopping sync.WaitGroup
	load, endLoad := context.WithCancel(t.Context())
	call := p.caller("a.test", isGRPC)
	for range 16 {
		clients.Go(func() {
			for load.Err() == nil {
				starting.RLock()
				if err := call(fmt.Sprint(calls.Add(1))); err != nil {
					t.Error(err)
				}
				starting.RUnlock()
			}
		})
	}
	awaitCalls := func() {
		until := calls.Load() + 50
		eventually(t, "more calls are made", func() bool { return calls.Load() >= until })
	}
	publish := func(ready []*app) {
		if hasOperator {
			p.apply(readyPods("web", ready...))
		}
	}
	const replaced = 6
	for old := range replaced {
		addPod()
		publish(pods[old:])
		awaitCalls()
		stopping.Go(stops[old])
		awaitCalls()
		publish(pods[old+1:])
	}
	endLoad()
	clients.Wait()
	if t.Failed() {
		for line := range strings.Lines(p.read("stdout")) {
			if !strings.Contains(line, `"status":200`) {
				t.Log(line)
			}
		}
	}
	// A server waits for a connection that was opened and never needed, so the proxy's are closed first.
	check(p.command.Process.Kill())
	for _, stop := range stops[replaced:] {
		stopping.Go(stop)
	}
	stopping.Wait()
	for id := range calls.Load() {
		if _, found := runs.Load(fmt.Sprint(id + 1)); !found {
			t.Errorf("%d was never run", id+1)
		}
	}
}

func TestTheCallsOfOneGRPCConnectionAreSpreadOverThePods(t *testing.T) {
	t.Parallel()
	var counts [3]atomic.Int32
	var pods []*app
	for i := range counts {
		address, stop := grpcPod(t, "127.0.0.1:0", func(string) { counts[i].Add(1) })
		t.Cleanup(stop)
		pods = append(pods, &app{name: address, address: address})
	}
	p := start(t, options{})
	p.apply(readyPods("web", pods...), site("ns/a", "a.test", balanced(service("web", object{"transport": object{"protocol": "h2c"}}))))
	call := p.caller("a.test", true)
	for range 90 {
		check(call(""))
	}
	for i := range counts {
		if count := counts[i].Load(); count < 15 {
			t.Errorf("pod %d got %d of 90 calls", i, count)
		}
	}
}

// deafen makes one of the test's own sockets drop every packet, as the address of a pod that has gone does.
func deafen(socket syscall.Conn) {
	dropAll := unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}}
	check(must(socket.SyscallConn()).Control(func(fd uintptr) {
		check(unix.SetsockoptSockFprog(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &dropAll))
	}))
}

func TestAPodAddressThatIsABlackHoleFailsNoRequest(t *testing.T) {
	t.Parallel()
	p, alive := start(t, options{}), startApp(t, "alive", echoBody)
	for _, test := range []struct {
		method, body string
		wasConnected bool
	}{{"POST", "order", false}, {"GET", "", true}, {"POST", "order", true}} {
		host := strings.ToLower(fmt.Sprint(test.method, "-", test.wasConnected))
		t.Run(host, func(t *testing.T) {
			t.Parallel()
			// Multipath TCP, which Go's listeners use by default, takes no filter.
			var config net.ListenConfig
			config.SetMultipathTCP(false)
			listener := must(config.Listen(t.Context(), "tcp", "127.0.0.1:0"))
			defer listener.Close()
			hole := &app{name: "hole", address: listener.Addr().String()}
			p.before(host, hole, alive, object{"transport": object{"connect_timeout": "500ms", "idle_timeout": "1h"}})
			if test.wasConnected {
				var warming sync.WaitGroup
				warming.Go(func() { equal(t, p.spread(host, 1), "hole:1") })
				conn := must(listener.Accept())
				defer conn.Close()
				must(http.ReadRequest(bufio.NewReader(conn)))
				fmt.Fprint(conn, "HTTP/1.1 200 OK\r\nApp: hole\r\nContent-Length: 0\r\n\r\n")
				warming.Wait()
				deafen(conn.(*net.TCPConn))
			}
			deafen(listener.(*net.TCPListener))
			answer := p.ask(test.method, host, test.body)
			equal(t, appOf(answer)+" "+answer.body, "alive "+test.body)
		})
	}
}
