package store

import (
	"encoding/binary"
	"sync"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/klauspost/compress/zstd"
)

const (
	// pageBytes of values end a page, which is then still in the cache. With half as many, legs are 7% larger.
	pageBytes = 240 << 10
	// queuedPages let the rows go on while pages are compressed.
	queuedPages = 8
	// maxHeader is more than that of any page.
	maxHeader = 32
)

// compressor leaves checksums to the footer, which covers the page headers too. Its options are
// constants, with which it cannot fail.
var compressor = sync.OnceValue(func() *zstd.Encoder {
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(2),
		zstd.WithWindowSize(256<<10), zstd.WithEncoderCRC(false))
	return encoder
})

// A page is a dictionary, or a version 1 data page.
type page struct {
	isDictionary bool
	encoding     parquet.Encoding
	// values counts nulls too, and size is that of the body before it was packed.
	values, size int
	packed       []byte
}

// appendTo spells the header out in compact Thrift, since Arrow takes no dictionary that is
// compressed already:
//
//	PageHeader{1: DATA_PAGE, 2: size, 3: compressed size, 5: {1: values, 2: encoding, 3: RLE, 4: RLE}}
//	PageHeader{1: DICTIONARY_PAGE, 2: size, 3: compressed size, 7: {1: values, 2: encoding}}
func (p *page) appendTo(b []byte) []byte {
	const dataPage, dictionaryPage, secondStruct, fourthStruct, stop = 0, 2, 0x2c, 0x4c, 0
	if rle := int(parquet.Encodings.RLE); p.isDictionary {
		b = appendThriftInts(append(appendThriftInts(b, dictionaryPage, p.size, len(p.packed)), fourthStruct), p.values, int(p.encoding))
	} else {
		b = appendThriftInts(append(appendThriftInts(b, dataPage, p.size, len(p.packed)), secondStruct), p.values, int(p.encoding), rle, rle)
	}
	return append(append(b, stop, stop), p.packed...)
}

func appendThriftInts(b []byte, fields ...int) []byte {
	const nextInt = 0x15
	for _, n := range fields {
		b = binary.AppendVarint(append(b, nextInt), int64(n))
	}
	return b
}

// A packer compresses pages on other goroutines.
type packer struct {
	// rooms are for the bodies, and bound how many wait.
	rooms chan []byte
	busy  sync.WaitGroup
	// whole is the room in which a row group is put together.
	whole []byte
}

func newPacker() *packer {
	k := &packer{rooms: make(chan []byte, queuedPages)}
	for range queuedPages {
		k.rooms <- nil
	}
	return k
}

// pack gives a page the body that a function appends. The page is not to be read before busy is done.
func (k *packer) pack(p *page, appendBody func([]byte) []byte) {
	body := appendBody((<-k.rooms)[:0])
	p.size = len(body)
	k.busy.Go(func() {
		// The result is made behind the body, since its size is not known before.
		room := grow(body, len(body)/2)
		p.packed = append(p.packed[:0], compressor().EncodeAll(body, room[len(body):])...)
		k.rooms <- room
	})
}
