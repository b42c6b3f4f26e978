//go:build !purego && gc

#include "textflag.h"
#include "go_asm.h"

// The tile is 8 rows of 3 vectors: row r is Z(3r), Z(3r+1), Z(3r+2). A narrow
// tile uses the last one or two of them, and K1 masks the last.
//
//	DI   the Product                R8..R11  1, 3, 5, 7 times ARow, in bytes
//	SI   walks along A              R12, R13 ACol and BRow, in bytes
//	BX   walks down B               R14      rows left, from this tile on
//	DX   walks down C               R15      columns left, from this tile on
//	CX   steps left

#define ZERO(a, b, c) VPXORQ a, a, a; VPXORQ b, b, b; VPXORQ c, c, c

// ROWn adds an entry of A times n vectors of B to a row of the tile.
#define ROW1(entry, a, b, c) VBROADCASTSD entry, Z27; VFMADD231PD Z26, Z27, c
#define ROW2(entry, a, b, c) ROW1(entry, a, b, c); VFMADD231PD Z25, Z27, b
#define ROW3(entry, a, b, c) ROW2(entry, a, b, c); VFMADD231PD Z24, Z27, a

#define ALWAYS(rows, done)
#define IF_MORE(rows, done) CMPQ R14, $rows; JEQ done

// STEP does every row for one l, and loops.
#define STEP(ROW, CHECK, loop, done) \
	ROW((SI), Z0, Z1, Z2);           CHECK(1, done); \
	ROW((SI)(R8*1), Z3, Z4, Z5);     CHECK(2, done); \
	ROW((SI)(R8*2), Z6, Z7, Z8);     CHECK(3, done); \
	ROW((SI)(R9*1), Z9, Z10, Z11);   CHECK(4, done); \
	ROW((SI)(R8*4), Z12, Z13, Z14);  CHECK(5, done); \
	ROW((SI)(R10*1), Z15, Z16, Z17); CHECK(6, done); \
	ROW((SI)(R9*2), Z18, Z19, Z20);  CHECK(7, done); \
	ROW((SI)(R11*1), Z21, Z22, Z23); \
done: \
	ADDQ R12, SI; \
	ADDQ R13, BX; \
	DECQ CX; \
	JNE  loop

// PUT stores Alpha v + Beta C. Here BX is CRow in bytes, and CX is 0 if Beta is.
#define PUT(v) \
	VMULPD Z30, v, v; \
	TESTQ CX, CX; JEQ 2(PC); VFMADD231PD (DX), Z31, v; \
	VMOVUPD v, (DX); \
	ADDQ BX, DX

// PUT_LAST is PUT under the mask, which K2 widens by a lane a row on a diagonal.
#define PUT_LAST(v) \
	VMULPD Z30, v, v; \
	TESTQ CX, CX; JEQ 2(PC); VFMADD231PD (DX), Z31, K1, v; \
	VMOVUPD v, K1, (DX); \
	ADDQ BX, DX; \
	KORW K2, K1, K1; KSHIFTLW $1, K2, K2

// COLUMN stores one vector of each row at AX, and moves AX to the next.
#define COLUMN(STORE, a, b, c, d, e, f, g, h, done) \
	MOVQ AX, DX; \
	STORE(a); IF_MORE(1, done); STORE(b); IF_MORE(2, done); \
	STORE(c); IF_MORE(3, done); STORE(d); IF_MORE(4, done); \
	STORE(e); IF_MORE(5, done); STORE(f); IF_MORE(6, done); \
	STORE(g); IF_MORE(7, done); STORE(h); \
done: \
	ADDQ $64, AX

// func productAVX512(p *Product)
TEXT ·productAVX512(SB), NOSPLIT, $32-8
	MOVQ p+0(FP), DI
	VBROADCASTSD Product_Alpha(DI), Z30
	VBROADCASTSD Product_Beta(DI), Z31
	MOVQ Product_ARow(DI), R8; SHLQ $3, R8
	LEAQ (R8)(R8*2), R9
	LEAQ (R8)(R8*4), R10
	LEAQ (R9)(R8*4), R11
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
	CMPQ R14, $8; JLE tile
	SUBQ R14, R15; ADDQ $8, R15 // these rows end at the diagonal

