package gen

import "testing"

func TestASlipInASettingsOrWorkerDirectiveIsReported(t *testing.T) {
	expectMistakes(t, map[string]string{"a.go": `package app
import "context"

//shallot:settings
type Nameless struct{} // want: the name of one section

//shallot:settings limits
type Limits map[string]int // want: needs a struct type

//shallot:settings db
func NewDB() int // want: can't be on a function

//shallot:worker
type Lazy struct{} // want: needs a method Run

//shallot:worker
func newNumber() int // want: must return a worker

//shallot:worker
//shallot:worker
type Job struct{} // want: is here twice

func (*Job) Run(context.Context) error

//shallot:worker
var job Job // want: directly above a struct type or a constructor function
`})
}

func TestASlipInAScopedDirectiveIsReported(t *testing.T) {
	expectMistakes(t, map[string]string{"a.go": `package app

//shallot:scoped notes
func NewNamed() int // want: it takes no name

//shallot:scoped
type Notes struct{} // want: belongs on a constructor function

//shallot:scoped
func check() error // want: is no constructor

//shallot:scoped
//shallot:scoped
func NewTwice() int // want: is here twice

//shallot:scoped
//shallot:component
func NewBoth() int // want: can't be on a scoped constructor

//shallot:component
//shallot:requires UserKey
func NewShared() int // want: a constructor with //shallot:scoped

//shallot:scoped
//shallot:requires UserKey
func NewKeyless() int // want: there is no key UserKey
`})
}

func TestASlipInACommandDirectiveIsReported(t *testing.T) {
	expectMistakes(t, map[string]string{"a.go": `package app

//shallot:command
func Nameless() error // want: it takes one name

//shallot:command --up
func Flag() error // want: is no name for a command

//shallot:command count
func Count() int // want: returns just an error

//shallot:command seed
type Seeder struct{} // want: it belongs on a function
`})
}
