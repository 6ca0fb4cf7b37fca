// Package lab runs real peers, such as SIPp and Kamailio, in a network namespace of their
// own, so that no test traffic can leave the machine. It needs Linux, root and iproute2.
package lab

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// Lab is a network namespace with only its loopback, and the processes started in it.
type Lab struct {
	// Name is the namespace's, or "" for a lab on the machine's own network.
	Name string
	// Dir is the working directory of the processes, and holds their logs.
	Dir string

	started []*Process
}

var labs atomic.Int32

// New makes a namespace. The directory must exist.
func New(dir string) (*Lab, error) {
	name := fmt.Sprintf("sipmetrics-%d-%d", os.Getpid(), labs.Add(1))
	if out, err := exec.Command("ip", "netns", "add", name).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("making a network namespace needs root and iproute2: %w: %s", err, bytes.TrimSpace(out))
	}
	l := &Lab{Name: name, Dir: dir}
	if _, err := l.Run("ip", "link", "set", "lo", "up"); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Command prepares a program to run in the lab.
func (l *Lab) Command(argv ...string) *exec.Cmd {
	if l.Name != "" {
		argv = slices.Concat([]string{"ip", "netns", "exec", l.Name}, argv)
	}
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir = l.Dir
	return cmd
}

// Run runs a program to its end and returns its standard output.
func (l *Lab) Run(argv ...string) ([]byte, error) {
	cmd := l.Command(argv...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return out, fmt.Errorf("%s: %w: %s", argv[0], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return out, nil
}

// Process is a program that runs in the background.
type Process struct {
	*os.Process
	// Stdout and Stderr are the paths of its output.
	Stdout, Stderr string

	name string
	done chan struct{}
	err  error
}

// Start starts a program, whose output goes to NAME.out and NAME.err in the lab's directory.
func (l *Lab) Start(name string, argv ...string) (*Process, error) {
	p := &Process{name: name, done: make(chan struct{}), Stdout: filepath.Join(l.Dir, name+".out"), Stderr: filepath.Join(l.Dir, name+".err")}
	stdout, err := os.Create(p.Stdout)
	if err != nil {
		return nil, err
	}
	stderr, err := os.Create(p.Stderr)
	if err != nil {
		return nil, errors.Join(err, stdout.Close())
	}
	cmd := l.Command(argv...)
	cmd.Stdout, cmd.Stderr = stdout, stderr
	if err := errors.Join(cmd.Start(), stdout.Close(), stderr.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	p.Process, l.started = cmd.Process, append(l.started, p)
	go func() {
		p.err = cmd.Wait()
		close(p.done)
	}()
	return p, nil
}

// Output is what the process has printed so far, on both streams.
func (p *Process) Output() string {
	stdout, _ := os.ReadFile(p.Stdout) // Start made both files
	stderr, _ := os.ReadFile(p.Stderr)
	return string(stdout) + string(stderr)
}

// Wait waits for the process to end, and returns its error.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// patience is how long a peer may take to start or stop on a busy machine.
const patience = time.Minute

// Stop sends a signal and waits. It kills a process that does not heed it.
func (p *Process) Stop(signal os.Signal) error {
	_ = p.Signal(signal) // it may have ended already
	timer := time.AfterFunc(patience, func() { _ = p.Kill() })
	defer timer.Stop()
	return p.Wait()
}

// Until waits for a condition. It fails where the process ends or a minute passes first.
func (p *Process) Until(what string, holds func() bool) error {
	for deadline := time.Now().Add(patience); !holds(); {
		select {
		case <-p.done:
			deadline = time.Time{}
		case <-time.After(50 * time.Millisecond):
		}
		if time.Now().After(deadline) && !holds() {
			return fmt.Errorf("%s: waited in vain for %s; it printed:\n%s", p.name, what, p.Output())
		}
	}
	return nil
}

// UntilPrinted waits until the process has printed a text.
func (p *Process) UntilPrinted(text string) error {
	return p.Until(fmt.Sprintf("%q", text), func() bool { return strings.Contains(p.Output(), text) })
}

// UntilListening waits until a UDP or TCP socket in the lab is bound to host:port.
func (l *Lab) UntilListening(p *Process, address string) error {
	return p.Until("a socket on "+address, func() bool {
		out, err := l.Run("ss", "-Hlntu", "src", address)
		return err == nil && len(bytes.TrimSpace(out)) > 0
	})
}

// Close stops the processes, the latest first, and removes the namespace.
func (l *Lab) Close() error {
	for _, p := range slices.Backward(l.started) {
		_ = p.Stop(syscall.SIGTERM) // a peer that is told to stop may exit with any status
	}
	l.started = nil
	if l.Name == "" {
		return nil
	}
	return exec.Command("ip", "netns", "delete", l.Name).Run()
}

// Build compiles the command into a directory, and returns its path. It must be called
// from inside the module.
func Build(dir string) (string, error) {
	path := filepath.Join(dir, "sipmetrics")
	cmd := exec.Command("go", "build", "-o", path, "github.com/sipmetrics/sipmetrics/cmd/sipmetrics")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w: %s", err, out)
	}
	return path, nil
}
