package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/service/admin"
)

// addAdminClient adds the flags that find a running server, and returns the
// function that makes its client.
func addAdminClient(cmd *cobra.Command) func() (admin.Client, error) {
	load := addSettings(cmd, "admin")
	user := cmd.Flags().String("user", "", "log in as `name`, with the password in WMBRIDGE_ADMIN_PASSWORD (default: the settings' first admin)")
	return func() (client admin.Client, err error) {
		c, err := load()
		if err != nil {
			return client, err
		}
		if c.Listen.Admin == config.Off || c.Listen.Admin == 0 {
			return client, errors.New("the settings give no admin port: name the server's with --admin")
		}
		client.Address = reachable(net.JoinHostPort(c.Listen.AdminHost, strconv.Itoa(int(c.Listen.Admin))))
		client.User, client.Password = *user, os.Getenv("WMBRIDGE_ADMIN_PASSWORD")
		if name, password := firstLogin(c, config.RightAdmin); client.User == "" {
			client.User, client.Password = name, cmp.Or(client.Password, password)
		}
		if client.User != "" && client.Password == "" {
			return client, fmt.Errorf("put the password of %q in WMBRIDGE_ADMIN_PASSWORD", client.User)
		}
		if c.Admin.TLS {
			client.TLS, err = pinCertificate(c.TLS.Cert)
		}
		return client, err
	}
}

// pinCertificate returns a configuration that accepts only the certificate in a file,
// whatever address the server is reached at.
func pinCertificate(file string) (*tls.Config, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	block, rest := pem.Decode(text)
	for block != nil && block.Type != "CERTIFICATE" {
		block, rest = pem.Decode(rest)
	}
	if block == nil {
		return nil, fmt.Errorf("%s holds no certificate", file)
	}
	leaf, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	c := &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	c.RootCAs.AddCert(leaf)
	if len(leaf.DNSNames) > 0 {
		c.ServerName = strings.Replace(leaf.DNSNames[0], "*", "admin", 1)
	} else if len(leaf.IPAddresses) > 0 {
		c.ServerName = leaf.IPAddresses[0].String()
	}
	return c, nil
}

func newReload() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reload [-c FILE]",
		Short: "Make a running server read its settings again, and show what has changed",
		Args:  exactArgs(0),
	}
	connect := addAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		client, err := connect()
		if err != nil {
			return err
		}
		r, err := client.Reload(cmd.Context())
		if err != nil {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout(), "reloaded")
		for i, list := range [][]string{r.Added, r.Changed, r.Removed, r.NeedsRestart, r.KeptShut} {
			for _, name := range list {
				fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", []string{"added", "changed", "removed", "needs a restart", "stays shut"}[i], name)
			}
		}
		return nil
	}
	return cmd
}

// firstLogin returns the login of the first user who has a right. It is empty if none has.
func firstLogin(c *config.Config, right config.Right) (name, password string) {
	for _, u := range c.Users {
		if slices.Contains(u.Can, right) {
			return u.Name, string(u.Password)
		}
	}
	return "", ""
}
