#include "textflag.h"

// separators has each at the place of its low four bits, and elsewhere what equals no such byte.
DATA separators<>+0(SB)/8, $0xffffffffff22ffff
DATA separators<>+8(SB)/8, $0xffffff2c3bffffff
GLOBL separators<>(SB), RODATA|NOPTR, $16

// func indexSeparator(s []byte) int
TEXT ·indexSeparator(SB), NOSPLIT, $0-32
	MOVQ s_len+8(FP), BX
	LEAQ 32(BX), CX
	CMPQ CX, s_cap+16(FP)
	JGT  portable
	CMPB ·hasVectors(SB), $0
	JEQ  portable

	MOVQ           s_base+0(FP), SI
	VBROADCASTI128 separators<>(SB), Y0
	XORL           AX, AX

chunk:
	VMOVDQU   (SI)(AX*1), Y1
	VPSHUFB   Y1, Y0, Y2
	VPCMPEQB  Y1, Y2, Y2
	VPMOVMSKB Y2, DX
	TZCNTL    DX, DX         // 32, with a carry, where there is none
	LEAQ      (AX)(DX*1), AX
	JCC       done
	CMPQ      AX, BX
	JLT       chunk

done:
	CMPQ    AX, BX
	CMOVQGT BX, AX
	VZEROUPPER
	MOVQ    AX, ret+24(FP)
	RET

portable:
	JMP ·portableIndexSeparator(SB)
