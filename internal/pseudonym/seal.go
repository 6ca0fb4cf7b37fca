package pseudonym

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"encoding/base64"
	"errors"
	"slices"
	"strings"
)

// SealedPrefix starts an expression that only the holder of the key can read.
const SealedPrefix = "sealed:"

// Seal encrypts an expression, so that a shared report can hold a command that selects real
// users. As in SIV, the text's own HMAC is both the nonce and the proof that it is intact.
func (k *Key) Seal(text string) string {
	tag := slices.Clone(k.sum("seal tag", text)[:aes.BlockSize])
	return SealedPrefix + base64.RawURLEncoding.EncodeToString(slices.Concat(tag, k.crypt(tag, []byte(text))))
}

// Open undoes Seal.
func (k *Key) Open(sealed string) (string, error) {
	b, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(sealed, SealedPrefix))
	if err == nil && len(b) >= aes.BlockSize {
		tag := b[:aes.BlockSize]
		if text := string(k.crypt(tag, b[aes.BlockSize:])); hmac.Equal(tag, k.sum("seal tag", text)[:aes.BlockSize]) {
			return text, nil
		}
	}
	return "", errors.New("the expression was sealed with another key, or is cut short")
}

func (k *Key) crypt(nonce, b []byte) []byte {
	block, _ := aes.NewCipher(k.sum("seal key", "")) // 32 bytes are a size that it takes
	cipher.NewCTR(block, nonce).XORKeyStream(b, b)
	return b
}
