package codec_test

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"testing"

	"tacet/internal/rig"
	"tacet/io/codec"
)

func newCodec(kind, order string, scale, offset float64, sentinels ...float64) codec.Codec {
	table := rig.HoldingRegister
	if kind == "" {
		table = rig.Field
	}
	return codec.New(&rig.Point{Table: table, Type: kind, Order: order, Scale: scale, Offset: offset, Sentinels: sentinels})
}

func TestEveryTypeInEveryOrder(t *testing.T) {
	for _, c := range []struct {
		kind  string
		raw   float64
		bytes [4]string // ABCD, CDAB, BADC, DCBA
	}{
		{"int16", -1234, [4]string{"fb2e", "fb2e", "2efb", "2efb"}},
		{"uint16", 64302, [4]string{"fb2e", "fb2e", "2efb", "2efb"}},
		{"int32", -123456789, [4]string{"f8a432eb", "32ebf8a4", "a4f8eb32", "eb32a4f8"}},
		{"uint32", 4171510507, [4]string{"f8a432eb", "32ebf8a4", "a4f8eb32", "eb32a4f8"}},
		{"float32", float64(float32(math.Pi)), [4]string{"40490fdb", "0fdb4049", "4940db0f", "db0f4940"}},
		{"float64", math.Pi, [4]string{"400921fb54442d18", "2d18544421fb4009", "0940fb214454182d", "182d4454fb210940"}},
	} {
		for i, order := range []string{"ABCD", "CDAB", "BADC", "DCBA"} {
			k := newCodec(c.kind, order, 1, 0)
			want, _ := hex.DecodeString(c.bytes[i])
			got := make([]byte, 2*k.Words())
			if k.Pack(got, c.raw); !bytes.Equal(got, want) || k.Unpack(want) != c.raw {
				t.Errorf("%s %s: packs to %x, and %x unpacks to %v", c.kind, order, got, want, k.Unpack(want))
			}
		}
	}
}

func TestValuesSaturateAndNeverWrap(t *testing.T) {
	for kind, ends := range map[string][2]float64{
		"int16": {-32768, 32767}, "uint16": {0, 65535}, "int32": {-1 << 31, 1<<31 - 1}, "uint32": {0, 1<<32 - 1},
		"float32": {-math.MaxFloat32, math.MaxFloat32},
	} {
		k := newCodec(kind, "CDAB", 1, 0)
		for value, want := range map[float64]float64{
			ends[0] - 1: ends[0], ends[1] + 1: ends[1], -1e300: ends[0], 1e300: ends[1], math.Inf(-1): ends[0], math.Inf(1): ends[1], math.NaN(): 0,
		} {
			registers := make([]byte, 4)
			if k.Pack(registers, k.Raw(value)); k.Unpack(registers) != want {
				t.Errorf("%s: %v is sent as %v", kind, value, k.Unpack(registers))
			}
		}
	}
}

func TestRoundingStaysWithinTheLimitsAndAStep(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		scale, offset := math.Copysign(0.001+random.Float64()/100, random.NormFloat64()), random.NormFloat64()
		limits := [2]float64{-1 - random.Float64(), 1 + random.Float64()}
		kind, value := []string{"int16", "int32", "float32", "float64", ""}[random.IntN(5)], 2*random.NormFloat64()
		k := newCodec(kind, "ABCD", scale, offset)
		got, ok := k.Value(k.RawWithin(value, limits))
		if clamped := min(max(value, limits[0]), limits[1]); !ok || got < limits[0]-1e-14 || got > limits[1]+1e-14 || math.Abs(got-clamped) > math.Abs(scale) {
			t.Fatalf("%q, scale %v, offset %v: %v within %v becomes %v", kind, scale, offset, value, limits, got)
		}
	}
}

func TestALimitThatLiesOnAStepIsReached(t *testing.T) {
	for steps := 1.0; steps < 30000; steps++ {
		k, limit := newCodec("int16", "ABCD", 0.001, 0), steps/1000
		if raw := k.RawWithin(99, [2]float64{-limit, limit}); raw != steps {
			t.Fatalf("a limit of %v is sent as %v", limit, raw)
		}
	}
}

func TestSentinelsAreTestedBeforeScaling(t *testing.T) {
	k := newCodec("int16", "ABCD", 0.5, 10, -32768, 4)
	for raw, valid := range map[float64]bool{-32768: false, 4: false, -12: true, math.NaN(): false, math.Inf(1): false} {
		if value, ok := k.Value(raw); ok != valid || ok && value != 4 {
			t.Errorf("raw %v gives %v, %v", raw, value, ok)
		}
	}
}
