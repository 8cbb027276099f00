package e2e

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/wmbridge/wmbridge/internal/dev/testkit"
)

var screenshots = flag.String("screenshots", "", "the `folder` where browser tests save pictures of their pages")

// browser is a headless Chromium with one tab. It fails its test on any error in
// the console, which is also where exceptions, failed requests and violations of
// a Content-Security-Policy go.
type browser struct {
	t   testing.TB
	ctx context.Context // the tab, for chromedp

	mu       sync.Mutex
	expected []string
}

// usualAutoplay is the option of a browser that plays sound only on a page that has been used.
var usualAutoplay = chromedp.Flag("autoplay-policy", "document-user-activation-required")

// newBrowser starts one that closes when the test ends. Start it after the server,
// so that it closes first and logs no failed requests. The test should have joined browserTests.
func newBrowser(t testing.TB, options ...chromedp.ExecAllocatorOption) *browser {
	t.Helper()
	allocator, free := chromedp.NewExecAllocator(context.Background(), slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(testkit.Tool(t, "chromium")), chromedp.DisableGPU, chromedp.StartTimeout(time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"),
		chromedp.Flag("autoplay-policy", "no-user-gesture-required"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // it does not start as root with one
	}, options)...)
	ctx, closeTab := chromedp.NewContext(allocator)
	b, console := &browser{t: t, ctx: ctx}, chromedp.Console(ctx)
	var wg sync.WaitGroup
	wg.Go(func() {
		for message, err := range console {
			if err == nil {
				b.judge(message)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		free()
		wg.Wait()
	})
	b.resize(1280, 800)
	return b
}

func (b *browser) judge(m chromedp.ConsoleMessage) {
	b.mu.Lock()
	defer b.mu.Unlock()
	text := fmt.Sprintf("%s (%s:%d)", m, m.URL, m.Line+1)
	bad := m.Type == chromedp.ConsoleError || m.IsException() || strings.Contains(m.Text, "Content Security Policy")
	if bad && !slices.ContainsFunc(b.expected, func(part string) bool { return strings.Contains(text, part) }) {
		b.t.Errorf("the browser's console says: %s", text)
		b.expected = append(b.expected, text) // once is enough
	}
}

// expect lets errors pass from now on that have one of parts in their text or URL.
func (b *browser) expect(parts ...string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.expected = append(b.expected, parts...)
}

// result runs an action in the tab, which has a minute for it.
func result[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	v, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatalf("in the browser: %v", err)
	}
	return v
}

// evaluate returns the value of a JavaScript expression, or of the promise that it is.
func evaluate[T any](b *browser, expression string) T {
	b.t.Helper()
	return result(b, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	result(b, chromedp.Steps(steps...))
}

// open loads a page.
func (b *browser) open(url string) {
	b.t.Helper()
	b.do(chromedp.Navigate(url))
}

// await waits until a JavaScript expression is truthy.
func (b *browser) await(condition string) {
	b.t.Helper()
	testkit.Eventually(b.t, "the page has "+condition, func() bool {
		time.Sleep(20 * time.Millisecond)
		return evaluate[bool](b, "!!("+condition+")")
	})
}

// visible returns an expression for whether a selector finds an element that is shown.
func visible(selector string) string {
	return fmt.Sprintf("document.querySelector(%q)?.checkVisibility()", selector)
}

func (b *browser) resize(width, height int64) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(width, height))
}

// prefer sets the colour scheme, which is "light" or "dark".
func (b *browser) prefer(scheme string) {
	b.t.Helper()
	result(b, func(ctx context.Context, _ *chromedp.Target) (chromedp.Void, error) {
		_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		return chromedp.Void{}, err
	})
}

// screenshot saves the whole page as NAME.png, if -screenshots names a folder.
func (b *browser) screenshot(name string) {
	b.t.Helper()
	if *screenshots == "" {
		return
	}
	err := os.MkdirAll(*screenshots, 0o750)
	if err == nil {
		err = os.WriteFile(filepath.Join(*screenshots, name+".png"), result(b, chromedp.FullScreenshot(100)), 0o600)
	}
	if err != nil {
		b.t.Fatal(err)
	}
}
