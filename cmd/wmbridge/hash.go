package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/lib/auth/passhash"
)

const maxPasswordSize = 1024

func newHash() *cobra.Command {
	return &cobra.Command{
		Use:     "hash NAME",
		Short:   "Print a user's password_hash, for the password on standard input",
		Example: `  IFS= read -rs password; printf %s "$password" | wmbridge hash encoder`,
		Args:    exactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if info, err := os.Stdin.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
				return fmt.Errorf("pipe the password in, since a terminal would show it:\n%s", cmd.Example)
			}
			password, err := readPassword(os.Stdin)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), passhash.New(args[0], password).Text())
			return err
		},
	}
}

// readPassword drops the byte order mark and line end that editors and shells add.
func readPassword(r io.Reader) (string, error) {
	b, err := io.ReadAll(io.LimitReader(r, maxPasswordSize+1))
	if err != nil {
		return "", fmt.Errorf("reading the password: %w", err)
	}
	password := strings.TrimRight(strings.TrimPrefix(string(b), "\ufeff"), "\r\n")
	switch {
	case len(b) > maxPasswordSize:
		return "", fmt.Errorf("the password is over the limit of %d bytes", maxPasswordSize)
	case password == "":
		return "", errors.New("the password is empty")
	case !utf8.ValidString(password) || strings.ContainsFunc(password, unicode.IsControl):
		return "", errors.New("the password must be one line of UTF-8, with no control character")
	}
	return password, nil
}
