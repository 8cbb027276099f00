package wasipool

import (
	"slices"
	"time"
)

const (
	// Two crashes within crashWindow are put down to an input, and one to chance.
	crashWindow = 10 * time.Minute
	// maxQuarantined is how many owners are remembered. One more clears the table.
	maxQuarantined = 4096
	// isolated is the group of the owners that may use no worker.
	isolated = -1
)

// quarantine decides which owners may share a worker. Those of one group may, and all start
// in group zero.
type quarantine struct {
	onIsolated func(owner string)

	groups    map[string]int
	suspects  []string // the owner of each instance that is slow to stop
	lastGroup int
	lastCrash time.Time
}

// groupOf returns an owner's group, or false if the owner is isolated.
func (q *quarantine) groupOf(owner string) (int, bool) {
	group := q.groups[owner]
	return group, group != isolated && !slices.Contains(q.suspects, owner)
}

// suspect isolates an owner until judge is called.
func (q *quarantine) suspect(owner string) { q.suspects = append(q.suspects, owner) }

// judge ends a suspicion. If the instance was stuck, its owner stays isolated.
func (q *quarantine) judge(owner string, stuck bool) {
	at := slices.Index(q.suspects, owner)
	q.suspects = slices.Delete(q.suspects, at, at+1)
	if stuck {
		q.move(owner, isolated)
	}
}

// crashed takes the owners that had instances in a worker that has crashed. Nothing shows
// which of them is to blame. So if crashes recur, each moves half of them to a new group, until
// the one to blame is alone. It is then isolated.
func (q *quarantine) crashed(owners []string) {
	recurs := time.Since(q.lastCrash) < crashWindow
	q.lastCrash = time.Now()
	if !recurs {
		return
	}
	slices.Sort(owners)
	owners = slices.DeleteFunc(slices.Compact(owners), func(owner string) bool { return q.groups[owner] == isolated })
	if len(owners) == 1 {
		q.move(owners[0], isolated)
		return
	}
	q.lastGroup++
	for _, owner := range owners[len(owners)/2:] {
		q.move(owner, q.lastGroup)
	}
}

func (q *quarantine) move(owner string, group int) {
	if q.groups == nil || len(q.groups) >= maxQuarantined {
		q.groups = make(map[string]int)
	}
	if group == isolated && q.groups[owner] != isolated {
		q.onIsolated(owner)
	}
	q.groups[owner] = group
}
