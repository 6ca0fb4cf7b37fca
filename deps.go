//go:build deps

// Package sipmetrics pins modules ahead of the code that imports them.
package sipmetrics

import (
	_ "github.com/DataDog/sketches-go/ddsketch"
	_ "github.com/agnivade/levenshtein"
	_ "github.com/apache/arrow/go/v15/parquet/pqarrow"
	_ "github.com/chromedp/chromedp"
	_ "github.com/emiago/sipgo/sip"
	_ "github.com/expr-lang/expr"
	_ "github.com/go-analyze/charts"
	_ "github.com/google/go-cmp/cmp"
	_ "github.com/gopacket/gopacket/afpacket"
	_ "github.com/gopacket/gopacket/pcapgo"
	_ "github.com/klauspost/compress/zstd"
	_ "github.com/pierrec/lz4/v4"
	_ "github.com/prometheus/client_golang/prometheus/promhttp"
	_ "github.com/prometheus/client_golang/prometheus/testutil"
	_ "github.com/rogpeppe/go-internal/testscript"
	_ "github.com/schollz/progressbar/v3"
	_ "github.com/ulikunitz/xz"
	_ "github.com/urfave/cli/v2"
	_ "github.com/xuri/excelize/v2"
	_ "github.com/zeebo/xxh3"
	_ "go.yaml.in/yaml/v3"
	_ "golang.org/x/net/bpf"
	_ "golang.org/x/sync/errgroup"
	_ "golang.org/x/sys/unix"
	_ "golang.org/x/term"
	_ "golang.org/x/text/encoding/charmap"
	_ "gonum.org/v1/gonum/stat/distuv"
	_ "gonum.org/v1/plot/vg/vgsvg"
	_ "pgregory.net/rapid"
)
