package hil

import (
	"encoding/xml"
	"fmt"
	"path/filepath"
	"strings"
)

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Time     string      `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Details string `xml:",chardata"`
}

// JUnit returns the report as JUnit XML. A missed expectation is a failure, and a scenario that could not run an error.
func (r *Report) JUnit() ([]byte, error) {
	suite := junitSuite{Name: "tacet hil", Tests: len(r.Results), Time: fmt.Sprintf("%.3f", r.Seconds)}
	for _, result := range r.Results {
		c := junitCase{Name: result.Name, Class: filepath.Dir(result.Path), File: result.Path, Time: fmt.Sprintf("%.3f", result.Seconds)}
		switch missed := result.missed(); {
		case result.Passed:
			c.Output = result.Details()
		case missed != "":
			suite.Failures++
			c.Failure = &junitProblem{Message: missed, Details: result.Details()}
		default:
			suite.Errors++
			headline, _, _ := strings.Cut(result.Error, "\n")
			c.Error = &junitProblem{Message: headline, Details: result.Details()}
		}
		suite.Cases = append(suite.Cases, c)
	}
	text, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   junitSuite
	}{Suite: suite}, "", "  ")
	return []byte(xml.Header + string(text) + "\n"), err
}

// missed describes the first expectation that was not met, if any.
func (r *Result) missed() string {
	for _, check := range r.Checks {
		if !check.Passed {
			return fmt.Sprintf("%s: expected %s, measured %s", check.What, check.Expected, check.Measured)
		}
	}
	return ""
}
