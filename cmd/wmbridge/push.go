package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/source/asfplay"
)

func newPush() *cobra.Command {
	var opts asfplay.Options
	cmd := &cobra.Command{
		Use:   "push FILE|- URL",
		Short: "Be an encoder: push an ASF file or standard input in real time",
		Example: "  wmbridge push talk.wmv http://127.0.0.1:8080/live --loop\n" +
			"  ffmpeg -re -i talk.mp4 -c:v wmv2 -c:a wmav2 -f asf - | wmbridge push - http://encoder:secret@server:8080/live",
		Args: exactArgs(2),
	}
	flags := cmd.Flags()
	flags.BoolVar(&opts.Loop, "loop", false, "play the file again and again, as one stream")
	flags.StringVar(&opts.Client.Username, "user", "", "log in as `name`, with the password in WMBRIDGE_PUSH_PASSWORD")
	flags.StringVar(&opts.Client.Template, "template", "", "create the point as a copy of this `point`, if it does not exist")
	flags.BoolVar(&opts.Client.AutoDestroy, "auto-destroy", false, "ask the server to remove the point afterwards")
	proxy := proxyFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if opts.Client.Username != "" {
			opts.Client.Password = os.Getenv("WMBRIDGE_PUSH_PASSWORD")
		}
		var err error
		if opts.Client.Proxy, err = proxy(); err != nil {
			return err
		}
		in, err := openInput(args[0])
		if err != nil {
			return err
		}
		defer in.Close()
		opts.Pipe = !isSeekable(in)
		if opts.Pipe && opts.Loop {
			return errors.New("--loop needs a file: a pipe can't be read again")
		}
		opts.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		if opts.Client.Username != "" && opts.Client.Password == "" {
			opts.Logger.Warn("--user has no password: put it in WMBRIDGE_PUSH_PASSWORD")
		}
		if err := asfplay.Push(cmd.Context(), interruptible(cmd.Context(), in), args[1], opts); err != nil {
			return fmt.Errorf("pushing %s: %w", in.Name(), err)
		}
		return nil
	}
	return cmd
}
