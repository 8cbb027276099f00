// Package watch renders the watch page with its assets, and the ASX file for Windows Media
// players. It also sets the cache and CORS headers of every response to a viewer.
package watch
