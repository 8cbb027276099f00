package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/internal/cli/probe"
)

func newProbe() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "probe FILE|-|URL",
		Short:   "Show what is in an ASF file or a Windows Media stream",
		Example: "  wmbridge probe talk.wmv\n  wmbridge probe mmsh://127.0.0.1:8080/live --json",
		Args:    exactArgs(1),
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		report, err := probeInput(cmd.Context(), args[0])
		if report == nil {
			return err
		}
		if !*asJSON {
			fmt.Fprint(cmd.OutOrStdout(), report)
			return err
		}
		e := json.NewEncoder(cmd.OutOrStdout())
		e.SetIndent("", "  ")
		return errors.Join(err, e.Encode(report))
	}
	return cmd
}

func probeInput(ctx context.Context, name string) (*probe.Report, error) {
	if strings.Contains(name, "://") {
		return probe.URL(ctx, name)
	}
	in, err := openInput(name)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	report, err := probe.File(ctx, interruptible(ctx, in))
	if err != nil {
		err = fmt.Errorf("%s: %w", in.Name(), err)
	}
	return report, err
}
