package asf

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// GUID identifies an object or a type. Its bytes are in wire order.
type GUID [16]byte

// String returns the usual form, such as 75B22630-668E-11CF-A6D9-00AA0062CE6C.
func (g GUID) String() string {
	g.swap()
	return fmt.Sprintf("%X-%X-%X-%X-%X", g[:4], g[4:6], g[6:8], g[8:10], g[10:])
}

// swap converts between wire order and the order of the written form.
func (g *GUID) swap() {
	slices.Reverse(g[:4])
	slices.Reverse(g[4:6])
	slices.Reverse(g[6:8])
}

func guid(s string) GUID {
	b, err := hex.DecodeString(strings.ReplaceAll(s, "-", ""))
	if err != nil {
		panic(err)
	}
	g := GUID(b)
	g.swap()
	return g
}

// Stream types (10.4).
var (
	AudioMedia   = guid("F8699E40-5B4D-11CF-A8FD-00805F5C442B")
	VideoMedia   = guid("BC19EFC0-5B4D-11CF-A8FD-00805F5C442B")
	CommandMedia = guid("59DACFC0-59E6-11D0-A3AC-00A0C90348F6")
)

// Error correction types (10.5).
var (
	NoErrorCorrection = guid("20FB5700-5B55-11CF-A8FD-00805F5C442B")
	AudioSpread       = guid("BFC3CD50-618F-11CF-8BB2-00AA00B4E220")
)

// Types of mutual exclusion (10.11).
var (
	ExcludeByLanguage = guid("D6E22A00-35DA-11D1-9034-00A0C90349BE")
	ExcludeByBitrate  = guid("D6E22A01-35DA-11D1-9034-00A0C90349BE")
)

// Payload extension systems (10.13).
var (
	ExtensionContentType      = guid("D590DC20-07BC-436C-9CF7-F3BBFBF1A4DC")
	ExtensionPixelAspectRatio = guid("1B1EE554-F9EA-4BC8-821A-376B74E4C4B8")
	ExtensionSampleDuration   = guid("C6BD9450-867F-4907-83A3-C77921B733AD")
)

// Objects (10.1 to 10.3) and their reserved fields.
var (
	idHeader           = guid("75B22630-668E-11CF-A6D9-00AA0062CE6C")
	idData             = guid("75B22636-668E-11CF-A6D9-00AA0062CE6C")
	idSimpleIndex      = guid("33000890-E5B1-11CF-89F4-00A0C90349CB")
	idIndex            = guid("D6E229D3-35DA-11D1-9034-00A0C90349BE")
	idMediaObjectIndex = guid("FEB103F8-12AD-4C64-840F-2A1D2F7AD48C")
	idTimecodeIndex    = guid("3CB73FD0-0C4A-4803-953D-EDF7B6228F0C")

	idFileProperties     = guid("8CABDCA1-A947-11CF-8EE4-00C00C205365")
	idStreamProperties   = guid("B7DC0791-A9B7-11CF-8EE6-00C00C205365")
	idHeaderExtension    = guid("5FBF03B5-A92E-11CF-8EE3-00C00C205365")
	idScriptCommand      = guid("1EFB1A30-0B62-11D0-A39B-00A0C90348F6")
	idMarker             = guid("F487CD01-A951-11CF-8EE6-00C00C205365")
	idBitrateExclusion   = guid("D6E229DC-35DA-11D1-9034-00A0C90349BE")
	idContent            = guid("75B22633-668E-11CF-A6D9-00AA0062CE6C")
	idExtendedContent    = guid("D2D0A440-E307-11D2-97F0-00A0C95EA850")
	idStreamBitrates     = guid("7BF875CE-468D-11D1-8D82-006097C9A2B2")
	idEncryption         = guid("2211B3FB-BD23-11D2-B4B7-00A0C955FC6E")
	idExtendedEncryption = guid("298AE614-2622-4C17-B935-DAE07EE9289C")
	idPadding            = guid("1806D474-CADF-4509-A4BA-9AABCB96AAE8")

	idExtendedStream           = guid("14E6A5CB-C672-4332-8399-A96952065B5A")
	idAdvancedExclusion        = guid("A08649CF-4775-4670-8A16-6E35357566CD")
	idLanguageList             = guid("7C4346A9-EFE0-4BFC-B229-393EDE415C85")
	idMetadata                 = guid("C5F8CBEA-5BAF-4877-8467-AA8C44FA4CCA")
	idMetadataLibrary          = guid("44231C94-9498-49D1-A141-1D134E457054")
	idIndexParameters          = guid("D6E229DF-35DA-11D1-9034-00A0C90349BE")
	idMediaObjectIndexSettings = guid("6B203BAD-3F11-48E4-ACA8-D7613DE2CFA7")
	idTimecodeIndexParameters  = guid("F55E496D-9797-4B5D-8C8B-604DFE9BFB24")
	idAdvancedEncryption       = guid("43058533-6981-49E6-9B74-AD12CB86D58C")
	idPlayReady                = guid("9A04F079-9840-4286-AB92-E65BE0885F95")

	reservedExtension = guid("ABD3D211-A9BA-11CF-8EE6-00C00C205365")
	reservedScript    = guid("4B1ACBE3-100B-11D0-A39B-00A0C90348F6")
)
