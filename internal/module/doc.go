// Package module defines the seams between the server and its protocols and outputs.
//
// The server knows a module only through these types, and a module knows the server only
// through them. The modules that a server runs are listed in internal/server/modules.go.
package module
