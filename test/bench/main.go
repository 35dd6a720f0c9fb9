// Bench runs Colonnade and Lucene one after the other on one corpus, prints
// their figures side by side, and fails if their answers differ. "make bench"
// runs it; docs/performance.md gives the method.
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// bench holds the inputs of a run.
type bench struct {
	binary, corpus, classpath string
	// dir is this run's own.
	dir       string
	documents int
	queries   []string
}

// result is what one engine did.
type result struct {
	// indexed and merged both count from the start of indexing.
	indexed, merged time.Duration
	peakAnonymous   int64
	diskBytes       int64
	// answers has one entry for each query.
	answers []answer
}

type answer struct {
	count int64
	top   []string
	// The times are the best of all rounds.
	topMicros, countMicros float64
}

func main() {
	var b bench
	flag.StringVar(&b.binary, "binary", "", "the colonnade binary")
	flag.StringVar(&b.corpus, "corpus", "", "the output of hack/bench/corpus.py")
	flag.StringVar(&b.classpath, "classpath", "", "the Java class path of LucenePeer and Lucene")
	parent := flag.String("dir", "", "where to keep the indexes during the run, and the chart after it")
	queries := flag.String("queries", "", "a file with one query on each line (default: drawn from the corpus)")
	parts := flag.String("parts", "", "further parts to run, between commas: running, tenfold")
	flag.Parse()
	log.SetFlags(0)
	if err := b.run(*parent, *queries, strings.FieldsFunc(*parts, func(r rune) bool { return r == ',' })); err != nil {
		log.Fatal("bench: ", err)
	}
}

func (b *bench) run(parent, queryFile string, parts []string) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if i := slices.IndexFunc(parts, func(part string) bool { return part != "running" && part != "tenfold" }); i >= 0 {
		return fmt.Errorf("there is no part %q; there are running and tenfold", parts[i])
	}
	if err := b.chooseQueries(queryFile); err != nil {
		return err
	}
	b.dir = filepath.Join(parent, "run")
	if err := errors.Join(os.RemoveAll(b.dir), os.MkdirAll(b.dir, 0o750)); err != nil {
		return err
	}
	defer func() {
		if err == nil {
			err = os.RemoveAll(b.dir)
		} else {
			log.Printf("The indexes and logs are in %s.", b.dir)
		}
	}()

	standalone, lucene, err := b.sideBySide(ctx)
	if err == nil {
		err = os.WriteFile(filepath.Join(parent, "ratios.svg"), []byte(formatChart(measures(b.queries, standalone, lucene))), 0o600)
	}
	if err != nil {
		return err
	}
	log.Print("Colonnade, 2 x 2 ...")
	fed, err := b.cluster(ctx, lucene.answers, standalone.answers)
	if err != nil {
		return err
	}
	fmt.Printf("2 x 2: fed in %.1f s. On each row, every count equals Lucene's and every top ten equals the standalone's.\n", fed.Seconds())
	if slices.Contains(parts, "running") {
		err = b.running(ctx)
	}
	if slices.Contains(parts, "tenfold") && err == nil {
		err = b.tenfold(ctx, standalone)
	}
	return err
}

func (b *bench) chooseQueries(file string) error {
	texts, err := readCorpus(b.corpus)
	if b.documents = len(texts); err == nil && file == "" {
		b.queries = drawQueries(texts)
	} else if err == nil {
		b.queries, err = readQueries(file)
	}
	return err
}

// sideBySide runs both engines, prints their figures, and fails if their answers differ.
func (b *bench) sideBySide(ctx context.Context) (standalone, lucene result, err error) {
	log.Print("Lucene ...")
	if lucene, err = b.lucene(ctx); err == nil {
		log.Print("Colonnade, standalone ...")
		standalone, err = b.standalone(ctx)
	}
	if err != nil {
		return standalone, lucene, err
	}
	fmt.Printf("\n%d documents, %d queries\n\n%s\n", b.documents, len(b.queries), formatTable(b.queries, standalone, lucene))
	if err = compare(b.queries, "the standalone indexer", standalone.answers, lucene.answers, standalone.answers); err == nil {
		fmt.Printf("Standalone: every count equals Lucene's, and %.1f%% of Lucene's top-ten hits are in its own top ten.\n", 100*overlap(standalone.answers, lucene.answers))
	}
	return standalone, lucene, err
}

// tenfold does the same with ten copies of the corpus, each under ids of its own.
func (b *bench) tenfold(ctx context.Context, once result) error {
	const copies, idStart = 10, `{"id": "`
	large := *b
	large.dir, large.documents = filepath.Join(b.dir, "tenfold"), copies*b.documents
	large.corpus = large.dir + ".jsonl"
	corpus, err := os.ReadFile(b.corpus)
	if err != nil {
		return err
	}
	file, err := os.Create(large.corpus)
	if err != nil {
		return err
	}
	for n := 0; n < copies && err == nil; n++ {
		_, err = file.Write(bytes.ReplaceAll(corpus, []byte(idStart), fmt.Append(nil, idStart, n, "-")))
	}
	if err := errors.Join(err, file.Sync(), file.Close(), os.Mkdir(large.dir, 0o750)); err != nil {
		return err
	}
	ten, _, err := large.sideBySide(ctx)
	if err == nil {
		fmt.Printf("Ten times the corpus takes %.1f times as long to index, and %.2f times the memory.\n", ten.indexed.Seconds()/once.indexed.Seconds(), float64(ten.peakAnonymous)/float64(once.peakAnonymous))
	}
	return err
}
