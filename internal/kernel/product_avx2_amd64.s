//go:build !purego && gc

#include "textflag.h"
#include "go_asm.h"

// This is product_avx512_amd64.s with a tile of 4 rows of 3 vectors: row r is
// Y(3r), Y(3r+1), Y(3r+2). The mask of the last vector is at R10, in ·lanes.
//
//	DI   the Product                R8, R9   1 and 3 times ARow, in bytes
//	SI   walks along A              R12, R13 ACol and BRow, in bytes
//	BX   walks down B               R14      rows left, from this tile on
//	DX   walks down C               R15      columns left, from this tile on
//	CX   steps left

// The mask of the first n lanes starts at entry 4-n.
DATA  ·lanes+0(SB)/8, $-1
DATA  ·lanes+8(SB)/8, $-1
DATA  ·lanes+16(SB)/8, $-1
DATA  ·lanes+24(SB)/8, $-1
GLOBL ·lanes(SB), RODATA|NOPTR, $64

#define ZERO(a, b, c) VXORPD a, a, a; VXORPD b, b, b; VXORPD c, c, c

#define ROW1(entry, a, b, c) VBROADCASTSD entry, Y15; VFMADD231PD Y14, Y15, c
#define ROW2(entry, a, b, c) ROW1(entry, a, b, c); VFMADD231PD Y13, Y15, b
#define ROW3(entry, a, b, c) ROW2(entry, a, b, c); VFMADD231PD Y12, Y15, a

#define ALWAYS(rows, done)
#define IF_MORE(rows, done) CMPQ R14, $rows; JEQ done

#define STEP(ROW, CHECK, loop, done) \
	ROW((SI), Y0, Y1, Y2);       CHECK(1, done); \
	ROW((SI)(R8*1), Y3, Y4, Y5); CHECK(2, done); \
	ROW((SI)(R8*2), Y6, Y7, Y8); CHECK(3, done); \
	ROW((SI)(R9*1), Y9, Y10, Y11); \
done: \
	ADDQ R12, SI; \
	ADDQ R13, BX; \
	DECQ CX; \
	JNE  loop

#define LOAD_LAST(offset) VMOVUPD (R10), Y14; VMASKMOVPD offset(BX), Y14, Y14

// PUT stores Alpha v + Beta C. Here BX is CRow in bytes, and CX is 0 if Beta is.
#define PUT(v) \
	VMULPD Y12, v, v; \
	TESTQ CX, CX; JEQ 2(PC); VFMADD231PD (DX), Y13, v; \
	VMOVUPD v, (DX); \
	ADDQ BX, DX

// PUT_LAST is PUT under the mask, which R11 widens by a lane a row on a diagonal.
#define PUT_LAST(v) \
	VMOVUPD (R10), Y14; \
	VMULPD Y12, v, v; \
	TESTQ CX, CX; JEQ 3(PC); VMASKMOVPD (DX), Y14, Y15; VFMADD231PD Y15, Y13, v; \
	VMASKMOVPD v, Y14, (DX); \
	ADDQ BX, DX; \
	SUBQ R11, R10

#define COLUMN(STORE, a, b, c, d, done) \
	MOVQ AX, DX; \
	STORE(a); IF_MORE(1, done); STORE(b); IF_MORE(2, done); \
	STORE(c); IF_MORE(3, done); STORE(d); \
done: \
	ADDQ $32, AX

// func productAVX2(p *Product)
TEXT ·productAVX2(SB), NOSPLIT, $40-8
	MOVQ p+0(FP), DI
	LEAQ ·lanes(SB), AX; MOVQ AX, masks-40(SP) // before R15 is used, for dynamic linking
	MOVQ Product_ARow(DI), R8; SHLQ $3, R8
	LEAQ (R8)(R8*2), R9
	MOVQ Product_ACol(DI), R12; SHLQ $3, R12
	MOVQ Product_BRow(DI), R13; SHLQ $3, R13
	MOVQ Product_M(DI), R14
	MOVQ Product_A(DI), AX; MOVQ AX, rowA-8(SP)
	MOVQ Product_C(DI), AX; MOVQ AX, rowC-16(SP)

