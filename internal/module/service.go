package module

import (
	"crypto/tls"
	"io"
	"log/slog"
	"net/http"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
)

// Service is a protocol that the server listens for.
type Service struct {
	// Ports returns the service's own ports, including those that are off. It is nil for
	// a service that only uses the HTTP ports. The server binds all ports before it
	// starts anything else, so a port that is taken stops it before it has done any work.
	Ports func(config.Listen) []Port
	// Start runs the service until its Close is called.
	Start func(Host) (Instance, error)
}

// Instance is a running service. Any of its fields may be nil.
type Instance struct {
	// Publishers and Players take the service's requests on the HTTP ports. The server
	// tries all Publishers first, since they may use connections that are reserved for
	// encoders.
	Publishers, Players Route
	// Default serves the HTTP requests that no route takes. One service has it.
	Default http.Handler
	// Audience shows the service's players to the API, the metrics and the dashboard.
	Audience *Audience
	// Close ends the service's sessions, and waits for them.
	Close func()
}

// Route serves a request if it belongs to the service, and reports whether it did.
type Route func(http.ResponseWriter, *http.Request) bool

// Host is what the server gives a service.
type Host struct {
	// Settings returns the settings in force. A reload replaces them.
	Settings func() *config.Config
	Sockets  Sockets
	Points   Points
	// Gate admits a request for a point or a file. A file has the rights of its point.
	Gate auth.Granter
	// Rules is the gate's users and address lists, for checks that involve no request.
	Rules *auth.Gate
	// Certificate returns the certificate that the TLS ports present.
	Certificate func() *tls.Certificate
	// AccessLog takes lines that wmlog has formatted. It is nil if there is no access log.
	AccessLog io.Writer
	Log       *slog.Logger
}
