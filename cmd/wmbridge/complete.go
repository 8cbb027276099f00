package main

import "github.com/spf13/cobra"

// flagValues are what the shell offers for flags of these names.
var flagValues = map[string]cobra.CompletionFunc{
	"config":     filesEndingIn("yaml", "yml", "json"),
	"engine":     choices("auto", "ffmpeg", "embedded"),
	"log-level":  choices("debug", "info", "warn", "error"),
	"log-format": choices("text", "json"),
	"lang":       choices("go", "rust", "c"),
}

// firstArguments are the files that it offers to commands of these names.
var firstArguments = map[string][]string{"push": {"asf", "wmv", "wma"}, "probe": {"asf", "wmv", "wma"}, "test": {"wasm"}}

func choices(values ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)
}

func filesEndingIn(extensions ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
}

// addCompletions registers shell completions for cmd and its subcommands.
func addCompletions(cmd *cobra.Command) {
	for name, complete := range flagValues {
		_ = cmd.RegisterFlagCompletionFunc(name, complete) // it fails for a flag that cmd lacks
	}
	if extensions := firstArguments[cmd.Name()]; extensions != nil {
		cmd.ValidArgsFunction = func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, cobra.ShellCompDirectiveDefault
			}
			return extensions, cobra.ShellCompDirectiveFilterFileExt
		}
	}
	for _, sub := range cmd.Commands() {
		addCompletions(sub)
	}
}
