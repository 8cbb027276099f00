package ntlm

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

var md4Rounds = [3]struct {
	mix    func(x, y, z uint32) uint32
	add    uint32
	shifts [4]int
	words  [16]int
}{
	{func(x, y, z uint32) uint32 { return x&y | ^x&z }, 0, [4]int{3, 7, 11, 19}, [16]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}},
	{func(x, y, z uint32) uint32 { return x&y | x&z | y&z }, 0x5a827999, [4]int{3, 5, 9, 13}, [16]int{0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15}},
	{func(x, y, z uint32) uint32 { return x ^ y ^ z }, 0x6ed9eba1, [4]int{3, 9, 11, 15}, [16]int{0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15}},
}

// md4 is RFC 1320, which the standard library lacks and x/crypto has deprecated.
func md4(message []byte) (sum [16]byte) {
	padded := slices.Concat(message, []byte{0x80}, make([]byte, (55-len(message))&63))
	padded = binary.LittleEndian.AppendUint64(padded, uint64(len(message))*8)
	state := [4]uint32{0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476}
	for block := range slices.Chunk(padded, 64) {
		a, b, c, d := state[0], state[1], state[2], state[3]
		for _, round := range md4Rounds {
			for i, word := range round.words {
				a += round.mix(b, c, d) + binary.LittleEndian.Uint32(block[4*word:]) + round.add
				a, b, c, d = d, bits.RotateLeft32(a, round.shifts[i%4]), b, c
			}
		}
		state = [4]uint32{state[0] + a, state[1] + b, state[2] + c, state[3] + d}
	}
	for i, word := range state {
		binary.LittleEndian.PutUint32(sum[4*i:], word)
	}
	return sum
}
