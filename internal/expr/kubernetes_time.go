package expr

import (
	"errors"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // The server's image has no zone files.

	"proviso.dev/proviso/internal/expr/ir"
	"proviso.dev/proviso/internal/expr/value"
)

var (
	durationSource  = []param{{"x", value.Strings | value.Durations}}
	timestampSource = []param{{"x", value.Strings | value.Numbers | value.Timestamps}}
)

var timeFunctions = []*function{
	parserRow(function{
		name: "duration", params: durationSource, result: value.Durations, traits: ir.Traits{Guard: "isDuration"},
		doc:      "Reads a length of time with the units `h`, `m`, `s`, `ms`, `us` and `ns`. Durations compare, add, subtract, scale and divide.",
		examples: []example{{`duration("90m")`, `"1h30m0s"`}, {`duration("1h") > duration("59m")`, `true`}},
	}, readDuration),
	parserTestRow("isDuration", durationSource, readDuration, "Whether `duration` can read the value.",
		example{`isDuration("1.5h")`, `true`}, example{`isDuration("7d")`, `false`}),
	parserRow(function{
		name: "timestamp", params: timestampSource, result: value.Timestamps, traits: ir.Traits{Guard: "isTimestamp"},
		doc: "Reads RFC 3339 text, or whole seconds since 1970, as an instant of the years 1 to 9999, to the microsecond. " +
			"Timestamps compare, subtract, and move by a duration.",
		examples: []example{
			{`timestamp("2026-03-01T12:00:00+02:00")`, `"2026-03-01T10:00:00Z"`},
			{`timestamp(0) + duration("36h")`, `"1970-01-02T12:00:00Z"`},
		},
	}, readTimestamp),
	parserTestRow("isTimestamp", timestampSource, readTimestamp, "Whether `timestamp` can read the value.",
		example{`isTimestamp("2026-03-01T12:00:00Z")`, `true`}, example{`isTimestamp("2026-03-01")`, `false`}),
	{
		name: "now", result: value.Timestamps,
		traits:   ir.Traits{Volatile: true},
		doc:      "The time of the request, which is the same in every rule that judges it.",
		examples: []example{{`now() > timestamp("2020-01-01T00:00:00Z")`, `true`}, {`now() - now()`, `"0s"`}},
		run:      func(m *Machine, _ []value.Value) (value.Value, error) { return timestamp(m.host.Now().UTC()) },
	},
	timeGetter("getFullYear", 0, time.Time.Year, "The year.", example{`timestamp("2026-03-01T12:00:00Z").getFullYear()`, `2026`}),
	timeGetter("getMonth", 0, func(t time.Time) int { return int(t.Month()) - 1 },
		"The month, from 0 for January.", example{`timestamp("2026-03-01T12:00:00Z").getMonth()`, `2`}),
	timeGetter("getDate", 0, time.Time.Day, "The day of the month, from 1.", example{`timestamp("2026-03-01T12:00:00Z").getDate()`, `1`}),
	timeGetter("getDayOfMonth", 0, func(t time.Time) int { return t.Day() - 1 },
		"The day of the month, from 0.", example{`timestamp("2026-03-01T12:00:00Z").getDayOfMonth()`, `0`}),
	timeGetter("getDayOfWeek", 0, func(t time.Time) int { return int(t.Weekday()) },
		"The day of the week, from 0 for Sunday.", example{`timestamp("2026-03-01T12:00:00Z").getDayOfWeek("Pacific/Auckland")`, `1`}),
	timeGetter("getDayOfYear", 0, func(t time.Time) int { return t.YearDay() - 1 },
		"The day of the year, from 0.", example{`timestamp("2026-03-01T12:00:00Z").getDayOfYear()`, `59`}),
	timeGetter("getHours", time.Hour, time.Time.Hour, "A timestamp's hour, or a duration's length in whole hours.",
		example{`timestamp("2026-03-01T12:00:00Z").getHours("-08:00")`, `4`}, example{`duration("50h30m").getHours()`, `50`}),
	timeGetter("getMinutes", time.Minute, time.Time.Minute, "A timestamp's minute, or a duration's length in whole minutes.",
		example{`timestamp("2026-03-01T12:15:00Z").getMinutes()`, `15`}, example{`duration("1h30m").getMinutes()`, `90`}),
	timeGetter("getSeconds", time.Second, time.Time.Second, "A timestamp's second, or a duration's length in whole seconds.",
		example{`timestamp("2026-03-01T12:15:20Z").getSeconds()`, `20`}, example{`duration("2m").getSeconds()`, `120`}),
	timeGetter("getMilliseconds", time.Millisecond, func(t time.Time) int { return t.Nanosecond() / 1e6 },
		"A timestamp's millisecond, or a duration's length in whole milliseconds.",
		example{`timestamp("2026-03-01T12:15:20.25Z").getMilliseconds()`, `250`}, example{`duration("1.5s").getMilliseconds()`, `1500`}),
}

