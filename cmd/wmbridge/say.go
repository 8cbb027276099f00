package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/service/admin"
	"github.com/wmbridge/wmbridge/internal/text/announce"
)

func newSay() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "say POINT TEXT|-",
		Short: "Speak text into a point of a running server",
		Long: "Speak text into a point of a running server, and return once the speech has begun or is waiting its turn.\n" +
			"The server's admin port is found in its settings.",
		Example: "  wmbridge say live \"The meeting resumes at two.\"\n  wmbridge say live --ssml - < notice.ssml\n  wmbridge say live --cancel",
	}
	connect := addAdminClient(cmd)
	ssml := cmd.Flags().Bool("ssml", false, "the text is an SSML document")
	wait := cmd.Flags().Bool("wait", false, "return when the speech has ended; Ctrl-C cancels it")
	cancel := cmd.Flags().Bool("cancel", false, "cancel all announcements, or the one whose number is given in place of TEXT")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 || len(args) == 1 && !*cancel {
			return usageError(cmd, errors.New("give a point and the text"))
		}
		client, err := connect()
		if err != nil {
			return err
		}
		s := speaker{Client: client, point: args[0], out: cmd.OutOrStdout()}
		text := strings.Join(args[1:], " ")
		if *cancel {
			return s.cancel(cmd.Context(), text)
		}
		if text == "-" {
			b, err := io.ReadAll(io.LimitReader(interruptible(cmd.Context(), os.Stdin), announce.MaxSSMLSize+1))
			if err != nil {
				return err
			}
			text = string(b)
		}
		if *ssml {
			return s.say(cmd.Context(), admin.SayRequest{SSML: text}, *wait)
		}
		return s.say(cmd.Context(), admin.SayRequest{Text: text}, *wait)
	}
	return cmd
}

type speaker struct {
	admin.Client
	point string
	out   io.Writer
}

func (s speaker) cancel(ctx context.Context, number string) (err error) {
	id := 0
	if number != "" {
		if id, err = strconv.Atoi(number); err != nil || id < 1 {
			return fmt.Errorf("--cancel takes an announcement's number or nothing, not %q", number)
		}
	}
	cancelled, err := s.Cancel(ctx, s.point, id)
	for _, a := range cancelled {
		fmt.Fprintf(s.out, "announcement %d: %s\n", a.ID, a.State)
	}
	if err == nil && len(cancelled) == 0 {
		fmt.Fprintln(s.out, "nothing was left to cancel")
	}
	return err
}

// say queues text, and follows it for long enough to report a failure.
func (s speaker) say(ctx context.Context, text admin.SayRequest, toTheEnd bool) error {
	a, err := s.Say(ctx, s.point, text)
	if err != nil {
		return err
	}
	for pause := 20 * time.Millisecond; ; pause = min(pause*5/4, 250*time.Millisecond) {
		list, err := s.Announcements(ctx, s.point)
		if ctx.Err() != nil {
			return s.cancel(context.WithoutCancel(ctx), strconv.Itoa(a.ID))
		} else if err != nil {
			return err
		}
		i := slices.IndexFunc(list, func(other admin.Announcement) bool { return other.ID == a.ID })
		if i < 0 {
			return fmt.Errorf("the server no longer knows announcement %d", a.ID)
		}
		behind := slices.ContainsFunc(list[:i], func(other admin.Announcement) bool { return !other.State.Over() })
		switch a = list[i]; {
		case a.State == announce.Failed:
			return fmt.Errorf("announcement %d has failed: %s", a.ID, a.Error)
		case a.State == announce.Cancelled:
			return fmt.Errorf("announcement %d was cancelled", a.ID)
		case a.State.Over(), !toTheEnd && (behind || a.State == announce.Speaking):
			fmt.Fprintf(s.out, "announcement %d: %s\n", a.ID, a.State)
			return nil
		}
		time.Sleep(pause)
	}
}
