//go:build !purego && gc

#include "textflag.h"

// Both kernels go along X a vector at a time, and down its rows within that.
//
//	SI   the first row of T         R8..R10  1, 3, 5 times tCol, in bytes
//	AX   walks down T               R12, R13 tRow and xRow, in bytes
//	DI   the first row of X         R14      m
//	DX   walks down X               BX       columns left

#define NEXT_ROW(rows, done) CMPQ R14, $rows; JEQ done; ADDQ R12, AX; ADDQ R13, DX

// DIAGONAL broadcasts the next entry of the diagonal, or its reciprocal if CX
// is set. X15 holds 1.
#define DIAGONAL(rows, v, done) \
	VMOVSD (AX), X14; \
	TESTL CX, CX; JEQ 2(PC); VDIVSD X14, X15, X14; \
	VBROADCASTSD X14, v; \
	CMPQ R14, $rows; JEQ done; \
	ADDQ R12, AX; ADDQ R8, AX

#define ONE $0x3ff0000000000000

// AVX-512. Row i of X is Z(i), its diagonal entry is Z(16+i), and K1 masks the
// columns. ZTERMSi applies OP to v for the i entries of T left of the diagonal.
#define ZTERMS0(OP, v)
#define ZTERMS1(OP, v) OP (AX), Z0, v
#define ZTERMS2(OP, v) ZTERMS1(OP, v); OP (AX)(R8*1), Z1, v
#define ZTERMS3(OP, v) ZTERMS2(OP, v); OP (AX)(R8*2), Z2, v
#define ZTERMS4(OP, v) ZTERMS3(OP, v); OP (AX)(R9*1), Z3, v
#define ZTERMS5(OP, v) ZTERMS4(OP, v); OP (AX)(R8*4), Z4, v
#define ZTERMS6(OP, v) ZTERMS5(OP, v); OP (AX)(R10*1), Z5, v
#define ZTERMS7(OP, v) ZTERMS6(OP, v); OP (AX)(R9*2), Z6, v

#define ZSOLVE(TERMS, v, diagonal) \
	VMOVUPD.Z (DX), K1, v; TERMS(VFNMADD231PD.BCST, v); VMULPD diagonal, v, v; VMOVUPD v, K1, (DX)

#define ZMULTIPLY(TERMS, v, diagonal) \
	VMOVUPD.Z (DX), K1, v; VMULPD diagonal, v, Z8; TERMS(VFMADD231PD.BCST, Z8); VMOVUPD Z8, K1, (DX)

#define ZROWS(ROW, done) \
	ROW(ZTERMS0, Z0, Z16); NEXT_ROW(1, done); \
	ROW(ZTERMS1, Z1, Z17); NEXT_ROW(2, done); \
	ROW(ZTERMS2, Z2, Z18); NEXT_ROW(3, done); \
	ROW(ZTERMS3, Z3, Z19); NEXT_ROW(4, done); \
	ROW(ZTERMS4, Z4, Z20); NEXT_ROW(5, done); \
	ROW(ZTERMS5, Z5, Z21); NEXT_ROW(6, done); \
	ROW(ZTERMS6, Z6, Z22); NEXT_ROW(7, done); \
	ROW(ZTERMS7, Z7, Z23); JMP done

// func triangleAVX512(m, n int, t *float64, tRow, tCol int, x *float64, xRow int, solve bool)
TEXT ·triangleAVX512(SB), NOSPLIT, $0-57
	MOVQ m+0(FP), R14
	MOVQ n+8(FP), BX
	MOVQ t+16(FP), SI
	MOVQ tRow+24(FP), R12; SHLQ $3, R12
	MOVQ tCol+32(FP), R8; SHLQ $3, R8
	LEAQ (R8)(R8*2), R9
	LEAQ (R8)(R8*4), R10
	MOVQ x+40(FP), DI
	MOVQ xRow+48(FP), R13; SHLQ $3, R13
	MOVBLZX solve+56(FP), CX
	MOVQ ONE, AX; VMOVQ AX, X15
	MOVQ SI, AX
	DIAGONAL(1, Z16, start); DIAGONAL(2, Z17, start); DIAGONAL(3, Z18, start); DIAGONAL(4, Z19, start)
	DIAGONAL(5, Z20, start); DIAGONAL(6, Z21, start); DIAGONAL(7, Z22, start); DIAGONAL(8, Z23, start)

