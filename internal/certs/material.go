package certs

import (
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"time"

	"k8s.io/client-go/util/keyutil"
)

// The Secret's layout is a stored format: every later release must open it. Its type is kubernetes.io/tls, its values
// are PEM, and private keys are PKCS #8. Keys, labels and annotations that the server does not know are kept.
//
// Several CAs mean that a rotation is under way. Its next write replaces the leaf if the CA's key did not sign it, and
// otherwise drops the other CAs.
const (
	keyLeaf    = "tls.crt"
	keyLeafKey = "tls.key"
	// keyCAs holds every CA to publish, oldest first.
	keyCAs = "ca.crt"
	// keyCAKey holds the key of the CA that signs new leaves. It is read only if the server makes its own certificate.
	keyCAKey = "ca.key"

	// rotateAnnotation on the Secret asks for a new CA. The write that adds the CA removes it.
	rotateAnnotation = "proviso.dev/rotate-ca"
)

// material is what could be read from a Secret. A part that is missing or corrupt is nil, and the
// others are still of use in mending it. It is never changed once shared.
type material struct {
	leaf    *tls.Certificate
	leafErr error // why leaf is nil
	cas     authorities
	// signer is the member of cas that signerKey belongs to; it signs every new leaf.
	signer    *x509.Certificate
	signerKey crypto.Signer
}

func decode(data map[string][]byte) material {
	m := material{cas: parseAuthorities(data[keyCAs])}
	if leaf, err := tls.X509KeyPair(data[keyLeaf], data[keyLeafKey]); err != nil {
		m.leafErr = fmt.Errorf("%s and %s are not a certificate and its key: %w", keyLeaf, keyLeafKey, err)
	} else {
		m.leaf = &leaf
	}
	parsed, err := keyutil.ParsePrivateKeyPEM(data[keyCAKey])
	key, ok := parsed.(crypto.Signer)
	if err != nil || !ok {
		return m
	}
	public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool })
	for _, ca := range m.cas {
		if ok && ca.IsCA && public.Equal(ca.PublicKey) {
			m.signer, m.signerKey = ca, key
		}
	}
	return m
}

// encode needs a whole material.
func (m material) encode() (map[string][]byte, error) {
	data := map[string][]byte{keyCAs: m.cas.pem()}
	for _, der := range m.leaf.Certificate {
		data[keyLeaf] = append(data[keyLeaf], certificatePEM(der)...)
	}
	for name, key := range map[string]crypto.PrivateKey{keyLeafKey: m.leaf.PrivateKey, keyCAKey: m.signerKey} {
		der, err := x509.MarshalPKCS8PrivateKey(key)
		if err != nil {
			return nil, fmt.Errorf("encoding %s: %w", name, err)
		}
		data[name] = pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})
	}
	return data, nil
}

// whole reports whether all four keys were readable and belong together, whatever their dates.
func (m material) whole() bool {
	if m.leaf == nil || m.signer == nil {
		return false
	}
	// A leaf inherited from another issuer may reach its CA through intermediates.
	return slices.ContainsFunc(m.cas, m.signedBy) || m.cas.trust(m.leaf, m.leaf.Leaf.NotBefore)
}

func (m material) signedBy(ca *x509.Certificate) bool {
	return m.leaf.Leaf.CheckSignatureFrom(ca) == nil
}

// verify checks the leaf as the API server would, and returns the CA that it leads to.
func (m material) verify(name string, now time.Time) (*x509.Certificate, error) {
	switch {
	case m.leaf == nil:
		return nil, m.leafErr
	case len(m.cas) == 0:
		return nil, errors.New(keyCAs + " is missing or holds no PEM certificate; add the CA that signed " + keyLeaf)
	case m.leaf.Leaf.VerifyHostname(name) != nil:
		return nil, fmt.Errorf("%s is for the DNS names %q; issue it for %q", keyLeaf, m.leaf.Leaf.DNSNames, name)
	case now.After(m.leaf.Leaf.NotAfter):
		return nil, fmt.Errorf("%s expired at %s; renew it", keyLeaf, m.leaf.Leaf.NotAfter.Format(time.RFC3339))
	}
	anchor, err := m.cas.anchor(m.leaf, now)
	if err != nil {
		return nil, fmt.Errorf("%s does not verify against %s: %w", keyLeaf, keyCAs, err)
	}
	return anchor, nil
}

// authorities is a CA bundle.
type authorities []*x509.Certificate

// parseAuthorities skips what is not a certificate, as the API server does with a caBundle. A key
// pasted into ca.crt by mistake therefore never reaches the registration.
func parseAuthorities(text []byte) authorities {
	var cas authorities
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if ca, err := x509.ParseCertificate(block.Bytes); err == nil && block.Type == "CERTIFICATE" {
			cas = cas.with(ca)
		}
	}
	return cas
}

func (a authorities) has(ca *x509.Certificate) bool {
	return ca != nil && slices.ContainsFunc(a, ca.Equal)
}

func (a authorities) with(ca *x509.Certificate) authorities {
	if ca == nil || a.has(ca) {
		return a
	}
	return append(slices.Clip(a), ca)
}

func (a authorities) pem() []byte {
	var text []byte
	for _, ca := range a {
		text = append(text, certificatePEM(ca.Raw)...)
	}
	return text
}

// anchor returns the member that leaf's chain ends in.
func (a authorities) anchor(leaf *tls.Certificate, now time.Time) (*x509.Certificate, error) {
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: now}
	for _, ca := range a {
		options.Roots.AddCert(ca)
	}
	for _, der := range leaf.Certificate[1:] {
		intermediate, err := x509.ParseCertificate(der)
		if err != nil {
			return nil, fmt.Errorf("reading an intermediate certificate: %w", err)
		}
		options.Intermediates.AddCert(intermediate)
	}
	chains, err := leaf.Leaf.Verify(options)
	if err != nil {
		return nil, err
	}
	return chains[0][len(chains[0])-1], nil
}

func (a authorities) trust(leaf *tls.Certificate, now time.Time) bool {
	_, err := a.anchor(leaf, now)
	return err == nil
}

func certificatePEM(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}
