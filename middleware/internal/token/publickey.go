package token

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
)

const minRSABits = 2048

var errUnfitKey = errors.New("want RSA of 2048 bits or more, ECDSA on P-256, P-384 or P-521, or Ed25519")

// ReadPublicKey returns the key in a PEM file, if it is fit for some algorithm.
func ReadPublicKey(file string) (any, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("public_key: %w", err)
	}
	key, err := parsePublicKey(data)
	if err == nil && AlgorithmsOf(key) == nil {
		err = errUnfitKey
	}
	if err != nil {
		return nil, fmt.Errorf("public_key: %s: %w", file, err)
	}
	return key, nil
}

func parsePublicKey(data []byte) (any, error) {
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		switch block.Type {
		case "PUBLIC KEY":
			return x509.ParsePKIXPublicKey(block.Bytes)
		case "RSA PUBLIC KEY":
			return x509.ParsePKCS1PublicKey(block.Bytes)
		case "CERTIFICATE":
			certificate, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, err
			}
			return certificate.PublicKey, nil
		}
	}
	return nil, errors.New("want a PEM block of a public key or a certificate")
}

// AlgorithmsOf returns the JWT algorithms that a public key can verify, the
// usual one first, or nil if it is not fit for any.
func AlgorithmsOf(key any) []string {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if key.N.BitLen() >= minRSABits {
			return []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"}
		}
	case *ecdsa.PublicKey:
		return map[int][]string{256: {"ES256"}, 384: {"ES384"}, 521: {"ES512"}}[key.Params().BitSize]
	case ed25519.PublicKey:
		return []string{"EdDSA"}
	}
	return nil
}