tile:
	ZERO(Z0, Z1, Z2); ZERO(Z3, Z4, Z5); ZERO(Z6, Z7, Z8); ZERO(Z9, Z10, Z11)
	ZERO(Z12, Z13, Z14); ZERO(Z15, Z16, Z17); ZERO(Z18, Z19, Z20); ZERO(Z21, Z22, Z23)
	MOVQ rowA-8(SP), SI
	MOVQ stripB-24(SP), BX
	MOVL $0xff, AX
	CMPQ R15, $24; JGE masked
	MOVQ R15, CX; NEGQ CX; ANDL $7, CX; SHRL CX, AX

masked:
	KMOVW AX, K1
	MOVQ Product_K(DI), CX
	CMPQ R15, $8; JLE one
	CMPQ R15, $16; JLE two
	CMPQ R15, $24; JLT three
	CMPQ R14, $8; JLT three

	// Successive tiles each prefetch one of the next 8 rows of A, which lies DX further on.
	MOVQ R15, DX; SHRQ $3, DX; ANDL $7, DX; ADDL $8, DX; IMULQ R8, DX
	CMPQ CX, $32; JLT full
	MOVQ tileC-32(SP), SI
	MOVL $8, AX

prefetch:
	PREFETCHT0 (SI); PREFETCHT0 64(SI); PREFETCHT0 128(SI); PREFETCHT0 184(SI)
	MOVQ Product_CRow(DI), CX; LEAQ (SI)(CX*8), SI
	DECL AX; JNE prefetch
	MOVQ rowA-8(SP), SI
	MOVQ Product_K(DI), CX
	PCALIGN $32

full:
	PREFETCHT1 (SI)(DX*1)
	VMOVUPD (BX), Z24; VMOVUPD 64(BX), Z25; VMOVUPD 128(BX), Z26
	STEP(ROW3, ALWAYS, full, fullDone)
	JMP store

three:
	VMOVUPD (BX), Z24; VMOVUPD 64(BX), Z25; VMOVUPD.Z 128(BX), K1, Z26
	STEP(ROW3, IF_MORE, three, threeDone)
	JMP store

two:
	VMOVUPD (BX), Z25; VMOVUPD.Z 64(BX), K1, Z26
	STEP(ROW2, IF_MORE, two, twoDone)
	JMP store

one:
	VMOVUPD.Z (BX), K1, Z26
	STEP(ROW1, IF_MORE, one, oneDone)

store:
	KXORW K2, K2, K2
	CMPB Product_Lower(DI), $0; JEQ columns
	CMPQ R15, $24; JGT columns
	MOVL $1, AX; KMOVW AX, K1; KSHIFTLW $1, K1, K2

columns:
	MOVQ tileC-32(SP), AX
	MOVQ Product_CRow(DI), BX; SHLQ $3, BX
	MOVQ Product_Beta(DI), CX; SHLQ $1, CX // drops the sign
	CMPQ R15, $8; JLE putLast
	CMPQ R15, $16; JLE putSecond
	COLUMN(PUT, Z0, Z3, Z6, Z9, Z12, Z15, Z18, Z21, firstDone)

putSecond:
	COLUMN(PUT, Z1, Z4, Z7, Z10, Z13, Z16, Z19, Z22, secondDone)

putLast:
	COLUMN(PUT_LAST, Z2, Z5, Z8, Z11, Z14, Z17, Z20, Z23, lastDone)
	MOVQ AX, tileC-32(SP)
	MOVQ Product_BStrip(DI), AX; SHLQ $3, AX; ADDQ AX, stripB-24(SP)
	SUBQ $24, R15; JGT tile

	LEAQ (R11)(R8*1), AX; ADDQ AX, rowA-8(SP)
	SHLQ $3, BX; ADDQ BX, rowC-16(SP)
	SUBQ $8, R14; JGT rows
	VZEROUPPER
	RET
