package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// normalize puts the command first and its flags before its inputs, as cli needs them, and
// takes a line with no command as analyze.
func normalize(app *cli.App, args []string) ([]string, error) {
	if len(args) > 0 && args[0] == "version" {
		return []string{"--version"}, nil
	}
	if len(args) == 0 || slices.Contains([]string{"help", "-h", "--help", "-v", "--version"}, args[0]) {
		return args, nil
	}
	command := app.Command(args[0])
	if command != nil {
		args = args[1:]
	} else {
		if err := checkCommand(app, args[0]); err != nil {
			return nil, err
		}
		command = app.Command("analyze")
	}
	var flags, inputs []string
	for i := 0; i < len(args); i++ {
		arg := args[i]
		if arg == "--" {
			inputs = append(inputs, args[i+1:]...)
			break
		}
		if len(arg) < 2 || arg[0] != '-' {
			inputs = append(inputs, arg)
			continue
		}
		name, _, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		if name == "h" || name == "help" {
			return []string{command.Name, "--help"}, nil
		}
		takesValue, err := lookUpFlag(command, name)
		if err != nil {
			return nil, err
		}
		if flags = append(flags, arg); takesValue && !hasValue {
			if i++; i == len(args) {
				return nil, fmt.Errorf("%s needs a value", arg)
			}
			flags = append(flags, args[i])
		}
	}
	return slices.Concat([]string{command.Name}, flags, []string{"--"}, inputs), nil
}

// checkCommand refuses a first word that is no file and looks like a mistyped command.
func checkCommand(app *cli.App, word string) error {
	var names []string
	for _, c := range app.VisibleCommands() {
		names = append(names, c.Name)
	}
	if _, err := os.Stat(word); err != nil && word != "" && !strings.ContainsAny(word, `-./\`) && plain.Nearest(word, names) != "" {
		return fmt.Errorf("unknown command %q%s", word, plain.Suggest(word, names))
	}
	return nil
}

func lookUpFlag(command *cli.Command, name string) (takesValue bool, err error) {
	var known []string
	for _, f := range command.Flags {
		if slices.Contains(f.Names(), name) {
			_, isSwitch := f.(*cli.BoolFlag)
			return !isSwitch, nil
		}
		known = append(known, "--"+f.Names()[0])
	}
	if near := plain.Nearest("--"+name, known); near != "" {
		return false, fmt.Errorf("%s has no flag --%s; did you mean %s?", command.Name, name, near)
	}
	return false, fmt.Errorf("%s has no flag --%s; see sipmetrics %[1]s --help", command.Name, name)
}

// choice returns the index of a flag's value among those that it may have.
func choice(c *cli.Context, flag string, values ...string) (int, error) {
	value := c.String(flag)
	if i := slices.Index(values, strings.ToLower(value)); i >= 0 {
		return i, nil
	}
	return 0, fmt.Errorf("--%s cannot be %q%s", flag, value, plain.Suggest(value, values))
}
