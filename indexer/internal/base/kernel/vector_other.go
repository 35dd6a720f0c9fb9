//go:build !amd64 || purego

package kernel

func unpackVector(*Block, []byte, int, uint) bool { return false }

func unpackSumsVector(*Block, []byte, int, uint, uint32) bool { return false }

func intersect(held *Block, docs []uint32, from int, last, slot uint32, at, slots []uint32) (next, found int) {
	return intersectPortable(held, docs, from, last, slot, at, slots)
}

func scoreVector(_, _ []uint32, _ []float32, _, _ float32) (done, kept int) { return 0, 0 }
