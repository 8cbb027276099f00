//go:build slow

package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// The streams' buffers and the windows of HLS are full after warmUp. How full
	// varies with the keyframes.
	warmUp     = 20 * time.Second
	heapMargin = 4 << 20
	// Go gives memory back to the system slowly.
	residentMargin = 48 << 20
	// The sessions of peers that were killed take up to a minute to time out.
	settleWithin = 90 * time.Second
)

// usage is what the server holds.
type usage struct{ goroutines, descriptors, children, heap, resident int }

func (u usage) String() string {
	return fmt.Sprintf("%d goroutines, %d descriptors, %d children, %d KiB of heap, %d KiB resident", u.goroutines, u.descriptors, u.children, u.heap>>10, u.resident>>10)
}

func (u usage) least(v usage) usage {
	return usage{min(u.goroutines, v.goroutines), min(u.descriptors, v.descriptors), min(u.children, v.children), min(u.heap, v.heap), min(u.resident, v.resident)}
}

// children returns the command lines of the server's, by their ids. Zombies are among them.
func (s *soak) children() map[int]string {
	children := make(map[int]string)
	entries, err := os.ReadDir("/proc")
	s.check("listing processes", err)
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)) // it may have ended
		if fields := strings.Fields(string(stat[strings.LastIndex(string(stat), ")")+1:])); len(fields) > 1 && fields[1] == strconv.Itoa(s.Process.Pid) {
			command, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid))
			children[pid] = strings.ReplaceAll(string(command), "\x00", " ")
		}
	}
	return children
}

func (s *soak) profile(name string) string {
	text, err := s.api(http.MethodGet, "/debug/pprof/"+name+"?debug=1&gc=1", "")
	s.check("the profile "+name, err)
	return string(text)
}

// saveHeap writes a profile beside the log, for "go tool pprof -base".
func (s *soak) saveHeap(name string) {
	if *soakLog != "" {
		heap, err := s.api(http.MethodGet, "/debug/pprof/heap?gc=1", "")
		s.check("saving the heap", errors.Join(err, os.WriteFile(*soakLog+"."+name, heap, 0o600)))
	}
}

func (s *soak) usage() usage {
	figure := func(text, label string) int {
		m := regexp.MustCompile(label + `\s*(\d+)`).FindStringSubmatch(text)
		if m == nil {
			s.t.Fatalf("no %q in %.200s", label, text)
		}
		return int(number(m[1]))
	}
	descriptors, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", s.Process.Pid))
	s.check("listing descriptors", err)
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.Process.Pid))
	s.check("reading the status", err)
	return usage{
		figure(s.profile("goroutine"), "total"), len(descriptors), len(s.children()),
		figure(s.profile("heap"), "HeapAlloc ="), figure(string(status), "VmRSS:") << 10,
	}
}

// baseline is the usage with all players connected, and no fault.
type baseline struct {
	usage
	stacks string
}

// calmUsage takes the lower quartile of several looks. That leaves out the requests and
// utterances that are under way, and also the moment between two sessions of the announcer.
func (s *soak) calmUsage() baseline {
	var looks []usage
	for range 9 {
		looks = append(looks, s.usage())
		time.Sleep(370 * time.Millisecond)
	}
	quartile := func(figure func(usage) int) int {
		slices.SortFunc(looks, func(a, b usage) int { return figure(a) - figure(b) })
		return figure(looks[len(looks)/4])
	}
	u := usage{
		quartile(func(u usage) int { return u.goroutines }), quartile(func(u usage) int { return u.descriptors }),
		quartile(func(u usage) int { return u.children }), quartile(func(u usage) int { return u.heap }), quartile(func(u usage) int { return u.resident }),
	}
	s.saveHeap("before")
	return baseline{u, s.profile("goroutine")}
}

func (s *soak) requireUsage(before baseline) {
	limit := before.usage
	limit.heap, limit.resident = limit.heap+heapMargin, limit.resident+residentMargin
	began, after := time.Now(), s.usage()
	for ; after.least(limit) != after && time.Since(began) < settleWithin; after = after.least(s.usage()) {
		time.Sleep(370 * time.Millisecond)
	}
	s.saveHeap("after")
	s.t.Logf("before: %v\nafter %.0f s of calm: %v", before.usage, time.Since(began).Seconds(), after)
	if after.least(limit) != after {
		s.t.Errorf("the server holds more than before. Its goroutines were\n%s\nand are\n%s", before.stacks, s.profile("goroutine"))
	}
}
