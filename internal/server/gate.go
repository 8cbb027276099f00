package server

import (
	"fmt"
	"log/slog"
	"net/netip"
	"reflect"
	"sync/atomic"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/auth"
	"github.com/wmbridge/wmbridge/internal/auth/passhash"
)

// gate is the bridge.Gate of the current settings.
type gate struct{ atomic.Pointer[rules] }

func (g *gate) Admit(r bridge.Request) error { return g.Load().Admit(r) }

// rules is who may do what.
type rules struct {
	auth.AllowList
	users  []config.User
	logins *auth.Gate // the Next of AllowList
}

// newRules keeps the nonces and the failed logins of old, which may be nil, if
// the users are the same.
func newRules(c *config.Config, old *rules, log *slog.Logger) (*rules, error) {
	r := &rules{users: c.Users, AllowList: auth.AllowList{Networks: make(map[bridge.Action][]netip.Prefix)}}
	for right, allowed := range map[config.Right][]string{config.RightPush: c.Allow.Push, config.RightPlay: c.Allow.Play, config.RightAdmin: c.Allow.Admin} {
		for _, text := range allowed {
			network, err := auth.ParseNetwork(text)
			if err != nil {
				return nil, fmt.Errorf("allow.%s: %q %w", right, text, err)
			}
			r.Networks[bridge.Action(right)] = append(r.Networks[bridge.Action(right)], network)
		}
	}
	if old != nil && reflect.DeepEqual(old.users, c.Users) {
		r.Next, r.logins = old.Next, old.logins
		return r, nil
	}
	list := make([]auth.User, len(c.Users))
	for i, u := range c.Users {
		list[i] = auth.User{Name: u.Name, Password: string(u.Password), Points: u.Points}
		if u.PasswordHash != "" {
			hash, err := passhash.Parse(u.Name, string(u.PasswordHash))
			if err != nil {
				return nil, fmt.Errorf("the password_hash of user %q %w", u.Name, err)
			}
			list[i].Hash = &hash
		}
		for _, right := range u.Can {
			list[i].Can = append(list[i].Can, bridge.Action(right))
		}
	}
	r.logins = auth.New(list, log)
	r.Next = r.logins
	return r, nil
}