rows:
	MOVQ Product_B(DI), AX; MOVQ AX, stripB-24(SP)
	MOVQ rowC-16(SP), AX; MOVQ AX, tileC-32(SP)
	MOVQ Product_N(DI), R15
	CMPB Product_Lower(DI), $0; JEQ tile
	CMPQ R14, $4; JLE tile
	SUBQ R14, R15; ADDQ $4, R15 // these rows end at the diagonal

tile:
	ZERO(Y0, Y1, Y2); ZERO(Y3, Y4, Y5); ZERO(Y6, Y7, Y8); ZERO(Y9, Y10, Y11)
	MOVQ rowA-8(SP), SI
	MOVQ stripB-24(SP), BX
	MOVQ masks-40(SP), R10
	CMPQ R15, $12; JGE masked
	MOVQ R15, CX; NEGQ CX; ANDL $3, CX; LEAQ (R10)(CX*8), R10

masked:
	MOVQ Product_K(DI), CX
	CMPQ R15, $4; JLE one
	CMPQ R15, $8; JLE two
	CMPQ R15, $12; JLT three
	CMPQ R14, $4; JLT three
	MOVQ tileC-32(SP), DX
	MOVQ Product_CRow(DI), AX
	PREFETCHT0 (DX); PREFETCHT0 88(DX); LEAQ (DX)(AX*8), DX
	PREFETCHT0 (DX); PREFETCHT0 88(DX); LEAQ (DX)(AX*8), DX
	PREFETCHT0 (DX); PREFETCHT0 88(DX); LEAQ (DX)(AX*8), DX
	PREFETCHT0 (DX); PREFETCHT0 88(DX)
	MOVQ R15, DX; SHRQ $2, DX; ANDL $3, DX; ADDL $4, DX; IMULQ R8, DX
	PCALIGN $32

full:
	PREFETCHT1 (SI)(DX*1)
	VMOVUPD (BX), Y12; VMOVUPD 32(BX), Y13; VMOVUPD 64(BX), Y14
	STEP(ROW3, ALWAYS, full, fullDone)
	JMP store

three:
	VMOVUPD (BX), Y12; VMOVUPD 32(BX), Y13; LOAD_LAST(64)
	STEP(ROW3, IF_MORE, three, threeDone)
	JMP store

two:
	VMOVUPD (BX), Y13; LOAD_LAST(32)
	STEP(ROW2, IF_MORE, two, twoDone)
	JMP store

one:
	LOAD_LAST(0)
	STEP(ROW1, IF_MORE, one, oneDone)

store:
	XORL R11, R11
	CMPB Product_Lower(DI), $0; JEQ columns
	CMPQ R15, $12; JGT columns
	MOVQ masks-40(SP), R10; ADDQ $24, R10; MOVL $8, R11

columns:
	VBROADCASTSD Product_Alpha(DI), Y12
	VBROADCASTSD Product_Beta(DI), Y13
	MOVQ tileC-32(SP), AX
	MOVQ Product_CRow(DI), BX; SHLQ $3, BX
	MOVQ Product_Beta(DI), CX; SHLQ $1, CX // drops the sign
	CMPQ R15, $4; JLE putLast
	CMPQ R15, $8; JLE putSecond
	COLUMN(PUT, Y0, Y3, Y6, Y9, firstDone)

putSecond:
	COLUMN(PUT, Y1, Y4, Y7, Y10, secondDone)

putLast:
	// Masked stores are slow on some processors, so a whole vector avoids them.
	CMPQ R10, masks-40(SP); JNE putMasked
	COLUMN(PUT, Y2, Y5, Y8, Y11, lastDone)
	JMP next

putMasked:
	COLUMN(PUT_LAST, Y2, Y5, Y8, Y11, maskedDone)

next:
	MOVQ AX, tileC-32(SP)
	MOVQ Product_BStrip(DI), AX; SHLQ $3, AX; ADDQ AX, stripB-24(SP)
	SUBQ $12, R15; JGT tile

	LEAQ (R9)(R8*1), AX; ADDQ AX, rowA-8(SP)
	SHLQ $2, BX; ADDQ BX, rowC-16(SP)
	SUBQ $4, R14; JGT rows
	VZEROUPPER
	RET
