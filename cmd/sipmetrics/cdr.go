package main

import (
	"github.com/urfave/cli/v2"

	"github.com/sipmetrics/sipmetrics/internal/pipeline"
)

func cdrFlags() []cli.Flag { return nil }

func cdrOptions(*cli.Context) (pipeline.CDROptions, error) { return pipeline.CDROptions{}, nil }
