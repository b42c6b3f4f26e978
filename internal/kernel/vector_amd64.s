//go:build !purego && gc

#include "textflag.h"

// In every kernel here, AX is the index and CX the length.

// WHILE_LEFT jumps to done unless n entries are left. AGAIN ends its loop.
#define WHILE_LEFT(n, done) LEAQ n(AX), DX; CMPQ DX, CX; JGT done
#define AGAIN(loop) MOVQ DX, AX; JMP loop

// SUM adds the lanes of y into the first lane of x, its lower half.
#define SUM(y, x) VEXTRACTF128 $1, y, X15; VADDPD X15, x, x; VUNPCKHPD x, x, X15; VADDSD X15, x, x

#define DOT(offset, sum) VMOVUPD offset(SI)(AX*8), Y4; VFMADD231PD offset(DI)(AX*8), Y4, sum

// func dotAVX2(x, y []float64) float64
TEXT ·dotAVX2(SB), NOSPLIT, $0-56
	MOVQ x_base+0(FP), SI
	MOVQ x_len+8(FP), CX
	MOVQ y_base+24(FP), DI
	XORL AX, AX
	VXORPD Y0, Y0, Y0; VXORPD Y1, Y1, Y1; VXORPD Y2, Y2, Y2; VXORPD Y3, Y3, Y3

sixteen:
	WHILE_LEFT(16, four)
	DOT(0, Y0); DOT(32, Y1); DOT(64, Y2); DOT(96, Y3)
	AGAIN(sixteen)

four:
	WHILE_LEFT(4, sum)
	DOT(0, Y0)
	AGAIN(four)

sum:
	VADDPD Y3, Y2, Y2; VADDPD Y2, Y1, Y1; VADDPD Y1, Y0, Y0
	SUM(Y0, X0)

one:
	WHILE_LEFT(1, done)
	VMOVSD (SI)(AX*8), X4; VFMADD231SD (DI)(AX*8), X4, X0
	AGAIN(one)

done:
	VMOVSD X0, ret+48(FP)
	VZEROUPPER
	RET

#define AXPY(offset) \
	VMOVUPD offset(DI)(AX*8), Y1; VFMADD231PD offset(SI)(AX*8), Y0, Y1; VMOVUPD Y1, offset(DI)(AX*8)

// func axpyAVX2(y []float64, alpha float64, x []float64)
TEXT ·axpyAVX2(SB), NOSPLIT, $0-56
	MOVQ y_base+0(FP), DI
	MOVQ y_len+8(FP), CX
	VBROADCASTSD alpha+24(FP), Y0
	MOVQ x_base+32(FP), SI
	XORL AX, AX

sixteen:
	WHILE_LEFT(16, four)
	AXPY(0); AXPY(32); AXPY(64); AXPY(96)
	AGAIN(sixteen)

four:
	WHILE_LEFT(4, one)
	AXPY(0)
	AGAIN(four)

one:
	WHILE_LEFT(1, done)
	VMOVSD (DI)(AX*8), X1; VFMADD231SD (SI)(AX*8), X0, X1; VMOVSD X1, (DI)(AX*8)
	AGAIN(one)

done:
	VZEROUPPER
	RET

// func scaleAVX2(y []float64, alpha float64, x []float64)
TEXT ·scaleAVX2(SB), NOSPLIT, $0-56
	MOVQ y_base+0(FP), DI
	MOVQ y_len+8(FP), CX
	VBROADCASTSD alpha+24(FP), Y0
	MOVQ x_base+32(FP), SI
	XORL AX, AX

four:
	WHILE_LEFT(4, one)
	VMULPD (SI)(AX*8), Y0, Y1; VMOVUPD Y1, (DI)(AX*8)
	AGAIN(four)

one:
	WHILE_LEFT(1, done)
	VMULSD (SI)(AX*8), X0, X1; VMOVSD X1, (DI)(AX*8)
	AGAIN(one)

done:
	VZEROUPPER
	RET

#define ROTATE(MOV, MUL, ADD, SUB, c, s, x, y, newX, newY) \
	MOV (SI)(AX*8), x; MOV (DI)(AX*8), y; \
	MUL c, x, newX; ADD s, y, newX; \
	MUL c, y, newY; SUB s, x, newY; \
	MOV newX, (SI)(AX*8); MOV newY, (DI)(AX*8)

// func rotateAVX2(x, y []float64, c, s float64)
TEXT ·rotateAVX2(SB), NOSPLIT, $0-64
	MOVQ x_base+0(FP), SI
	MOVQ x_len+8(FP), CX
	MOVQ y_base+24(FP), DI
	VBROADCASTSD c+48(FP), Y0
	VBROADCASTSD s+56(FP), Y1
	XORL AX, AX

four:
	WHILE_LEFT(4, one)
	ROTATE(VMOVUPD, VMULPD, VFMADD231PD, VFNMADD231PD, Y0, Y1, Y2, Y3, Y4, Y5)
	AGAIN(four)

one:
	WHILE_LEFT(1, done)
	ROTATE(VMOVSD, VMULSD, VFMADD231SD, VFNMADD231SD, X0, X1, X2, X3, X4, X5)
	AGAIN(one)

done:
	VZEROUPPER
	RET

// func identicalAVX2(x, y []float64) bool
TEXT ·identicalAVX2(SB), NOSPLIT, $0-49
	MOVQ x_base+0(FP), SI
	MOVQ x_len+8(FP), CX
	MOVQ y_base+24(FP), DI
	XORL AX, AX
	VPXOR Y0, Y0, Y0 // the bits that have differed

four:
	WHILE_LEFT(4, done)
	VMOVDQU (SI)(AX*8), Y1; VPXOR (DI)(AX*8), Y1, Y1; VPOR Y1, Y0, Y0
	AGAIN(four)

done:
	VPTEST Y0, Y0
	SETEQ ret+48(FP)
	VZEROUPPER
	RET

// func secularAVX2(z, d []float64, origin, shift float64) (sum, slope float64)
TEXT ·secularAVX2(SB), NOSPLIT, $0-80
	MOVQ z_base+0(FP), SI
	MOVQ z_len+8(FP), CX
	MOVQ d_base+24(FP), DI
	VBROADCASTSD origin+48(FP), Y2
	VBROADCASTSD shift+56(FP), Y3
	XORL AX, AX
	VXORPD Y0, Y0, Y0; VXORPD Y1, Y1, Y1

four:
	VMOVUPD (DI)(AX*8), Y4; VSUBPD Y2, Y4, Y4; VSUBPD Y3, Y4, Y4
	VMOVUPD (SI)(AX*8), Y5; VDIVPD Y4, Y5, Y4
	VFMADD231PD Y4, Y5, Y0
	VFMADD231PD Y4, Y4, Y1
	ADDQ $4, AX; CMPQ AX, CX; JLT four
	SUM(Y0, X0); VMOVSD X0, sum+64(FP)
	SUM(Y1, X1); VMOVSD X1, slope+72(FP)
	VZEROUPPER
	RET
