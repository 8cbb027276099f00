package library

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"sync"
	"time"

	"github.com/wmbridge/wmbridge/bridge"
)

const (
	// maxListed bounds the search of one directory for a name in another letter case.
	maxListed = 100_000
	// Beyond either of these, the listing that was used longest ago is evicted.
	maxCachedNames    = 2 * maxListed
	maxCachedListings = 256
	// maxListingAge is for network and FUSE file systems that don't update their directories'
	// times.
	maxListingAge = time.Minute

	// Two changes within one tick of a file system's clock leave a directory with the same
	// times. File systems that keep fractions of a second tick within fineTick; FAT ticks
	// every 2 s.
	fineTick   = 50 * time.Millisecond
	coarseTick = 2*time.Second + fineTick
)

// nameCache finds names in another letter case, without listing a directory for each.
// It is safe for concurrent use.
type nameCache struct {
	mu       sync.Mutex
	listings []*listing // the most recently used is last
}

// listing is the entries of one directory.
type listing struct {
	dir  fs.FileInfo // its identity
	size int         // len(names), under the cache's mutex

	// mu is held while the directory is read, so that requests share the work.
	mu       sync.Mutex
	names    map[string]string // by folded name
	listedAt time.Time         // when the reading began
	version  version
	seenAt   time.Time // when version was first seen
}

// version identifies a state of a directory by its mtime and ctime, in nanoseconds. Tools
// such as rsync set the mtime back, but the ctime can't be set.
type version struct{ modified, changed int64 }

func (v version) tick() time.Duration {
	if v.modified%int64(time.Second) == 0 {
		return coarseTick
	}
	return fineTick
}

// findFolded returns the entry of dir that equals name in another letter case, or else name.
func (c *nameCache) findFolded(root *os.Root, dir, name string) string {
	asked := time.Now()
	dir = path.Clean(dir)
	if info, err := root.Stat(dir); err != nil || !info.IsDir() {
		return name
	}
	handle, err := root.Open(dir)
	if err != nil {
		return name
	}
	defer handle.Close()
	info, err := handle.Stat()
	if err != nil {
		return name
	}
	l := c.listingOf(info)
	l.mu.Lock()
	defer l.mu.Unlock()
	if v := (version{info.ModTime().UnixNano(), changeTime(handle)}); v != l.version || l.seenAt.IsZero() {
		l.version, l.seenAt = v, time.Now()
	}
	if !l.current(asked) {
		l.read(handle)
		c.resize(l)
	}
	if found, ok := l.names[bridge.FoldName(name)]; ok {
		return found
	}
	return name
}

// current reports whether l has every entry that existed when a request arrived. That is so
// if l was read after the request, or a whole tick after its version was first seen, since
// any later change gives a new version. The file system's clock is never compared with ours,
// because a file server's may differ.
func (l *listing) current(asked time.Time) bool {
	return l.listedAt.After(asked) || l.listedAt.Sub(l.seenAt) > l.version.tick() && asked.Sub(l.listedAt) < maxListingAge
}

func (l *listing) read(dir *os.File) {
	const step = 1000
	l.names, l.listedAt = make(map[string]string, len(l.names)), time.Now()
	for range maxListed / step {
		entries, err := dir.Readdirnames(step)
		for _, entry := range entries {
			if folded := bridge.FoldName(entry); l.names[folded] == "" {
				l.names[folded] = entry
			}
		}
		if err != nil {
			if !errors.Is(err, io.EOF) {
				l.listedAt = time.Time{} // the next request tries again
			}
			return
		}
	}
}

// listingOf returns the listing of a directory, which is empty if it is new.
func (c *nameCache) listingOf(dir fs.FileInfo) *listing {
	c.mu.Lock()
	defer c.mu.Unlock()
	l := &listing{dir: dir}
	if i := slices.IndexFunc(c.listings, func(l *listing) bool { return os.SameFile(l.dir, dir) }); i >= 0 {
		l = c.listings[i]
		c.listings = slices.Delete(c.listings, i, i+1)
	}
	c.listings = append(c.listings, l)
	return l
}

// resize counts the names that l has read, and evicts listings to make room for them.
func (c *nameCache) resize(l *listing) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l.size = len(l.names)
	total := 0
	for _, cached := range c.listings {
		total += cached.size
	}
	for total > maxCachedNames || len(c.listings) > maxCachedListings {
		total -= c.listings[0].size
		c.listings = slices.Delete(c.listings, 0, 1)
	}
}
