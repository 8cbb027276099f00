package plugins

import (
	"bytes"
	"regexp"
	"slices"
)

// A guest has no network, and the errors that it gets don't say so. Only some
// guests even ask the host: on WASI preview 1, Go's net package talks to a
// network that it simulates, where every connection is refused, and Rust's
// std::net returns "unsupported". So the host also looks for their code in the
// module, and for their errors in what the guest says.

const noNetwork = "the sandbox has no network, so a plugin can't connect, listen or look up a name; to tell the outside, raise an event"

// networkMarks are texts that only the code for opening a socket brings into a
// module, even a stripped one: a function's name in Go, and an error in Rust.
// Rust's function names would not do, since its debug information has them all.
var networkMarks = []string{"net.fakeConnect", "could not resolve to any addresses"}

func hasNetworkCode(module []byte) bool {
	return slices.ContainsFunc(networkMarks, func(mark string) bool { return bytes.Contains(module, []byte(mark)) })
}

var (
	// networkError matches the errors of Go's net package and of Rust's std::net.
	networkError = regexp.MustCompile(`\b(dial|listen) (tcp|udp)[46]?[ :]|operation not supported on this platform`)
	// networkImport matches the imports that other hosts offer for the network.
	networkImport = regexp.MustCompile(`sock|http|getaddrinfo|\bconnect\b`)
)

// noteNetworkUse tells the author that the sandbox has no network, now and in
// the error if the call fails.
func (in *instance) noteNetworkUse() {
	in.triedNetwork = true
	in.reporter.warnOnce("a plugin seems to try the network: " + noNetwork)
}

// noticeNetworkError calls noteNetworkUse if text quotes an error of the network.
func (in *instance) noticeNetworkError(text []byte) {
	if networkError.Match(text[:min(len(text), maxLogLine)]) {
		in.noteNetworkUse()
	}
}
