package syntax

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/forall/forall/internal/text"
)

// Kind is the kind of a token.
type Kind uint8

// The operators that stand in a tree, and then the other tokens. A line goes on
// after each kind that comes before Prime.
const (
	Plus Kind = iota
	Minus
	Star
	Slash
	Caret
	LessEqual
	GreaterEqual
	Equal
	NotEqual
	Less
	Greater
	assign
	comma
	colon
	dots
	wordIn
	wordWhere
	wordAnd
	wordUnion
	Prime
	opening
	closing
	identifier
	number
	superscript
	quoted
	endOfLine
	endOfFile
)

// signs lists each spelling before any that is a prefix of it. Those outside
// ASCII come with text that is pasted from a paper.
var signs = []struct {
	text string
	kind Kind
}{
	{",", comma}, {"+", Plus}, {"-", Minus}, {"**", Caret}, {"*", Star}, {"/", Slash}, {"^", Caret},
	{"(", opening}, {"[", opening}, {"{", opening}, {")", closing}, {"]", closing}, {"}", closing},
	{"<=", LessEqual}, {">=", GreaterEqual}, {"==", Equal}, {"!=", NotEqual}, {"<", Less}, {">", Greater},
	{"=", assign}, {":", colon}, {"..", dots}, {"'", Prime},
	{"−", Minus}, {"–", Minus}, {"‐", Minus}, {"‑", Minus},
	{"×", Star}, {"·", Star}, {"⋅", Star}, {"∙", Star}, {"∗", Star}, {"÷", Slash}, {"∕", Slash},
	{"≤", LessEqual}, {"⩽", LessEqual}, {"≦", LessEqual}, {"≥", GreaterEqual}, {"⩾", GreaterEqual}, {"≧", GreaterEqual},
	{"≠", NotEqual}, {"…", dots}, {"∈", wordIn}, {"∪", wordUnion},
	{"’", Prime}, {"′", Prime}, {"ᵀ", Prime}, {"⊤", Prime}, {"∀", identifier}, {"∞", identifier},
}

var words = map[string]Kind{"in": wordIn, "where": wordWhere, "and": wordAnd, "union": wordUnion}

// hints explains the characters that people bring from other notations.
var hints = map[rune]string{
	'|': "write abs(e) or norm(e)", '‖': "write norm(e)", '√': "write sqrt(e)", '∑': "write sum(k in 1..n, e)",
	';': "a statement ends with its line, and a matrix is written [[1, 2], [3, 4]]",
	'%': "a comment starts with #, and a remainder is mod(a, b)", '@': "the matrix product is *",
	'&': `conditions are joined by "and"`, '.': "a range is written 1..n, and ^ and / act on a vector entry by entry without a dot",
	'⪰': "write psd A - B", '≽': "write psd A - B", '⪯': "write psd B - A", '≼': "write psd B - A",
}

const superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹"

type token struct {
	kind   Kind
	offset int
	text   string
	value  float64
}

// lexer holds the current token. A copy can look ahead.
type lexer struct {
	source   *Source
	token    token
	next     int // offset just after token
	previous int // offset just after the token before it
	line     int // of next
	brackets int // how many are open
}

func (l *lexer) pos() Pos { return Pos{l.source, l.token.offset} }

// advance moves to the next token.
func (l *lexer) advance() {
	l.previous = l.next
	l.skipSpace(l.brackets > 0 || l.token.kind < Prime)
	rest := l.source.Text[l.next:]
	l.token = token{offset: l.next}
	size := l.scan(rest)
	l.token.text = rest[:size]
	l.next += size
	switch l.token.kind {
	case opening:
		l.brackets++
	case closing:
		l.brackets--
	case endOfLine:
		l.line++
	}
}

func (l *lexer) skipSpace(overLines bool) {
	for comment := false; l.next < len(l.source.Text); {
		r, size := utf8.DecodeRuneInString(l.source.Text[l.next:])
		switch {
		case r == '\n' && overLines:
			comment = false
			l.line++
		case r == '#':
			comment = true
		case r == '\n', !comment && !text.IsSpace(r):
			return
		}
		l.next += size
	}
}