var (
	errNotDuration  = errors.New("this is not a duration, such as 90s or 1h30m; the largest unit is h")
	errNotTimestamp = errors.New("this is not a timestamp, such as 2026-03-01T12:00:00Z")
	errNotZone      = errors.New("this is not a time zone, such as Europe/Paris or -08:00")
)

func readDuration(m *Machine, args []value.Value) (value.Value, error) {
	if err := m.spend(8 + 2*args[0].Len()); err != nil || args[0].Kind() == value.Duration {
		return args[0], err
	}
	d, err := time.ParseDuration(args[0].Str())
	if err != nil {
		return value.Value{}, errNotDuration
	}
	return duration(int64(d), true)
}

func readTimestamp(m *Machine, args []value.Value) (value.Value, error) {
	v := args[0]
	if err := m.spend(16 + 2*v.Len()); err != nil || v.Kind() == value.Timestamp {
		return v, err
	}
	if v.Kind() == value.Int {
		// Far enough to be out of range, and near enough not to wrap around.
		const far = 1 << 40
		return timestamp(time.Unix(min(max(v.Int(), -far), far), 0).UTC())
	}
	t, err := time.Parse(time.RFC3339, v.Str())
	if err != nil {
		return value.Value{}, errNotTimestamp
	}
	return timestamp(t.UTC())
}

// timeGetter makes a function for one field of a timestamp. Given a unit, it also measures a duration.
func timeGetter(name string, unit time.Duration, field func(time.Time) int, doc string, examples ...example) *function {
	subject := param{"timestamp", value.Timestamps}
	if unit != 0 {
		subject = param{"x", value.Timestamps | value.Durations}
	}
	return &function{
		name: name, params: []param{subject, {"zone", value.Strings}}, optional: 1, result: value.Numbers,
		doc: doc + " The zone is an IANA name or an offset; the default is UTC.", examples: examples,
		prepare: func(c *compiler, call *ir.Call, constants []*value.Value) impl {
			prepared := c.constantZone(call, constants)
			return func(m *Machine, args []value.Value) (_ value.Value, err error) {
				if args[0].Kind() == value.Duration {
					if len(args) > 1 {
						return value.Value{}, errors.New("a duration has no time zone")
					}
					return value.OfInt(int64(args[0].Duration() / unit)), nil
				}
				zone := prepared
				if zone == nil {
					if zone, err = loadZone(m, args[1].Str()); err != nil {
						return value.Value{}, err
					}
				}
				return value.OfInt(int64(field(args[0].Time().In(zone)))), m.spend(16)
			}
		},
	}
}

// constantZone returns a getter's zone, or nil if that has to be loaded in each call.
func (c *compiler) constantZone(call *ir.Call, constants []*value.Value) *time.Location {
	if len(constants) < 2 {
		return time.UTC
	}
	if constants[1] == nil || constants[1].Kind() != value.String {
		return nil
	}
	zone, err := loadZone(c.folder, constants[1].Str())
	if _, literal := ir.Written(call.Args[1]); literal && errors.Is(err, errNotZone) {
		c.refuse(call.Args[1], err)
	}
	return zone
}

// Loading a named zone reads and decodes a file of some kilobytes.
const (
	zoneSteps   = 20_000
	zoneBytes   = 8 << 10
	maxZoneName = 64
)

func loadZone(m *Machine, name string) (*time.Location, error) {
	// Local would give the server and the CLI different answers.
	if len(name) > maxZoneName || strings.EqualFold(name, "Local") || name == "localtime" {
		return nil, errNotZone
	}
	if hours, minutes, ok := strings.Cut(name, ":"); ok {
		h, errHours := strconv.Atoi(hours)
		mins, errMinutes := strconv.Atoi(minutes)
		if errHours != nil || errMinutes != nil || h < -23 || h > 23 || mins < 0 || mins > 59 {
			return nil, errNotZone
		}
		if hours[0] == '-' {
			mins = -mins
		}
		return time.FixedZone("", (h*60+mins)*60), m.spend(50)
	}
	m.steps -= zoneSteps
	if err := m.reserve(zoneBytes); err != nil {
		return nil, err
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, errNotZone
	}
	return zone, nil
}
