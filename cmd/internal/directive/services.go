package directive

import "errors"

// parseService reads settings, with its section, or worker, with an optional name.
func (d *Directive) parseService(text string) error {
	if d.Kind, d.Names = Worker, words(text); d.Verb == "settings" {
		d.Kind = Settings
	}
	switch {
	case d.Kind == Settings && len(d.Names) != 1:
		return errors.New("it takes the name of one section, as in: settings db")
	case len(d.Names) > 1:
		return errors.New("it takes at most one name")
	case len(d.Names) == 1:
		_, err := name(d.Names[0])
		return err
	}
	return nil
}
