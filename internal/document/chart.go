package document

func (w pageWriter) chart(Chart) error { return nil }
