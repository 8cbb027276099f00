package main

import (
	"testing"

	"github.com/spf13/cobra"
)

func TestAProxysPasswordComesFromItsURLOrTheEnvironment(t *testing.T) {
	t.Setenv("WMBRIDGE_PROXY_PASSWORD", "hidden")
	for given, want := range map[string]string{"http://p:1": "http://p:1", "http://a@p:1": "http://a:hidden@p:1", "http://a:b@p:1": "http://a:b@p:1"} {
		cmd := &cobra.Command{}
		proxy := proxyFlag(cmd)
		if err := cmd.Flags().Set("proxy", given); err != nil {
			t.Fatal(err)
		}
		if u, err := proxy(); err != nil || u.String() != want {
			t.Errorf("%s gives %v and %v", given, u, err)
		}
	}
}
