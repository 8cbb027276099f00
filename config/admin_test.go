package config

import (
	"strings"
	"testing"
)

func TestTheAdminPortLeavesLoopbackOnlyWithALogin(t *testing.T) {
	for _, c := range []struct {
		change func(*Config)
		want   string
	}{
		{func(c *Config) { c.Listen.AdminHost = "::1" }, ""},
		{func(c *Config) { c.Listen.AdminHost = "0.0.0.0" }, `listen.admin_host: 0.0.0.0 lets anyone on the network run the server; add a user with "can: [admin]"`},
		{func(c *Config) { c.Listen.AdminHost, c.Listen.Admin = "0.0.0.0", Off }, ""},
		{func(c *Config) { c.Listen.AdminHost, c.Users[0].Can = "0.0.0.0", []Right{RightAdmin} }, ""},
		{func(c *Config) { c.Users[0].Can, c.Users[0].Points = []Right{RightAdmin}, []string{"live"} }, `users[0].points: can't limit the right "admin"`},
		{func(c *Config) { c.Admin.TLS = true }, "admin.tls: needs tls.cert"},
	} {
		settings := Default()
		settings.Users = []User{{Name: "a", Password: "b", Can: []Right{RightPush, RightPlay}}}
		c.change(settings)
		if err := settings.Validate(); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
