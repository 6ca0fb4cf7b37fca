package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/plain"
	"github.com/sipmetrics/sipmetrics/pkg/metrics"
)

func init() { commands = append(commands, completionCommand) }

func completionCommand() *cli.Command {
	return &cli.Command{
		Name: "completion", Usage: "print the script that completes commands and flags in a shell", ArgsUsage: "bash|zsh|fish",
		Description: `Examples:
  source <(sipmetrics completion bash)
  sipmetrics completion zsh > "${fpath[1]}/_sipmetrics"
  sipmetrics completion fish > ~/.config/fish/completions/sipmetrics.fish`,
		Action: printCompletion,
	}
}

func printCompletion(c *cli.Context) (err error) {
	var script string
	switch shell := c.Args().First(); shell {
	case "bash":
		script = completionScript(c.App, bashCompletion)
	case "zsh":
		script = completionScript(c.App, zshCompletion)
	case "fish":
		script, err = c.App.ToFishCompletion()
	case "":
		err = errors.New("completion needs a shell: bash, zsh or fish")
	default:
		err = fmt.Errorf("unknown shell %q%s", shell, plain.Suggest(shell, []string{"bash", "zsh", "fish"}))
	}
	if err == nil {
		_, err = io.WriteString(c.App.Writer, script)
	}
	return err
}

const bashCompletion = `_sipmetrics() {
  local word=${COMP_WORDS[COMP_CWORD]} choices= flags
  case ${COMP_WORDS[1]} in
%s  esac
  if [[ $word == -* ]]; then choices=$flags
  elif [[ ${COMP_WORDS[COMP_CWORD-1]} == --by ]]; then choices='%s'
  elif ((COMP_CWORD == 1)); then choices='%s'
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _sipmetrics sipmetrics
`

const zshCompletion = `#compdef sipmetrics
local flags
case $words[2] in
%s  esac
if [[ $PREFIX == -* ]]; then compadd -- ${=flags}
elif [[ $words[CURRENT-1] == --by ]]; then compadd %s
else
  ((CURRENT == 2)) && compadd %s
  _files
fi
`

// completionScript fills a script in with each command's flags, the dimensions and the commands.
func completionScript(app *cli.App, script string) string {
	flagsOf := func(c *cli.Command) (flags string) {
		for _, f := range c.VisibleFlags() {
			flags += "--" + f.Names()[0] + " "
		}
		return strings.TrimSpace(flags)
	}
	var cases strings.Builder
	var names []string
	for _, c := range app.VisibleCommands() {
		names = append(names, c.Name)
		fmt.Fprintf(&cases, "    %s) flags='%s' ;;\n", c.Name, flagsOf(c))
	}
	fmt.Fprintf(&cases, "    *) flags='%s' ;;\n", flagsOf(app.Command("analyze")))
	return fmt.Sprintf(script, &cases, strings.TrimSuffix(strings.Join(metrics.DimensionNames(), " "), "N"), strings.Join(names, " "))
}
