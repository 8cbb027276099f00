// Command wmbridge is a media server for encoders that speak only Windows Media.
package main

import (
	"context"
	"errors"
	"fmt"
	_ "net/http/pprof" // for admin.pprof
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge"
)

func main() {
	wmbridge.RunHelper()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// After the first signal, a second one ends the program at once.
	context.AfterFunc(ctx, stop)
	if err := newRoot().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "wmbridge:", err)
		os.Exit(1)
	}
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "wmbridge",
		Short:         "Take Windows Media streams from old encoders, and serve them to old and new players",
		Long:          "wmbridge takes Windows Media streams from old encoders, and serves them to old and new players.\nStart with \"wmbridge demo\".",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(usageError)
	for _, cmd := range []*cobra.Command{newDemo(), newServe(), newPush(), newSpeech(), newTunnel()} {
		root.AddCommand(withQueuedLog(cmd))
	}
	root.AddCommand(newCheck(), newReload(), newHash(), newProbe(), newSay(), newCaptions(), newPlugin(), newVersion())
	addCompletions(root)
	return root
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nUsage: %s", err, cmd.UseLine())
}

// exactArgs wants n arguments. Its errors quote none, since a URL may hold a password.
func exactArgs(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < n:
			return usageError(cmd, errors.New("too few arguments"))
		case len(args) > n && cmd.Flag("config") != nil:
			return usageError(cmd, errors.New("too many arguments: a settings file goes after -c"))
		case len(args) > n:
			return usageError(cmd, errors.New("too many arguments"))
		}
		return nil
	}
}