// scan sets the kind and value of the token at the head of rest, and returns its length.
func (l *lexer) scan(rest string) int {
	t := &l.token
	r, size := utf8.DecodeRuneInString(rest)
	switch {
	case rest == "":
		t.kind = endOfFile
		return 0
	case r == '\n':
		t.kind = endOfLine
		return 1
	case isDigit(rest, 0), r == '.' && isDigit(rest, 1):
		return l.scanNumber(rest)
	case startsName(r):
		size = span(rest, continuesName)
		kind, reserved := words[rest[:size]]
		t.kind = identifier
		if reserved {
			t.kind = kind
		}
		return size
	case r == '"', r == '“':
		end := strings.IndexAny(rest[size:], "\"”\n")
		if end < 0 || rest[size+end] == '\n' {
			l.pos().Fail("this quote is never closed")
		}
		_, last := utf8.DecodeRuneInString(rest[size+end:])
		t.kind = quoted
		return size + end + last
	case r == '⁻', strings.ContainsRune(superscripts, r):
		return l.scanSuperscript(rest)
	}
	for _, sign := range signs {
		if strings.HasPrefix(rest, sign.text) {
			t.kind = sign.kind
			return len(sign.text)
		}
	}
	if hint, ok := hints[r]; ok {
		l.pos().Fail("unexpected character %q: %s", r, hint)
	}
	l.pos().Fail("unexpected character %q (%U)", r, r)
	return 0
}

func (l *lexer) scanNumber(rest string) int {
	digits := func(i int) int {
		for isDigit(rest, i) {
			i++
		}
		return i
	}
	end := digits(0)
	if strings.HasPrefix(rest[end:], ".") && !strings.HasPrefix(rest[end:], "..") {
		end = digits(end + 1)
	}
	if end < len(rest) && (rest[end] == 'e' || rest[end] == 'E') {
		for _, sign := range [...]string{"", "+", "-", "−", "–"} {
			if i := end + 1 + len(sign); isDigit(rest, i) && rest[end+1:i] == sign {
				end = digits(i)
				break
			}
		}
	}
	value, ok := text.ParseFloat(strings.Replace(rest[:end], "–", "-", 1))
	if !ok {
		l.pos().Fail("the number %s is too large", text.Quote(rest[:end]))
	}
	l.token.kind, l.token.value = number, value
	return end
}

// scanSuperscript reads a raised whole number, as in t² or t⁻¹.
func (l *lexer) scanSuperscript(rest string) int {
	size := span(rest, func(r rune) bool { return r == '⁻' || strings.ContainsRune(superscripts, r) })
	value, err := strconv.Atoi(strings.Map(func(r rune) rune {
		if i := strings.IndexRune(superscripts, r); i >= 0 {
			return '0' + rune(utf8.RuneCountInString(superscripts[:i]))
		}
		return '-'
	}, rest[:size]))
	if err != nil {
		l.pos().Fail("%s is not an exponent", text.Quote(rest[:size]))
	}
	l.token.kind, l.token.value = superscript, float64(value)
	return size
}

// span returns the length of the longest prefix of s whose runes all pass ok.
func span(s string, ok func(rune) bool) int { return len(s) - len(strings.TrimLeftFunc(s, ok)) }

func isDigit(s string, i int) bool { return i < len(s) && '0' <= s[i] && s[i] <= '9' }

func startsName(r rune) bool { return r == '_' || unicode.IsLetter(r) && r != 'ᵀ' }

func continuesName(r rune) bool {
	return startsName(r) || unicode.IsDigit(r) || unicode.Is(unicode.Mn, r) || '₀' <= r && r <= '₉'
}

// oneLine returns source text without comments, and with single spaces between words.
func oneLine(source string) string {
	var words []string
	for line := range strings.Lines(source) {
		code, _, _ := strings.Cut(line, "#")
		words = append(words, strings.FieldsFunc(code, text.IsSpace)...)
	}
	return strings.Join(words, " ")
}
