// Command rollout-app serves HTTP on port 8080 and gRPC's health service on port 9000. Every answer names its pod, and
// every POST is logged. On SIGTERM it stops accepting at once, finishes its requests and exits, as most servers do.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
)

// Each request takes this long, so that some are running whenever the pod is told to stop.
const work = 5 * time.Millisecond

var pod = os.Getenv("HOSTNAME")

func serveHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodPost {
		body, _ := io.ReadAll(r.Body)
		fmt.Printf("POST %s\n", body)
	}
	time.Sleep(work)
	fmt.Fprint(w, pod)
}

func namePod(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
	for _, id := range metadata.ValueFromIncomingContext(ctx, "call-id") {
		fmt.Printf("POST %s\n", id)
	}
	time.Sleep(work)
	if err := grpc.SetHeader(ctx, metadata.Pairs("pod", pod)); err != nil {
		return nil, err
	}
	return next(ctx, request)
}

func listen(address string) net.Listener {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		log.Fatal(err)
	}
	return listener
}

func main() {
	terminated, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()

	rpc := grpc.NewServer(grpc.UnaryInterceptor(namePod))
	grpc_health_v1.RegisterHealthServer(rpc, health.NewServer())
	web := &http.Server{Handler: http.HandlerFunc(serveHTTP)}
	// The readiness probe asks the HTTP port, so that one opens last.
	go rpc.Serve(listen(":9000"))
	go web.Serve(listen(":8080"))

	<-terminated.Done()
	var stopping sync.WaitGroup
	stopping.Go(rpc.GracefulStop)
	stopping.Go(func() { web.Shutdown(context.Background()) })
	stopping.Wait()
}
