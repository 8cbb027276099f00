// Package ntlm implements the server's side of NTLMv2: its messages, and the check of a
// response. Section numbers are those of MS-NLMP.
package ntlm

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"unicode/utf16"
)

const (
	signature = "NTLMSSP\x00"
	// serverName is ASCII, so it reads the same in every OEM code page.
	serverName = "WMBRIDGE"

	typeNegotiate    = 1
	typeChallenge    = 2
	typeAuthenticate = 3

	negotiateHeadSize    = 16
	challengeHeadSize    = 56
	authenticateHeadSize = 64
	v1ResponseSize       = 24
	proofSize            = 16
	blobHeadSize         = 28 // 2.2.2.7

	avComputerName = 1 // 2.2.2.1
	avDomainName   = 2
)

// The flags of 2.2.2.5.
const (
	flagUnicode          = 1 << 0
	flagOEM              = 1 << 1
	flagRequestTarget    = 1 << 2
	flagNTLM             = 1 << 9
	flagAlwaysSign       = 1 << 15
	flagTargetServer     = 1 << 17
	flagExtendedSecurity = 1 << 19
	flagTargetInfo       = 1 << 23
	flag128              = 1 << 29
	flag56               = 1 << 31
)

// The reasons for which a message is refused. None quotes the message.
var (
	ErrNotNTLM   = errors.New("the token is not plain NTLM: Kerberos and SPNEGO are not supported")
	ErrOld       = errors.New(`NTLMv1 and LM are refused: on the client, set "LAN Manager authentication level" to "Send NTLMv2 response only", or use Digest`)
	errAnonymous = errors.New("anonymous NTLM logins are refused")
	errMalformed = errors.New("the NTLM message is malformed")
)

var le = binary.LittleEndian

// Nonce is the ServerChallenge.
type Nonce [8]byte

// Message is what a client sends. One of its fields is set.
type Message struct {
	Negotiate    *Negotiate
	Authenticate *Authenticate
}

// Negotiate asks for a challenge (2.2.1.1).
type Negotiate struct{ flags uint32 }

// Authenticate answers a challenge with an NTLMv2 response (2.2.1.3).
type Authenticate struct {
	User, Domain string
	proof, blob  []byte
}

// Parse reads a client's message. The result shares memory with b.
func Parse(b []byte) (Message, error) {
	switch {
	case !bytes.HasPrefix(b, []byte(signature)):
		return Message{}, ErrNotNTLM
	case len(b) >= negotiateHeadSize && le.Uint32(b[8:]) == typeNegotiate:
		return Message{Negotiate: &Negotiate{flags: le.Uint32(b[12:])}}, nil
	case len(b) >= authenticateHeadSize && le.Uint32(b[8:]) == typeAuthenticate:
		a, err := parseAuthenticate(b)
		return Message{Authenticate: a}, err
	}
	return Message{}, errMalformed
}

func parseAuthenticate(b []byte) (*Authenticate, error) {
	var fields [3][]byte
	for i := range fields {
		at := b[20+8*i:]
		size, offset := uint64(le.Uint16(at)), uint64(le.Uint32(at[4:]))
		if size == 0 {
			continue
		}
		if offset+size > uint64(len(b)) {
			return nil, errMalformed
		}
		fields[i] = b[offset : offset+size]
	}
	response, domain, user := fields[0], fields[1], fields[2]
	unicode := le.Uint32(b[60:])&flagUnicode != 0
	switch {
	case len(user) == 0:
		return nil, errAnonymous
	case len(response) <= v1ResponseSize:
		return nil, ErrOld
	case len(response) < proofSize+blobHeadSize, unicode && (len(user)%2 != 0 || len(domain)%2 != 0):
		return nil, errMalformed
	}
	return &Authenticate{
		User: decode(user, unicode), Domain: decode(domain, unicode),
		proof: response[:proofSize], blob: response[proofSize:],
	}, nil
}

// Challenge returns the answer to n (2.2.1.2).
func (n *Negotiate) Challenge(nonce Nonce) []byte {
	// No session key is ever used, but Windows can be set to require a long one.
	flags := n.flags&(flag128|flag56) |
		flagRequestTarget | flagNTLM | flagAlwaysSign | flagTargetServer | flagExtendedSecurity | flagTargetInfo
	wide := encodeUTF16(serverName)
	target, charset := []byte(serverName), uint32(flagOEM)
	if n.flags&flagUnicode != 0 {
		target, charset = wide, flagUnicode
	}
	var info []byte
	for _, id := range []uint16{avDomainName, avComputerName} {
		info = append(le.AppendUint16(le.AppendUint16(info, id), uint16(len(wide))), wide...)
	}
	info = le.AppendUint32(info, 0) // MsvAvEOL

	head := make([]byte, challengeHeadSize)
	copy(head, signature)
	le.PutUint32(head[8:], typeChallenge)
	putField(head[12:], len(target), len(head))
	le.PutUint32(head[20:], flags|charset)
	copy(head[24:], nonce[:])
	putField(head[40:], len(info), len(head)+len(target))
	return slices.Concat(head, target, info)
}

func putField(b []byte, size, offset int) {
	le.PutUint16(b, uint16(size))
	le.PutUint16(b[2:], uint16(size))
	le.PutUint32(b[4:], uint32(offset))
}

func encodeUTF16(s string) (b []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		b = le.AppendUint16(b, unit)
	}
	return b
}

// decode reads UTF-16 or OEM text. It treats OEM text as Latin-1, since a message does not
// name its code page.
func decode(b []byte, unicode bool) string {
	var units []uint16
	for len(b) > 0 {
		if unicode {
			units, b = append(units, le.Uint16(b)), b[2:]
		} else {
			units, b = append(units, uint16(b[0])), b[1:]
		}
	}
	return string(utf16.Decode(units))
}
