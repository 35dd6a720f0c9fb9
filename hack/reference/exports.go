package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"strings"
)

var publicPackages = []string{"api/v1alpha1", "client", "controllers", "indexer"}

// addGo adds the exported names of packages, with the types of their fields and functions.
func (n *names) addGo(dirs ...string) error {
	for _, dir := range dirs {
		paths, _ := filepath.Glob(filepath.Join(dir, "*.go")) // The pattern is well formed.
		for _, path := range paths {
			if strings.HasSuffix(path, "_test.go") {
				continue
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
			if err != nil {
				return err
			}
			if !ast.IsGenerated(file) && ast.FileExports(file) {
				ast.Inspect(file, func(node ast.Node) bool { return n.addDeclaration("go "+file.Name.Name, node) })
			}
		}
	}
	return nil
}

// addDeclaration reports whether there may be declarations within the node.
func (n *names) addDeclaration(owner string, node ast.Node) bool {
	switch d := node.(type) {
	case *ast.FuncDecl:
		if d.Recv != nil {
			receiver := strings.TrimPrefix(typesOf(d.Recv), "*")
			if !ast.IsExported(receiver) {
				return false
			}
			owner += "." + receiver
		}
		n.add("%s.%s(%s) (%s)", owner, d.Name, typesOf(d.Type.Params), typesOf(d.Type.Results))
	case *ast.ValueSpec:
		for _, name := range d.Names {
			n.add("%s.%s", owner, name)
		}
	case *ast.TypeSpec:
		structure, ok := d.Type.(*ast.StructType)
		if !ok {
			n.add("%s.%s %s", owner, d.Name, types.ExprString(d.Type))
			return false
		}
		n.add("%s.%s struct", owner, d.Name)
		for _, field := range structure.Fields.List {
			for _, name := range field.Names {
				n.add("%s.%s.%s %s", owner, d.Name, name, types.ExprString(field.Type))
			}
			if field.Names == nil {
				n.add("%s.%s embeds %s", owner, d.Name, types.ExprString(field.Type))
			}
		}
	default:
		return true
	}
	return false
}

// typesOf leaves out the names of parameters, on which no caller depends.
func typesOf(list *ast.FieldList) string {
	var all []string
	for i := 0; list != nil && i < len(list.List); i++ {
		for range max(1, len(list.List[i].Names)) {
			all = append(all, types.ExprString(list.List[i].Type))
		}
	}
	return strings.Join(all, ", ")
}
