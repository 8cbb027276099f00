package meter

import (
	"bytes"
	"fmt"
	"slices"
)

const (
	sectionCustom = iota
	sectionType
	sectionImport
	sectionFunction
	sectionTable
	sectionMemory
	sectionGlobal
	sectionExport
	sectionStart
	sectionElement
	sectionCode
	sectionData
	sectionDataCount
	sectionTag
)

var sectionOrder = []byte{
	sectionType, sectionImport, sectionFunction, sectionTable, sectionMemory, sectionGlobal,
	sectionExport, sectionStart, sectionElement, sectionDataCount, sectionCode, sectionData,
}

// A vector is a list in the binary format, to which items can be appended.
type vector struct {
	count uint32
	items []byte
}

// add returns the index of the new item.
func (v *vector) add(item ...byte) uint32 {
	v.items = append(v.items, item...)
	v.count++
	return v.count - 1
}

func (v *vector) encode() []byte { return append(appendU32(nil, v.count), v.items...) }

// A rewriter holds what is known of a module. Everything that it adds comes last
// in its index space. Only the guest's own functions are renumbered, to make
// room for the import.
type rewriter struct {
	limits Limits

	// The guest's index spaces, without the additions.
	signatures []signature
	functions  []uint32 // the type of each, imports first
	imported   int
	globals    int

	types, imports, variables vector // the sections that are added to
	sections                  [sectionTag][]byte
	names                     []byte // the content of the guest's name section

	bodies      int
	totalLocals uint64
}

func (w *rewriter) readSections(r *reader) {
	ahead := sectionOrder
	for r.more() {
		id := r.byte()
		switch i := bytes.IndexByte(ahead, id); {
		case i >= 0:
			ahead = ahead[i+1:]
		case id == sectionTag:
			r.unsupported(exceptions)
		case id != sectionCustom:
			r.malformed(fmt.Sprintf("section %d is unknown, repeated or out of order", id))
		}
		r.sized(func() { w.sections[id] = w.readSection(r, id) })
	}
	if w.bodies != len(w.functions)-w.imported {
		r.malformed("its functions have no code")
	}
}

// readSection returns the new content of a section, or nil for one that assemble writes or leaves out.
func (w *rewriter) readSection(r *reader, id byte) []byte {
	start := r.pos
	switch id {
	case sectionCustom:
		w.readCustom(r)
	case sectionType:
		w.readTypes(r)
	case sectionImport:
		w.readImports(r)
	case sectionFunction:
		w.readFunctions(r)
		return r.since(start)
	case sectionTable:
		return w.rewriteTables(r)
	case sectionMemory:
		return w.rewriteMemories(r)
	case sectionGlobal:
		w.readGlobals(r)
	case sectionExport:
		return w.rewriteExports(r)
	case sectionStart:
		return appendU32(nil, w.function(r))
	case sectionElement:
		return w.rewriteElements(r)
	case sectionDataCount:
		r.atMost(uint64(r.u32()), maxSegments, "data segments")
		return r.since(start)
	case sectionCode:
		return w.rewriteCode(r)
	case sectionData:
		w.checkData(r)
		return r.since(start)
	}
	return nil
}

// function reads the index of a function, and returns its new one.
func (w *rewriter) function(r *reader) uint32 {
	return w.moved(r.index(len(w.functions), "function"))
}

func (w *rewriter) moved(function uint32) uint32 {
	if function >= uint32(w.imported) {
		return function + 1
	}
	return function
}

func (w *rewriter) assemble() []byte {
	refuel := append(appendSized(appendSized(nil, []byte(HostModule)), []byte(HostFunction)), externFunction)
	w.imports.add(appendU32(refuel, w.types.add(typeFunction, 1, typeI32, 1, typeI32))...)
	w.addCounters()
	w.sections[sectionType] = w.types.encode()
	w.sections[sectionImport] = w.imports.encode()
	w.sections[sectionGlobal] = w.variables.encode()
	w.sections[sectionCustom] = w.rewriteNames()

	parts := [][]byte{[]byte(header)}
	for _, id := range append(slices.Clone(sectionOrder), sectionCustom) {
		if content := w.sections[id]; content != nil {
			parts = append(parts, appendU32([]byte{id}, uint32(len(content))), content)
		}
	}
	return bytes.Join(parts, nil)
}
