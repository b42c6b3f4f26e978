//go:build !purego && gc

#include "textflag.h"
#include "go_asm.h"

// Four columns are found by going down them in blocks of 4 by 4. A block is
// held transposed: Y(c) is column c, and its lanes are the rows. The diagonal
// block leaves the multipliers t10, t20, t30, t21, t31, t32 in Y6..Y11 and the
// reciprocal roots of the pivots in Y12..Y15, each in every lane.
//
//	SI   the block of A             R8, R9   1 and 3 times ARow, in bytes
//	DI   the block of L             R10, R11 1 and 3 times LRow, in bytes
//	AX   walks down U               R12      URow, in bytes
//	BX   the columns done           R13      8 times the block's first row
//	R15  the Panel                  R14      8 times Rows

#define LOAD_TWO(offset, a, b) \
	VMOVUPD offset(SI), X4; VINSERTF128 $1, offset(SI)(R8*2), Y4, Y4; \
	VMOVUPD offset(SI)(R8*1), X5; VINSERTF128 $1, offset(SI)(R9*1), Y5, Y5; \
	VUNPCKLPD Y5, Y4, a; VUNPCKHPD Y5, Y4, b

#define SUBTRACT(offset, v) VBROADCASTSD offset(AX)(BX*8), Y5; VFNMADD231PD Y4, Y5, v

// LANE copies one lane of v to all lanes of dst.
#define LANE(lane, v, dst) VPERMPD $(0x55*lane), v, dst

// ELIMINATE finds the multiplier t of column c in Y4, and clears with it.
#define ELIMINATE(c, pivotColumn, t, column) LANE(c, pivotColumn, t); VMULPD Y4, t, t; VFNMADD231PD pivotColumn, t, column

// RECIPROCAL leaves 1 over a column's pivot in Y4. Y15 holds 1.
#define RECIPROCAL(c, column) LANE(c, column, Y4); VDIVPD Y4, Y15, Y4

#define CONSTANT(bits, x, y) MOVQ $bits, CX; VMOVQ CX, x; VBROADCASTSD x, y
#define SCALE VMULPD Y12, Y0, Y0; VMULPD Y13, Y1, Y1; VMULPD Y14, Y2, Y2; VMULPD Y15, Y3, Y3

// TRANSPOSE turns the columns Y0..Y3 into rows.
#define TRANSPOSE \
	VUNPCKLPD Y1, Y0, Y4; VUNPCKHPD Y1, Y0, Y1; VUNPCKLPD Y3, Y2, Y5; VUNPCKHPD Y3, Y2, Y3; \
	VINSERTF128 $1, X5, Y4, Y0; VPERM2F128 $0x31, Y5, Y4, Y2; \
	VMOVAPD Y1, Y4; VINSERTF128 $1, X3, Y4, Y1; VPERM2F128 $0x31, Y3, Y4, Y3

// func panelAVX2(p *Panel) int
TEXT ·panelAVX2(SB), NOSPLIT, $0-16
	MOVQ p+0(FP), R15
	MOVQ Panel_ARow(R15), R8; SHLQ $3, R8; LEAQ (R8)(R8*2), R9
	MOVQ Panel_LRow(R15), R10; SHLQ $3, R10; LEAQ (R10)(R10*2), R11
	MOVQ Panel_URow(R15), R12; SHLQ $3, R12
	MOVQ Panel_Rows(R15), R14; SHLQ $3, R14
	XORL BX, BX

columns:
	LEAQ 8(R8), SI; IMULQ BX, SI; ADDQ Panel_A(R15), SI
	LEAQ 8(R10), DI; IMULQ BX, DI; ADDQ Panel_L(R15), DI
	MOVQ Panel_Depth(R15), DX; LEAQ (DI)(DX*8), DI
	ADDQ BX, DX // the number of earlier columns
	MOVQ BX, R13; SHLQ $3, R13

