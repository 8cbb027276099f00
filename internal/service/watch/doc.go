// Package watch is what browsers get at a point's URL: the watch page with its
// files, an ASX file for Windows Media players, and the headers that say who may
// keep or read an answer.
package watch
