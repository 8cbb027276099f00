package main

import (
	"image"
	"slices"
	"strings"
)

// position is a corner, or the middle of the top or bottom edge.
type position string

var positions = []position{"top-left", "top", "top-right", "bottom-left", "bottom", "bottom-right"}

// layout finds a place for each element of a frame. All its numbers are even.
type layout struct {
	area   image.Rectangle // the picture without its margins
	gap    int             // between stacked elements
	placed []image.Rectangle
}

func (l *layout) clear() { l.placed = l.placed[:0] }

// place returns the rectangle for an element. If something is at its position
// already, the element moves past that, towards the middle of the picture.
func (l *layout) place(size image.Point, at position) image.Rectangle {
	edge, side, _ := strings.Cut(string(at), "-")
	room := l.area.Size().Sub(size)
	var offset image.Point
	switch side {
	case "right":
		offset.X = room.X
	case "":
		offset.X = room.X / 2 &^ 1
	}
	if edge == "bottom" {
		offset.Y = room.Y
	}
	rectangle := func() image.Rectangle { return image.Rectangle{Max: size}.Add(l.area.Min).Add(offset) }
	for {
		r := rectangle()
		i := slices.IndexFunc(l.placed, r.Overlaps)
		if i < 0 {
			break
		}
		if edge == "bottom" {
			offset.Y -= r.Max.Y - l.placed[i].Min.Y + l.gap
		} else {
			offset.Y += l.placed[i].Max.Y - r.Min.Y + l.gap
		}
	}
	// Where there is no room left, overlapping is better than not showing.
	offset.Y = max(min(offset.Y, room.Y), 0)
	l.placed = append(l.placed, rectangle())
	return rectangle()
}