block:
	LOAD_TWO(0, Y0, Y1); LOAD_TWO(16, Y2, Y3)
	MOVQ Panel_U(R15), AX
	MOVQ DX, CX; TESTQ CX, CX; JEQ reduced

earlier:
	VMOVUPD (AX)(R13*1), Y4
	SUBTRACT(0, Y0); SUBTRACT(8, Y1); SUBTRACT(16, Y2); SUBTRACT(24, Y3)
	ADDQ R12, AX
	DECQ CX; JNE earlier

reduced:
	MOVQ BX, CX; SHLQ $3, CX; CMPQ CX, R13; JEQ diagonal
	VFNMADD231PD Y0, Y6, Y1
	VFNMADD231PD Y0, Y7, Y2; VFNMADD231PD Y1, Y9, Y2
	VFNMADD231PD Y0, Y8, Y3; VFNMADD231PD Y1, Y10, Y3; VFNMADD231PD Y2, Y11, Y3
	SCALE
	ADDQ R13, AX; VMOVUPD Y0, (AX); VMOVUPD Y1, (AX)(R12*1)
	LEAQ (AX)(R12*2), AX; VMOVUPD Y2, (AX); VMOVUPD Y3, (AX)(R12*1)
	TRANSPOSE
	VMOVUPD Y0, (DI); VMOVUPD Y1, (DI)(R10*1); VMOVUPD Y2, (DI)(R10*2)

next:
	VMOVUPD Y3, (DI)(R11*1)
	LEAQ (SI)(R8*4), SI
	LEAQ (DI)(R10*4), DI
	ADDQ $32, R13; CMPQ R13, R14; JLT block
	ADDQ $4, BX; CMPQ BX, Panel_Cols(R15); JLT columns
	MOVQ $-1, ret+8(FP)
	VZEROUPPER
	RET

diagonal:
	// The lanes above the diagonal hold anything, and reach no other lane.
	CONSTANT(0x3ff0000000000000, X15, Y15)
	RECIPROCAL(0, Y0); ELIMINATE(1, Y0, Y6, Y1); ELIMINATE(2, Y0, Y7, Y2); ELIMINATE(3, Y0, Y8, Y3)
	RECIPROCAL(1, Y1); ELIMINATE(2, Y1, Y9, Y2); ELIMINATE(3, Y1, Y10, Y3)
	RECIPROCAL(2, Y2); ELIMINATE(3, Y2, Y11, Y3)
	VBLENDPD $2, Y1, Y0, Y4; VBLENDPD $4, Y2, Y4, Y4; VBLENDPD $8, Y3, Y4, Y4 // the pivots

	CONSTANT(0x0010000000000000, X12, Y12); VCMPPD $0x1d, Y12, Y4, Y12 // >= leastPivot
	CONSTANT(0x7fefffffffffffff, X13, Y13); VCMPPD $0x12, Y13, Y4, Y13 // <= greatestPivot
	VANDPD Y12, Y13, Y12; VMOVMSKPD Y12, CX
	XORL $15, CX; JNE failed

	VSQRTPD Y4, Y5; VDIVPD Y4, Y15, Y4; VMULPD Y5, Y4, Y4
	LANE(0, Y4, Y12); LANE(1, Y4, Y13); LANE(2, Y4, Y14); LANE(3, Y4, Y15)
	SCALE
	VBLENDPD $1, Y5, Y0, Y0; VBLENDPD $2, Y5, Y1, Y1; VBLENDPD $4, Y5, Y2, Y2; VBLENDPD $8, Y5, Y3, Y3
	TRANSPOSE
	VMOVSD X0, (DI)
	VMOVUPD X1, (DI)(R10*1)
	VMOVUPD X2, (DI)(R10*2); VEXTRACTF128 $1, Y2, X2; VMOVSD X2, 16(DI)(R10*2)
	JMP next

failed:
	BSFL CX, CX; ADDQ BX, CX
	MOVQ CX, ret+8(FP)
	VZEROUPPER
	RET
