package meter

// maxAdvance is the most fuel that is charged in advance for code that a branch
// may skip or a call may delay. A longer stretch gets its own charge. Otherwise
// each jump in a Go function, which is one loop around a br_table, would pay for
// the function's longest path, and a deep recursion could unwind through long
// bodies with no check.
const maxAdvance = 128

// A join holds the costs of the paths that continue from a block.
type join struct {
	label     uint32 // from a branch to it
	after     uint32 // from its end
	otherwise uint32 // from a false condition
}

// placeCharges sets the charge of each step, and returns that of the function's
// entry. A charge is the number of instructions on the longest path to the next
// charge. Every cycle passes a loop header, which always has a charge, so a
// single backward pass finds them all.
func (b *body) placeCharges() uint32 {
	joins := b.joins[:0]
	var cost uint32
	for i := len(b.steps) - 1; i >= 0; i-- {
		s := &b.steps[i]
		if s.op == opLoop || cost > maxAdvance && s.beginsStretch() {
			s.charge, cost = cost, 0
		}
		top := len(joins) - 1
		switch s.op {
		case opEnd:
			j := join{label: cost, after: cost, otherwise: cost}
			if s.opener == opLoop {
				j.label = 0
			}
			joins = append(joins, j)
		case opElse:
			joins[top].otherwise, cost = cost, joins[top].after
		case opIf:
			cost, joins = max(cost, joins[top].otherwise), joins[:top]
		case opBlock, opLoop:
			joins = joins[:top]
		case opBr:
			cost = joins[top-int(s.arg)].label
		case opBrIf:
			cost = max(cost, joins[top-int(s.arg)].label)
		case opBrTable:
			cost = 0
			for _, label := range b.targets(s) {
				cost = max(cost, joins[top-int(label)].label)
			}
		case opReturn, opUnreachable:
			cost = 0
		}
		cost += s.before
	}
	b.joins = joins
	return cost
}

// beginsStretch reports whether the code after a step is reached by a
// conditional branch, the end of a block, or a return from a call.
func (s *step) beginsStretch() bool {
	switch s.op {
	case opIf, opElse, opEnd, opBrIf, opCall, opCallIndirect:
		return true
	}
	return false
}
