package exporter

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// Limits on clients, which are a few Prometheus servers and a probe.
const (
	maxClients = 256
	maxScrapes = 8
)

// Handler serves /metrics and /healthz.
func (e *Exporter) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(e.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	mux.HandleFunc("GET /healthz", e.health)
	mux.HandleFunc("GET /health", e.health)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "sipmetrics live: see /metrics and /healthz")
	})
	return mux
}

func (e *Exporter) health(w http.ResponseWriter, _ *http.Request) {
	if faults := e.state.Load().faults(); len(faults) > 0 {
		http.Error(w, plain.Lines(strings.Join(faults, "\n")), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// Serve answers on a listener until stop is called.
func (e *Exporter) Serve(l net.Listener) (stop func()) {
	server := &http.Server{
		Handler: e.Handler(), MaxHeaderBytes: 16 << 10,
		ReadTimeout: 5 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 90 * time.Second,
		ErrorLog: log.New(io.Discard, "", 0), // what clients get wrong must not fill the journal
	}
	// Serve tries again after any error that can pass, so it ends only with Close.
	go func() { _ = server.Serve(netutil.LimitListener(l, maxClients)) }()
	return func() { _ = server.Close() }
}
