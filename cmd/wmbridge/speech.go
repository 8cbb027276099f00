package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/wmbridge/wmbridge/config"
	"github.com/wmbridge/wmbridge/internal/text/speechserver"
	"github.com/wmbridge/wmbridge/mrcp"
)

func newSpeech() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "speech [-c FILE]",
		Short: "Run an MRCP server in front of local or HTTP speech engines",
		Long: "Run an MRCP server in front of local or HTTP speech engines. Its settings are under \"speech\",\n" +
			"as in --set speech.rtsp=1555. With no file it listens on loopback, with the engines that are installed.",
		Args: exactArgs(0),
	}
	return withSettings(cmd, func(c *config.Config) error {
		log := newLogger(cmd.ErrOrStderr(), c)
		s, err := speechserver.Start(c.Speech, log)
		if err != nil {
			return err
		}
		log.Info("listening; use either URL as a point's captions.server or announcements.server",
			"v1", cmp.Or(s.VersionURL(mrcp.V1), "off"), "v2", cmp.Or(s.VersionURL(mrcp.V2), "off"))
		<-cmd.Context().Done()
		log.Info("shutting down")
		s.Close()
		return nil
	}, "log-level", "log-format")
}
