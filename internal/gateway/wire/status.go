package wire

import "fmt"

// Status is an HRESULT or an NTSTATUS (2.2.4).
type Status uint32

// The statuses. Beside each is its name in the specifications.
const (
	OK                    Status = 0
	EndOfRowset           Status = 0x00040EC6 // DB_S_ENDOFROWSET
	NotImplemented        Status = 0x80004001 // E_NOTIMPL
	Fail                  Status = 0x80004005 // E_FAIL
	Unexpected            Status = 0x8000FFFF // E_UNEXPECTED
	BadChapter            Status = 0x80040E06 // DB_E_BADCHAPTER
	BadBindings           Status = 0x80040E08 // DB_E_BADBINDINFO
	BadBookmark           Status = 0x80040E0E // DB_E_BADBOOKMARK
	BadRatio              Status = 0x80040E12 // DB_E_BADRATIO
	InvalidRestriction    Status = 0x80041602 // QUERY_E_INVALIDRESTRICTION
	InvalidSort           Status = 0x80041603 // QUERY_E_INVALIDSORT
	InvalidCategorization Status = 0x80041604 // QUERY_E_INVALIDCATEGORIZE
	TooComplex            Status = 0x80041606 // QUERY_E_TOOCOMPLEX
	TimedOut              Status = 0x80041607 // QUERY_E_TIMEDOUT
	DuplicateColumn       Status = 0x80041608 // QUERY_E_DUPLICATE_OUTPUT_COLUMN
	NoQuery               Status = 0x8004160C // QUERY_S_NO_QUERY
	NotInitialized        Status = 0x8004180B // CI_E_NOT_INITIALIZED
	Shutdown              Status = 0x80041812 // CI_E_SHUTDOWN
	NotFound              Status = 0x80041815 // CI_E_NOT_FOUND
	NoCatalog             Status = 0x8004181D // CI_E_NO_CATALOG
	CatalogNotFound       Status = 0x80042103 // MSS_E_CATALOGNOTFOUND
	AccessDenied          Status = 0x80070005 // E_ACCESSDENIED
	OutOfMemory           Status = 0x8007000E // E_OUTOFMEMORY
	InvalidArgument       Status = 0x80070057 // E_INVALIDARG, ERROR_INVALID_PARAMETER
	InvalidParameter      Status = 0xC000000D // STATUS_INVALID_PARAMETER
	StatusAccessDenied    Status = 0xC0000022 // STATUS_ACCESS_DENIED
	BufferTooSmall        Status = 0xC0000023 // STATUS_BUFFER_TOO_SMALL
	InvalidParameterMix   Status = 0xC0000030 // STATUS_INVALID_PARAMETER_MIX
)

func (s Status) Error() string { return fmt.Sprintf("0x%08X", uint32(s)) }

// Failed tells an error from the kinds of success.
func (s Status) Failed() bool { return s&0x80000000 != 0 }

// Because returns an error that wraps s, and says why for the log.
func (s Status) Because(format string, args ...any) error {
	return fmt.Errorf("%s (%w)", fmt.Sprintf(format, args...), s)
}
