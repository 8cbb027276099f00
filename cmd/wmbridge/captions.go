package main

import (
	"bufio"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/cli/msrpclient"
	"github.com/wmbridge/wmbridge/internal/lib/inbound"
	"github.com/wmbridge/wmbridge/internal/lib/safeurl"
	"github.com/wmbridge/wmbridge/internal/text/msrp"
)

func newCaptions() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "captions URL",
		Short: "Print a point's cues, and send the lines of standard input as captions",
		Long: "Join a point's text by MSRP: print its cues, and send the lines of standard input, until Ctrl-C.\n" +
			"A line becomes a caption, or with \"/say \" in front an announcement.",
		Example: "  wmbridge captions sip:live@127.0.0.1:5060\n  wmbridge captions http://127.0.0.1:9090/api/points/live\n" +
			"  wmbridge captions --send-only --user steno sip:live@192.0.2.1:5060 < lines.txt",
		Args: exactArgs(1),
	}
	var opts msrpclient.Options
	cmd.Flags().StringVar(&opts.User, "user", "", "log in as `name`, with the password in WMBRIDGE_CAPTIONS_PASSWORD")
	cmd.Flags().BoolVar(&opts.Secure, "tls", false, "use MSRP inside TLS")
	ca := cmd.Flags().String("ca", "", "trust the certificates in this PEM `file`, in place of the system's")
	sendOnly := cmd.Flags().Bool("send-only", false, "print no cues, and end with the input")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if err := checkCaptionsURL(args[0]); err != nil {
			return err
		}
		opts.URL, opts.Password = args[0], os.Getenv("WMBRIDGE_CAPTIONS_PASSWORD")
		if opts.User != "" && opts.Password == "" {
			return fmt.Errorf("put the password of %q in WMBRIDGE_CAPTIONS_PASSWORD", opts.User)
		}
		if opts.TLS, err = trustingRoots(*ca); err != nil {
			return err
		}
		if !*sendOnly {
			opts.Receive = func(text string) { fmt.Fprintln(cmd.OutOrStdout(), inbound.Printable(text, len(text))) }
		}
		if err := joinText(cmd.Context(), opts, cmd.ErrOrStderr()); cmd.Context().Err() == nil {
			return err
		}
		return nil
	}
	return cmd
}

// checkCaptionsURL refuses a URL in which a part of a password would be taken for the host.
func checkCaptionsURL(url string) error {
	if strings.Contains(url, "://") {
		if err := safeurl.CheckLogin(url); err != nil {
			return fmt.Errorf("the URL %w", err)
		}
	} else if safeurl.Split(url).HasLogin {
		return errors.New("a SIP URL must be sip:POINT@HOST:PORT; log in with --user and WMBRIDGE_CAPTIONS_PASSWORD")
	}
	return nil
}

// trustingRoots returns a configuration that trusts the certificates in a file. With no
// file it returns nil, which trusts the system's roots.
func trustingRoots(file string) (*tls.Config, error) {
	if file == "" {
		return nil, nil
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	c := &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	if !c.RootCAs.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no certificate", file)
	}
	return c, nil
}

func joinText(ctx context.Context, opts msrpclient.Options, notes io.Writer) error {
	c, err := msrpclient.Dial(ctx, opts)
	if err != nil {
		return err
	}
	defer c.Close()
	switch d := c.Direction(); {
	case !d.Send:
		fmt.Fprintln(notes, "joined, to receive only")
	case !d.Receive:
		fmt.Fprintln(notes, "joined, to send only")
	default:
		fmt.Fprintln(notes, "joined")
	}
	session, stop := context.WithCancel(c.Context())
	defer stop()
	defer context.AfterFunc(ctx, stop)()
	refused, err := sendLines(session, c, interruptible(session, os.Stdin), notes)
	if err == nil && c.Direction().Receive {
		<-session.Done()
	}
	switch {
	case session.Err() != nil:
		return context.Cause(session)
	case err == nil && refused > 0:
		return fmt.Errorf("the server has refused %d of the lines", refused)
	}
	return err
}

// sendLines sends each line once the one before has arrived, and says why any is refused.
func sendLines(ctx context.Context, c *msrpclient.Client, in io.Reader, notes io.Writer) (refused int, err error) {
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, msrp.MaxMessageSize)
	for n := 1; lines.Scan(); n++ {
		err := c.Send(ctx, strings.TrimSpace(lines.Text()))
		if errors.As(err, new(msrp.Status)) {
			refused++
			fmt.Fprintf(notes, "line %d was refused: %v\n", n, err)
		} else if err != nil {
			return refused, fmt.Errorf("line %d: %w", n, err)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return refused, errors.New("a line is over the limit of 1 MiB")
	}
	return refused, lines.Err()
}
