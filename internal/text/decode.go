// Package text is the one place where input becomes text: it decompresses and
// decodes files as people save them, and reads their lines, numbers and tables.
package text

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/run"
)

// Read returns all of r, gunzipped if need be, as [Decode] does.
func Read(r io.Reader, name string, limits format.Limits) (string, error) {
	fail := func(err error) (string, error) {
		if errors.Is(err, io.ErrUnexpectedEOF) {
			err = errors.New("the compressed file is truncated")
		}
		return "", &format.Error{File: name, Cause: err.Error()}
	}
	buffered := bufio.NewReader(r)
	r = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return fail(err)
		}
		r = unzipped
	}
	data, err := readUpTo(r, min(limits.WithDefaults().Bytes, math.MaxInt-1))
	if err != nil {
		return fail(err)
	}
	return Decode(data, name)
}

// readUpTo gathers chunks, as growing one buffer would take thrice the limit.
func readUpTo(r io.Reader, limit int64) ([]byte, error) {
	var chunks [][]byte
	var total int64
	for size := 1 << 12; ; size = min(4*size, 1<<22) {
		chunk := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
		n, err := chunk.ReadFrom(io.LimitReader(r, int64(size)))
		if err != nil {
			return nil, err
		}
		if total += n; total > limit {
			return nil, fmt.Errorf("the text is longer than the limit of %s (Limits.Bytes, or -limit bytes=N)", run.Bytes(float64(limit)))
		}
		chunks = append(chunks, chunk.Bytes())
		if n < int64(size) {
			return bytes.Join(chunks, nil), nil
		}
	}
}

// Decode returns data as UTF-8 with "\n" line ends and no byte-order mark. It
// takes UTF-8, UTF-16 and Windows-1252.
func Decode(data []byte, name string) (string, error) {
	var s string
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return "", &format.Error{File: name, Cause: "the UTF-16 text is truncated in the middle of a character"}
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		s = string(utf16.Decode(units))
	} else {
		s = repair(data)
	}
	s = strings.TrimLeft(s, "\ufeff")
	s = strings.TrimSuffix(s, "\x1a") // the DOS end-of-file mark
	if strings.Contains(s, "\r") {
		s = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(s)
	}
	if at := strings.IndexByte(s, 0); at >= 0 {
		cause := "this is not a text file: it holds a NUL byte"
		if strings.HasPrefix(s, "PK") {
			cause = "this is a zip archive or a spreadsheet, not a text file: unpack it, or save it as text"
		}
		return "", &format.Error{File: name, Line: 1 + strings.Count(s[:at], "\n"), Cause: cause}
	}
	return s, nil
}

// utf16Order recognises UTF-16 by its mark, or else by the zero halves of
// ASCII characters. It returns nil for anything else.
func utf16Order(data []byte) binary.ByteOrder {
	var zeros [2]int
	head := data[:min(len(data), 512)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), zeros[0] == 0 && zeros[1] > len(head)/4:
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), zeros[1] == 0 && zeros[0] > len(head)/4:
		return binary.BigEndian
	}
	return nil
}

// windows1252 holds the characters 0x80 to 0x9f; the rest match Unicode.
const windows1252 = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ"

// repair reads each byte that is not part of a UTF-8 character as Windows-1252.
// Only names and comments can hold such bytes, so a wrong guess changes no number.
func repair(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	high := []rune(windows1252)
	var out strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			if r = rune(data[0]); r < 0xa0 {
				r = high[r-0x80]
			}
		}
		out.WriteRune(r)
		data = data[size:]
	}
	return out.String()
}
