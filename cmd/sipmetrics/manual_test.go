package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func manualPages(t *testing.T) []string {
	pages, err := filepath.Glob("../../docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no manual: %v", err)
	}
	return append(pages, "../../README.md")
}

func readPage(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// shownRun is a block of commands, and the output that may follow it at once.
var shownRun = regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?")

// TestManualCommands runs each sipmetrics line of the manual's sh blocks, and looks for each
// line of the output that the manual shows.
func TestManualCommands(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the manual's commands need a POSIX shell")
	}
	for _, page := range manualPages(t) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			for _, name := range []string{"testdata", "examples"} {
				if err := os.CopyFS(filepath.Join(dir, name), os.DirFS("../../"+name)); err != nil {
					t.Fatal(err)
				}
			}
			for _, block := range shownRun.FindAllStringSubmatch(readPage(t, page), -1) {
				printed := runShown(t, dir, block[1])
				for line := range strings.Lines(block[2]) {
					if line = strings.TrimSpace(line); printed != "" && line != "..." && !strings.Contains(printed, line) {
						t.Errorf("%sdoes not print:\n%s", block[1], line)
					}
				}
			}
		})
	}
}

func runShown(t *testing.T, dir, commands string) (printed string) {
	for line := range strings.Lines(strings.ReplaceAll(commands, "\\\n", " ")) {
		line = strings.Replace(line, "go run ./cmd/sipmetrics ", "sipmetrics ", 1)
		if !strings.HasPrefix(line, "sipmetrics ") {
			continue
		}
		cmd := exec.Command("sh", "-c", line)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		var exit *exec.ExitError
		if isVerdict := errors.As(err, &exit) && exit.ExitCode() == statusMissed && strings.Contains(line, " check "); err != nil && !isVerdict {
			t.Errorf("%s%v\n%s", line, err, out)
		}
		printed += string(out)
	}
	return printed
}

func TestManualLinks(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^)#:]+)(#[^)]*)?\)`)
	for _, page := range manualPages(t) {
		for _, m := range link.FindAllStringSubmatch(readPage(t, page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), m[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}

func TestEveryCommandHasExamples(t *testing.T) {
	for _, c := range newApp().VisibleCommands() {
		if !strings.Contains(c.Description, "Examples:") || !strings.Contains(c.Description, "sipmetrics "+c.Name) {
			t.Errorf("%s --help has no examples", c.Name)
		}
	}
}
