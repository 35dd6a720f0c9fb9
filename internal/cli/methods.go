package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// method is a method of MS-FSIADM as the command line offers it.
type method struct {
	name string
	// arguments has the specification's names, in its order.
	arguments []string
	short     string
	more      string
	// perColumn methods go to one row of each column, its master, unless --row names another.
	perColumn bool
	form      resultForm
	// done is what a method with no result has brought about.
	done string
}

type resultForm int

const (
	formValue resultForm = iota
	formXML
	formCallbacks
)

const (
	batchSize        = "batch_size"
	defaultBatchSize = "1000"
	untilRestart     = "It lasts until the row restarts. The setting %s lasts, and a call cannot turn it off."
)

var adminMethods = []method{
	{name: "suspend_indexing", perColumn: true, done: "indexing is suspended", short: "Stop indexing and merging",
		more: "Feeds are still stored, but cannot be found until resume_indexing. A suspension outlives failovers and restarts."},
	{name: "resume_indexing", perColumn: true, done: "indexing runs", short: "End a suspension",
		more: "It is refused while the setting suspendIndexing is on."},
	{name: "reset_index", perColumn: true, done: "a reset is asked for", short: "Build one new master index from the stored documents",
		more: "It returns at once, and searches and feeds go on. The status command shows the progress. A suspension holds it back."},
	{name: "request_reindex", arguments: []string{"partition"}, perColumn: true, short: "Build one partition again",
		more: "PARTITION is 0 for the word lists, 1 for the shadow indexes or 2 for the master indexes.\nThe result is false, and the exit code 3, for any other number, under suspension, and during a reset."},
	{name: "self_check", form: formCallbacks, short: "Compare the stored documents with the indexes, and suspend indexing",
		more: "It lists documents that are in no index or in two; the exit code is then 3.\nIndexing stays suspended until resume_indexing."},
	{name: "enable_tracemode", done: "trace mode is on", short: "Log each document's way through a row", more: fmt.Sprintf(untilRestart, "traceMode")},
	{name: "disable_tracemode", done: "trace mode is off", short: "End trace mode", more: "It is refused while the setting traceMode is on."},
	{name: "enable_debug_logging", done: "debug logging is on", short: "Log at the debug level", more: fmt.Sprintf(untilRestart, "debugLogging")},
	{name: "disable_debug_logging", done: "debug logging is off", short: "End debug logging", more: "It is refused while the setting debugLogging is on."},
}

var infoMethods = []method{
	{name: "get_percentage_full", short: "Percent used of the disk space that a row could use"},
	{name: "get_apiqueue_size", short: "Batches that wait for the column's log", more: "Only a master has queues."},
	{name: "get_sparequeue_size", short: "Batches that came early and wait for their turn", more: "Only a master has queues."},
	{name: "get_apiqueue_full", short: "Whether the api queue is full"},
	{name: "get_sparequeue_full", short: "Whether the spare queues are full"},
	{name: "get_total_num_docs", short: "Documents in a row's indexes"},
	{name: "get_num_docs_in_collection", arguments: []string{"collection"}, short: "Documents of a collection that a row stores"},
	{name: "get_collection_names", short: "The collections that a row holds"},
	{name: "get_last_input_time", arguments: []string{"collection"}, short: "When a collection's index last changed, in seconds since 1970",
		more: "It is 0 for a collection that does not exist."},
	{name: "report_contents", arguments: []string{batchSize}, perColumn: true, form: formCallbacks, short: "List every indexed document, as COLLECTION/ID",
		more: "BATCH_SIZE is the most ids in one callback, " + defaultBatchSize + " by default."},
	{name: "report_collection_contents", arguments: []string{batchSize, "collection"}, perColumn: true, form: formCallbacks, short: "List the indexed ids of a collection",
		more: "BATCH_SIZE is the most ids in one callback, " + defaultBatchSize + " by default."},
	{name: "get_fixml_fill_rate", short: "Mean percent of live documents in a row's store files"},
	{name: "get_search_controllers", short: "The rows of a row's column, and whether each answers searches"},
	{name: "get_column_role", short: "Master, Backup, Standalone or N/A"},
	{name: "get_document", arguments: []string{"doc_id", "collection"}, perColumn: true, form: formXML, short: "A stored document as XML",
		more: "A column that does not have it gives an empty result."},
	{name: "has_document", arguments: []string{"internal_id"}, short: "Whether a row has indexed a document", more: "INTERNAL_ID is COLLECTION/ID."},
	{name: "get_active_index_set", short: "The generations of a row's three partitions", more: "It fails on a row that has no index."},
	{name: "status", form: formXML, short: "The status document, as XML"},
}

func (m method) usage() string {
	words := []string{m.name}
	for _, name := range m.arguments {
		if name == batchSize {
			name = "[" + name + "]"
		}
		words = append(words, strings.ToUpper(name))
	}
	return strings.Join(words, " ")
}

var exampleArguments = map[string]string{"partition": " 1", "collection": " books", "doc_id": " 42", "internal_id": " books/42"}

func (m method) example(parent string) string {
	line := "  colonnade " + parent + " " + m.name
	for _, name := range m.arguments {
		line += exampleArguments[name]
	}
	return line + "\n" + line + " --cluster demo --column 0 -o json"
}

func (m method) help() string {
	reach := "It goes to every row, or to those that --column and --row name."
	if m.perColumn {
		reach = "It goes to the master of every column, unless --column or --row says otherwise."
	}
	return strings.TrimSpace(m.short+".\n\n"+m.more) + "\n\n" + reach
}

// bind names the words of a command line.
func (m method) bind(words []string) (map[string]any, error) {
	if len(words) == len(m.arguments)-1 && m.arguments[0] == batchSize {
		words = slices.Insert(slices.Clone(words), 0, defaultBatchSize)
	}
	if len(words) != len(m.arguments) {
		return nil, fmt.Errorf("the form is %q, which does not take %s", m.usage(), count(len(words), "argument"))
	}
	arguments := map[string]any{}
	for i, name := range m.arguments {
		switch name {
		case "partition", batchSize:
			n, err := strconv.ParseInt(words[i], 10, 64)
			if err != nil {
				return nil, fmt.Errorf("%s must be a whole number, not %q; the form is %q", strings.ToUpper(name), words[i], m.usage())
			}
			arguments[name] = n
		default:
			arguments[name] = words[i]
		}
	}
	return arguments, nil
}
