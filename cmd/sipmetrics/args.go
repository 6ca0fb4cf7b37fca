package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/filter"
	"github.com/sipmetrics/sipmetrics/internal/plain"
)

// normalize puts the command first and its flags before its inputs, as cli needs them, and
// takes a line with no command as analyze. Every way to ask for help becomes "help [COMMAND]".
func normalize(app *cli.App, args []string) ([]string, error) {
	switch args[0] {
	case "version", "-v", "-V":
		return []string{"--version"}, nil
	case "help", "-h", "-help", "--help":
		if len(args) == 1 || args[1] == "help" || strings.HasPrefix(args[1], "-") || exists(args[1]) && app.Command(args[1]) == nil {
			return []string{"help"}, nil
		} else if app.Command(args[1]) == nil {
			return nil, fmt.Errorf("unknown command %q%s", args[1], plain.Suggest(args[1], commandOrder))
		}
		return []string{"help", args[1]}, nil
	}
	if command := app.Command(args[0]); command != nil {
		return arrange(app, command, args[1:], true)
	}
	if err := checkCommand(args[0]); err != nil {
		return nil, err
	}
	return arrange(app, app.Command("analyze"), args, false)
}

// arrange orders and checks the words that follow a command, which the line may not name.
func arrange(app *cli.App, command *cli.Command, args []string, isNamed bool) ([]string, error) {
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
		typed, value, hasValue := strings.Cut(arg, "=")
		name := strings.TrimLeft(typed, "-")
		switch name {
		case "h", "help":
			return []string{"help", command.Name}, nil
		case "version":
			return []string{"--version"}, nil
		}
		flag, err := lookUpFlag(app, command, typed)
		if err != nil {
			return nil, err
		}
		if _, isSwitch := flag.(*cli.BoolFlag); isSwitch && !hasValue {
			value = "true"
		} else if !hasValue {
			if i++; i == len(args) {
				return nil, fmt.Errorf("%s needs a value", arg)
			}
			value = args[i]
		}
		if value, err = checkValue(flag, value); err != nil {
			return nil, err
		}
		if earlier, ok := given[flag]; ok && earlier != value && takesOnlyOne(flag) {
			return nil, fmt.Errorf("%s is given twice, as %q and as %q; it takes only one", typed, earlier, value)
		}
		flags, given[flag] = append(flags, "--"+flag.Names()[0]+"="+value), value
	}
	return slices.Concat([]string{command.Name}, flags, []string{"--"}, inputs), nil
}

// checkCommand refuses a first word that is no file and may be meant as a command.
func checkCommand(word string) error {
	switch {
	case exists(word) || word == "" || strings.ContainsAny(word, `-./\`):
		return nil
	case plain.Nearest(word, commandOrder) != "":
		return fmt.Errorf("unknown command %q%s", word, plain.Suggest(word, commandOrder))
	}
	return fmt.Errorf("%s: no such file or directory, and no such command; see sipmetrics --help", word)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// checkValue says what a flag takes, where cli would say only "parse error". It returns the value
// as cli can read it.
func checkValue(f cli.Flag, value string) (_ string, err error) {
	if value == "" { // an unset variable in a script must not pass for a flag that was left out
		return "", fmt.Errorf("--%s needs a value, and is empty", f.Names()[0])
	}
	wanted, spelled := "", value
	switch f.(type) {
	case *cli.IntFlag:
		_, err = strconv.ParseInt(value, 0, strconv.IntSize)
		wanted = "a whole number"
	case *cli.Float64Flag:
		_, err = strconv.ParseFloat(value, 64)
		wanted = "a number with no unit, such as 5 or 0.5"
	case *cli.DurationFlag:
		var length time.Duration
		length, err = filter.ParseDuration(value)
		wanted, spelled = "a time with its unit, such as 500ms, 30s, 15m or 1d", length.String()
	case *cli.BoolFlag:
		_, err = strconv.ParseBool(value)
		wanted = "true or false"
	}
	if err != nil {
		return "", fmt.Errorf("--%s cannot be %q; write %s", f.Names()[0], value, wanted)
	}
	return spelled, nil
}

// takesOnlyOne reports whether a second value would be meant as well as the first, and not in
// its place. Keeping the last of two SLA files would pass a check on half of its objectives.
func takesOnlyOne(f cli.Flag) bool {
	s, ok := f.(*cli.StringFlag)
	return ok && (strings.Contains(s.Usage, "FILE`") || strings.Contains(s.Usage, "`DIR`") || s.Name == "window")
}

// lookUpFlag finds a flag as it was typed, with any number of dashes.
func lookUpFlag(app *cli.App, command *cli.Command, typed string) (cli.Flag, error) {
	name := strings.TrimLeft(typed, "-")
	isMeant := func(f cli.Flag) bool { return slices.Contains(f.Names(), name) }
	if i := slices.IndexFunc(command.Flags, isMeant); i >= 0 {
		return command.Flags[i], nil
	}
	var owners []string
	for _, other := range app.VisibleCommands() {
		if slices.ContainsFunc(other.Flags, isMeant) {
			owners = append(owners, other.Name)
		}
	}
	hint := "see sipmetrics " + command.Name + " --help"
	if len(owners) > 0 {
		hint = "it goes with " + strings.Join(owners, ", ")
	} else if near := nearestFlag(command, name); near != "" {
		hint = "did you mean " + near + "?"
	}
	return nil, fmt.Errorf("%s has no flag %s; %s", command.Name, typed, hint)
}

// nearestFlag also knows a format given as a flag, and a name that runs on, as --output does.
func nearestFlag(command *cli.Command, name string) string {
	var known []string
	for _, f := range command.Flags {
		known = append(known, "--"+f.Names()[0])
		if s, ok := f.(*cli.StringFlag); ok && s.Name == "format" && slices.Contains(formatsOf(s), name) {
			return "--format " + name
		}
	}
	if i := slices.IndexFunc(known, func(k string) bool { return len(k) > len("--by") && strings.HasPrefix("--"+name, k) }); i >= 0 {
		return cmp.Or(plain.Nearest("--"+name, known), known[i])
	}
	return plain.Nearest("--"+name, known)
}

// rowLimit reads a flag such as --top or --limit.
func rowLimit(c *cli.Context, flag string) (int, error) {
	if c.Int(flag) < 0 {
		return 0, fmt.Errorf("--%s cannot be negative; 0 shows all", flag)
	}
	return c.Int(flag), nil
}

// choice returns the index of a flag's value among those that it may have.
func choice(c *cli.Context, flag string, values ...string) (int, error) {
	value := c.String(flag)
	if i := slices.Index(values, strings.ToLower(value)); i >= 0 {
		return i, nil
	}
	return 0, fmt.Errorf("--%s cannot be %q%s", flag, value, plain.Suggest(value, values))
}
