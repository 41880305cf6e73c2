package schema

// settings has a property for each declared section. A program that declares
// none, such as the shallot binary, can't know what a service will.
func (g *generator) settings() object {
	if len(g.sections) == 0 {
		return mapOf(object{"type": []string{"object", "null"}})
	}
	properties := object{}
	for _, p := range g.sections {
		properties[p.Section()] = g.value(p.Type)
	}
	return object{"type": []string{"object", "null"}, "properties": properties, "additionalProperties": false}
}
