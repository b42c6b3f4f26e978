//go:build !purego && gc

#include "textflag.h"

// The kernels on four rows keep the rows in R8..R11, the index in AX and the
// length in CX; x in SI and the dot products in Y0..Y3; y in DI and the weights
// in Y4..Y7.

// START takes the first row in R8 and the stride in DX.
#define START LEAQ (R8)(DX*8), R9; LEAQ (R9)(DX*8), R10; LEAQ (R10)(DX*8), R11; XORL AX, AX
#define LOAD VMOVUPD (R8)(AX*8), Y8; VMOVUPD (R9)(AX*8), Y9; VMOVUPD (R10)(AX*8), Y10; VMOVUPD (R11)(AX*8), Y11
#define REPEAT(loop) ADDQ $4, AX; CMPQ AX, CX; JLT loop

#define ZERO_DOTS VXORPD Y0, Y0, Y0; VXORPD Y1, Y1, Y1; VXORPD Y2, Y2, Y2; VXORPD Y3, Y3, Y3

#define DOTS \
	VMOVUPD (SI)(AX*8), Y12; \
	VFMADD231PD Y8, Y12, Y0; VFMADD231PD Y9, Y12, Y1; VFMADD231PD Y10, Y12, Y2; VFMADD231PD Y11, Y12, Y3

// STORE_DOTS sums the lanes of each of Y0..Y3 into the array at BX.
#define STORE_DOTS \
	VHADDPD Y1, Y0, Y0; VHADDPD Y3, Y2, Y2; \
	VPERM2F128 $0x21, Y2, Y0, Y1; VBLENDPD $12, Y2, Y0, Y0; \
	VADDPD Y1, Y0, Y0; VMOVUPD Y0, (BX)

#define LOAD_WEIGHTS VBROADCASTSD (BX), Y4; VBROADCASTSD 8(BX), Y5; VBROADCASTSD 16(BX), Y6; VBROADCASTSD 24(BX), Y7

#define AXPYS \
	VMOVUPD (DI)(AX*8), Y13; \
	VFMADD231PD Y8, Y4, Y13; VFMADD231PD Y9, Y5, Y13; VFMADD231PD Y10, Y6, Y13; VFMADD231PD Y11, Y7, Y13; \
	VMOVUPD Y13, (DI)(AX*8)

// A block of 4 by 4 is transposed in two halves. HALF reads two columns of the
// rows at AX, and writes them as two rows at DX.
#define HALF(offset, first, second) \
	VMOVUPD offset(AX), X0; VINSERTF128 $1, offset(AX)(R8*2), Y0, Y0; \
	VMOVUPD offset(AX)(R8*1), X1; VINSERTF128 $1, offset(AX)(R9*1), Y1, Y1; \
	VUNPCKLPD Y1, Y0, Y2; VMOVUPD Y2, first; \
	VUNPCKHPD Y1, Y0, Y3; VMOVUPD Y3, second

// ADVANCE moves an index by 4, but not past last: the last block may overlap
// the one before it.
#define ADVANCE(index, last, done) \
	CMPQ index, last; JEQ done; ADDQ $4, index; CMPQ index, last; CMOVQGT last, index

// func dot4AVX2(dots *[4]float64, a *float64, stride int, x []float64)
TEXT ·dot4AVX2(SB), NOSPLIT, $0-48
	MOVQ dots+0(FP), BX
	MOVQ a+8(FP), R8
	MOVQ stride+16(FP), DX
	MOVQ x_base+24(FP), SI
	MOVQ x_len+32(FP), CX
	START; ZERO_DOTS

loop:
	LOAD; DOTS; REPEAT(loop)
	STORE_DOTS
	VZEROUPPER
	RET

// func axpy4AVX2(y []float64, weights *[4]float64, a *float64, stride int)
TEXT ·axpy4AVX2(SB), NOSPLIT, $0-48
	MOVQ y_base+0(FP), DI
	MOVQ y_len+8(FP), CX
	MOVQ weights+24(FP), BX
	MOVQ a+32(FP), R8
	MOVQ stride+40(FP), DX
	START; LOAD_WEIGHTS

loop:
	LOAD; AXPYS; REPEAT(loop)
	VZEROUPPER
	RET

// func dotAxpy4AVX2(dots *[4]float64, y *float64, weights *[4]float64, a *float64, stride int, x []float64)
TEXT ·dotAxpy4AVX2(SB), NOSPLIT, $0-64
	MOVQ y+8(FP), DI
	MOVQ weights+16(FP), BX
	MOVQ a+24(FP), R8
	MOVQ stride+32(FP), DX
	MOVQ x_base+40(FP), SI
	MOVQ x_len+48(FP), CX
	START; ZERO_DOTS; LOAD_WEIGHTS

loop:
	LOAD; DOTS; AXPYS; REPEAT(loop)
	MOVQ dots+0(FP), BX
	STORE_DOTS
	VZEROUPPER
	RET

// func transposeAVX2(dst *float64, dstRow int, src *float64, srcRow, rows, cols int)
TEXT ·transposeAVX2(SB), NOSPLIT, $16-48
	MOVQ dstRow+8(FP), R10; SHLQ $3, R10; LEAQ (R10)(R10*2), R11
	MOVQ srcRow+24(FP), R8; SHLQ $3, R8; LEAQ (R8)(R8*2), R9

	// The outer index BX runs to R12, and the inner index CX to R13. Each moves
	// src and dst by a step. The inner one goes along the rows that lie further apart.
	MOVQ rows+32(FP), R12; MOVQ R8, AX; MOVL $8, DX
	MOVQ cols+40(FP), R13; MOVL $8, R14; MOVQ R10, R15
	CMPQ R8, R10; JGE ordered
	XCHGQ R12, R13; XCHGQ AX, R14; XCHGQ DX, R15

ordered:
	MOVQ AX, srcStep-8(SP)
	MOVQ DX, dstStep-16(SP)
	SUBQ $4, R12; SUBQ $4, R13
	XORL BX, BX

outer:
	MOVQ srcStep-8(SP), SI; IMULQ BX, SI; ADDQ src+16(FP), SI
	MOVQ dstStep-16(SP), DI; IMULQ BX, DI; ADDQ dst+0(FP), DI
	XORL CX, CX

inner:
	MOVQ R14, AX; IMULQ CX, AX; ADDQ SI, AX
	MOVQ R15, DX; IMULQ CX, DX; ADDQ DI, DX
	HALF(0, (DX), (DX)(R10*1))
	HALF(16, (DX)(R10*2), (DX)(R11*1))
	LEAQ (AX)(R8*8), AX // eight rows ahead
	PREFETCHT0 (AX); PREFETCHT0 (AX)(R8*1); PREFETCHT0 (AX)(R8*2); PREFETCHT0 (AX)(R9*1)
	ADVANCE(CX, R13, innerDone)
	JMP inner

innerDone:
	ADVANCE(BX, R12, done)
	JMP outer

done:
	VZEROUPPER
	RET
