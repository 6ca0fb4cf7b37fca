package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// normalize puts the command first and its flags before its inputs, as cli needs them, and
// takes a line with no command as analyze.
func normalize(app *cli.App, args []string) ([]string, error) {
	if len(args) > 0 && args[0] == "version" {
		return []string{"--version"}, nil
	}
	if len(args) > 1 && args[0] == "help" && app.Command(args[1]) == nil && !strings.HasPrefix(args[1], "-") {
		return nil, fmt.Errorf("unknown command %q%s", args[1], plain.Suggest(args[1], commandOrder))
	}
	if len(args) == 0 || slices.Contains([]string{"help", "-h", "--help", "-v", "--version"}, args[0]) {
		return args, nil
	}
	command := app.Command(args[0])
	isNamed := command != nil
	if isNamed {
		args = args[1:]
	} else {
		if err := checkCommand(app, args[0]); err != nil {
			return nil, err
		}
		command = app.Command("analyze")
	}
	var flags, inputs []string
	given := map[cli.Flag]string{}
	for i := 0; i < len(args); i++ {
		arg := args[i]
		if arg == "--" {
			inputs = append(inputs, args[i+1:]...)
			break
		}
		if len(arg) < 2 || arg[0] != '-' {
			if !isNamed && len(inputs) == 0 && app.Command(arg) != nil && !exists(arg) {
				return nil, fmt.Errorf("the command comes before its flags: sipmetrics %s [flags] INPUT", arg)
			}
			inputs = append(inputs, arg)
			continue
		}
		name, value, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		if name == "h" || name == "help" {
			return []string{command.Name, "--help"}, nil
		}
		flag, err := lookUpFlag(app, command, name)
		if err != nil {
			return nil, err
		}
		_, isSwitch := flag.(*cli.BoolFlag)
		if flags = append(flags, arg); isSwitch && !hasValue {
			continue
		}
		if !hasValue {
			if i++; i == len(args) {
				return nil, fmt.Errorf("%s needs a value", arg)
			}
			flags, value = append(flags, args[i]), args[i]
		}
		if err := checkValue(flag, value); err != nil {
			return nil, err
		}
		if earlier, ok := given[flag]; ok && earlier != value && takesOnlyOne(flag) {
			return nil, fmt.Errorf("--%s is given twice, as %q and as %q; it takes only one", name, earlier, value)
		}
		given[flag] = value
	}
	return slices.Concat([]string{command.Name}, flags, []string{"--"}, inputs), nil
}

// checkCommand refuses a first word that is no file and looks like a mistyped command.
func checkCommand(app *cli.App, word string) error {
	var names []string
	for _, c := range app.VisibleCommands() {
		names = append(names, c.Name)
	}
	if !exists(word) && word != "" && !strings.ContainsAny(word, `-./\`) && plain.Nearest(word, names) != "" {
		return fmt.Errorf("unknown command %q%s", word, plain.Suggest(word, names))
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// checkValue says what a flag takes, where cli would say only "parse error".
func checkValue(f cli.Flag, value string) (err error) {
	var wanted string
	switch f.(type) {
	case *cli.IntFlag:
		_, err = strconv.ParseInt(value, 0, strconv.IntSize)
		wanted = "a whole number"
	case *cli.Float64Flag:
		_, err = strconv.ParseFloat(value, 64)
		wanted = "a number with no unit, such as 5 or 0.5"
	case *cli.DurationFlag:
		_, err = time.ParseDuration(value)
		wanted = "a time with its unit, such as 500ms, 30s, 15m or 24h"
	case *cli.BoolFlag:
		_, err = strconv.ParseBool(value)
		wanted = "true or false"
	}
	if err != nil {
		return fmt.Errorf("--%s cannot be %q; write %s", f.Names()[0], value, wanted)
	}
	return nil
}

// takesOnlyOne reports whether a second value would be meant as well as the first, and not in
// its place. Keeping the last of two SLA files would pass a check on half of its objectives.
func takesOnlyOne(f cli.Flag) bool {
	s, ok := f.(*cli.StringFlag)
	return ok && (strings.Contains(s.Usage, "FILE`") || strings.Contains(s.Usage, "`DIR`") || s.Name == "window")
}

func lookUpFlag(app *cli.App, command *cli.Command, name string) (cli.Flag, error) {
	var known []string
	for _, f := range command.Flags {
		if slices.Contains(f.Names(), name) {
			return f, nil
		}
		known = append(known, "--"+f.Names()[0])
	}
	var owners []string
	for _, other := range app.VisibleCommands() {
		if slices.ContainsFunc(other.Flags, func(f cli.Flag) bool { return slices.Contains(f.Names(), name) }) {
			owners = append(owners, other.Name)
		}
	}
	if len(owners) > 0 {
		return nil, fmt.Errorf("%s has no flag --%s; it goes with %s", command.Name, name, strings.Join(owners, ", "))
	}
	if near := plain.Nearest("--"+name, known); near != "" {
		return nil, fmt.Errorf("%s has no flag --%s; did you mean %s?", command.Name, name, near)
	}
	return nil, fmt.Errorf("%s has no flag --%s; see sipmetrics %[1]s --help", command.Name, name)
}

// choice returns the index of a flag's value among those that it may have.
func choice(c *cli.Context, flag string, values ...string) (int, error) {
	value := c.String(flag)
	if i := slices.Index(values, strings.ToLower(value)); i >= 0 {
		return i, nil
	}
	return 0, fmt.Errorf("--%s cannot be %q%s", flag, value, plain.Suggest(value, values))
}
