package auth

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/internal/auth/ntlm"
)

// User is a login, and what it may do. The name matches in any letter case.
type User struct {
	Name, Password string
	Can            []bridge.Action
	Points         []string // where Can holds; everywhere if empty
}

type account struct {
	name string
	// passwords holds the UTF-8 and the Latin-1 spelling, even where they are
	// the same, so that every check is the same work.
	passwords [2]string
	key       ntlm.Key
	can       []bridge.Action
	points    []string // folded
}

func newAccount(u User) *account {
	latin1, err := charmap.ISO8859_1.NewEncoder().String(u.Password)
	if err != nil {
		latin1 = u.Password
	}
	a := &account{name: u.Name, passwords: [2]string{u.Password, latin1}, key: ntlm.NewKey(u.Password), can: slices.Clone(u.Can)}
	for _, point := range u.Points {
		a.points = append(a.points, bridge.FoldName(strings.Trim(point, "/")))
	}
	return a
}

// permit returns an error unless the user has the right that r needs.
func (a *account) permit(r bridge.Request) error {
	if !slices.Contains(a.can, r.Action) {
		return fmt.Errorf("user %q may not %s", a.name, r.Action)
	}
	if len(a.points) > 0 && !slices.Contains(a.points, bridge.FoldName(r.Point)) {
		return fmt.Errorf("user %q may not %s on point %q", a.name, r.Action, r.Point)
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

// verify returns the user whose password l proves.
func (d directory) verify(l login) (*account, error) {
	user := d.nobody
	for _, name := range []string{withoutDomain(l.name), l.name} {
		if found, ok := d.accounts[nameKey(name)]; ok {
			user = found
		}
	}
	if !l.provesAccount(user) || user == d.nobody {
		return nil, errWrongLogin
	}
	return user, nil
}

func withoutDomain(name string) string { return name[strings.LastIndexByte(name, '\\')+1:] }

// nameKey folds a name, which is taken for Latin-1 if it is not UTF-8.
func nameKey(name string) string {
	if !utf8.ValidString(name) {
		runes := make([]rune, len(name))
		for i := range len(name) {
			runes[i] = rune(name[i])
		}
		name = string(runes)
	}
	return bridge.FoldName(name)
}
