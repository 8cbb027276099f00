package auth

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

// User is a login, and what it may do. The name matches in any letter case.
type User struct {
	Name, Password string
	Hash           *passhash.Hash // is used instead of Password, unless it is nil
	Can            []bridge.Action
	Points         []string // the points to which Can applies; all if empty
}

type account struct {
	name string
	// passwords holds the UTF-8 and the Latin-1 spelling, even where they are the same, so
	// that every check takes the same time.
	passwords [2]string
	hash      passhash.Hash
	can       []bridge.Action
	points    []string // as bridge.FoldName returns them
}

func newAccount(u User) *account {
	if u.Hash == nil {
		u.Hash = new(passhash.New(u.Name, u.Password))
	} else {
		u.Password = rand.Text() // matches nothing, and takes the same time to check
	}
	a := &account{name: u.Name, passwords: [2]string{u.Password, passhash.Latin1(u.Password)}, hash: *u.Hash, can: slices.Clone(u.Can)}
	for _, point := range u.Points {
		a.points = append(a.points, bridge.FoldName(strings.Trim(point, "/")))
	}
	return a
}

// permit returns an error unless the user has a right on a point.
func (a *account) permit(action bridge.Action, point string) error {
	if !slices.Contains(a.can, action) {
		return fmt.Errorf("user %q may not %s", a.name, action)
	}
	if len(a.points) > 0 && !slices.Contains(a.points, bridge.FoldName(point)) {
		return fmt.Errorf("user %q may not %s on point %q", a.name, action, point)
	}
	return nil
}

// directory finds users by name. It never changes.
type directory struct {
	accounts map[string]*account
	nobody   *account // is checked in place of an unknown user
}

func newDirectory(users []User) directory {
	d := directory{accounts: make(map[string]*account), nobody: newAccount(User{Password: rand.Text()})}
	for _, u := range users {
		d.accounts[nameKey(u.Name)] = newAccount(u)
	}
	return d
}

// find returns the user that a login names, or else nobody.
func (d directory) find(name string) *account {
	return cmp.Or(d.accounts[nameKey(name)], d.accounts[nameKey(withoutDomain(name))], d.nobody)
}

func withoutDomain(name string) string { return name[strings.LastIndexByte(name, '\\')+1:] }

func nameKey(name string) string { return bridge.FoldName(toUTF8(name)) }

// toUTF8 treats s as Latin-1 if it is not valid UTF-8.
func toUTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	runes := make([]rune, len(s))
	for i := range len(s) {
		runes[i] = rune(s[i])
	}
	return string(runes)
}
