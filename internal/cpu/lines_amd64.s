#include "go_asm.h"
#include "textflag.h"

// LINE_FEEDS sets a bit of BX for each line feed in the 64 bytes at an offset.
#define LINE_FEEDS(offset) \
	VPCMPEQB  (SI)(offset*1), Y0, Y2;   \
	VPCMPEQB  32(SI)(offset*1), Y0, Y3; \
	VPMOVMSKB Y2, BX;                   \
	VPMOVMSKB Y3, CX;                   \
	SHLQ      $32, CX;                  \
	ORQ       CX, BX

// func addLines(f *Fields, patterns *Patterns, data []byte, at int) int
// It is portableAddLines, step for step.
TEXT ·addLines(SB), NOSPLIT, $0-56
	MOVQ data_len+24(FP), R13
	SUBQ $64, R13             // the offset of the last whole chunk
	JLT  portable
	CMPB ·hasVectors(SB), $0
	JEQ  portable

	MOVQ         f+0(FP), R12
	MOVQ         patterns+8(FP), DI
	MOVQ         data_base+16(FP), SI
	MOVQ         at+40(FP), AX                   // the start of this line
	LEAQ         (64-const_PatternSize)(R13), R8 // the last start that a pattern fits
	LEAQ         -64(AX), R9                     // the offset of the chunk whose line feeds are in BX
	MOVL         Fields_Seen(R12), R11
	MOVL         $'\n', BX
	VMOVD        BX, X0
	VPBROADCASTB X0, Y0
	XORL         BX, BX
	JMP          line

repeated:
	MOVL Fields_Repeated(R12), R10
	BTSL DX, R10
	MOVL R10, Fields_Repeated(R12)

next:
	LEAQ 1(CX), AX

line:
	CMPQ    AX, R8
	JGT     done
	MOVWLZX (SI)(AX*1), DX
	CMPB    DL, $' '
	JLS     done
	TESTQ   BX, BX
	JNZ     end

chunk:
	ADDQ $64, R9
	CMPQ R9, R13
	JGT  last
	LINE_FEEDS(R9)
	JZ   chunk

end:
	TZCNTQ BX, CX
	BLSRQ  BX, BX
	ADDQ   R9, CX // the end of this line

	ORL     $0x2020, DX // Slot
	IMUL3L  $275, DX, DX
	MOVBLZX DH, DX
	IMUL3L  $Pattern__size, DX, DX
	VMOVDQU (SI)(AX*1), X1
	VPXOR   Pattern_Word(DI)(DX*1), X1, X1
	VPTEST  Pattern_Mask(DI)(DX*1), X1
	JNZ     next

	MOVBLZX Pattern_Colon(DI)(DX*1), R10
	ADDQ    AX, R10
	CMPQ    R10, CX
	JGE     done
	CMPB    (SI)(R10*1), $':'
	JNE     done
	MOVBLZX Pattern_Kind(DI)(DX*1), DX
	BTSL    DX, R11
	JCS     repeated
	ANDL    $(const_Kinds-1), DX
	MOVQ    CX, AX

left:
	INCQ R10
	CMPB (SI)(R10*1), $' '
	JHI  right
	CMPQ R10, CX
	JLT  left
	JMP  keep // it is empty

right:
	DECQ AX
	CMPB (SI)(AX*1), $' '
	JLS  right
	INCQ AX

keep:
	MOVL R10, (Fields_Values+Span_From)(R12)(DX*8)
	MOVL AX, (Fields_Values+Span_To)(R12)(DX*8)
	JMP  next

// The last chunk overlaps the one before, so that nothing past data is read.
last:
	MOVQ  R9, R10
	SUBQ  R13, R10
	CMPQ  R10, $64
	JGE   done
	LINE_FEEDS(R13)
	SHRXQ R10, BX, BX
	TESTQ BX, BX
	JNZ   end

done:
	MOVL R11, Fields_Seen(R12)
	VZEROUPPER
	MOVQ AX, ret+48(FP)
	RET

portable:
	JMP ·portableAddLines(SB)
