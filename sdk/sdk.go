// Package sdk embeds the sources of the plugin SDKs, so that an installed
// wmbridge can copy them into a new project. A plugin in Go imports
// [github.com/wmbridge/wmbridge/sdk/plugin] instead.
package sdk

import "embed"

// Sources holds the SDK for Go in "plugin", for Rust in "rust" and for C in "c".
//
//go:embed plugin rust/Cargo.toml rust/src c/*.h
var Sources embed.FS
