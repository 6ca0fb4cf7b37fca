#include "textflag.h"

// TAKE moves the lowest bit of BX to the output, or writes rubbish that the count leaves out.
// A branch on how many bits there are would be guessed wrong in every other chunk.
#define TAKE(offset) \
	TZCNTQ BX, DX;               \
	ADDL   AX, DX;               \
	MOVL   DX, offset(DI)(R11*4); \
	BLSRQ  BX, BX

// func lineFeeds(out *Offsets, data []byte, from, enough int) int
// It needs 64 bytes or more, with from among them.
TEXT ·lineFeeds(SB), NOSPLIT, $0-56
	MOVQ         out+0(FP), DI
	MOVQ         data_base+8(FP), SI
	MOVQ         data_len+16(FP), R8
	SUBQ         $64, R8             // the offset of the last whole chunk
	MOVL         $0x0a, AX
	VMOVD        AX, X0
	VPBROADCASTB X0, Y0
	MOVQ         from+32(FP), AX     // the offset of this chunk
	XORL         R9, R9              // how many were found
	MOVQ         $-1, CX             // which of its bytes count

next:
	CMPQ AX, R8
	JLE  chunk
	SUBQ R8, AX // the last chunk overlaps the one before, so that nothing past data is read
	CMPQ AX, $64
	JGE  done
	SHLXQ AX, CX, CX
	MOVQ R8, AX

chunk:
	VPCMPEQB  (SI)(AX*1), Y0, Y1
	VPCMPEQB  32(SI)(AX*1), Y0, Y2
	VPMOVMSKB Y1, BX
	VPMOVMSKB Y2, DX
	SHLQ      $32, DX
	ORQ       DX, BX
	ANDQ      CX, BX
	LEAQ      (BX*4), R10
	ANDQ      BX, R10     // not 0 where a line has one byte, as the blank one after the headers has
	MOVQ      R9, R11
	POPCNTQ   BX, DX
	ADDQ      DX, R9

bits:
	TAKE(0)
	TAKE(4)
	TAKE(8)
	LEAQ 3(R11), R11
	JNZ  bits

	ADDQ  $64, AX
	TESTQ R10, R10
	JNZ   done
	CMPQ  R9, enough+40(FP)
	JLT   next

done:
	VZEROUPPER
	MOVQ R9, ret+48(FP)
	RET

// func prefetch(p unsafe.Pointer, size int)
TEXT ·prefetch(SB), NOSPLIT, $0-16
	MOVQ p+0(FP), SI
	MOVQ size+8(FP), CX
	ADDQ SI, CX
	ANDQ $-64, SI

line:
	PREFETCHT0 (SI)
	ADDQ       $64, SI
	CMPQ       SI, CX
	JLT        line
	RET

// func prefetchToWrite(p unsafe.Pointer, size int)
TEXT ·prefetchToWrite(SB), NOSPLIT, $0-16
	MOVQ p+0(FP), SI
	MOVQ size+8(FP), CX
	ADDQ SI, CX
	ANDQ $-64, SI

line:
	BYTE $0x0f; BYTE $0x0d; BYTE $0x0e // PREFETCHW (SI), which the assembler lacks
	ADDQ $64, SI
	CMPQ SI, CX
	JLT  line
	RET
