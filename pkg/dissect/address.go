package dissect

import "bytes"

// Address is a From or To header, in slices of the message.
type Address struct {
	// URI is without the display name and the angle brackets.
	URI    []byte
	params []byte
}

func parseAddress(value []byte) Address {
	if _, rest, found := cutUnquoted(value, '<'); found {
		if end := bytes.IndexByte(rest, '>'); end >= 0 {
			return Address{rest[:end], rest[end+1:]}
		}
		value = rest
	}
	// Without brackets, parameters belong to the header (RFC 3261 20.10).
	if end := bytes.IndexByte(value, ';'); end >= 0 {
		return Address{value[:end], value[end:]}
	}
	return Address{URI: value}
}

// Tag is the tag parameter.
func (a Address) Tag() []byte { return param(a.params, ';', "tag") }

// tagOf is the Tag of a header's value. The usual forms are read from the end.
func tagOf(value []byte) []byte {
	const usual = ">;tag="
	n := len(value)
	if n > 0 && value[n-1] == '>' {
		return nil
	}
	for n > 0 && isToken[value[n-1]] {
		n--
	}
	if n >= len(usual) && string(value[n-len(usual):n]) == usual {
		return value[n:]
	}
	return parseAddress(value).Tag()
}

// split returns the user and host parts of the URI as they are written.
func (a Address) split() (user, host []byte, isTel bool) {
	uri := trim(a.URI)
	switch {
	case hasPrefixFold(uri, "sip:"):
		uri = uri[len("sip:"):]
	case hasPrefixFold(uri, "sips:"):
		uri = uri[len("sips:"):]
	case hasPrefixFold(uri, "tel:"):
		return before(uri[len("tel:"):], ';'), nil, true
	case hasPrefixFold(uri, "urn:"):
		return uri, nil, false // a service, such as urn:service:sos
	}
	at := bytes.IndexByte(uri, '@')
	if at < 0 {
		return nil, uri, false
	}
	return before(before(uri[:at], ':'), ';'), uri[at+1:], false
}

func before(s []byte, sep byte) []byte {
	if i := bytes.IndexByte(s, sep); i >= 0 {
		return s[:i]
	}
	return s
}

// AppendUser appends the user part, with %-escapes decoded and without password or
// parameters. A tel: URI gives its number without visual separators.
func (a Address) AppendUser(dst []byte) []byte {
	user, _, isTel := a.split()
	for i := 0; i < len(user); i++ {
		c := user[i]
		if c == '%' && i+2 < len(user) && unhex(user[i+1]) < 16 && unhex(user[i+2]) < 16 {
			c = unhex(user[i+1])<<4 | unhex(user[i+2])
			i += 2
		}
		if !isTel || c != '-' && c != '.' && c != '(' && c != ')' && c != ' ' {
			dst = append(dst, c)
		}
	}
	return dst
}

// AppendDomain appends the host in lower case, without port or brackets.
func (a Address) AppendDomain(dst []byte) []byte {
	_, host, _ := a.split()
	if len(host) > 0 && host[0] == '[' {
		host = before(host[1:], ']')
	} else {
		host = before(host, ':')
	}
	for _, c := range host {
		if c == ';' || c == '?' || isSpace(c) {
			break
		}
		dst = append(dst, toLower(c))
	}
	return dst
}

func unhex(c byte) byte {
	switch {
	case isDigit(c):
		return c - '0'
	case toLower(c)-'a' < 6:
		return toLower(c) - 'a' + 10
	}
	return 16
}
