package server

import (
	"fmt"
	"net/netip"

	"github.com/wmbridge/wmbridge/bridge"
	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/lib/auth"
	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

// rulesOf converts the users and address lists of the settings.
func rulesOf(c *config.Config) (auth.Rules, error) {
	rules := auth.Rules{Networks: make(map[bridge.Action][]netip.Prefix)}
	for right, allowed := range map[config.Right][]string{config.RightPush: c.Allow.Push, config.RightPlay: c.Allow.Play, config.RightAdmin: c.Allow.Admin} {
		for _, text := range allowed {
			network, err := auth.ParseNetwork(text)
			if err != nil {
				return auth.Rules{}, fmt.Errorf("allow.%s: %q %w", right, text, err)
			}
			rules.Networks[bridge.Action(right)] = append(rules.Networks[bridge.Action(right)], network)
		}
	}
	for _, u := range c.Users {
		user := auth.User{Name: u.Name, Password: string(u.Password), Points: u.Points}
		if u.PasswordHash != "" {
			hash, err := passhash.Parse(u.Name, string(u.PasswordHash))
			if err != nil {
				return auth.Rules{}, fmt.Errorf("the password_hash of user %q %w", u.Name, err)
			}
			user.Hash = &hash
		}
		for _, right := range u.Can {
			user.Can = append(user.Can, bridge.Action(right))
		}
		rules.Users = append(rules.Users, user)
	}
	return rules, nil
}

// folderGate is an auth.Granter that gives a file the rights of its point.
type folderGate struct {
	points *table
	next   *auth.Gate
}

func (g folderGate) Admit(r bridge.Request) error {
	_, err := g.Grant(r)
	return err
}

func (g folderGate) Grant(r bridge.Request) (auth.Grant, error) {
	if p, isFile := g.points.FolderOf(r.Point); isFile {
		r.Point = p.Name()
	}
	return g.next.Grant(r)
}
