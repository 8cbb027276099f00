package content

import (
	"fmt"
	"strings"
	"testing"

	"github.com/wmbridge/wmbridge/internal/text/msrp"
)

func TestAMessageHas64PartsWithItselfAndIsEightDeep(t *testing.T) {
	for over := range 2 {
		wide := msrp.Message{Type: "multipart/mixed; boundary=b", Body: []byte(strings.Repeat("--b\r\n\r\na\r\n", 63+over) + "--b--\r\n")}
		deep := msrp.Message{Type: "text/plain", Body: []byte("a")}
		for i := range 8 + over {
			deep.Body = fmt.Appendf(nil, "--%[1]d\r\nContent-Type: %s\r\n\r\n%s\r\n--%[1]d--\r\n", i, deep.Type, deep.Body)
			deep.Type = fmt.Sprint("multipart/mixed; boundary=", i)
		}
		for name, m := range map[string]msrp.Message{"width": wide, "depth": deep} {
			if _, err := Text(m); (err == nil) != (over == 0) || err != nil && !strings.HasPrefix(err.Error(), "413") {
				t.Errorf("%d over the limit of %s gives %v", over, name, err)
			}
		}
	}
}
