//go:build peers

package report

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/sipmetrics/sipmetrics/internal/synth/records"
	"github.com/sipmetrics/sipmetrics/pkg/dialog"
)

var pictures = flag.String("pictures", "", "save the sample page in this directory, as report.png, whole.png and report.pdf")

// browse opens a page in headless Chromium. The function that it returns fails the test on
// any request but that for the page, any error of a script, and any breach of the page's policy.
func browse(t *testing.T, html string) (context.Context, func()) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(path, []byte(html), 0o600); err != nil {
		t.Fatal(err)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)

	requests, messages := chromedp.Events(ctx, network.RequestWillBeSent), chromedp.Console(ctx)
	run(ctx, t, chromedp.EmulateViewport(1160, 1110))
	run(ctx, t, chromedp.Navigate("file://"+path))
	return ctx, func() {
		// A last message and a last request show that no earlier one is still on its way.
		evaluate[bool](ctx, t, `console.log("last"), true`)
		run(ctx, t, chromedp.Navigate("data:,last"))
		for m, err := range messages {
			if err == nil && m.Text == "last" {
				break
			}
			t.Errorf("in the console: %v %v", m, err)
		}
		for r, err := range requests {
			if err != nil {
				t.Fatal(err)
			}
			if r.Request.URL == "data:,last" {
				break
			}
			if r.Request.URL != "file://"+path && r.Request.URL != "data:," {
				t.Errorf("a request for %s", r.Request.URL)
			}
		}
	}
}

func run[T any](ctx context.Context, t *testing.T, action chromedp.Action[T]) T {
	t.Helper()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func evaluate[T any](ctx context.Context, t *testing.T, script string) T {
	t.Helper()
	return run(ctx, t, chromedp.Evaluate[T](script))
}

func TestPeerChromiumKeepsTextAndSorts(t *testing.T) {
	const markup = `<img src=x></td><script>throw 1</script>`
	list := records.Make(1, 2000)
	for i := range list {
		if a := &list[i]; a.Kind == dialog.Invite && i%7 == 0 {
			a.ToUser, a.ToDomain = markup, markup
			records.Fail(a, 503)
		}
	}
	ctx, checkQuiet := browse(t, printed(t, build(t, "html", list, "to-domain")))

	if n := evaluate[int](ctx, t, `document.images.length + document.scripts.length`); n != 1 {
		t.Errorf("%d images and scripts, want the one script", n)
	}
	if text := evaluate[string](ctx, t, `document.querySelector("li").textContent`); !strings.Contains(text, markup) {
		t.Errorf("the finding lacks the domain as text: %s", text)
	}
	if n := evaluate[int](ctx, t, `[...document.querySelectorAll("figure svg")].filter(s => s.getBBox().width > 100).length`); n != 10 {
		t.Errorf("%d charts are drawn, want 10", n)
	}

	// The last sortable table is that by to-domain, and its third column is SER.
	evaluate[string](ctx, t, `[...document.querySelectorAll("table.sortable")].pop().id = "slices"`)
	const column = `[...document.querySelectorAll("#slices td:nth-child(3)")].map(c => parseFloat(c.textContent) + 1 || 0)`
	for _, descending := range []bool{true, false} {
		run(ctx, t, chromedp.Click(chromedp.CSS("#slices th:nth-child(3) button")))
		values := evaluate[[]float64](ctx, t, column)
		defined := slices.Clone(values[:3])
		if descending {
			slices.Reverse(defined)
		}
		if !slices.IsSorted(defined) || defined[0] != 1 || !slices.Equal(values[3:], []float64{0, 0, 0}) {
			t.Errorf("descending %t: %v, in which undefined is 0 and must be last", descending, values)
		}
	}
	checkQuiet()
}

func TestPeerChromiumFitsThePage(t *testing.T) {
	ctx, checkQuiet := browse(t, printed(t, build(t, "html", sampleTraffic(), "dst")))
	if *pictures != "" {
		for name, b := range map[string][]byte{"report.png": run(ctx, t, chromedp.CaptureScreenshot()), "whole.png": run(ctx, t, chromedp.FullScreenshot(100)),
			"report.pdf": run(ctx, t, chromedp.PrintToPDF(chromedp.PDFPaper(chromedp.PaperA4)))} {
			if err := os.WriteFile(filepath.Join(*pictures, name), b, 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	for _, width := range []int64{1160, 400} {
		run(ctx, t, chromedp.EmulateViewport(width, 900))
		if over := evaluate[int](ctx, t, `document.documentElement.scrollWidth - window.innerWidth`); over > 0 {
			t.Errorf("the page is %d pixels wider than a window of %d", over, width)
		}
	}
	checkQuiet()
}
