#include "textflag.h"

// MATCH sets mask to one bit for each of the 16 bytes at SI+AX+offset that is a line feed.
#define MATCH(offset, mask) \
	MOVOU    offset(SI)(AX*1), X1; \
	PCMPEQB  X0, X1;               \
	PMOVMSKB X1, mask

// TAKE moves the lowest bit of BX, if there is one, to the output. A branch on how many there
// are would be guessed wrong in every other chunk. TZCNT runs as BSF where it is missing.
#define TAKE \
	TZCNTQ BX, DX;         \
	ADDL   AX, DX;         \
	MOVL   DX, (DI)(R9*4); \
	CMPQ   BX, $1;         \
	SBBQ   $-1, R9;        \
	LEAQ   -1(BX), DX;     \
	ANDQ   DX, BX

// func lineFeeds(out *Offsets, data []byte, enough int) int
// It needs 64 bytes or more, and only SSE2, which every amd64 has.
TEXT ·lineFeeds(SB), NOSPLIT, $0-48
	MOVQ       out+0(FP), DI
	MOVQ       data_base+8(FP), SI
	MOVQ       data_len+16(FP), R8
	SUBQ       $64, R8                  // the offset of the last whole chunk
	MOVQ       $0x0a0a0a0a0a0a0a0a, AX
	MOVQ       AX, X0
	PUNPCKLQDQ X0, X0
	XORQ       AX, AX                   // the offset of this chunk
	XORQ       CX, CX                   // how many of its bytes were in the last one
	XORQ       R9, R9                   // how many were found

chunk:
	MATCH(0, BX)
	MATCH(16, DX)
	MATCH(32, R10)
	MATCH(48, R11)
	SHLQ $16, DX
	SHLQ $32, R10
	SHLQ $48, R11
	ORQ  DX, BX
	ORQ  R11, R10
	ORQ  R10, BX
	SHRQ CX, BX
	SHLQ CX, BX
	LEAQ (BX*4), R10
	ANDQ BX, R10     // not 0 where a line has one byte, as the blank one after the headers has

bits:
	TAKE
	TAKE
	TAKE
	TAKE
	JNZ   bits
	TESTQ R10, R10
	JNZ   done
	CMPQ  R9, enough+32(FP)
	JGE   done

	CMPQ AX, R8
	JEQ  done
	ADDQ $64, AX
	CMPQ AX, R8
	JLE  chunk
	MOVQ AX, CX // the last chunk overlaps the one before, so that nothing past data is read
	SUBQ R8, CX
	MOVQ R8, AX
	JMP  chunk

done:
	MOVQ R9, ret+40(FP)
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
