package expr

import (
	"errors"
	"net/netip"

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var (
	ipSource   = param{"address", value.Strings | value.IPs}
	cidrSource = param{"range", value.Strings | value.CIDRs}
	ipParam    = param{"address", value.IPs}
	cidrParam  = param{"range", value.CIDRs}
)

var networkFunctions = []*function{
	parserRow(function{
		name: "ip", params: []param{{"x", ipSource.kinds | value.CIDRs}}, result: value.IPs, traits: ir.Traits{Guard: "isIP"},
		doc: "Reads an IPv4 or IPv6 address, or gives the address that a range was written with. " +
			"Zones, IPv4-mapped addresses and leading zeros in IPv4 are errors.",
		examples: []example{{`ip("2001:DB8:0::1")`, `"2001:db8::1"`}, {`cidr("192.0.2.7/24").ip()`, `"192.0.2.7"`}},
	}, readIP),
	parserTestRow("isIP", []param{ipSource}, readIP, "Whether `ip` can read the text.",
		example{`isIP("::1")`, `true`}, example{`isIP("192.0.2.256")`, `false`}),
	{
		name: "ip.isCanonical", params: []param{textParam}, result: value.Booleans, traits: ir.Traits{Guard: "isIP"},
		doc:      "Whether an address is written in its one canonical form. Text that is no address is an error.",
		examples: []example{{`ip.isCanonical("2001:db8::1")`, `true`}, {`ip.isCanonical("2001:DB8::1")`, `false`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			canonical, err := readIP(m, args)
			return value.OfBool(canonical.Str() == args[0].Str()), err
		},
	},
	{
		name: "family", params: []param{ipParam}, result: value.Numbers,
		doc:      "4 for an IPv4 address and 6 for an IPv6 one.",
		examples: []example{{`ip("::1").family()`, `6`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			address, err := addressOf(m, args[0])
			if address.Is4() {
				return value.OfInt(4), err
			}
			return value.OfInt(6), err
		},
	},
	addressTest("isUnspecified", netip.Addr.IsUnspecified, "Whether the address is `0.0.0.0` or `::`.", "0.0.0.0"),
	addressTest("isLoopback", netip.Addr.IsLoopback, "Whether the address is in `127.0.0.0/8` or is `::1`.", "127.0.0.1"),
	addressTest("isLinkLocalUnicast", netip.Addr.IsLinkLocalUnicast, "Whether the address is in `169.254.0.0/16` or `fe80::/10`.", "fe80::1"),
	addressTest("isLinkLocalMulticast", netip.Addr.IsLinkLocalMulticast,
		"Whether the address is in `224.0.0.0/24`, or is IPv6 multicast of link-local scope.", "ff02::1"),
	addressTest("isGlobalUnicast", netip.Addr.IsGlobalUnicast,
		"Whether the address is none of unspecified, loopback, link-local, multicast and `255.255.255.255`. Private addresses count as global.", "10.0.0.1"),
	parserRow(function{
		name: "cidr", params: []param{cidrSource}, result: value.CIDRs, traits: ir.Traits{Guard: "isCIDR"},
		doc:      "Reads a range of addresses in CIDR notation. Bits after the prefix are kept; `masked` clears them.",
		examples: []example{{`cidr("2001:DB8::/32")`, `"2001:db8::/32"`}},
	}, readCIDR),
	parserTestRow("isCIDR", []param{cidrSource}, readCIDR, "Whether `cidr` can read the text.",
		example{`isCIDR("10.0.0.0/8")`, `true`}, example{`isCIDR("10.0.0.0")`, `false`}),
	{
		name: "containsIP", params: []param{cidrParam, ipSource}, result: value.Booleans,
		doc:      "Whether the address is in the range. An address of the other family never is.",
		examples: []example{{`cidr("10.0.0.0/8").containsIP("10.1.2.3")`, `true`}},
		run: onRange(func(m *Machine, outer netip.Prefix, args []value.Value) (value.Value, error) {
			address, err := addressOf(m, args[1])
			return value.OfBool(outer.Contains(address)), err
		}),
	},
	{
		name: "containsCIDR", params: []param{cidrParam, {"other", cidrSource.kinds}}, result: value.Booleans,
		doc:      "Whether every address of the other range is in this one.",
		examples: []example{{`cidr("10.0.0.0/8").containsCIDR("10.1.0.0/16")`, `true`}, {`cidr("10.0.0.0/8").containsCIDR("0.0.0.0/0")`, `false`}},
		run: onRange(func(m *Machine, outer netip.Prefix, args []value.Value) (value.Value, error) {
			inner, err := rangeOf(m, args[1])
			return value.OfBool(outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())), err
		}),
	},
	{
		name: "masked", params: []param{cidrParam}, result: value.CIDRs,
		doc:      "The range with the bits after its prefix cleared.",
		examples: []example{{`cidr("192.0.2.7/24").masked()`, `"192.0.2.0/24"`}},
		run: onRange(func(m *Machine, prefix netip.Prefix, args []value.Value) (value.Value, error) {
			return rangeValue(m, prefix.Masked(), args[0].Str())
		}),
	},
	{
		name: "prefixLength", params: []param{cidrParam}, result: value.Numbers,
		doc:      "The number of bits in the range's prefix.",
		examples: []example{{`cidr("10.0.0.0/8").prefixLength()`, `8`}},
		run: onRange(func(_ *Machine, prefix netip.Prefix, _ []value.Value) (value.Value, error) {
			return value.OfInt(int64(prefix.Bits())), nil
		}),
	},
}

var (
	errNotIP   = errors.New("this is not an IP address, such as 192.0.2.1 or 2001:db8::1, with no zone and not IPv4-mapped")
	errNotCIDR = errors.New("this is not a CIDR range, such as 192.0.2.0/24 or 2001:db8::/32, with no zone and not IPv4-mapped")
)

const (
	// maxAddressText is more than the longest spelling of a range.
	maxAddressText = 64
	addressSteps   = 32
)

func addressOf(m *Machine, v value.Value) (netip.Addr, error) {
	if err := m.spend(addressSteps); err != nil {
		return netip.Addr{}, err
	}
	if len(v.Str()) <= maxAddressText {
		if address, err := netip.ParseAddr(v.Str()); err == nil && address.Zone() == "" && !address.Is4In6() {
			return address, nil
		}
	}
	return netip.Addr{}, errNotIP
}

func rangeOf(m *Machine, v value.Value) (netip.Prefix, error) {
	if err := m.spend(addressSteps); err != nil {
		return netip.Prefix{}, err
	}
	if len(v.Str()) <= maxAddressText {
		if prefix, err := netip.ParsePrefix(v.Str()); err == nil && !prefix.Addr().Is4In6() {
			return prefix, nil
		}
	}
	return netip.Prefix{}, errNotCIDR
}

func readIP(m *Machine, args []value.Value) (_ value.Value, err error) {
	var address netip.Addr
	if args[0].Kind() == value.CIDR {
		var prefix netip.Prefix
		prefix, err = rangeOf(m, args[0])
		address = prefix.Addr()
	} else {
		address, err = addressOf(m, args[0])
	}
	if err != nil {
		return value.Value{}, err
	}
	var text [maxAddressText]byte
	return m.canonicalText(value.IP, address.AppendTo(text[:0]), args[0].Str())
}

func readCIDR(m *Machine, args []value.Value) (value.Value, error) {
	prefix, err := rangeOf(m, args[0])
	if err != nil {
		return value.Value{}, err
	}
	return rangeValue(m, prefix, args[0].Str())
}

func rangeValue(m *Machine, prefix netip.Prefix, written string) (value.Value, error) {
	var text [maxAddressText]byte
	return m.canonicalText(value.CIDR, prefix.AppendTo(text[:0]), written)
}

func addressTest(name string, test func(netip.Addr) bool, doc, passing string) *function {
	return &function{
		name: name, params: []param{ipParam}, result: value.Booleans, doc: doc,
		examples: []example{{`ip("` + passing + `").` + name + `()`, `true`}},
		run: func(m *Machine, args []value.Value) (value.Value, error) {
			address, err := addressOf(m, args[0])
			return value.OfBool(test(address)), err
		},
	}
}

// onRange gives run the range in the first argument.
func onRange(run func(*Machine, netip.Prefix, []value.Value) (value.Value, error)) impl {
	return func(m *Machine, args []value.Value) (value.Value, error) {
		prefix, err := rangeOf(m, args[0])
		if err != nil {
			return value.Value{}, err
		}
		return run(m, prefix, args)
	}
}
