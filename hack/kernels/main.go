// Kernels writes the AVX2 code of indexer/internal/base/kernel, whose Go files say what each function does. "make generate" runs it.
package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // The instructions read as assembly.
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // So do the operands.
	. "github.com/mmcloughlin/avo/reg"     //nolint:revive // And the registers.
)

func main() {
	ConstraintExpr("!purego")
	unpack(false)
	unpack(true)
	intersect()
	score()
	Generate()
}

func pointer(name string) Mem { return Mem{Base: Load(Param(name), GP64())} }

// broadcast fills a vector with a 32-bit register.
func broadcast(r Register) VecVirtual {
	v := YMM()
	VMOVD(r, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

func constant(n uint32) VecVirtual {
	r := GP32()
	MOVL(U32(n), r)
	return broadcast(r)
}

func load(m Mem) VecVirtual {
	v := YMM()
	VMOVDQU(m, v)
	return v
}

// unpack does eight values at a time, which take width bytes. Each half of a vector is loaded from where its four start.
func unpack(sums bool) {
	if sums {
		TEXT("unpackSumsAVX2", NOSPLIT, "func(dst *[128]uint32, src *byte, count int, width uint, layout *[96]byte, sum uint32)")
	} else {
		TEXT("unpackAVX2", NOSPLIT, "func(dst *[128]uint32, src *byte, count int, width uint, layout *[96]byte)")
	}
	Pragma("noescape")
	dst, src, layout := pointer("dst"), pointer("src"), pointer("layout")
	count, width, half := Load(Param("count"), GP64()), Load(Param("width"), GP64()), GP64()
	MOVQ(width, half)
	SHRQ(U8(1), half)
	bytes, shifts, mask := load(layout), load(layout.Offset(32)), load(layout.Offset(64))
	var sum, one, last VecVirtual
	if sums {
		sum, one, last = broadcast(Load(Param("sum"), GP32())), constant(1), constant(7)
	}

	Label("next")
	v := YMM()
	VMOVDQU(src, v.AsX())
	VINSERTI128(U8(1), src.Idx(half, 1), v, v)
	VPSHUFB(bytes, v, v)
	VPSRLVD(shifts, v, v)
	VPAND(mask, v, v)
	if sums {
		VPADDD(one, v, v)
		prefixSums(v)
		// The total is taken before the sum is added, so that one step waits only one addition for the last.
		total := YMM()
		VPERMD(v, last, total)
		VPADDD(sum, v, v)
		VPADDD(total, sum, sum)
	}
	VMOVDQU(v, dst)
	ADDQ(width, src.Base)
	ADDQ(U8(32), dst.Base)
	SUBQ(U8(8), count)
	JG(LabelRef("next"))
	VZEROUPPER()
	RET()
}

func prefixSums(v VecVirtual) {
	t := YMM()
	VPSLLDQ(U8(4), v, t)
	VPADDD(t, v, v)
	VPSLLDQ(U8(8), v, t)
	VPADDD(t, v, v)
	VPSHUFD(U8(0xFF), v, t)
	VPERM2I128(U8(0x08), t, t, t)
	VPADDD(t, v, v)
}

// intersect finds a document's place in two comparisons: with the ends of the eight runs of sixteen, and with its run.
func intersect() {
	TEXT("intersectAVX2", NOSPLIT, "func(held *[128]uint32, docs []uint32, from int, last, slot uint32, at, slots *uint32) (next, found int)")
	Pragma("noescape")
	held, at, slots := pointer("held"), pointer("at"), pointer("slots")
	docs, end := Mem{Base: Load(Param("docs").Base(), GP64())}, Load(Param("docs").Len(), GP64())
	i, last, slot, n := GP64(), Load(Param("last"), GP32()), Load(Param("slot"), GP32()), GP64()
	Load(Param("from"), i)
	XORQ(n, n)
	ends, upper := YMM(), XMM()
	for half, x := range []Register{ends.AsX(), upper} {
		VMOVD(held.Offset(256*half+60), x)
		for lane := 1; lane < 4; lane++ {
			VPINSRD(U8(lane), held.Offset(256*half+64*lane+60), x, x)
		}
	}
	VINSERTI128(U8(1), upper, ends, ends)

	Label("next")
	doc, run, index := GP32(), GP64(), GP64()
	CMPQ(i, end)
	JGE(LabelRef("done"))
	MOVL(docs.Idx(i, 4), doc)
	CMPL(doc, last)
	JA(LabelRef("done"))
	target, first, second := YMM(), YMM(), YMM()
	VPBROADCASTD(docs.Idx(i, 4), target)
	VPCMPGTD(ends, target, first)
	VPMOVMSKB(first, run.As32())
	POPCNTL(run.As32(), run.As32())
	Comment("Each run before has set 4 bits. The masks keep the reads within a block that is damaged.")
	SHLL(U8(2), run.As32())
	ANDL(U8(0x70), run.As32())
	VPCMPGTD(held.Idx(run, 4), target, first)
	VPCMPGTD(held.Idx(run, 4).Offset(32), target, second)
	VPACKSSDW(second, first, first)
	VPMOVMSKB(first, index.As32())
	POPCNTL(index.As32(), index.As32())
	SHRL(U8(1), index.As32())
	ADDL(run.As32(), index.As32())
	ANDL(U8(0x7F), index.As32())
	Comment("Every document is written, and only a hit is kept.")
	XORL(held.Idx(index, 4), doc)
	ADDL(slot, index.As32())
	MOVL(i.As32(), at.Idx(n, 4))
	MOVL(index.As32(), slots.Idx(n, 4))
	CMPL(doc, U8(1))
	ADCQ(U8(0), n)
	INCQ(i)
	JMP(LabelRef("next"))

	Label("done")
	Store(i, Return("next"))
	Store(n, Return("found"))
	VZEROUPPER()
	RET()
}

// score does count documents, a multiple of eight. keep has, for each mask, the lanes whose bits are set.
func score() {
	TEXT("scoreAVX2", NOSPLIT, "func(at, freqs *uint32, scores *float32, count int, weight, floor uint32, keep *[256][8]byte) (kept int)")
	Pragma("noescape")
	at, freqs, scores, keep := pointer("at"), pointer("freqs"), pointer("scores"), pointer("keep")
	count, i, n := Load(Param("count"), GP64()), GP64(), GP64()
	const oneBits, greaterOrEqual = 0x3F800000, 0x1D
	weight, floor, one := broadcast(Load(Param("weight"), GP32())), broadcast(Load(Param("floor"), GP32())), constant(oneBits)
	XORQ(i, i)
	XORQ(n, n)

	Label("next")
	v, lanes, mask := YMM(), YMM(), GP64()
	VCVTDQ2PS(freqs.Idx(i, 4), v)
	VMULPS(scores.Idx(i, 4), v, v)
	VADDPS(one, v, v)
	VDIVPS(v, weight, v)
	VSUBPS(v, weight, v)
	VCMPPS(U8(greaterOrEqual), floor, v, lanes)
	VMOVMSKPS(lanes, mask.As32())
	VPMOVZXBD(keep.Idx(mask, 8), lanes)
	VPERMD(v, lanes, v)
	VPERMD(at.Idx(i, 4), lanes, lanes)
	VMOVDQU(v, scores.Idx(n, 4))
	VMOVDQU(lanes, at.Idx(n, 4))
	POPCNTL(mask.As32(), mask.As32())
	ADDQ(mask, n)
	ADDQ(U8(8), i)
	CMPQ(i, count)
	JL(LabelRef("next"))
	Store(n, Return("kept"))
	VZEROUPPER()
	RET()
}
