package disk

import (
	"reflect"
	"sync"
)

// mappings has a mappedFile under the first address of each file that this process has mapped.
var mappings sync.Map

type mappedFile struct {
	path string
	size uintptr
}

// noteMapping records a mapping until forget is called.
func noteMapping(path string, data []byte) (forget func()) {
	start := reflect.ValueOf(data).Pointer()
	mappings.Store(start, mappedFile{path: path, size: uintptr(len(data))})
	return func() { mappings.Delete(start) }
}

// MappedAt returns the file that is mapped at an address, if any, and the address's offset in it.
func MappedAt(address uintptr) (path string, offset int64, mapped bool) {
	for key, value := range mappings.Range {
		start, file := key.(uintptr), value.(mappedFile)
		if start <= address && address-start < file.size {
			return file.path, int64(address - start), true
		}
	}
	return "", 0, false
}
