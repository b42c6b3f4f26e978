package testenv

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Block is a fenced block of a Markdown page.
type Block struct{ Language, Text string }

// Pages returns the text of the README and of each page in docs, by its path from the root.
func Pages(tb testing.TB) map[string]string {
	tb.Helper()
	root := Root(tb)
	paths, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	pages := make(map[string]string)
	for _, path := range append(paths, filepath.Join(root, "README.md")) {
		content, err := os.ReadFile(path)
		if err != nil {
			tb.Fatal(err)
		}
		name, _ := filepath.Rel(root, path)
		pages[name] = strings.ReplaceAll(string(content), "\r\n", "\n")
	}
	return pages
}

// DocBlocks returns the fenced blocks of each of the [Pages].
func DocBlocks(tb testing.TB) map[string][]Block {
	tb.Helper()
	blocks := make(map[string][]Block)
	for name, content := range Pages(tb) {
		parts := strings.Split("\n"+content, "\n```")
		for i := 1; i < len(parts); i += 2 {
			language, text, _ := strings.Cut(parts[i], "\n")
			blocks[name] = append(blocks[name], Block{language, text + "\n"})
		}
	}
	return blocks
}