start:
	KXNORW K1, K1, K1

vector:
	CMPQ BX, $8; JGE masked
	XORL AX, AX; BTSL BX, AX; DECL AX; KMOVW AX, K1

masked:
	MOVQ SI, AX
	MOVQ DI, DX
	TESTL CX, CX; JEQ multiply
	ZROWS(ZSOLVE, next)

multiply:
	ZROWS(ZMULTIPLY, next)

next:
	ADDQ $64, DI
	SUBQ $8, BX; JGT vector
	VZEROUPPER
	RET

// AVX2. Row i of X is Y(i), and its diagonal entry is Y(4+i). Only a last
// partial vector uses the mask, in Y15.
#define YTERM(OP, entry, row, v) VBROADCASTSD entry, Y9; OP Y9, row, v
#define YTERMS0(OP, v)
#define YTERMS1(OP, v) YTERM(OP, (AX), Y0, v)
#define YTERMS2(OP, v) YTERMS1(OP, v); YTERM(OP, (AX)(R8*1), Y1, v)
#define YTERMS3(OP, v) YTERMS2(OP, v); YTERM(OP, (AX)(R8*2), Y2, v)

#define WHOLE(from, to) VMOVUPD from, to
#define PARTIAL(from, to) VMASKMOVPD from, Y15, to

#define YSOLVE(MOVE, TERMS, v, diagonal) \
	MOVE((DX), v); TERMS(VFNMADD231PD, v); VMULPD diagonal, v, v; MOVE(v, (DX))

#define YMULTIPLY(MOVE, TERMS, v, diagonal) \
	MOVE((DX), v); VMULPD diagonal, v, Y8; TERMS(VFMADD231PD, Y8); MOVE(Y8, (DX))

#define YROWS(ROW, MOVE, done) \
	ROW(MOVE, YTERMS0, Y0, Y4); NEXT_ROW(1, done); \
	ROW(MOVE, YTERMS1, Y1, Y5); NEXT_ROW(2, done); \
	ROW(MOVE, YTERMS2, Y2, Y6); NEXT_ROW(3, done); \
	ROW(MOVE, YTERMS3, Y3, Y7); JMP done

// func triangleAVX2(m, n int, t *float64, tRow, tCol int, x *float64, xRow int, solve bool)
TEXT ·triangleAVX2(SB), NOSPLIT, $0-57
	MOVQ m+0(FP), R14
	MOVQ n+8(FP), BX
	MOVQ t+16(FP), SI
	MOVQ tRow+24(FP), R12; SHLQ $3, R12
	MOVQ tCol+32(FP), R8; SHLQ $3, R8
	MOVQ x+40(FP), DI
	MOVQ xRow+48(FP), R13; SHLQ $3, R13
	MOVBLZX solve+56(FP), CX
	MOVQ ONE, AX; VMOVQ AX, X15
	MOVQ SI, AX
	DIAGONAL(1, Y4, vector); DIAGONAL(2, Y5, vector); DIAGONAL(3, Y6, vector); DIAGONAL(4, Y7, vector)

vector:
	MOVQ SI, AX
	MOVQ DI, DX
	CMPQ BX, $4; JLT partial
	TESTL CX, CX; JEQ multiply
	YROWS(YSOLVE, WHOLE, next)

multiply:
	YROWS(YMULTIPLY, WHOLE, next)

next:
	ADDQ $32, DI
	SUBQ $4, BX; JGT vector

done:
	VZEROUPPER
	RET

partial:
	LEAQ ·lanes(SB), R9; NEGQ BX; VMOVUPD 32(R9)(BX*8), Y15
	TESTL CX, CX; JEQ multiplyPartial
	YROWS(YSOLVE, PARTIAL, done)

multiplyPartial:
	YROWS(YMULTIPLY, PARTIAL, done)
