package logs

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// Each habit has its own test. Real files have several at once.
func TestHabitsCombine(t *testing.T) {
	random, r := rand.New(rand.NewPCG(1, 1)), parseRig(t, pendulum)
	for range 500 {
		text := pick(random, header, strings.ToUpper(header), "t (s),Angle [rad],Speed,Torque (N·m)\n") +
			pick(random, "", "s,rad,rad/s,N·m\n", "ready\n") + rows + pick(random, "", "\n\n", "Total,1,2,3\n", "# done\n")
		separator := pick(random, ",", ", ", ";", "\t", " ", "   ")
		mark := pick(random, ".", ",")
		if separator[0] == ',' {
			mark = "."
		}
		text = pick(random, "", "Prüfstand 3, run 2; 20 °C\n\n", "# rig: pendulum\n", "sep=;\n") + replace(text, ",", separator, ".", mark)
		text = encode(t, pick[encoding.Encoding](random, unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), replace(text, "\n", pick(random, "\n", "\r\n", "\r")))
		if log, err := Parse("log", strings.NewReader(text), r); err != nil || !cmp.Equal(log.Runs, cleanRuns) {
			t.Fatalf("%q gave %+v, %v", text, log, err)
		}
	}
}

// A logger can be cut off at any byte.
func TestNoCutGivesAWrongNumber(t *testing.T) {
	const text = "t,u,x\n0,1,10.125\n1,2,11.250\n2,3,12.375\n3,4,13.500\n4,5,14.625\n5,6,15.750\n"
	r := parseRig(t, tank)
	for end := strings.Index(text, "3,4,"); end <= len(text); end++ {
		log, err := Parse("log", strings.NewReader(text[:end]), r)
		if err != nil {
			t.Fatal(err)
		}
		for row, x := range log.Runs[0].States[0] {
			if want := 10.125 + 1.125*float64(row); x != want {
				t.Errorf("%q gave %v for %v", text[:end], x, want)
			}
		}
	}
}
