package server

import (
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/wmbridge/wmbridge/internal/lib/connlimit"
)

const (
	// encoderReserve is how many connections encoders may have beyond limits.connections.
	// Without it, a waiting player could take the place of an encoder that is reconnecting.
	encoderReserve = 256
	// The admin port has a limit of its own, so that it answers under any load.
	maxAdminConnections = 256

	// The server needs ownFiles descriptors for its ports and logs, and filesPerPoint for
	// each point's engines, recording, transcript and outgoing connections. It also
	// keeps them for sparePoints that encoders have yet to create.
	ownFiles      = 32
	filesPerPoint = 24
	sparePoints   = 8
	// minReserve is the fewest connections that encoders, and the admin port, are left with.
	minReserve = 4
)

// demand is what the server's descriptors are needed for.
type demand struct {
	connections int // limits.connections
	points      int
	playsFiles  bool // If so, a player may need a second descriptor for its file.
}

// budget is how the descriptors are shared among connections.
type budget struct {
	players, encoders, admins int
	// openFiles is the system's limit on descriptors if that leaves players fewer than
	// limits.connections, and otherwise zero.
	openFiles int
}

// share divides a limit on open files. Players get what is left after the points, the
// encoders and the admin port.
func (d demand) share(openFiles int) budget {
	rest := openFiles - min(ownFiles+filesPerPoint*(d.points+sparePoints), openFiles/8*5)
	b := budget{encoders: min(max(rest/8, minReserve), encoderReserve), admins: min(max(rest/8, minReserve), maxAdminConnections)}
	rest -= b.encoders + b.admins
	if d.playsFiles {
		rest /= 2
	}
	b.players = min(max(rest, 1), d.connections)
	if b.players < d.connections {
		b.openFiles = openFiles
	}
	return b
}

// connections holds the limits on connections, and keeps them within the limit on open files.
type connections struct {
	players, encoders, admins *connlimit.Limit
	log                       *slog.Logger
	budget                    atomic.Pointer[budget]

	mu     sync.Mutex // orders the calls of fit
	warned int        // the limits.connections that was last reported as too high
}

func newConnections(log *slog.Logger) *connections {
	return &connections{players: connlimit.New(0, "", log), encoders: connlimit.New(0, "", log), admins: connlimit.New(0, "", log), log: log}
}

// fit sets the limits for a demand.
func (c *connections) fit(d demand, openFiles int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	b, advice := d.share(openFiles), "raise limits.connections"
	if b.openFiles > 0 {
		advice = "raise the limit on open files (ulimit -n, or LimitNOFILE in a systemd unit)"
		if c.warned != d.connections {
			c.warned = d.connections
			c.log.Warn("there is room for fewer players than limits.connections; "+advice, "connections", b.players, "open_files", openFiles)
		}
	}
	c.budget.Store(&b)
	c.players.Set(b.players, advice)
	c.encoders.Set(b.encoders, "encoders have filled their reserve too, so "+advice)
	c.admins.Set(b.admins, "the admin port is full")
}

// fitConnections fits the limits to the settings and the points as they are now.
func (s *Server) fitConnections() {
	d := demand{connections: s.settings().Limits.Connections}
	for _, p := range s.points.all() {
		d.points++
		d.playsFiles = d.playsFiles || p.folder != nil
	}
	s.connections.fit(d, connlimit.OpenFiles())
}
