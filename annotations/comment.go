package annotations

// Doc gives an action its doc comment. In the OpenAPI document the first sentence
// is the summary and the rest the description, and a paragraph that starts with
// "Deprecated: " marks the operation so.
func Doc(comment string) Annotation {
	return annotate("Doc", inAction, func(s *scope) { s.level.Doc = comment })
}
